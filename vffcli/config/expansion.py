"""The values that each point of a sweep or grid sets.

A grid has a point for every combination of its lists. A sweep is a list of legs. The lists of one
leg advance together, and a key keeps its last value through later legs.
"""

import itertools
import math

from pydantic import ValidationError

from vffcli import limits
from vffcli.config.schema import ValueRange
from vffcli.config.source import Source
from vffcli.config.validation import translate
from vffcli.inputs.messages import quoted
from vffcli.inputs.tree import Node

Setting = dict[str, Node]


def expand(source: Source) -> list[Setting]:
    """One setting for each point, in order; none for a config with neither section."""
    sweep, grid = (_section(source, name) for name in ("sweep", "grid"))
    if sweep and grid:
        raise grid.error("`sweep` and `grid` are both given; keep one", "grid")
    if grid:
        axes = leg_values(grid, "grid")
        _check_count(math.prod(map(len, axes.values())), grid, "grid")
        return [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]
    return _walk(sweep) if sweep else []


def point_source(source: Source, setting: Setting) -> Source:
    """The config of one point, which has neither section."""
    # A whole section goes in before any key inside it.
    ordered = sorted(setting.items(), key=lambda item: item[0].count("."))
    return source.with_values({"sweep": None, "grid": None}).with_values(dict(ordered))


def _section(source: Source, name: str) -> Node | None:
    node = source.root.child(name)
    return node if node and node.value is not None else None


def _walk(sweep: Node) -> list[Setting]:
    legs = [sweep] if isinstance(sweep.value, dict) else sweep.value
    if not isinstance(legs, list) or not legs:
        raise sweep.error("expected a list of legs, such as [{model.u: [0, 0.1]}]", "sweep")
    settings: list[Setting] = []
    for index, leg in enumerate(legs):
        place = "sweep" if leg is sweep else f"sweep.{index}"
        axes = leg_values(leg, place)
        lengths = {key: len(values) for key, values in axes.items()}
        if len(set(lengths.values())) > 1:
            found = ", ".join(f"{key} has {length}" for key, length in lengths.items())
            reason = f"the lists of a leg move together, so give them one length; {found}"
            raise leg.error(reason, place)
        _check_count(len(settings) + max(lengths.values()), leg, place)
        last = settings[-1] if settings else {}
        rows = zip(*axes.values(), strict=True)
        settings += [last | dict(zip(axes, row, strict=True)) for row in rows]
    return settings


def leg_values(section: Node, place: str) -> dict[str, list[Node]]:
    """The values of each key of a grid, or of one leg of a sweep, with ranges written out."""
    if not isinstance(section.value, dict) or not section.value:
        reason = "expected dotted keys with their lists of values, such as {model.u: [0, 0.1]}"
        raise section.error(reason, place)
    return {key: _values(key, node, f"{place}.{key}") for key, node in section.value.items()}


def _values(key: str, node: Node, place: str) -> list[Node]:
    if key.split(".")[0] in ("sweep", "grid"):
        raise node.error("a point cannot have a sweep or grid of its own", place)
    if isinstance(node.value, dict) and node.value.keys() & ValueRange.model_fields.keys():
        try:
            return [node.holding(text) for text in ValueRange.model_validate(node.plain()).texts]
        except ValidationError as failure:
            error = translate(failure.errors()[0])
            raise node.error(error.reason, f"{place}.{error.key}") from None
    if not isinstance(node.value, list) or not node.value:
        got = "an empty list" if node.value == [] else quoted(node.value)
        raise node.error(
            "expected a dotted key with a list, such as model.u: [0, 0.1], or with a range, such "
            f"as model.u: {{start: 0, stop: 2, points: 21}}; got {got}",
            place,
        )
    return node.value


def _check_count(points: int, section: Node, place: str) -> None:
    if points > limits.POINTS:
        count = f"{points:,}" if points < 10**30 else "too many"
        reason = f"{count} points, past the limit of {limits.POINTS:,}; split them over configs"
        raise section.error(reason, place)
