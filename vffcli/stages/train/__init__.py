"""The stage `train`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from vffcli.stages.stage import Stage

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from vffcli.plots.sweep import PointResult


class TrainStage(Stage):
    name = "train"
    help = "Learn W and D."
    report = "TrainReport"
    sweep_plot = "sweep.png"

    def plot_points(self, axes: Axes, points: Sequence[PointResult], *, continued: bool) -> None:
        from vffcli.stages.train.sweep_plot import plot_training

        plot_training(axes, points, continued=continued)


STAGE = TrainStage()
