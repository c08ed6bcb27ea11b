"""The points of a sweep or grid."""

from typing import Any, NamedTuple

from vffcli.config.expansion import expand, point_source
from vffcli.config.resolution import resolve
from vffcli.config.source import Source
from vffcli.config.validation import validate
from vffcli.errors import InputError


class Point(NamedTuple):
    """One run: the values set so far, by dotted key and as JSON data, and its whole config."""

    values: dict[str, Any]
    source: Source


def points(source: Source) -> list[Point]:
    """Every point in order, each fully checked; none for a config with neither section."""
    found = []
    for index, setting in enumerate(expand(source)):
        try:
            point = point_source(source, setting)
            resolve(point)
        except InputError as error:
            reason = f"{error.reason} (at point {index})"
            raise InputError(reason, error.key, error.file, error.line) from None
        sections = {key.split(".")[0] for key in setting}
        typed = validate(point).model_dump(mode="json", include=sections)
        values = {key: _typed(_look_up(typed, key), node.value) for key, node in setting.items()}
        found.append(Point(values, point))
    return found


def _look_up(data: Any, key: str) -> Any:
    for part in key.split("."):
        if isinstance(data, list) and not part.isdecimal():
            # Terms that were written as a mapping have become [label, coefficient] pairs.
            data = {str(label).lower(): value for label, value in data}
        if data is not None:
            data = data[int(part)] if isinstance(data, list) else data.get(part)
    return data


def _typed(checked: Any, written: Any) -> Any:
    """The checked value, less the defaults that checking added to a section."""
    if isinstance(checked, dict) and isinstance(written, dict):
        return {key: _typed(checked.get(key), node.value) for key, node in written.items()}
    if isinstance(checked, dict) and isinstance(written, str):
        return checked.get("kind", written)
    return checked
