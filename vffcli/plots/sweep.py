"""What the plots of a sweep or grid share: a colour and a label for each point, and the legend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from vffcli.arrays import Reals
from vffcli.plots.style import THRESHOLD

# As many as fit beside the panel.
MOST_IN_LEGEND = 16
_ROUNDING = 1e-32
_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.88, 256)))


class PointResult(NamedTuple):
    """One stage's result at one point."""

    number: int
    values: dict[str, Any]
    result: Any  # It has a `report` and `arrays`.


def point_styles(points: Sequence[PointResult]) -> list[dict[str, Any]]:
    scale = _scale(points)
    return [{"color": _COLOURS(scale(p.number)), "label": point_label(p.values)} for p in points]


def _scale(points: Sequence[PointResult]) -> Normalize:
    return Normalize(points[0].number, points[-1].number)


def point_label(values: dict[str, Any]) -> str:
    """What a point sets, short enough for a legend."""
    text = ", ".join(
        f"{key.removeprefix('model.')} = {f'{value:g}' if isinstance(value, float) else value}"
        for key, value in values.items()
    )
    return text if len(text) <= 48 else f"{text[:47]}…"


def positive(values: Any) -> Reals:
    """What a log axis can show: gaps for missing values, and a floor under those that are zero."""
    numbers = np.array(values, dtype=float)
    above = numbers[numbers > 0]
    return np.where(numbers <= 0, above.min() if len(above) else _ROUNDING, numbers)


def mark_levels(axes: Axes, levels: set[float], name: str) -> None:
    for count, level in enumerate(sorted(levels)):
        axes.axhline(level, label=None if count else name, **THRESHOLD)


def explain_points(axes: Axes, points: Sequence[PointResult]) -> None:
    """A legend; or, for more points than one holds, a colour bar."""
    handles, labels = axes.get_legend_handles_labels()
    if len(points) <= MOST_IN_LEGEND:
        place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
        legend = axes.legend(handles, labels, fontsize=8, **place)
    else:
        colours = ScalarMappable(_scale(points), _COLOURS)
        axes.figure.colorbar(colours, ax=axes, label="point", ticks=MaxNLocator(integer=True))
        legend = axes.legend(handles[len(points) :], labels[len(points) :], fontsize=8)
    for text in legend.get_texts():
        text.set_parse_math(False)
