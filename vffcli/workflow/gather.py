"""The files beside the points of a sweep or grid: its config, `sweep.json` and the plots."""

import hashlib
from pathlib import Path
from typing import Any

import yaml

from vffcli.config.resolved import resolved_yaml
from vffcli.config.schema import StageName
from vffcli.monitor import Progress
from vffcli.store.disk import holds
from vffcli.store.documents import json_bytes, versioned
from vffcli.store.folder import CONFIG, INPUTS, SWEEP_PLOTS, RunFolder
from vffcli.store.results import read_result
from vffcli.store.warm_start import load_warm_start, read_warm_start
from vffcli.workflow.inputs import write_copies
from vffcli.workflow.job import Job
from vffcli.workflow.outcomes import SweepReport
from vffcli.workflow.plan import Plan


def write_series_config(folder: RunFolder, plan: Plan) -> None:
    """Write config.yaml, with a copy in `inputs` of each file that the points choose among."""
    write_copies(folder, Job(plan.base, load_warm_start(plan.base)))
    text = resolved_yaml(plan.base)
    written = yaml.safe_load(text)
    copied = _with_copies(written, folder, {str(path) for path in plan.files if path.exists()})
    if copied != written:
        text = yaml.safe_dump(copied, sort_keys=False, default_flow_style=None, allow_unicode=True)
    folder.write(CONFIG, text.encode())


def store_summary(
    folder: RunFolder, plan: Plan, report: SweepReport, progress: Progress, *, plots: bool
) -> None:
    """Bring sweep.json and its plots up to date, touching nothing if they are."""
    content = json_bytes(versioned(report.model_dump(mode="json")))
    stored = {stage for point in report.points if not point.error for stage in point.stages}
    wanted = {stage: name for stage, name in SWEEP_PLOTS.items() if plots and stage in stored}
    path = folder.path / "sweep.json"
    if holds(path, content) and len(folder.present(wanted.values())) == len(wanted):
        return
    with folder.locked(progress):
        if not holds(path, content):
            folder.discard(SWEEP_PLOTS.values())
            write_series_config(folder, plan)
            folder.write(path.name, content)
        for stage, name in wanted.items():
            if not folder.present([name]):
                folder.write(name, _draw(folder, stage, report, plan.name))


def _draw(folder: RunFolder, stage: StageName, report: SweepReport, title: str) -> bytes:
    from vffcli.plots.style import png_bytes
    from vffcli.plots.sweep import PointResult, draw

    points = [
        PointResult(index, point.values, read_result(folder.point(index), stage))
        for index, point in enumerate(report.points)
        if stage in point.stages and not point.error
    ]
    return png_bytes(draw(stage, points, title, continued=report.kind == "sweep"))


def _with_copies(data: Any, folder: RunFolder, paths: set[str]) -> Any:
    if isinstance(data, dict):
        return {key: _with_copies(value, folder, paths) for key, value in data.items()}
    if isinstance(data, list):
        return [_with_copies(value, folder, paths) for value in data]
    if not isinstance(data, str) or data not in paths:
        return data
    path = Path(data)
    files = read_warm_start(RunFolder(path)).files() if path.is_dir() else {"": path.read_bytes()}
    digest = hashlib.sha256(b"".join(files.values())).hexdigest()[:8]
    copy = f"{INPUTS}/{digest}{'' if path.is_dir() else path.suffix}"
    for name, content in files.items():
        folder.write(f"{copy}/{name}", content)
    return copy
