"""One panel that shows `train` at all the points of a sweep or grid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from vffcli.plots.sweep import (
    PointResult,
    explain_points,
    mark_levels,
    point_styles,
    positive,
)


def plot_training(axes: Axes, points: Sequence[PointResult], *, continued: bool = True) -> None:
    """Cost against iteration, counted on from point to point if each continues the last."""
    offset = 0
    for point, style in zip(points, point_styles(points), strict=True):
        report, arrays = point.result.report, point.result.arrays
        iterations, costs = arrays["history_iteration"], positive(arrays["history_cost"])
        if not len(costs):
            iterations, costs = np.zeros(1), positive([report.cost])
        axes.plot(offset + iterations, costs, linewidth=1.4, **style)
        axes.plot(offset + iterations[0], costs[0], "o", color=style["color"], mfc="white", ms=5)
        offset += report.iterations if continued else 0
    axes.plot([], [], "o", color="0.35", mfc="white", ms=5, label="start of a point")
    mark_levels(axes, {point.result.report.threshold for point in points}, "threshold")
    label = "cumulative iteration" if continued else "iteration"
    axes.set(xlabel=label, ylabel="training cost", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    explain_points(axes, points)
