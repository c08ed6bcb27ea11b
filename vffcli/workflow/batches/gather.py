"""The files that gather the points of a sweep or grid: its tables, averages and plots."""

from vffcli.config.stages import StageName
from vffcli.monitor import Progress
from vffcli.stages.fastforward.averages import Average, Draw, average_over_seeds
from vffcli.stages.stage import stage_named
from vffcli.store.disk import holds
from vffcli.store.documents import Document, json_bytes, versioned
from vffcli.store.folder import AVERAGES, AVERAGES_PLOT, SWEEP_PLOTS, RunFolder
from vffcli.store.results import read_result
from vffcli.store.tables import sweep_table
from vffcli.workflow.running.outcomes import SeriesOutcome, SweepReport


def store_summary(
    outcome: SeriesOutcome, inputs: dict[str, bytes], progress: Progress, *, plots: bool
) -> None:
    """Bring sweep.json, the config that gave it and its plots up to date, if they are not."""
    folder, report = RunFolder(outcome.folder), outcome.report
    content = json_bytes(versioned(report.model_dump(mode="json")))
    stored = {stage for point in report.points if not point.error for stage in point.stages}
    wanted = {stage: name for stage, name in SWEEP_PLOTS.items() if plots and stage in stored}
    path = folder.path / "sweep.json"
    averages = disorder_averages(folder, report)
    names = [*wanted.values(), *([AVERAGES, AVERAGES_PLOT][: 1 + plots] if averages else [])]
    if holds(path, content) and len(folder.present(names)) == len(names):
        return
    with folder.locked(progress):
        if not holds(path, content):
            folder.discard([*SWEEP_PLOTS.values(), AVERAGES, AVERAGES_PLOT])
            table = sweep_table(report.model_dump(mode="json"))
            folder.write_all(inputs | {"sweep.csv": table, path.name: content})
        for stage, name in wanted.items():
            if not folder.present([name]):
                folder.write(name, _draw(folder, stage, outcome))
        if averages and not folder.present([AVERAGES]):
            folder.write(AVERAGES, json_bytes(averages_document(averages)))
        if averages and plots and not folder.present([AVERAGES_PLOT]):
            folder.write(AVERAGES_PLOT, _draw_averages(averages, outcome.name))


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


def _draw_averages(averages: list[Average], title: str) -> bytes:
    from vffcli.plots.style import png_bytes
    from vffcli.stages.fastforward.averages_plot import draw

    return png_bytes(draw(averages, title))


def _draw(folder: RunFolder, stage: StageName, outcome: SeriesOutcome) -> bytes:
    from vffcli.plots.style import png_bytes
    from vffcli.plots.sweep import PointResult

    points = [
        PointResult(index, point.values, read_result(folder.point(index), stage))
        for index, point in enumerate(outcome.report.points)
        if stage in point.stages and not point.error
    ]
    continued = outcome.report.kind == "sweep"
    return png_bytes(stage_named(stage).sweep_figure(points, outcome.name, continued=continued))
