"""The stage `fastforward`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from vffcli.stages.stage import Stage

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from vffcli.config.problem import Problem
    from vffcli.config.schema import Config
    from vffcli.plots.sweep import PointResult
    from vffcli.stages.reports import Result


class FastForwardStage(Stage):
    name = "fastforward"
    help = "Evolve to many times at fixed depth."
    report = "FastForwardReport"
    has_table = True
    further_plots = ("race",)
    sweep_plot = "sweep_fastforward"
    corrects_counts = True
    noiseless = (
        *("dt", "tolerance", "steps", "cost", "cost_bound", "cost_horizon", "average_fidelity"),
        *("fidelity_bound", "worst_case_error", "exact_observables", "cx_count", "depth"),
    )

    def figures(
        self, result: Result[Any], title: str, config: Config
    ) -> Iterator[tuple[str, Figure]]:
        from vffcli.stages.fastforward.plot import draw, draw_race

        if result.report.is_race:
            yield "race", draw_race(result, title)
        yield self.name, draw(result, title, config.section(self.name).compare)

    def sweep_figure(self, points: Sequence[PointResult], title: str, *, continued: bool) -> Figure:
        from vffcli.stages.fastforward.sweep_plot import draw_sweep

        return draw_sweep(points, title, continued=continued)

    def at_tolerance(self, report: Any, tolerance: float) -> Any:
        from vffcli.stages.fastforward.horizons import at_tolerance

        return at_tolerance(report, tolerance)

    def inputs(self, problem: Problem) -> dict[str, Any]:
        from vffcli.hamiltonians.observables import NamedSum
        from vffcli.matrices.states import state_text

        observables = problem.observables and [
            [one.label, one.operator.labelled()] if isinstance(one, NamedSum) else one.label
            for one in problem.observables
        ]
        return {"state": state_text(problem), "observables": observables}


STAGE = FastForwardStage()
