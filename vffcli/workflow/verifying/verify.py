"""Verifying a folder: a run, or a sweep or grid with all its points. Nothing is written."""

from pathlib import Path

from pydantic import ValidationError

from vffcli.config.stored import WARM_START
from vffcli.errors import InputError
from vffcli.monitor import Progress
from vffcli.store.documents import DamagedFileError
from vffcli.store.folder import AVERAGES, RunFolder
from vffcli.store.manifest import current_versions
from vffcli.store.warm_start import read_sweep_start, read_warm_start
from vffcli.workflow.batches.gather import averages_document, disorder_averages
from vffcli.workflow.running.outcomes import PointSummary, SweepReport
from vffcli.workflow.verifying.compare import Check, Tolerance, Verification, compare_fields
from vffcli.workflow.verifying.recompute import verify_run
from vffcli.workflow.verifying.verify_tables import check_tables


def verify_folder(path: Path, progress: Progress, *, retrain: bool, submit: bool) -> Verification:
    folder = RunFolder.existing(path)
    if not folder.present(["sweep.json"]):
        if not folder.stages():
            raise InputError("this run is not finished. Run its command again.", file=str(path))
        checks = verify_run(folder, progress, retrain=retrain, submit=submit)
        checks += check_tables(folder)
        return Verification(checks=checks, changed_versions=_changed_versions([folder]))
    checks, points = [_check_summary(folder)], folder.points()
    for index, point in points.items():
        point.check_format()
        progress.note(f"verifying point {index}")
        checks += [
            check.model_copy(update={"subject": f"points/{point.path.name}/{check.subject}"})
            for check in verify_run(point, progress, retrain=retrain, submit=submit)
        ]
    checks += check_tables(folder)
    return Verification(checks=checks, changed_versions=_changed_versions(list(points.values())))


def _check_summary(folder: RunFolder) -> Check:
    """sweep.json must say what its points say, and a sweep's points must follow each other."""
    differences = []
    try:
        report = SweepReport.model_validate(folder.document("sweep"))
        for index, stored in enumerate(report.points):
            point = folder.point(index)
            if stored.error:
                differences.append(f"points[{index}] has no result to verify: {stored.error}")
                continue
            found = PointSummary.of(point, stored.values, trained=True, error=None)
            # A stage may have been added in the point's own folder since the points were gathered.
            added = set() if "fastforward" in stored.stages else {"horizon", "cost_horizon"}
            fields = found.model_dump(exclude=added)
            fields["stages"] = {stage: found.stages.get(stage) for stage in stored.stages}
            lines = compare_fields(stored.model_dump(), fields, Tolerance(absolute=0))
            differences += [f"points[{index}].{line}" for line in lines]
            if report.kind == "sweep" and index and not _follows(point, folder.point(index - 1)):
                differences.append(f"points[{index}] did not start from the point before it")
        if folder.present([AVERAGES]) and not differences:
            averages = averages_document(disorder_averages(folder, report))
            lines = compare_fields(folder.document("average"), averages, Tolerance())
            differences += [f"{AVERAGES}: {line}" for line in lines]
    except (DamagedFileError, ValidationError) as error:
        differences.append(str(error))
    return Check.of("sweep.json", differences, identical=True)


def _follows(point: RunFolder, before: RunFolder) -> bool:
    """Whether the point started from the one before, or afresh if that offers no start."""
    copy = RunFolder(point.path / WARM_START)
    if (expected := read_sweep_start(before)) is None:
        return not copy.present(["train.npz"])
    return read_warm_start(copy).files() == expected.files()


def _changed_versions(folders: list[RunFolder]) -> list[str]:
    now = current_versions()
    manifests = filter(None, (folder.manifest() for folder in folders))
    stamps = [stamp for manifest in manifests for stamp in (manifest, *manifest.stages.values())]
    then = {item for stamp in stamps for item in stamp.versions.items()}
    return [
        f"{name}: stored {version}, now {now[name]}"
        for name, version in sorted(then)
        if now.get(name, version) != version
    ]
