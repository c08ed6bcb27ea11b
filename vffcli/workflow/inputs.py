"""The files from which a folder runs again: config.yaml, and the copies that it names."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from vffcli.config import sections
from vffcli.config.loading import read_source, resolve
from vffcli.config.resolved import STATE_FILE, WARM_START, resolved_yaml
from vffcli.config.schema import StageName
from vffcli.store.documents import DamagedFileError
from vffcli.store.folder import CONFIG, RunFolder
from vffcli.store.npz import npy_bytes
from vffcli.store.warm_start import load_warm_start
from vffcli.workflow.job import Job

_DEFAULTS = {
    "fastforward": sections.FastForward(),
    "tomography": sections.Tomography(),
    "spectrum": sections.Spectrum(),
}


def write_job(folder: RunFolder, job: Job) -> None:
    write_copies(folder, job)
    folder.write(CONFIG, resolved_yaml(job.problem).encode())


def write_copies(folder: RunFolder, job: Job) -> None:
    if job.start is not None:
        for name, content in job.start.files().items():
            folder.write(f"{WARM_START}/{name}", content)
    if not isinstance(job.problem.initial_state, str):
        folder.write(STATE_FILE, npy_bytes(job.problem.initial_state))


def read_job(folder: RunFolder) -> Job:
    problem = resolve(read_source(folder.path / CONFIG))
    return Job(problem, load_warm_start(problem))


def reconcile(
    job: Job, stored: Job | None, folder: RunFolder, stages: Iterable[StageName]
) -> tuple[Job, list[StageName]]:
    """Let a job's config describe stored stages that this command leaves alone.

    Each keeps the section with which it ran. Those that cannot be described so, because the
    initial state has changed, are returned.
    """
    lost = []
    for stage in stages:
        try:
            key = folder.document(stage).get("key")
        except DamagedFileError:
            key = None
        candidates = [job, _as_stored(job, stored, stage)] if stored else [job]
        if fitting := [candidate for candidate in candidates if candidate.key(stage) == key]:
            job = fitting[0]
        else:
            lost.append(stage)
    return job, lost


def with_section(job: Job, stage: StageName, **keys: Any) -> Job:
    """The job with these keys set in a stage's section, which it need not have had."""
    config = job.problem.config
    section = (getattr(config, stage) or _DEFAULTS[stage]).model_copy(update=keys)
    problem = replace(job.problem, config=config.model_copy(update={stage: section}))
    return replace(job, problem=problem)


def _as_stored(job: Job, stored: Job, stage: StageName) -> Job:
    old = stored.problem.config
    keys = dict(getattr(old, stage) or _DEFAULTS[stage])
    if old.backend != job.problem.config.backend:
        keys["backend"] = old.backend_for(stage)
    if stage == "fastforward":
        job = replace(job, problem=replace(job.problem, observables=stored.problem.observables))
    return with_section(job, stage, **keys)
