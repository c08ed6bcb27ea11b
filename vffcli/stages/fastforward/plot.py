"""The figures of `fastforward`: the observables on top, and below them what they cost.

`draw` adds the errors, where they are more than rounding, and the gate counts. `draw_race` adds
the fidelity of each method under noise.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from vffcli.arrays import Reals
from vffcli.hamiltonians.labels import is_sparse_label
from vffcli.plots.style import (
    COLOURS,
    GREY,
    MARKERS,
    ROUNDING,
    THRESHOLD,
    UNSIGNED,
    add_panels,
    blank_figure,
    legend_above,
    log_log,
    numbers,
)
from vffcli.stages.fastforward import observable_plot as observables
from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.stages.reports import Result

# In inches.
_WIDTH, _MAP_HEIGHT, _PANEL_HEIGHT = 9.0, 3.2, 3.0
# Estimated errors are drawn down to this share of the tolerance.
_LEAST_ESTIMATE = 1e-2
# Up to so many points of a curve are marked.
_FEW_POINTS = 40

_BEST_TROTTER: dict[str, Any] = {"marker": "*", "ms": 11, "ls": "", "color": COLOURS["trotter"]}

# A part of a figure, as wide as the figure: its height, and what fills it.
Strip = tuple[float, Callable[[Any], object]]
Panel = Callable[[Any, FastForwardReport], None]
# Errors by method: the steps, and a value at each.
Errors = dict[str, tuple[Sequence[float], Reals]]


def draw(
    result: Result[FastForwardReport], title: str, compare: Sequence[str] = ("trotter", "qaqc")
) -> Figure:
    """`compare` names the baselines that may be drawn, as in the config."""
    report = result.report
    rows, mapped = observables.split_observables(report)
    strips = _map_strips(result, mapped)
    if rows:
        fill = partial(observables.draw_rows, result=result, labels=rows, raw=True)
        strips.append((observables.rows_height(len(rows)), fill))
    quantity, errors = _errors(report, compare)
    panels, remarks = list[Panel](), list[str]()
    if report.site_cost is not None:
        panels = [_draw_imbalance] * bool(report.imbalance) + [_draw_estimates, _draw_site_costs]
    elif any((values > ROUNDING).any() for _, values in errors.values()):
        panels = [partial(_draw_errors, quantity=quantity, errors=errors)]
    elif "vff" in errors:
        remarks.append(f"VFF's {quantity} is below {ROUNDING:g} at every listed time.")
    panels += [_draw_mitigation] * bool(_mitigation_errors(report))
    if (compare and report.steps[-1] > 0) or not (strips or panels):
        panels.append(partial(_draw_gates, compare=compare))
    else:
        remarks.append(f"{_length(report, 'vff')}.")
    for line in [panels[:2], panels[2:]] if len(panels) > 3 else [panels] * bool(panels):
        strips.append((_PANEL_HEIGHT, partial(_draw_panels, report=report, panels=line)))
    return _stacked(f"{title}\n{' '.join(remarks)}", strips)


def draw_race(result: Result[FastForwardReport], title: str) -> Figure:
    """Every observable as each method measured it, over their fidelities on the same time axis."""
    report = result.report
    rows, mapped = observables.split_observables(report)

    def fill(parent: Any) -> None:
        axes = observables.draw_rows(parent, result, rows, spare_rows=1)[-1]
        for one, window in zip(axes, observables.windows(result), strict=True):
            _draw_fidelities(one, report, window)
        if (best := report.best_trotter_cx_count) is not None:
            axes[0].plot([], [], ls="", label=f"not run: the best Trotter circuit, {best:,} CX")
        axes[0].set(ylabel="state fidelity", ylim=(0, 1.05))
        legend_above(axes[0], *axes)

    height = observables.rows_height(len(rows) + 1) + 0.3
    return _stacked(title, [*_map_strips(result, mapped), (height, fill)])


def _map_strips(result: Result[FastForwardReport], labels: list[str]) -> list[Strip]:
    fill = partial(observables.draw_maps, result=result, labels=labels)
    return [(_MAP_HEIGHT, fill)] if labels else []


def _stacked(title: str, strips: Sequence[Strip]) -> Figure:
    heights = [height for height, _ in strips]
    figure = blank_figure(title, _WIDTH, sum(heights))
    parts = figure.subfigures(len(strips), 1, squeeze=False, height_ratios=heights)[:, 0]
    for part, (_, fill) in zip(parts, strips, strict=True):
        fill(part)
    return figure


def _draw_panels(parent: Any, report: FastForwardReport, panels: Sequence[Panel]) -> None:
    for panel, axes in zip(panels, add_panels(parent, 1, len(panels))[0], strict=True):
        panel(axes, report)
        legend_above(axes, columns=2 if len(panels) < 3 or panel is _draw_mitigation else 1)


def _draw_fidelities(axes: Any, report: FastForwardReport, window: observables.Window) -> None:
    """Fidelities from a density matrix have no statistical error, and so no error bars."""
    bars = report.fidelity_curves(errors=True)
    for name, (steps, values) in report.fidelity_curves().items():
        inside = window.holds(steps)
        errors = numbers(bars[name][1])[inside] if name in bars else None
        is_marked = errors is not None or inside.sum() < _FEW_POINTS
        axes.errorbar(
            report.clock.per_step * numbers(steps)[inside], numbers(values)[inside], errors,
            marker=MARKERS[name] if is_marked else "", ms=3, lw=1.8, elinewidth=0.8, capsize=1.8,
            color=COLOURS[name], label=_length(report, name),
        )  # fmt: skip


def _length(report: FastForwardReport, name: str) -> str:
    """A method's name with the length of its circuit."""
    if name == "vff":
        most = "up to " * bool(report.shortest_cx_count)
        return f"VFF: {most}{report.cx_count:,} CX at any time"
    counts = report.trotter_cx_count if name == "trotter" else report.qaqc_cx_count
    if not (counts and report.steps[-1]):
        return report.names[name]
    each = counts[-1] // math.ceil(report.steps[-1])
    step = "period" if report.is_periodic else f"step of {report.dt:.3g}"
    return f"{report.names[name]}: {each:,} CX a {step}"


def _errors(report: FastForwardReport, compare: Sequence[str]) -> tuple[str, Errors]:
    """The name of the error that is drawn, and its curves after time 0.

    It is the infidelity that is known for the most methods, and preferably that of all states.
    """
    whole = report.whole_steps or report
    averaged = {
        "vff": (report.steps, report.average_fidelity),
        "trotter": (whole.steps, whole.trotter_average_fidelity),
    }
    is_fixed = report.backend == "exact" and not report.shortest_cx_count
    choices: dict[str, Mapping[str, tuple[Sequence[float], Any]]] = {
        "average infidelity": averaged if is_fixed else {},
        "state infidelity": report.fidelity_curves(),
    }
    found = {
        quantity: {
            name: (steps, np.where(numbers(steps) > 0, 1 - numbers(values), np.nan))
            for name, (steps, values) in curves.items()
            if name in ("vff", *compare) and set(values) != {None}
        }
        for quantity, curves in choices.items()
    }
    quantity = max(found, key=lambda one: ("vff" in found[one], len(found[one])))
    if "vff" not in found[quantity] and report.backend == "exact" and set(report.cost) != {None}:
        return "cost", {"vff": (report.steps, numbers(report.cost))}
    return quantity, found[quantity]


def _draw_errors(axes: Any, report: FastForwardReport, *, quantity: str, errors: Errors) -> None:
    is_whole = quantity != "state infidelity"
    for name, (steps, values) in errors.items():
        label, colour = report.names[name], COLOURS[name]
        if name == "trotter" and report.until and not report.is_periodic:
            label += f", dt = {report.dt:.3g}"
        if not (values > ROUNDING).any():
            axes.plot([], [], color=colour, label=f"{label}: below {ROUNDING:g}")
            continue
        label += ", upper bound" * (name == "vff" and is_whole and report.errors_are_bounds)
        if name == "vff" and is_whole and (spread := report.average_fidelity_uncertainty):
            label += ", estimated"
            times, half = report.clock.per_step * numbers(steps), numbers(spread)
            low = np.maximum(values - half, values / 10)  # A log scale cannot reach zero.
            axes.fill_between(times, low, values + half, low > ROUNDING, fc=colour, alpha=0.2)
        _curve(axes, report, steps, np.where(values > ROUNDING, values, np.nan), label, c=colour)
        if name == "vff" and quantity == "average infidelity" and not report.errors_are_bounds:
            bound = 1 - numbers(report.fidelity_bound)
            _curve(axes, report, report.steps, bound, "VFF's proven bound", c=GREY, ls="--")
    axes.axhline(report.tolerance, label="tolerance", **THRESHOLD)
    _log_axes(axes, report, quantity)


def _mitigation_errors(report: FastForwardReport) -> dict[tuple[str, str], Reals]:
    """By method and by raw or mitigated: the mean |value − exact| of the Pauli strings."""
    series = {
        ("vff", "mitigated"): report.observables if report.raw_observables else None,
        ("vff", "raw"): report.raw_observables,
        ("trotter", "mitigated"): report.trotter_observables,
        ("trotter", "raw"): report.raw_trotter_observables,
    }
    exact, found = report.exact_observables, {}
    for key, by_label in series.items():
        strings = [label for label in by_label or () if is_sparse_label(label)]
        if by_label and strings:
            gaps = [numbers(by_label[label]) - numbers(exact[label]) for label in strings]
            found[key] = np.abs(gaps).mean(axis=0)
    return {key: gaps for key, gaps in found.items() if (gaps[numbers(report.steps) > 0] > 0).any()}


def _draw_mitigation(axes: Any, report: FastForwardReport) -> None:
    for (name, kind), gaps in _mitigation_errors(report).items():
        style = {"ls": "--", "alpha": 0.6} if kind == "raw" else {}
        label = report.names[name] + ", raw" * (kind == "raw")
        _curve(axes, report, report.steps, gaps, label, c=COLOURS[name], lw=1.2, **style)
    _log_axes(axes, report, "error of observables")
    axes.set_yscale("linear")  # A log scale would magnify each chance crossing of the exact value.
    axes.set_ylim(bottom=0)


def _draw_gates(axes: Any, report: FastForwardReport, *, compare: Sequence[str]) -> None:
    times = len(report.steps)
    counts: dict[str, Sequence[int | None] | None] = {
        "vff": report.shortest_cx_count or [report.cx_count] * times,
        "trotter": report.trotter_cx_count,
        "qaqc": report.qaqc_cx_count,
    }
    quantity = "CX gates"
    if not any(report.trotter_cx_count):
        quantity, counts = "depth", {"vff": [report.depth] * times, "trotter": report.trotter_depth}
    elif report.routed_cx_count and report.physical_qubits and not report.shortest_cx_count:
        quantity = "two-qubit gates, routed"
        counts = {
            "vff": [report.routed_cx_count] * times,
            "trotter": report.routed_trotter_cx_count,
            "qaqc": report.routed_qaqc_cx_count,
        }
    for name, values in counts.items():
        if values and name in ("vff", *compare):
            step = f", dt = {report.dt:.3g}" * (name != "vff" and not report.is_periodic)
            label = report.names[name] + step
            _curve(axes, report, report.steps, numbers(values), label, c=COLOURS[name], marker="")
    if report.until and report.best_trotter_cx_count and "trotter" in compare:
        label = "best Trotter circuit" + ", not routed" * quantity.endswith("routed")
        axes.plot(report.until, report.best_trotter_cx_count, label=label, **_BEST_TROTTER)
    _log_axes(axes, report, quantity)


def _draw_estimates(axes: Any, report: FastForwardReport) -> None:
    """The errors of a long chain, as estimated on windows of it, each within its uncertainty."""
    curves = {
        "cost of a qubit": (report.cost, report.cost_uncertainty),
        "error of an observable": (
            report.observable_deviation,
            report.observable_deviation_uncertainty,
        ),
    }
    times = report.clock.per_step * numbers(report.steps)
    for (label, (values, spread)), line in zip(curves.items(), ("-", "--"), strict=True):
        if values and spread:
            middle, half = numbers(values), numbers(spread)
            _curve(axes, report, report.steps, middle, label, c=COLOURS["vff"], ls=line)
            band: dict[str, Any] = {"color": COLOURS["vff"], "alpha": 0.2, "lw": 0}
            axes.fill_between(times, middle - half, middle + half, times > 0, **band)
    axes.axhline(report.tolerance, label="tolerance", **THRESHOLD)
    _log_axes(axes, report, "mean over the chain")
    axes.set_ylim(_LEAST_ESTIMATE * report.tolerance, 1)


def _draw_site_costs(axes: Any, report: FastForwardReport) -> None:
    least = _LEAST_ESTIMATE * report.tolerance
    costs = np.maximum(numbers(report.site_cost).T, least)
    style: dict[str, Any] = {"cmap": UNSIGNED, "norm": LogNorm(least, 1)}
    mesh = observables.draw_map(axes, report, numbers(report.steps), costs, **style)
    axes.set_ylabel("qubit $j$")
    axes.figure.colorbar(mesh, ax=axes, label="estimated cost")


def _draw_imbalance(axes: Any, report: FastForwardReport) -> None:
    times = report.clock.per_step * numbers(report.steps)
    axes.plot(times, numbers(report.imbalance), "o", color=COLOURS["vff"], ms=3, label="VFF")
    if report.exact_imbalance:
        exact = numbers(report.exact_imbalance)
        axes.plot(times, exact, "_", color=COLOURS["exact"], ms=6, label="exact, on windows")
    axes.set(xlabel=report.clock.label, ylabel="imbalance")
    axes.set_ylim(min(0, axes.get_ylim()[0]), 1.03)
    if observables.even_steps(report.steps) != len(times) and times[0] > 0:
        axes.set_xscale("log")


def _curve(
    axes: Any, report: FastForwardReport, at: Sequence[float], values: Reals, label: str,
    **style: Any,
) -> None:  # fmt: skip
    """The points that a log–log plot can show, if there are any."""
    steps = numbers(at[: len(values)])
    if (shown := (steps > 0) & (values > 0)).any():
        is_marked = shown.sum() < _FEW_POINTS and "ls" not in style
        style = (
            {"marker": "." if is_marked else "", **style}
            if shown.sum() > 1
            else style | {"marker": "o"}
        )
        axes.plot(report.clock.per_step * steps[shown], values[shown], label=label, **style)


def _log_axes(axes: Any, report: FastForwardReport, quantity: str) -> None:
    axes.set(xlabel=report.clock.label, ylabel=quantity)
    log_log(axes)
