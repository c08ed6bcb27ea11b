"""A race under noise at a glance: each method's fidelity, and one observable, against time."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vffcli.plots.style import COLOURS, captioned, new_figure, shortened
from vffcli.stages.fastforward.plot import curves_of
from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.stages.reports import Result

# The time axis ends at this multiple of the last time at which a baseline was followed.
_PAST_BASELINES = 1.5


def draw(result: Result[FastForwardReport], title: str) -> Figure:
    report, fidelities = result.report, result.report.fidelity_curves()
    compared = [label for label in report.trotter_observables or () if label != "I"][:1]
    figure, axes = new_figure(
        captioned(title, report.valid_for), 1, 1 + len(compared), panel=(5.6, 3.7)
    )
    followed = max(steps[-1] for name, (steps, _) in fidelities.items() if name != "vff")
    end = _PAST_BASELINES * max(followed, 1)
    if report.is_periodic:  # How long a response lasts is what such an experiment asks.
        end = report.steps[-1]
    most = "up to " * bool(report.shortest_cx_count)
    lengths = {"vff": f"{most}{report.cx_count:,} CX at any time"}
    for name, counts in (("trotter", report.trotter_cx_count), ("qaqc", report.qaqc_cx_count)):
        if counts and report.steps[-1]:
            lengths[name] = f"{counts[-1] // int(np.ceil(report.steps[-1])):,} CX a step"
    for name, series in fidelities.items():
        steps, values = np.array(series)[:, np.array(series[0]) <= end]
        label = ": ".join(filter(None, (report.names[name], lengths.get(name))))
        marker = "." if len(steps) < 40 else None
        axes[0, 0].plot(
            report.dt * steps, values, marker=marker, lw=2, c=COLOURS[name], label=label
        )
    axes[0, 0].set(xlabel="time", ylabel="fidelity with the exact state", ylim=(0, 1.03))
    axes[0, 0].legend()
    for label in compared:
        _draw_observable(axes[0, 1], result, label, report.dt * end)
    return figure


def _draw_observable(axes: Any, result: Result[FastForwardReport], label: str, end: float) -> None:
    report, curves = result.report, curves_of(result)
    times = np.array(report.times)
    shown = times <= (min(end, curves.times[-1] * (1 + 1e-9)) if curves else end)
    exact: dict[str, Any] = {"color": COLOURS["exact"], "label": report.names["exact"]}
    if curves:
        early = curves.times <= end
        axes.plot(curves.times[early], curves.exact[label][early], linewidth=0.9, **exact)
    else:
        values = np.array(report.exact_observables[label], dtype=float)
        axes.plot(times[shown], values[shown], "o", markerfacecolor="none", **exact)
    measured = {
        "vff": (report.observables, report.observables_error),
        "trotter": (report.trotter_observables, report.trotter_observables_error),
    }
    for (name, fields), marker in zip(measured.items(), "os", strict=True):
        values, errors = (np.array((one or {})[label], dtype=float)[shown] for one in fields)
        axes.errorbar(
            times[shown], values, errors, fmt=marker, markersize=3.5, elinewidth=0.7,
            color=COLOURS[name], label=report.names[name],
        )  # fmt: skip
    axes.set_xlabel("time")
    axes.set_ylabel(f"⟨{shortened(label)}⟩, mitigated", parse_math=False)
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
