"""Errors, observables and gate counts against the number of steps."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from vffcli.arrays import Reals
from vffcli.plots.style import COLOURS, NAMES, PALETTE, THRESHOLD, captioned, new_figure
from vffcli.stages.reports import FastForwardReport, Result

_ROUNDING = 1e-16  # 1 − F has no digits below this.
# More curves than this cannot be told apart, so sites are then drawn as a picture.
_CURVES = 6
# Estimated errors are drawn down to this share of the tolerance.
_LEAST_SHOWN = 1e-2
_SITE = re.compile(r"[XYZ](\d+)")


def draw(result: Result[FastForwardReport], title: str) -> Figure:
    report = result.report
    panels: list[Callable[[Any, FastForwardReport], None]] = [_draw_cost, _draw_error]
    if report.raw_observables and any(None not in v for v in report.exact_observables.values()):
        # It takes the place of the cost, which noise does not change, or of an empty panel.
        has_fidelity = any(f is not None for f in report.state_fidelity["vff"] or ())
        panels[0 if has_fidelity else 1] = _draw_mitigation
    if report.observables:
        panels.append(_draw_sites if len(_sites(report)) > _CURVES else _draw_observables)
    panels.append(_draw_gates)
    if report.site_cost is not None:
        kept = [panel for panel in panels if panel not in (_draw_cost, _draw_error)]
        panels = [*kept, _draw_estimates, _draw_site_costs, _draw_resonances]
        panels += [_draw_imbalance] * (report.imbalance is not None and len(panels) < 6)
    rows, columns = (2, -(-len(panels) // 2)) if len(panels) > 3 else (1, 3)
    figure, axes = new_figure(captioned(title, report.valid_for), rows, columns)
    for panel, one in zip_longest(panels, axes.flat):
        if panel:
            panel(one, report)
        else:
            one.remove()
    return figure


def _draw_cost(axes: Any, report: FastForwardReport) -> None:
    _curve(axes, report, _numbers(report.cost), "VFF", color=COLOURS["vff"])
    _curve(axes, report, _numbers(report.cost_bound), "upper bound", color="0.3", linestyle="--")
    whole = report.valid_for == "all states"
    label = r"$C_\mathrm{LHST}(U^N, V^N)$" if whole else r"$1-|\langle U^N\psi|V^N\psi\rangle|^2$"
    _finish_errors(axes, report, label)


def _draw_mitigation(axes: Any, report: FastForwardReport) -> None:
    curves = {
        ("vff", "mitigated"): report.observables,
        ("vff", "raw"): report.raw_observables,
        ("trotter", "mitigated"): report.trotter_observables,
        ("trotter", "raw"): report.raw_trotter_observables,
    }
    for (name, kind), by_label in curves.items():
        if by_label:
            gaps = [
                _numbers(v) - _numbers(report.exact_observables[k]) for k, v in by_label.items()
            ]
            style = {"color": COLOURS[name]} | ({"linestyle": "--"} if kind == "raw" else {})
            _curve(axes, report, np.abs(gaps).mean(axis=0), f"{NAMES[name]}, {kind}", **style)
    axes.set(xlabel="steps $N$", ylabel="mean error of the observables", xscale="log", yscale="log")
    _legend(axes)


def _draw_error(axes: Any, report: FastForwardReport) -> None:
    averaged = report.backend == "exact" and any(f is not None for f in report.average_fidelity)
    fidelities = report.state_fidelity
    if averaged:
        fidelities = {"vff": report.average_fidelity, "trotter": report.trotter_average_fidelity}
        bound = np.maximum(1 - _numbers(report.fidelity_bound), _ROUNDING)
        _curve(axes, report, bound, "certified", color="0.3", linestyle="--")
    for name, values in fidelities.items():
        errors = np.maximum(1 - _numbers(values or ()), _ROUNDING)
        style = {"color": COLOURS[name], "zorder": 3 if name == "vff" else 2}
        _curve(axes, report, errors, NAMES[name], **style)
    _finish_errors(axes, report, f"1 − {'average' if averaged else 'state'} fidelity")
    if report.horizon is not None:
        sign = "≥" if report.horizon_is_lower_bound else "="
        title = f"horizon {sign} {report.horizon:,} steps"
        if report.ahead_from_step is not None:
            ahead = f"VFF is ahead from step {report.ahead_from_step:,}"
            title = f"{ahead}; {title}" if report.horizon else ahead
        axes.set_title(title, fontsize="medium")


def _draw_observables(axes: Any, report: FastForwardReport) -> None:
    shown = _even_steps(report.steps)
    times = report.dt * np.array(report.steps[:shown])
    # A line through far-apart points would invent dynamics.
    exact: dict[str, Any] = (
        {"linewidth": 0.9} if shown else {"ls": "", "marker": "o", "mfc": "none"}
    )
    for label, colour in zip(list(report.observables)[:_CURVES], PALETTE, strict=False):
        errors = _numbers(report.observables_error[label]) if report.observables_error else None
        axes.plot(times, _numbers(report.exact_observables[label])[:shown], color=colour, **exact)
        axes.errorbar(
            times, _numbers(report.observables[label])[:shown],
            None if errors is None else errors[:shown],
            fmt="o", markersize=2.5, elinewidth=0.7, color=colour, label=label,
        )  # fmt: skip
        if report.raw_observables:
            raw = _numbers(report.raw_observables[label])[:shown]
            axes.plot(times, raw, "x", markersize=3, alpha=0.5, color=colour)
    axes.set(xlabel="time $T$", ylabel="expectation value")
    if not shown and times[0] > 0:
        axes.set_xscale("log")
    ours = "points: mitigated; crosses: raw" if report.raw_observables else "points: VFF"
    axes.set_title(f"{ours}; {'lines' if shown else 'rings'}: exact", fontsize="medium")
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0.1)


def _draw_sites(axes: Any, report: FastForwardReport) -> None:
    sites = _sites(report)
    values = np.array([_numbers(report.observables[label]) for label in sites.values()])
    names = ", ".join(sorted({label[0] for label in sites.values()}))
    _picture(axes, report, list(sites), values, f"⟨{names}⟩ by VFF", cmap="RdBu_r", vmin=-1, vmax=1)


def _draw_estimates(axes: Any, report: FastForwardReport) -> None:
    curves = {
        "cost of a qubit": (report.cost, report.cost_uncertainty),
        "error of an observable": (
            report.observable_deviation,
            report.observable_deviation_uncertainty,
        ),
    }
    for (label, (values, spread)), colour in zip(curves.items(), PALETTE, strict=False):
        if values and spread:
            middle, half = _numbers(values), _numbers(spread)
            _curve(axes, report, middle, label, color=colour)
            axes.fill_between(
                report.steps, middle - half, middle + half, color=colour, alpha=0.2, lw=0
            )
    _finish_errors(axes, report, "estimate, averaged over the chain")
    axes.set_ylim(_LEAST_SHOWN * report.tolerance, 1)
    if report.cost_horizon is not None:
        sign = "≳" if report.cost_horizon_is_lower_bound else "≈"
        axes.set_title(f"horizon {sign} {report.cost_horizon:,} steps", fontsize="medium")


def _draw_site_costs(axes: Any, report: FastForwardReport) -> None:
    least = _LEAST_SHOWN * report.tolerance
    costs = np.maximum(np.array(report.site_cost).T, least)
    style = {"cmap": "magma_r", "norm": LogNorm(least, 1)}
    _picture(axes, report, range(len(costs)), costs, "estimated cost of the qubit", **style)


def _draw_resonances(axes: Any, report: FastForwardReport) -> None:
    """The cost by site at the last step within the horizon, before the errors have spread."""
    shown = report.steps[: _even_steps(report.steps)]
    last = max(sum(step <= (report.cost_horizon or 0) for step in shown) - 1, 0)
    costs = np.array(report.site_cost)[last]
    axes.stairs(costs, np.arange(len(costs) + 1) - 0.5, fill=True, color=COLOURS["vff"])
    axes.set(xlabel="site", ylabel="estimated cost of the qubit")
    axes.set_title(f"at time {report.dt * report.steps[last]:.4g}", fontsize="medium")


def _draw_imbalance(axes: Any, report: FastForwardReport) -> None:
    shown = _even_steps(report.steps)
    times = report.dt * np.array(report.steps[:shown])
    exact, ours = (_numbers(v or ())[:shown] for v in (report.exact_imbalance, report.imbalance))
    axes.plot(times, exact, "o", mfc="none", color=COLOURS["exact"], ms=5, label="exact windows")
    axes.plot(times, ours, "o", color=COLOURS["vff"], ms=2.5, label="VFF")
    axes.set(xlabel="time $T$", ylabel="imbalance")
    if not shown and times[0] > 0:
        axes.set_xscale("log")
    _legend(axes)


def _picture(
    axes: Any, report: FastForwardReport, sites: Sequence[int], values: Reals, label: str,
    **style: Any,
) -> None:  # fmt: skip
    """A value for each site and step, in colour."""
    shown = _even_steps(report.steps)
    times = report.dt * np.array(report.steps[:shown])
    columns = times if shown else np.arange(len(times))
    mesh = axes.pcolormesh(columns, sites, values[:, :shown], shading="nearest", **style)
    if not shown:
        every = 1 + len(times) // 8
        axes.set_xticks(columns[::every], [f"{time:.3g}" for time in times[::every]])
    axes.grid(visible=False)
    axes.set(xlabel="time $T$", ylabel="site")
    axes.figure.colorbar(mesh, ax=axes, label=label)


def _draw_gates(axes: Any, report: FastForwardReport) -> None:
    counts: dict[str, Sequence[int | None]]
    counts = {"vff": [report.cx_count] * len(report.steps), "trotter": report.trotter_cx_count}
    label = "CX gates"
    if not any(report.trotter_cx_count):
        counts, label = (
            {"vff": [report.depth] * len(report.steps), "trotter": report.trotter_depth},
            "depth",
        )
    elif report.routed_cx_count is not None and report.physical_qubits:
        label = "two-qubit gates after routing"
        counts = {
            "vff": [report.routed_cx_count] * len(report.steps),
            "trotter": report.routed_trotter_cx_count or (),
            "qaqc": report.routed_qaqc_cx_count or (),
        }
    elif report.qaqc_cx_count:
        counts["qaqc"] = report.qaqc_cx_count
    for name, values in counts.items():
        _curve(axes, report, _numbers(values), NAMES[name], color=COLOURS[name])
    axes.set(xlabel="steps $N$", ylabel=label, xscale="log", yscale="log")
    _legend(axes)


def _curve(axes: Any, report: FastForwardReport, values: Reals, label: str, **style: Any) -> None:
    """The points that a log–log plot can show, if there are any."""
    steps = np.array(report.steps[: len(values)])
    if (shown := (steps > 0) & (values > 0)).any():
        marker = "." if shown.sum() < 40 and "linestyle" not in style else None
        axes.plot(steps[shown], values[shown], label=label, marker=marker, **style)


def _finish_errors(axes: Any, report: FastForwardReport, label: str) -> None:
    axes.axhline(report.tolerance, label="tolerance", **THRESHOLD)
    axes.set(xlabel="steps $N$", ylabel=label, xscale="log", yscale="log")
    _legend(axes)


def _legend(axes: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


def _even_steps(steps: Sequence[float]) -> int | None:
    """How many of the first steps are evenly enough spaced for a linear axis, if ten or more."""
    gaps = np.diff(steps)
    if len(gaps) < 9:
        return None
    wide = np.flatnonzero(gaps > 1.5 * np.median(gaps[:9]))
    count = int(wide[0]) + 1 if len(wide) else len(steps)
    return count if count >= 10 else None


def _sites(report: FastForwardReport) -> dict[int, str]:
    """One single-qubit observable for each site that has any, by ascending site."""
    matches = (_SITE.fullmatch(label) for label in reversed(report.observables))
    return dict(sorted({int(match[1]): match[0] for match in matches if match}.items()))


def _numbers(values: Sequence[float | None]) -> Reals:
    return np.array(values, dtype=float)
