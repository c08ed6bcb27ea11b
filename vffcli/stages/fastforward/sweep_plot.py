"""`fastforward` at all the points of a sweep or grid, and its means over disorder."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vffcli.arrays import Reals
from vffcli.plots.style import (
    COLOURS,
    ROUNDING,
    SIGNED,
    add_panels,
    blank_figure,
    label_observable,
    legend_above,
    log_log,
    new_figure,
    numbers,
    shortened,
    widen_if_constant,
)
from vffcli.plots.sweep import (
    MOST_IN_LEGEND,
    PointResult,
    SweptAxis,
    explain_points,
    mark_levels,
    point_label,
    point_styles,
    shades,
)
from vffcli.stages.clock import Clock
from vffcli.stages.fastforward.averages import Average
from vffcli.stages.fastforward.observable_plot import even_steps, windows
from vffcli.stages.fastforward.report import FastForwardReport

# As many rows as fit a page. More observables share a colour map.
_MOST_ROWS = 6
# One line style for each time. Of more times than these, only the last is drawn.
_TIME_STYLES = ("-", "--", ":")
# Curves of several points can be told apart for about so many maxima and minima.
_MOST_TURNS = 10
_ERRORS = {"cost": "cost", "observable_deviation": "error of an observable"}


def draw_sweep(points: Sequence[PointResult], title: str, *, continued: bool) -> Figure:
    """Each observable against the swept value and against time, over the errors, if any."""
    swept, reports = SweptAxis.of(points, continued=continued), [p.result.report for p in points]
    known = (k for one in reports for k, values in one.observables.items() if set(values) != {None})
    labels = list(dict.fromkeys(known))
    is_cost = _shows_cost(reports)
    errors = (_errors(one, is_cost=is_cost)[numbers(one.steps) > 0] for one in reports)
    has_errors = any((one > ROUNDING).any() for one in errors) or not labels
    heights = [0.9 + 1.7 * len(labels) if len(labels) <= _MOST_ROWS else 4] * bool(labels)
    heights += [3] * has_errors
    figure = blank_figure(title, 9, sum(heights))
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
    if len(labels) > _MOST_ROWS:
        _draw_map(parts[0], points, labels, swept)
    elif labels:
        _draw_rows(parts[0], points, labels, swept)
    if has_errors:
        plot_costs(add_panels(parts[-1])[0, 0], points, is_cost=is_cost)
    return figure


def _draw_rows(
    parent: Any, points: Sequence[PointResult], labels: list[str], swept: SweptAxis
) -> None:
    families, moments = swept.families(points), _moments(points)
    # Shades stand for the families if there are several, and so cannot stand for points too.
    has_curves = len(families) == 1 and all(_has_curves(point) for point in points)
    axes = add_panels(parent, len(labels), 1 + has_curves, sharex="col", sharey="row")
    if len(families) > 1:
        moments = dict([*moments.items()][-1:])
    for row, label in zip(axes, labels, strict=True):
        for (name, family), colour in zip(families.items(), shades(len(families)), strict=True):
            places = [swept.position(point) for point in family]
            for (moment, time), line in zip(moments.items(), _TIME_STYLES, strict=False):
                ours, errors, exact = _values(family, label, time)
                row[0].errorbar(
                    places, ours, errors if np.isfinite(errors).any() else None, marker="o", ms=4,
                    ls=line if swept.key else "", lw=1.4, capsize=2, color=colour,
                    label=(name or f"VFF at {moment}") if len(families) <= MOST_IN_LEGEND else "_",
                )  # fmt: skip
                if np.isfinite(exact).any():
                    row[0].plot(
                        places, exact, "_", ms=9, c=COLOURS["exact"], label="exact", zorder=3
                    )
        label_observable(row[0], label)
    swept.label(axes[-1, 0], points)
    parent.align_ylabels(axes[:, 0])
    legend_above(axes[0, 0], columns=2 if has_curves else 5)
    if len(families) > 1:
        axes[-1, 0].set_xlabel(f"{axes[-1, 0].get_xlabel()} (values at {next(iter(moments))})")
    if has_curves:
        ends = [_draw_curves(one, points, k) for one, k in zip(axes[:, 1], labels, strict=True)]
        is_periodic = points[0].result.report.is_periodic
        axes[-1, 1].locator_params(axis="x", nbins=6, integer=is_periodic)
        axes[-1, 1].set(xlabel=points[0].result.report.clock.label, xlim=(0, min(ends)))
        explain_points(axes[0, 1], points, beside=axes[:, 1])
    for one in axes[:, 0]:
        widen_if_constant(one)


def _moments(points: Sequence[PointResult]) -> dict[str, float | None]:
    """The times to draw, by their wording. None stands for each point's own last time."""
    first = points[0].result.report
    shared = [t for t in first.times if t and all(t in p.result.report.times for p in points)]
    if not shared:
        return {"the last time": None}
    chosen = shared if len(shared) <= len(_TIME_STYLES) else shared[-1:]
    return {first.clock.moment(first.steps[first.times.index(time)]): time for time in chosen}


def _values(points: Sequence[PointResult], label: str, time: float | None) -> Reals:
    """An observable's value, error bar and exact value at each point, in shape (3, points)."""

    def at_point(report: FastForwardReport) -> list[float | None]:
        index = -1 if time is None else report.times.index(time)
        fields = (report.observables, report.observables_error or {}, report.exact_observables)
        return [field[label][index] if label in field else None for field in fields]

    return numbers([at_point(point.result.report) for point in points]).T


def _has_curves(point: PointResult) -> bool:
    """A sampled point has no curve but the one through its measured values."""
    report = point.result.report
    if report.backend != "exact":
        return even_steps(report.steps) == len(report.steps)
    return windows(point.result)[0].curves is not None


def _draw_curves(axes: Axes, points: Sequence[PointResult], label: str) -> float:
    """Give the time to show: what all points' curves cover, before they become a tangle."""
    ends = []
    for point, style in zip(points, point_styles(points), strict=True):
        report, curves = point.result.report, windows(point.result)[0].curves
        steps, by_label = numbers(report.steps), report.observables
        if curves and report.backend == "exact":
            steps, by_label = curves.steps, curves.vff
        times, values = report.clock.per_step * steps, by_label.get(label, [None] * len(steps))
        axes.plot(times, numbers(values), ".-" if report.is_periodic else "-", lw=1, ms=3, **style)
        slopes = np.diff(numbers(values))
        turns = times[1:-1][slopes[1:] * slopes[:-1] < -ROUNDING]
        is_tangled = (
            report.backend == "exact" and not report.is_periodic and len(turns) > _MOST_TURNS
        )
        ends.append(turns[_MOST_TURNS] if is_tangled else times[-1])
    return float(min(ends))


def _draw_map(
    parent: Any, points: Sequence[PointResult], labels: list[str], swept: SweptAxis
) -> None:
    """All observables at the last time, with a column for each point."""
    moment, time = [*_moments(points).items()][-1]
    families = swept.families(points)
    swept = swept if len(families) == 1 else SweptAxis(None)
    (ordered,) = swept.families(points).values()
    table = numbers([_values(ordered, label, time)[0] for label in labels])
    limit, axes = max(1.0, np.nanmax(np.abs(table), initial=0)), add_panels(parent)[0, 0]
    mesh = axes.pcolormesh(
        [swept.position(point) for point in ordered], range(len(labels)), table,
        shading="nearest", cmap=SIGNED, vmin=-limit, vmax=limit, rasterized=True,
    )  # fmt: skip
    rows = range(0, len(labels), math.ceil(len(labels) / 12))
    axes.set_yticks(rows, [shortened(labels[k]) for k in rows], parse_math=False)
    axes.grid(visible=False)
    swept.label(axes, ordered)
    parent.colorbar(mesh, ax=axes, label=f"expectation value at {moment}", pad=0.015)


def _shows_cost(reports: Sequence[FastForwardReport]) -> bool:
    """The cost does not see noise, nor is it known for every circuit."""
    is_noisy = all(one.backend != "exact" and "vff" in one.fidelity_curves() for one in reports)
    return not is_noisy and all(set(one.cost) != {None} for one in reports)


def _errors(report: FastForwardReport, *, is_cost: bool) -> Reals:
    fidelity = report.state_fidelity.get("vff") or [None] * len(report.steps)
    return numbers(report.cost) if is_cost else 1 - numbers(fidelity)


def plot_costs(axes: Axes, points: Sequence[PointResult], *, is_cost: bool = True) -> None:
    """Each point's cost after N steps, or else the infidelity of its state, against time."""
    reports = [point.result.report for point in points]
    for report, style in zip(reports, point_styles(points), strict=True):
        steps, errors = numbers(report.steps), _errors(report, is_cost=is_cost)
        if (errors <= ROUNDING).all():
            style["label"] += f" (below {ROUNDING:g})"
        errors = np.where(errors > ROUNDING, errors, np.nan)
        times, marker = report.clock.per_step * steps, "." if len(steps) <= 20 else ""
        axes.plot(times[steps > 0], errors[steps > 0], marker=marker, linewidth=1.4, **style)
    mark_levels(axes, {report.tolerance for report in reports}, "tolerance")
    label = r"cost $C_\mathrm{LHST}(U^N, V^N)$" if is_cost else "state infidelity"
    axes.set(xlabel=reports[0].clock.label, ylabel=label)
    log_log(axes)
    explain_points(axes, points)


def draw_averages(averages: Sequence[Average], title: str, clock: Clock) -> Figure:
    """Means over disorder, each in a band of one standard error."""
    first = averages[0]
    names = ["imbalance"] if "imbalance" in first.curves else list(first.observables)[:1]
    for name in (name for name in _ERRORS if name in first.curves):
        means = (one.curves[name].mean for one in averages if name in one.curves)
        names += [name] * any((numbers(mean) > ROUNDING).any() for mean in means)
    heading = f"{title}\nmean over disorder ± standard error"
    figure, axes = new_figure(heading, 1, max(len(names), 1), panel=(4.8 if names[1:] else 7, 3.8))
    for one, name in zip(axes.flat, names, strict=False):
        for average, colour in zip(averages, shades(len(averages)), strict=True):
            _draw_average(one, average, name, colour, clock.per_step / clock.dt)
        label_observable(one, name)
        one.set_xlabel(clock.label)
        if name in _ERRORS:
            one.set(ylabel=_ERRORS[name], yscale="log")
        if even_steps(first.times) != len(first.times) and first.times[-1] > 0:
            one.set_xscale("log")
    legend_above(axes[0, 0], columns=2)
    return figure


def _draw_average(axes: Axes, average: Average, name: str, colour: Any, unit: float) -> None:
    times = unit * numbers(average.times)
    if mean := (average.curves | average.observables).get(name):
        middle, half = numbers(mean.mean), numbers(mean.error)
        label = ", ".join(
            filter(None, [point_label(average.values), f"{len(average.seeds)} draws"])
        )
        axes.plot(times, middle, linewidth=2, color=colour, label=label)
        axes.fill_between(times, middle - half, middle + half, color=colour, alpha=0.25, lw=0)
    if exact := average.curves.get(f"exact_{name}"):
        label = "exact" + ", on windows" * ("observable_deviation" in average.curves)
        axes.plot(times, numbers(exact.mean), lw=0.7, color=COLOURS["exact"], label=label)
