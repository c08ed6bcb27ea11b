"""The stage `fastforward`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from vffcli.stages.stage import Stage

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from vffcli.config.problem import Problem
    from vffcli.plots.sweep import PointResult
    from vffcli.stages.reports import Result


class FastForwardStage(Stage):
    name = "fastforward"
    help = "Evolve to many times at fixed depth."
    report = "FastForwardReport"
    has_table = True
    further_plots = ("race",)
    sweep_plot = "sweep_fastforward.png"
    corrects_counts = True
    noiseless = (
        *("dt", "tolerance", "steps", "cost", "cost_bound", "cost_horizon", "average_fidelity"),
        *("fidelity_bound", "worst_case_error", "exact_observables", "cx_count", "depth"),
    )

    def figures(self, result: Result[Any], title: str) -> Iterator[tuple[str, Figure]]:
        if result.report.is_race:
            from vffcli.stages.fastforward.race_plot import draw

            yield "race", draw(result, title)
        yield from super().figures(result, title)

    def plot_points(self, axes: Axes, points: Sequence[PointResult], *, continued: bool) -> None:
        from vffcli.stages.fastforward.sweep_plot import plot_costs

        plot_costs(axes, points)

    def inputs(self, problem: Problem) -> dict[str, Any]:
        from vffcli.hamiltonians.observables import NamedSum
        from vffcli.matrices.states import state_text

        observables = problem.observables and [
            [one.label, one.operator.labelled()] if isinstance(one, NamedSum) else one.label
            for one in problem.observables
        ]
        return {"state": state_text(problem), "observables": observables}


STAGE = FastForwardStage()
