"""The training curve and the compression that followed it; or, with no search, the circuit."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vffcli.circuits.trotter import RepeatedStep, best_steps, compile_step
from vffcli.hamiltonians.labels import parse_label
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.plots.style import COLOURS, PALETTE, THRESHOLD, captioned, new_figure
from vffcli.stages.reports import Result
from vffcli.stages.train.report import TrainReport

FLOOR = 1e-32  # A cost of exactly zero has no place on a log scale.
COST_LABELS = {"lhst": r"$C_\mathrm{LHST}$", "hst": r"$C_\mathrm{HST}$", "state": "state cost"}


def draw(result: Result[TrainReport], title: str) -> Figure:
    if len(result.arrays["history_cost"]) < 2 and "measured_cost" not in result.arrays:
        return _draw_circuit(result, title)
    compressed = len(result.arrays.get("compression_cx_count", ())) > 1
    figure, axes = new_figure(captioned(title, result.report.valid_for), 1, 1 + compressed)
    draw_curve(axes[0, 0], result)
    if compressed:
        iterations = np.append(result.arrays["compression_iteration"], result.report.iterations)
        lengths = np.append(result.arrays["compression_cx_count"], result.report.cx_count)
        axes[0, 1].step(iterations, lengths, where="post")
        axes[0, 1].set(xlabel="iteration", ylabel="CX gates at the threshold")
        axes[0, 1].yaxis.set_major_locator(MaxNLocator(integer=True))
        for one in axes[0]:
            one.set_xscale("symlog", linthresh=10)
            one.set_xlim(left=0)
    return figure


def _draw_circuit(result: Result[TrainReport], title: str) -> Figure:
    """There is no curve, so this shows D's angles, and what the circuit saves."""
    report, gamma = result.report, result.arrays.get("gamma", np.empty(0))
    summary = "no training curve" if report.iterations else "found with no iterations"
    if report.error_per_qubit is not None:
        sign = "≤ " * report.error_per_qubit_is_bound
        summary += f"; error per qubit {sign}{report.error_per_qubit:.2g}"
    elif report.cost is not None:
        summary += (
            f"; cost {'at most' if report.errors_are_bounds else 'of one step'} {report.cost:.2g}"
        )
    figure, axes = new_figure(
        f"{captioned(title, report.valid_for)}\n{summary}", 1, 1 + bool(len(gamma))
    )
    if len(gamma):
        rates = np.sort(gamma) / report.evolution.dt
        axes[0, 0].plot(np.arange(1, len(rates) + 1), rates, marker="o" if len(rates) < 40 else "")
        axes[0, 0].axhline(0, color="0.35", linewidth=0.6)
        axes[0, 0].set(xlabel="term of D, in ascending order", ylabel="angle per unit of time")
        axes[0, 0].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if report.best_trotter_cx_count is not None:
        lengths = {"vff": report.cx_count, "trotter": report.best_trotter_cx_count}
        names, colours = ([table[key] for key in lengths] for table in (report.names, COLOURS))
        axes[0, -1].bar_label(
            axes[0, -1].bar(names, list(lengths.values()), color=colours), fmt="{:,.0f}"
        )
        axes[0, -1].set(ylabel=f"CX gates up to time {report.until:g}")
        return figure
    terms = tuple((parse_label(label).pauli, c) for label, c in report.hamiltonian)
    hamiltonian = PauliSum(report.qubits, terms)
    if report.trotter_order == "best":
        trotter = best_steps(hamiltonian, report.evolution)[1]
    else:
        trotter = RepeatedStep(compile_step(hamiltonian, report.evolution))
    has_cx, last = trotter.counts(1).cx > 0, max(10, 4 * (report.break_even_steps or 0))
    ours = [report.cx_count if has_cx else report.depth] * 2
    held = last if report.horizon is None else min(last, report.horizon)
    axes[0, -1].plot([0, held], ours, color=COLOURS["vff"], label=report.names["vff"])
    if held < last:
        axes[0, -1].plot([held, last], ours, ":", color=COLOURS["vff"], label="past the horizon")
    steps = [0, 1, 2, last]
    theirs = [counts.cx if has_cx else counts.depth for counts in map(trotter.counts, steps)]
    axes[0, -1].plot(steps, theirs, color=COLOURS["trotter"], label=report.names["trotter"])
    axes[0, -1].set(xlabel="steps $N$", ylabel="CX gates" if has_cx else "depth")
    axes[0, -1].legend(fontsize="small")
    return figure


def draw_curve(axes: Any, result: Result[TrainReport]) -> None:
    """Cost against iteration, with the threshold, the snapshots and the result marked."""
    report, arrays = result.report, result.arrays
    if "measured_cost" in arrays:
        iterations, costs = arrays["measured_iteration"], arrays["measured_cost"]
        seen = costs > 0
        axes.errorbar(
            iterations[seen], costs[seen], arrays["measured_cost_error"][seen],
            fmt=".", markersize=3, elinewidth=0.6, color=PALETTE[1], label="measured",
        )  # fmt: skip
    if len(history := np.maximum(arrays["history_cost"], FLOOR)) > 1:
        axes.plot(arrays["history_iteration"], history, color=PALETTE[0], label="noiseless")
    if kept := [(s.iteration, max(s.cost, FLOOR)) for s in report.snapshots if s.cost is not None]:
        axes.plot(*zip(*kept, strict=True), "s", color=PALETTE[2], label="snapshots")
    # A repeated step has no cost of one step, and is trained on its error per qubit.
    final, name = report.cost, COST_LABELS[report.cost_kind]
    if final is None and report.until is not None:
        final, name = report.error_per_qubit, "error per qubit"
    if final is not None:
        label = f"result: {'≤ ' * report.errors_are_bounds}{final:.1e}, {report.cx_count} CX"
        axes.plot(
            report.iterations,
            max(final, FLOOR),
            "k*",
            markersize=9,
            clip_on=False,
            label=label,
        )
    if report.cost is None or report.until is None:  # Else the cost is not what had to be met.
        axes.axhline(report.threshold, label="threshold", **THRESHOLD)
    axes.set(xlabel="iteration", ylabel=name, yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(fontsize="small")
