"""The points of a sweep or grid, together. Each `plot_` function fills one given pair of axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vffcli.arrays import Reals
from vffcli.plots.style import THRESHOLD, new_figure
from vffcli.stages.reports import Result

# As many as fit beside the panel.
_MOST_IN_LEGEND = 16
_ROUNDING = 1e-32
_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.88, 256)))


class PointResult(NamedTuple):
    """One stage's result at one point."""

    number: int
    values: dict[str, Any]
    result: Result[Any]


def draw(stage: str, points: Sequence[PointResult], title: str, *, continued: bool) -> Figure:
    figure, axes = new_figure(title, panel=(7.2, 4.2))
    if stage == "train":
        plot_training(axes[0, 0], points, continued=continued)
    else:
        {"fastforward": plot_costs, "spectrum": plot_spectra}[stage](axes[0, 0], points)
    return figure


def plot_training(axes: Axes, points: Sequence[PointResult], *, continued: bool = True) -> None:
    """Cost against iteration, counted on from point to point if each continues the last."""
    offset = 0
    for point, style in zip(points, _styles(points), strict=True):
        report, arrays = point.result.report, point.result.arrays
        iterations, costs = arrays["history_iteration"], _positive(arrays["history_cost"])
        if not len(costs):
            iterations, costs = np.zeros(1), _positive([report.cost])
        axes.plot(offset + iterations, costs, linewidth=1.4, **style)
        axes.plot(offset + iterations[0], costs[0], "o", color=style["color"], mfc="white", ms=5)
        offset += report.iterations if continued else 0
    axes.plot([], [], "o", color="0.35", mfc="white", ms=5, label="start of a point")
    _mark(axes, {point.result.report.threshold for point in points}, "threshold")
    label = "cumulative iteration" if continued else "iteration"
    axes.set(xlabel=label, ylabel="training cost", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    _explain(axes, points)


def plot_costs(axes: Axes, points: Sequence[PointResult]) -> None:
    """The cost after N steps; the state's infidelity where the circuit holds for one state."""
    reports = [point.result.report for point in points]
    whole = all(any(cost is not None for cost in report.cost) for report in reports)
    for report, style in zip(reports, _styles(points), strict=True):
        steps = np.array(report.steps, dtype=float)
        fidelity = report.state_fidelity.get("vff") or [None] * len(steps)
        errors = _positive(report.cost if whole else 1 - np.array(fidelity, dtype=float))
        marker = "." if len(steps) <= 20 else ""
        axes.plot(steps[steps > 0], errors[steps > 0], marker=marker, linewidth=1.4, **style)
    _mark(axes, {report.tolerance for report in reports}, "tolerance")
    label = r"cost $C_\mathrm{LHST}(U^N, V^N)$" if whole else "state infidelity"
    axes.set(xlabel="steps $N$", ylabel=label, xscale="log", yscale="log")
    _explain(axes, points)


def plot_spectra(axes: Axes, points: Sequence[PointResult]) -> None:
    """The spectral densities, each scaled to its highest peak and raised above the one before."""
    styles = _styles(points)
    for height, (point, style) in enumerate(zip(points, styles, strict=True)):
        grid, density = point.result.arrays["energy_grid"], point.result.arrays["density"]
        scaled = 0.9 * density / (np.abs(density).max(initial=0) or 1)
        axes.plot(grid, height + scaled, linewidth=1.1, color=style["color"])
    shown = range(0, len(points), -(-len(points) // _MOST_IN_LEGEND))
    axes.set_yticks(list(shown), [styles[k]["label"] for k in shown], parse_math=False, size=8)
    axes.set(xlabel=r"energy $\lambda$", ylabel=r"spectral density $S(\lambda)$, scaled")


def _styles(points: Sequence[PointResult]) -> list[dict[str, Any]]:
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


def _positive(values: Any) -> Reals:
    """What a log axis can show: gaps for missing values, and a floor under those that are zero."""
    numbers = np.array(values, dtype=float)
    positive = numbers[numbers > 0]
    return np.where(numbers <= 0, positive.min() if len(positive) else _ROUNDING, numbers)


def _mark(axes: Axes, levels: set[float], name: str) -> None:
    for count, level in enumerate(sorted(levels)):
        axes.axhline(level, label=None if count else name, **THRESHOLD)


def _explain(axes: Axes, points: Sequence[PointResult]) -> None:
    """A legend; or, for more points than one holds, a colour bar."""
    handles, labels = axes.get_legend_handles_labels()
    if len(points) <= _MOST_IN_LEGEND:
        place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
        legend = axes.legend(handles, labels, fontsize=8, **place)
    else:
        colours = ScalarMappable(_scale(points), _COLOURS)
        axes.figure.colorbar(colours, ax=axes, label="point", ticks=MaxNLocator(integer=True))
        legend = axes.legend(handles[len(points) :], labels[len(points) :], fontsize=8)
    for text in legend.get_texts():
        text.set_parse_math(False)
