"""The files that gather the points of a sweep or grid: `sweep.json` and its plots."""

from vffcli.config.schema import StageName
from vffcli.monitor import Progress
from vffcli.store.disk import holds
from vffcli.store.documents import json_bytes, versioned
from vffcli.store.folder import SWEEP_PLOTS, RunFolder
from vffcli.store.results import read_result
from vffcli.workflow.outcomes import SeriesOutcome


def store_summary(
    outcome: SeriesOutcome, inputs: dict[str, bytes], progress: Progress, *, plots: bool
) -> None:
    """Bring sweep.json, the config that gave it and its plots up to date, if they are not."""
    folder, report = RunFolder(outcome.folder), outcome.report
    content = json_bytes(versioned(report.model_dump(mode="json")))
    stored = {stage for point in report.points if not point.error for stage in point.stages}
    wanted = {stage: name for stage, name in SWEEP_PLOTS.items() if plots and stage in stored}
    path = folder.path / "sweep.json"
    if holds(path, content) and len(folder.present(wanted.values())) == len(wanted):
        return
    with folder.locked(progress):
        if not holds(path, content):
            folder.discard(SWEEP_PLOTS.values())
            folder.write_all(inputs | {path.name: content})
        for stage, name in wanted.items():
            if not folder.present([name]):
                folder.write(name, _draw(folder, stage, outcome))


def _draw(folder: RunFolder, stage: StageName, outcome: SeriesOutcome) -> bytes:
    from vffcli.plots.style import png_bytes
    from vffcli.plots.sweep import PointResult, draw

    points = [
        PointResult(index, point.values, read_result(folder.point(index), stage))
        for index, point in enumerate(outcome.report.points)
        if stage in point.stages and not point.error
    ]
    return png_bytes(draw(stage, points, outcome.name, continued=outcome.report.kind == "sweep"))
