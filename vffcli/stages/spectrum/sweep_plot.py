"""One panel that shows `spectrum` at all the points of a sweep or grid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from vffcli.plots.sweep import (
    MOST_IN_LEGEND,
    PointResult,
    point_styles,
)


def plot_spectra(axes: Axes, points: Sequence[PointResult]) -> None:
    """The spectral densities, each scaled to its highest peak and raised above the one before."""
    styles = point_styles(points)
    for height, (point, style) in enumerate(zip(points, styles, strict=True)):
        grid, density = point.result.arrays["energy_grid"], point.result.arrays["density"]
        scaled = 0.9 * density / (np.abs(density).max(initial=0) or 1)
        axes.plot(grid, height + scaled, linewidth=1.1, color=style["color"])
    shown = range(0, len(points), -(-len(points) // MOST_IN_LEGEND))
    axes.set_yticks(list(shown), [styles[k]["label"] for k in shown], parse_math=False, size=8)
    axes.set(xlabel=r"energy $\lambda$", ylabel=r"spectral density $S(\lambda)$, scaled")
