"""One panel that shows `fastforward` at all the points of a sweep or grid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from vffcli.plots.sweep import (
    PointResult,
    explain_points,
    mark_levels,
    point_styles,
    positive,
)


def plot_costs(axes: Axes, points: Sequence[PointResult]) -> None:
    """The cost after N steps; the state's infidelity where the circuit holds for one state."""
    reports = [point.result.report for point in points]
    whole = all(any(cost is not None for cost in report.cost) for report in reports)
    for report, style in zip(reports, point_styles(points), strict=True):
        steps = np.array(report.steps, dtype=float)
        fidelity = report.state_fidelity.get("vff") or [None] * len(steps)
        errors = positive(report.cost if whole else 1 - np.array(fidelity, dtype=float))
        marker = "." if len(steps) <= 20 else ""
        axes.plot(steps[steps > 0], errors[steps > 0], marker=marker, linewidth=1.4, **style)
    mark_levels(axes, {report.tolerance for report in reports}, "tolerance")
    label = r"cost $C_\mathrm{LHST}(U^N, V^N)$" if whole else "state infidelity"
    axes.set(xlabel="steps $N$", ylabel=label, xscale="log", yscale="log")
    explain_points(axes, points)
