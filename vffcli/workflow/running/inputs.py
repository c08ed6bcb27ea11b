"""The files from which a folder runs again: config.yaml, and the copies that it names."""

import hashlib
import io
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from vffcli.config.loading import read_source, resolve
from vffcli.config.names import StageName
from vffcli.config.problem import Eigenstate
from vffcli.config.stored import STATE_CIRCUIT, STATE_FILE, WARM_START, resolved_yaml
from vffcli.inputs.gate_list import GateList
from vffcli.inputs.text import from_system, system_path
from vffcli.store.documents import DamagedFileError
from vffcli.store.folder import CONFIG, INPUTS, RunFolder
from vffcli.store.npz import npy_bytes
from vffcli.store.warm_start import read_warm_start
from vffcli.workflow.running.job import Job


def job_files(job: Job) -> dict[str, bytes]:
    """The files by name, with config.yaml after those that it names."""
    problem, files = job.problem, {}
    if job.start is not None:
        files = {f"{WARM_START}/{name}": content for name, content in job.start.files().items()}
        # A sweep's point has a start that its config does not name.
        training = problem.config.training.model_copy(update={"warm_start": WARM_START})
        problem = replace(problem, config=problem.config.model_copy(update={"training": training}))
    if isinstance(problem.initial_state, GateList):
        files[STATE_CIRCUIT] = _qpy_bytes(problem.initial_state)
    elif not isinstance(problem.initial_state, str | Eigenstate):
        files[STATE_FILE] = npy_bytes(problem.initial_state)
    return files | {CONFIG: resolved_yaml(problem).encode()}


def series_files(base: Job, named: Iterable[Path]) -> dict[str, bytes]:
    """As `job_files`, with a copy in `inputs` of each file that the points choose among."""
    files, copies = job_files(base), dict[str, bytes]()
    written = yaml.safe_load(files[CONFIG])
    copied = _with_copies(
        written, {from_system(str(path)) for path in named if path.exists()}, copies
    )
    if copies:
        text = yaml.safe_dump(copied, sort_keys=False, default_flow_style=None, allow_unicode=True)
        files[CONFIG] = text.encode()
    return copies | files


def read_job(folder: RunFolder) -> Job:
    return Job.of(resolve(read_source(folder.path / CONFIG)))


def reconcile(
    job: Job, stored: Job | None, folder: RunFolder, stages: Iterable[StageName]
) -> tuple[Job, list[StageName]]:
    """Adjust a job so that the folder's config.yaml goes on describing its stored stages.

    A command such as `vff spectrum` rewrites config.yaml but leaves the other `stages` as they are,
    so each of those gets back the section with which it ran. Returns that job, and the stages that
    no section can describe any more, as when the initial state has changed.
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
    section = config.section(stage).model_copy(update=keys)
    problem = replace(job.problem, config=config.model_copy(update={stage: section}))
    return replace(job, problem=problem)


def tolerance_of(job: Job, stage: StageName) -> float | None:
    """The stage's tolerance, if it has one and takes shots, which then do not depend on it."""
    config = job.problem.config
    if stage == "train" or config.backend_for(stage).kind == "exact":
        return None
    return getattr(config.section(stage), "tolerance", None)


def key_of_shots(job: Job, stage: StageName) -> str:
    """The key that names a stage's checkpoint.

    It ignores the `tolerance` of a sampled stage, so that shots survive a change of that key.
    """
    if tolerance_of(job, stage) is not None:
        default = type(job.problem.config.section(stage))()
        job = with_section(job, stage, tolerance=default.tolerance)
    return job.key(stage)


def _as_stored(job: Job, stored: Job, stage: StageName) -> Job:
    """The job with the section and the backend with which a stored stage ran."""
    old = stored.problem.config
    keys = dict(old.section(stage))
    if old.backend != job.problem.config.backend:
        keys["backend"] = old.backend_for(stage)
    if stage == "fastforward":
        job = replace(job, problem=replace(job.problem, observables=stored.problem.observables))
    return with_section(job, stage, **keys)


def _qpy_bytes(gates: GateList) -> bytes:
    from qiskit import qpy

    circuit, stream = gates.to_qiskit(), io.BytesIO()
    circuit.name = "initial_state"
    qpy.dump(circuit, stream)
    return stream.getvalue()


def _with_copies(data: Any, paths: set[str], copies: dict[str, bytes]) -> Any:
    """Replace each of these paths by the name of its copy, which is added to `copies`."""
    if isinstance(data, dict):
        return {key: _with_copies(value, paths, copies) for key, value in data.items()}
    if isinstance(data, list):
        return [_with_copies(value, paths, copies) for value in data]
    if not isinstance(data, str) or data not in paths:
        return data
    path = system_path(data)
    files = read_warm_start(RunFolder(path)).files() if path.is_dir() else {"": path.read_bytes()}
    digest = hashlib.sha256(b"".join(files.values())).hexdigest()[:8]
    copy = f"{INPUTS}/{digest}{'' if path.is_dir() else path.suffix}"
    copies |= {f"{copy}/{name}".rstrip("/"): content for name, content in files.items()}
    return copy
