"""The stage `train`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from vffcli.stages.stage import Stage

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from vffcli.config.schema import Config
    from vffcli.stages.reports import Result


class TrainStage(Stage):
    name = "train"
    help = "Learn W and D."
    report = "TrainReport"
    sweep_plot = "sweep"

    def figures(
        self, result: Result[Any], title: str, config: Config
    ) -> Iterator[tuple[str, Figure]]:
        from vffcli.stages.train.plot import draw

        yield self.name, draw(result, title, config.section("fastforward").compare)


STAGE = TrainStage()
