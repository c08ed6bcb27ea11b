"""The training curve and the shortening that followed it; or, with no search, the circuit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vffcli.circuits.trotter import RepeatedStep, best_steps, compile_step
from vffcli.hamiltonians.labels import parse_label
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.plots.style import (
    COLOURS,
    GREY,
    THRESHOLD,
    add_panels,
    blank_figure,
    legend_above,
    new_figure,
    numbers,
)
from vffcli.plots.sweep import (
    PointResult,
    SweptAxis,
    explain_points,
    mark_levels,
    point_styles,
)
from vffcli.stages.clock import Clock
from vffcli.stages.reports import Result
from vffcli.stages.train.report import TrainReport

# A curve is cut off at this cost, or below a threshold that is lower. The rest is rounding error.
_LEAST_COST = 1e-16
_COST_LABELS = {
    "lhst": r"cost $C_\mathrm{LHST}$",
    "hst": r"cost $C_\mathrm{HST}$",
    "state": "cost of the state",
}


def draw(result: Result[TrainReport], title: str, compare: Sequence[str] = ("trotter",)) -> Figure:
    """`compare` names the baselines that may be drawn, as in the config's `fastforward`."""
    if len(result.arrays["history_cost"]) < 2 and "measured_cost" not in result.arrays:
        return _draw_circuit(result, title, has_trotter="trotter" in compare)
    compressed = len(result.arrays.get("compression_cx_count", ())) > 1
    figure, axes = new_figure(title, 1, 1 + compressed)
    _plot_curve(axes[0, 0], result)
    if compressed:
        iterations = np.append(result.arrays["compression_iteration"], result.report.iterations)
        lengths = np.append(result.arrays["compression_cx_count"], result.report.cx_count)
        axes[0, 1].step(iterations, lengths, where="post")
        axes[0, 1].set(xlabel="iteration", ylabel="CX gates at the threshold")
        axes[0, 1].yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        for one in axes[0]:
            one.set_xscale("symlog", linthresh=10)
            one.set_xlim(left=0)
    return figure


def _draw_circuit(result: Result[TrainReport], title: str, *, has_trotter: bool) -> Figure:
    """There is no curve, so this shows D's angles, and what the circuit saves."""
    report, gamma = result.report, result.arrays.get("gamma", np.empty(0))
    summary = (
        f"found in {report.iterations:,} iterations"
        if report.iterations
        else "found with no iterations"
    )
    if report.error_per_qubit is not None:
        sign = "≤ " * report.error_per_qubit_is_bound
        sign += "estimated at " * (report.error_per_qubit_uncertainty is not None)
        summary += f"; error per qubit {sign}{report.error_per_qubit:.2g}"
    elif report.cost is not None:
        summary += (
            f"; cost {'at most' if report.errors_are_bounds else 'of one step'} {report.cost:.2g}"
        )
    has_lengths = has_trotter or not len(gamma)
    figure, axes = new_figure(f"{title}\n{summary}", 1, has_lengths + bool(len(gamma)))
    if len(gamma):
        rates = np.sort(gamma) / Clock(report.evolution.dt, report.is_periodic).per_step
        unit = "period" if report.is_periodic else "unit of time"
        axes[0, 0].plot(np.arange(1, len(rates) + 1), rates, marker="o" if len(rates) < 40 else "")
        axes[0, 0].axhline(0, color=GREY, linewidth=0.6)
        axes[0, 0].set(xlabel="term of D, in ascending order", ylabel=f"angle per {unit}")
        axes[0, 0].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if has_lengths and (report.best_trotter_cx_count is not None or not has_trotter):
        _plot_lengths(axes[0, -1], report, has_trotter=has_trotter)
    elif has_lengths:
        _plot_growth(axes[0, -1], report)
    return figure


def _plot_lengths(axes: Axes, report: TrainReport, *, has_trotter: bool) -> None:
    """The circuit's CX gates, beside those of the best Trotter circuit that is as accurate."""
    lengths = {"vff": report.cx_count}
    if has_trotter and report.best_trotter_cx_count is not None:
        lengths["trotter"] = report.best_trotter_cx_count
    names = {
        "vff": "VFF" + ", which misses the target" * (not report.converged),
        "trotter": "repetition" if report.is_periodic else "best Trotter circuit",
    }
    colours = [COLOURS[key] for key in lengths]
    bars = axes.bar([names[key] for key in lengths], list(lengths.values()), 0.6, color=colours)
    axes.bar_label(bars, fmt="{:,.0f}")
    axes.grid(visible=False)
    clock = Clock(report.evolution.dt, report.is_periodic)
    until = f" up to {clock.moment(report.until / clock.dt)}" if report.until else ""
    axes.set_ylabel(f"CX gates{until}")


def _plot_growth(axes: Axes, report: TrainReport) -> None:
    """The length of both circuits against time, to well past the break-even step."""
    terms = tuple((parse_label(label).pauli, c) for label, c in report.hamiltonian)
    hamiltonian = PauliSum(report.qubits, terms)
    if report.trotter_order == "best":
        trotter = best_steps(hamiltonian, report.evolution)[1]
    else:
        trotter = RepeatedStep(compile_step(hamiltonian, report.evolution))
    clock = Clock(report.evolution.dt, report.is_periodic)
    has_cx, last = trotter.counts(1).cx > 0, max(10, 4 * (report.break_even_steps or 0))
    ours = [report.cx_count if has_cx else report.depth] * 2
    held = last if report.horizon is None else min(last, report.horizon)
    end, steps = clock.per_step * held, [0, 1, 2, last]
    axes.plot([0, end], ours, color=COLOURS["vff"], label=report.names["vff"])
    if held < last:
        axes.plot([end, clock.per_step * last], ours, ":", label="past the horizon")
    theirs = [counts.cx if has_cx else counts.depth for counts in map(trotter.counts, steps)]
    times = clock.per_step * np.array(steps)
    label = report.names["trotter"] + f", dt = {clock.dt:.3g}" * (not report.is_periodic)
    axes.plot(times, theirs, color=COLOURS["trotter"], label=label)
    axes.set(xlabel=clock.label, ylabel="CX gates" if has_cx else "depth")
    legend_above(axes)


def _plot_curve(axes: Any, result: Result[TrainReport]) -> None:
    """Cost against iteration, with the threshold, the snapshots and the result marked."""
    report, arrays = result.report, result.arrays
    least = min(_LEAST_COST, report.threshold / 100)
    if "measured_cost" in arrays:
        iterations, costs = arrays["measured_iteration"], arrays["measured_cost"]
        seen = costs > 0
        axes.errorbar(
            iterations[seen], costs[seen], arrays["measured_cost_error"][seen],
            fmt=".", markersize=3, elinewidth=0.6, c=COLOURS["vff"], alpha=0.6, label="measured",
        )  # fmt: skip
    if len(history := np.maximum(arrays["history_cost"], least)) > 1:
        label = "noiseless" if "measured_cost" in arrays else None
        axes.plot(arrays["history_iteration"], history, color=COLOURS["vff"], label=label)
    if kept := [(s.iteration, max(s.cost, least)) for s in report.snapshots if s.cost is not None]:
        axes.plot(*zip(*kept, strict=True), "s", mfc="white", label="snapshots")
    # A repeated step has no cost of one step, and is trained on its error per qubit.
    final, name = report.cost, _COST_LABELS[report.cost_kind]
    if final is None and report.until is not None:
        final, name = report.error_per_qubit, "error per qubit"
    if final is not None:
        label = f"result: {'≤ ' * report.errors_are_bounds}{final:.1e}, {report.cx_count:,} CX"
        axes.plot(
            report.iterations,
            max(final, least),
            "*",
            markersize=12,
            clip_on=False,
            label=label,
        )
    if report.cost is None or report.until is None:  # Else the cost is not what had to be met.
        axes.axhline(report.threshold, label="threshold", **THRESHOLD)
    axes.set(xlabel="iteration", ylabel=name, yscale="log")
    if final is not None and final < least:
        axes.set_ylim(bottom=least)
        axes.set_ylabel(f"{name}, down to {least:g}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_above(axes, columns=2)


def draw_sweep(points: Sequence[PointResult], title: str, *, continued: bool) -> Figure:
    """The circuit's length against the swept value, and the training curves if there are any."""
    has_curves = any(len(point.result.arrays["history_cost"]) > 1 for point in points)
    widths = [3.6, 6] if has_curves else [6]
    figure = blank_figure(title, sum(widths), 3.8)
    axes = add_panels(figure, 1, len(widths), width_ratios=widths)[0]
    swept = SweptAxis.of(points, continued=continued)
    lengths = [point.result.report.cx_count for point in points]
    axes[0].plot([swept.position(point) for point in points], lengths, "o", ms=4)
    axes[0].set(ylabel="CX gates", ylim=(0, 1.1 * max(*lengths, 1)))
    axes[0].yaxis.set_major_locator(MaxNLocator(integer=True))
    swept.label(axes[0], points)
    if has_curves:
        plot_training(axes[1], points, continued=continued)
    return figure


def plot_training(axes: Axes, points: Sequence[PointResult], *, continued: bool = True) -> None:
    """Cost against iteration, counted on from point to point if each continues the last."""
    offset = 0
    for point, style in zip(points, point_styles(points), strict=True):
        report, arrays = point.result.report, point.result.arrays
        iterations, costs = arrays["history_iteration"], arrays["history_cost"]
        if not len(costs):
            iterations, costs = np.zeros(1), numbers([report.cost])
        costs = np.maximum(costs, min(_LEAST_COST, report.threshold / 100))
        axes.plot(offset + iterations, costs, linewidth=1.4, **style)
        axes.plot(offset + iterations[0], costs[0], "o", color=style["color"], mfc="white", ms=5)
        offset += report.iterations if continued else 0
    axes.plot([], [], "o", color=GREY, mfc="white", ms=5, label="start of a point")
    mark_levels(axes, {point.result.report.threshold for point in points}, "threshold")
    label = "cumulative iteration" if continued else "iteration"
    axes.set(xlabel=label, ylabel="training cost", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    explain_points(axes, points)
