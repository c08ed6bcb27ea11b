"""What the plots of a sweep or grid share: the swept axis, and a shade and label for each point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from vffcli.arrays import Reals
from vffcli.plots.style import COLOURS, SHADES, THRESHOLD, numbers

# More shades than this cannot be matched to a legend, so they get a colour bar.
MOST_IN_LEGEND = 12
# Swept values that span more than this factor, in ever wider gaps, get a logarithmic axis.
_WIDE = 50
_LONGEST_LABEL = 48


class PointResult(NamedTuple):
    """One stage's result at one point, with the values that the point sets, by dotted key."""

    number: int
    values: dict[str, Any]
    result: Any  # It has a `report` and `arrays`.


class SweptAxis(NamedTuple):
    """The key against which results are drawn, or None to draw them against the points' numbers."""

    key: str | None

    @classmethod
    def of(cls, points: Sequence[PointResult], *, continued: bool) -> SweptAxis:
        """The key with the most numeric values. In a sweep it must differ at every point."""
        counts = {
            key: len({point.values[key] for point in points})
            for key in points[0].values
            if key != "seed" and all(type(p.values.get(key)) in (int, float) for p in points)
        }
        key = max(counts, key=counts.__getitem__, default=None)
        least = len(points) if continued else min(2, len(points))
        return cls(key if key and counts[key] >= least else None)

    def position(self, point: PointResult) -> float:
        return float(point.values[self.key] if self.key else point.number)

    def families(self, points: Sequence[PointResult]) -> dict[str, list[PointResult]]:
        """The points that make one curve, by the label of the other values, which they share."""
        if self.key is None or len({self.position(point) for point in points}) == len(points):
            return {"": sorted(points, key=self.position)}
        found: dict[str, list[PointResult]] = {}
        for point in sorted(points, key=self.position):
            others = {key: value for key, value in point.values.items() if key != self.key}
            found.setdefault(point_label(others), []).append(point)
        return found

    def label(self, axes: Axes, points: Sequence[PointResult]) -> None:
        axes.set_xlabel(_key_name(self.key or "point"), parse_math=False)
        places = np.unique([self.position(point) for point in points])
        if self.key is None and len(points) <= MOST_IN_LEGEND:
            labels = [point_label(point.values) for point in points]
            axes.set_xticks(places, labels, rotation=30, ha="right", size=8, parse_math=False)
            axes.set_xlabel("")
        elif 0 < _WIDE * places[0] < places[-1] and places[-1] > 4 * np.median(places):
            axes.set_xscale("log")
        else:
            axes.xaxis.set_major_locator(
                MaxNLocator(6, steps=[1, 2, 5, 10], integer=bool((places % 1 == 0).all()))
            )


def shades(count: int) -> list[Any]:
    """Colours for so many VFF curves, from light to dark."""
    return [COLOURS["vff"]] if count == 1 else list(SHADES(np.linspace(0, 1, count)))


def point_styles(points: Sequence[PointResult]) -> list[dict[str, Any]]:
    colours = shades(len(points))
    if len(points) > MOST_IN_LEGEND:
        _, values = _colour_scale(points)
        colours = list(SHADES(Normalize()(values)))
    labels = (point_label(point.values) for point in points)
    return [{"color": c, "label": label} for c, label in zip(colours, labels, strict=True)]


def _colour_scale(points: Sequence[PointResult]) -> tuple[str, Reals]:
    """The name of what a colour bar shows, and its value at each point."""
    swept = SweptAxis.of(points, continued=True)
    return _key_name(swept.key or "point"), numbers([swept.position(point) for point in points])


def point_label(values: dict[str, Any]) -> str:
    """What a point sets, short enough for a legend."""
    text = ", ".join(
        f"{_key_name(key)} = {f'{value:g}' if isinstance(value, float) else value}"
        for key, value in values.items()
    )
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"


def _key_name(key: str) -> str:
    return key.removeprefix("model.")


def mark_levels(axes: Axes, levels: set[float], name: str) -> None:
    """A dotted line at each threshold or tolerance, with one entry in the legend for them all."""
    for count, level in enumerate(sorted(levels)):
        axes.axhline(level, label=None if count else name, **THRESHOLD)


def explain_points(axes: Axes, points: Sequence[PointResult], beside: Any = None) -> None:
    """Say which shade is which point, to the right of this panel or of the panels `beside`.

    The points' curves must be the first that were labelled in `axes`.
    """
    handles, labels = axes.get_legend_handles_labels()
    legend: Any = axes.legend if beside is None else axes.figure.legend
    place: dict[str, Any] = {"loc": "outside right center"}
    if beside is None:
        place = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    if len(points) > MOST_IN_LEGEND:
        name, values = _colour_scale(points)
        colours = ScalarMappable(Normalize(values.min(), values.max()), SHADES)
        bar = axes.figure.colorbar(colours, ax=axes if beside is None else beside, aspect=30)
        bar.locator = MaxNLocator(6, integer=bool((values % 1 == 0).all()))
        bar.set_label(name, parse_math=False)
        handles, labels = handles[len(points) :], labels[len(points) :]
        legend, place = axes.legend, {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3}
    if handles:
        for text in legend(handles, labels, fontsize=8, frameon=False, **place).get_texts():
            text.set_parse_math(False)
