"""The files that gather the points of a sweep or grid: its tables, averages and plots."""

from collections.abc import Callable
from functools import partial

from vffcli.config.names import StageName
from vffcli.monitor import Progress
from vffcli.stages.clock import Clock
from vffcli.stages.fastforward.averages import Average, Draw, average_over_seeds
from vffcli.stages.reports import figure_title
from vffcli.stages.stage import stage_named
from vffcli.store.disk import holds
from vffcli.store.documents import Document, json_bytes, versioned
from vffcli.store.folder import (
    AVERAGES,
    AVERAGES_PLOT,
    GATHERED,
    SWEEP_PLOTS,
    SWEEP_TABLES,
    RunFolder,
)
from vffcli.store.results import read_result
from vffcli.store.tables import joined_table, sweep_table
from vffcli.workflow.running.outcomes import SeriesOutcome, SweepReport
from vffcli.workflow.running.plan import Plan


def store_summary(
    outcome: SeriesOutcome, plan: Plan, inputs: dict[str, bytes], progress: Progress, *, plots: bool
) -> None:
    """Bring sweep.json, the config that gave it and its plots up to date, if they are not."""
    folder, report = RunFolder(outcome.folder), outcome.report
    content, path = (
        json_bytes(versioned(report.model_dump(mode="json"))),
        folder.path / "sweep.json",
    )
    stored = {stage for point in report.points if not point.error for stage in point.stages}
    ending, averages = plan.base.config.plot_format, disorder_averages(folder, report)
    wanted: dict[str, Callable[[], bytes]] = {
        f"{name}.{ending}": partial(_draw, stage, outcome, plan)
        for stage, name in SWEEP_PLOTS.items()
        if plots and stage in stored
    }
    if averages:
        wanted[AVERAGES] = partial(json_bytes, averages_document(averages))
    if averages and plots:
        wanted[f"{AVERAGES_PLOT}.{ending}"] = partial(_draw_averages, averages, plan)
    # A folder that lacks only the joined tables is left alone, since earlier releases wrote none.
    if holds(path, content) and len(folder.present(wanted)) == len(wanted):
        return
    tables = {
        name: partial(sweep_stage_table, folder, report, stage)
        for stage, name in SWEEP_TABLES.items()
        if stage in stored
    }
    with folder.locked(progress):
        if not holds(path, content):
            folder.discard(GATHERED)
            folder.write_all({name: make() for name, make in tables.items()})
            table = sweep_table(report.model_dump(mode="json"))
            folder.write_all(inputs | {"sweep.csv": table, path.name: content})
        for name, make in (tables | wanted).items():
            if not folder.present([name]):
                folder.write(name, make())


def sweep_stage_table(folder: RunFolder, report: SweepReport, stage: StageName) -> bytes:
    """The tables of a stage at all the points that have it, as one."""
    points = {
        index: (
            point.values,
            read_result(folder.point(index), stage).report.model_dump(mode="json"),
        )
        for index, point in enumerate(report.points)
        if stage in point.stages and not point.error
    }
    return joined_table(stage, points)


def disorder_averages(folder: RunFolder, report: SweepReport) -> list[Average]:
    """Of the points that have a seed of their own and were fast-forwarded."""
    return average_over_seeds(
        Draw(
            point.values,
            own.document("train")["hamiltonian"],
            read_result(own, "fastforward").report,
        )
        for index, point in enumerate(report.points)
        if "seed" in point.values and "fastforward" in point.stages and not point.error
        for own in [folder.point(index)]
    )


def averages_document(averages: list[Average]) -> Document:
    return versioned({"averages": [average.model_dump(mode="json") for average in averages]})


def _draw_averages(averages: list[Average], plan: Plan) -> bytes:
    from vffcli.plots.files import figure_bytes
    from vffcli.stages.fastforward.sweep_plot import draw_averages

    clock = Clock(plan.base.config.evolution.dt, plan.base.is_periodic)
    return figure_bytes(draw_averages(averages, plan.name, clock), plan.base.config.plot_format)


def _draw(stage: StageName, outcome: SeriesOutcome, plan: Plan) -> bytes:
    from vffcli.plots.files import figure_bytes
    from vffcli.plots.sweep import PointResult

    points = [
        PointResult(index, point.values, read_result(RunFolder(outcome.folder).point(index), stage))
        for index, point in enumerate(outcome.report.points)
        if stage in point.stages and not point.error
    ]
    backends = (plan.runs[point.number].problem.config.backend_for(stage) for point in points)
    title = figure_title(plan.name, points[0].result.report, backends)
    figure = stage_named(stage).sweep_figure(points, title, continued=plan.kind == "sweep")
    return figure_bytes(figure, plan.base.config.plot_format)
