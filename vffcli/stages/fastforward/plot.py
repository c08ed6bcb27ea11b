"""Errors, observables and gate counts against the number of steps."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from vffcli.arrays import Reals
from vffcli.hamiltonians.labels import is_sparse_label
from vffcli.plots.style import COLOURS, PALETTE, THRESHOLD, captioned, new_figure, shortened
from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.stages.reports import Result
from vffcli.training.horizon import Series

_ROUNDING = 1e-16  # 1 − F has no digits below this.
# More curves than this cannot be told apart, so sites are then drawn as a picture.
_CURVES = 6
# Estimated errors are drawn down to this share of the tolerance.
_LEAST_SHOWN = 1e-2
# A curve that varies by less than this share of its size is taken for a constant.
_LEVEL = 1e-3
_SITE = re.compile(r"[XYZ](\d+)")

Panel = Callable[[Any, FastForwardReport], None]


def draw(result: Result[FastForwardReport], title: str) -> Figure:
    panels = _panels(result)
    rows, columns = (2, -(-len(panels) // 2)) if len(panels) > 3 else (1, len(panels))
    figure, axes = new_figure(captioned(title, result.report.valid_for), rows, columns)
    for panel, one in zip_longest(panels, axes.flat):
        if panel:
            panel(one, result.report)
        else:
            one.remove()
    return figure


def _panels(result: Result[FastForwardReport]) -> list[Panel]:
    """Those that have something to show."""
    report, panels = result.report, list[Panel]()

    def has(*series: Sequence[float | None] | None) -> bool:
        pairs = (pair for one in series for pair in zip(report.steps, one or (), strict=False))
        return any(count > 0 and value is not None for count, value in pairs)

    if report.site_cost is None:
        exact = [report.exact_observables[k] for k in report.observables if is_sparse_label(k)]
        if report.raw_observables and exact and all(map(has, exact)):
            panels.append(_draw_mitigation)  # The cost is the same with and without noise.
        elif has(report.cost) or (report.whole_steps and report.whole_steps.cost):
            panels.append(_draw_cost)
        averaged = report.average_fidelity if report.backend == "exact" else None
        panels += [_draw_error] * has(averaged, *report.state_fidelity.values())
    known = [k for k, values in report.observables.items() if any(v is not None for v in values)]
    if len(sites := _sites(known)) > _CURVES:
        panels.append(partial(_draw_sites, sites=sites, curves=curves_of(result)))
        known = [label for label in known if not _SITE.fullmatch(label)]
    # A sum has a scale of its own, which would flatten the curves of Pauli strings.
    for labels in ([k for k in known if is_sparse_label(k) == kind] for kind in (True, False)):
        if labels:
            panels.append(partial(_draw_observables, labels=labels, curves=curves_of(result)))
    panels += [_draw_gates] * (report.steps[-1] > 0 or not panels)
    if report.site_cost is not None:
        panels += [_draw_estimates, _draw_site_costs, _draw_resonances]
        panels += [_draw_imbalance] * (report.imbalance is not None and len(panels) < 6)
    return panels


class Curves(NamedTuple):
    """Noiseless observables by label, at times close enough to draw a line through."""

    times: Reals
    vff: dict[str, Reals]
    exact: dict[str, Reals]


def curves_of(result: Result[FastForwardReport]) -> Curves | None:
    arrays, labels = result.arrays, result.report.observables
    if "curve_times" not in arrays:
        return None
    vff, exact = (
        dict(zip(labels, arrays[f"curve_{k}observables"], strict=True)) for k in ("", "exact_")
    )
    return Curves(arrays["curve_times"], vff, exact)


def _draw_cost(axes: Any, report: FastForwardReport) -> None:
    stepped = report.whole_steps
    steps, cost = (
        (stepped.steps, stepped.cost) if stepped and stepped.cost else (report.steps, report.cost)
    )
    name = "VFF, upper bound" if report.errors_are_bounds else "VFF"
    _error_curve(axes, steps, _numbers(cost), name, _ROUNDING**2, color=COLOURS["vff"])
    _curve(
        axes,
        report.steps,
        _numbers(report.cost_bound),
        "bound from one step",
        color="0.3",
        linestyle="--",
    )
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
                _numbers(v) - _numbers(report.exact_observables[k])
                for k, v in by_label.items()
                if is_sparse_label(k)
            ]
            style = {"color": COLOURS[name]} | ({"linestyle": "--"} if kind == "raw" else {})
            _curve(
                axes,
                report.steps,
                np.abs(gaps).mean(axis=0),
                f"{report.names[name]}, {kind}",
                **style,
            )
    axes.set(xlabel="steps $N$", ylabel="mean error of Pauli strings", xscale="log", yscale="log")
    axes.margins(y=0.3)  # Room for the legend, since four curves fill the panel.
    _legend(axes)


def _draw_error(axes: Any, report: FastForwardReport) -> None:
    averaged = report.backend == "exact" and any(f is not None for f in report.average_fidelity)
    fidelities: Mapping[str, tuple[Sequence[float], Series]] = report.fidelity_curves()
    if averaged:
        stepped = report.whole_steps or report
        fidelities = {
            "vff": (report.steps, report.average_fidelity),
            "trotter": (stepped.steps, stepped.trotter_average_fidelity),
        }
        bound = np.maximum(1 - _numbers(report.fidelity_bound), _ROUNDING)
        _curve(axes, report.steps, bound, "bound from one step", color="0.3", linestyle="--")
    for name, (steps, values) in fidelities.items():
        is_bound = averaged and name == "vff" and report.errors_are_bounds
        style = {"color": COLOURS[name], "zorder": 3, "linewidth": 1.5}
        # Where both are exact, the wider line shows from under the other.
        style |= {} if name == "vff" else {"zorder": 2, "linewidth": 2.5}
        label = report.names[name] + ", upper bound" * is_bound
        _error_curve(axes, steps, 1 - _numbers(values), label, _ROUNDING, **style)
    _finish_errors(axes, report, f"1 − {'average' if averaged else 'state'} fidelity")
    if report.horizon is not None:
        sign = "≥" if report.horizon_is_lower_bound else "="
        title = f"horizon {sign} {report.horizon:,} steps (time {report.horizon * report.dt:.6g})"
        if report.ahead_from_step is not None:
            ahead = f"VFF is ahead from step {report.ahead_from_step:,}"
            title = f"{ahead}\n{title}" if report.horizon else ahead
        axes.set_title(title, fontsize="medium")


def _draw_observables(
    axes: Any, report: FastForwardReport, *, labels: list[str], curves: Curves | None
) -> None:
    shown = _even_steps(report.steps)
    if curves:
        shown = int(np.searchsorted(report.times, curves.times[-1] * (1 + 1e-9)))
    times, handles = np.array(report.times[:shown]), []
    # A line through far-apart points would invent dynamics.
    has_lines = bool(curves or shown)
    are_lines = has_lines and report.backend == "exact"
    exact: dict[str, Any] = {"lw": 0.9} if has_lines else {"ls": "", "marker": "o", "mfc": "none"}
    if are_lines:
        exact = {"linewidth": 4, "alpha": 0.25}
    for label, colour in zip(labels[:_CURVES], PALETTE, strict=False):
        ours, true = (
            _numbers(v[label])[:shown] for v in (report.observables, report.exact_observables)
        )
        axes.plot(
            *((curves.times, curves.exact[label]) if curves else (times, true)),
            color=colour,
            **exact,
        )
        if are_lines:
            line = (curves.times, curves.vff[label]) if curves else (times, ours)
            handles += axes.plot(*line, color=colour, linewidth=1.1)
            continue
        errors = report.observables_error and _numbers(report.observables_error[label])[:shown]
        handles.append(
            axes.errorbar(times, ours, errors, fmt="o", ms=2.5, elinewidth=0.7, color=colour)
        )
        if report.raw_observables:
            raw = _numbers(report.raw_observables[label])[:shown]
            axes.plot(times, raw, "x", markersize=3, alpha=0.5, color=colour)
    axes.set(xlabel="time $T$", ylabel="expectation value")
    if not has_lines and times[0] > 0:
        axes.set_xscale("log")
    # A conserved quantity is a level line, and not its rounding errors magnified.
    low, high = axes.get_ylim()
    if high - low < _LEVEL * (size := max(abs(low), abs(high), 1)):
        axes.set_ylim(low - 0.1 * size, high + 0.1 * size)
    title = "points: mitigated; crosses: raw" if report.raw_observables else "points: VFF"
    title += f"; {'lines' if has_lines else 'rings'}: exact"
    axes.set_title("lines: VFF; bands: exact" if are_lines else title, fontsize="medium")
    names = [shortened(label) for label in labels[:_CURVES]]
    legend = axes.legend(
        handles, names, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), handlelength=1
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _draw_sites(
    axes: Any, report: FastForwardReport, *, sites: dict[int, str], curves: Curves | None
) -> None:
    curves = curves if report.backend == "exact" else None
    rows = curves.vff if curves else report.observables
    values = np.array([rows[label] for label in sites.values()], dtype=float)
    names = ", ".join(sorted({label[0] for label in sites.values()}))
    _picture(
        axes,
        report,
        list(sites),
        values,
        f"⟨{names}⟩ by VFF",
        curves,
        cmap="RdBu_r",
        vmin=-1,
        vmax=1,
    )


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
            _curve(axes, report.steps, middle, label, color=colour)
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
    style: dict[str, Any] = {"cmap": "magma_r", "norm": LogNorm(least, 1)}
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
    curves: Curves | None = None, **style: Any,
) -> None:  # fmt: skip
    """A value for each site and step, in colour."""
    shown = len(curves.times) if curves else _even_steps(report.steps)
    times = curves.times if curves else np.array(report.times[:shown])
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
    ours = report.shortest_cx_count or [report.cx_count] * len(report.steps)
    counts = {"vff": ours, "trotter": report.trotter_cx_count}
    label = "CX gates"
    if not any(report.trotter_cx_count):
        counts, label = (
            {"vff": [report.depth] * len(report.steps), "trotter": report.trotter_depth},
            "depth",
        )
    elif (
        report.routed_cx_count is not None
        and report.physical_qubits
        and not report.shortest_cx_count
    ):
        label = "two-qubit gates after routing"
        counts = {
            "vff": [report.routed_cx_count] * len(report.steps),
            "trotter": report.routed_trotter_cx_count or (),
            "qaqc": report.routed_qaqc_cx_count or (),
        }
    elif report.qaqc_cx_count:
        counts["qaqc"] = report.qaqc_cx_count
    for name, values in counts.items():
        _curve(axes, report.steps, _numbers(values), report.names[name], color=COLOURS[name])
    axes.set(xlabel="steps $N$", ylabel=label, xscale="log", yscale="log")
    _legend(axes)


def _curve(axes: Any, at: Sequence[float], values: Reals, label: str, **style: Any) -> None:
    """The points that a log–log plot can show, if there are any."""
    steps = np.array(at[: len(values)])
    if (shown := (steps > 0) & (values > 0)).any():
        marker = "." if shown.sum() < 40 and "linestyle" not in style else None
        axes.plot(steps[shown], values[shown], label=label, marker=marker, **style)


def _error_curve(
    axes: Any, steps: Sequence[float], errors: Reals, label: str, least: float, **style: Any
) -> None:
    """An error of zero has no place on a log scale, so it is drawn at `least`."""
    if not (errors > least).any():
        label += ": 0, within rounding"
    _curve(axes, steps, np.maximum(errors, least), label, **style)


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


def _sites(labels: list[str]) -> dict[int, str]:
    """One single-qubit observable for each site that has any, by ascending site."""
    matches = (_SITE.fullmatch(label) for label in reversed(labels))
    return dict(sorted({int(match[1]): match[0] for match in matches if match}.items()))


def _numbers(values: Sequence[float | None]) -> Reals:
    return np.array(values, dtype=float)
