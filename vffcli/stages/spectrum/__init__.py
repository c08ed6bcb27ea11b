"""The stage `spectrum`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from vffcli.stages.stage import Stage

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from vffcli.plots.sweep import PointResult


class SpectrumStage(Stage):
    name = "spectrum"
    help = "Find energies from the time series g(t)."
    report = "SpectrumReport"
    has_table = True
    is_fitted = True
    sweep_plot = "sweep_spectrum.png"

    def plot_points(self, axes: Axes, points: Sequence[PointResult], *, continued: bool) -> None:
        from vffcli.stages.spectrum.sweep_plot import plot_spectra

        plot_spectra(axes, points)


STAGE = SpectrumStage()
