"""Compute one stage of one problem, with no access to files.

The command, the Python interface, Dask workers and `verify` all compute a stage through `compute`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from time import perf_counter
from typing import Any

import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which can be limited only once loaded

from vffcli.config.names import StageName
from vffcli.config.problem import Problem
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.monitor import Monitor
from vffcli.representations.registry import registry_of
from vffcli.resources import blas_threads, cores
from vffcli.stages.reports import Result
from vffcli.stages.stage import stage_named
from vffcli.store.manifest import StageRecord
from vffcli.store.warm_start import WarmStart, check_warm_start, read_warm_start
from vffcli.workflow.running.keys import stage_key, training_key


@dataclass(frozen=True, eq=False)
class Job:
    """All that a run depends on: the problem, and the circuit from which training starts, if any.

    It names no file, so it can be pickled and sent to a worker.
    """

    problem: Problem
    start: WarmStart | None = None
    # BLAS rounds differently on several threads, and a grid must not depend on its workers.
    single_threaded: bool = False

    @classmethod
    def of(cls, problem: Problem) -> Job:
        """Load the config's warm start, and refuse one that the ansatz cannot take up."""
        folder = check_warm_start(problem)
        start = read_warm_start(folder) if folder else None
        if start and not start.in_sweep:
            from vffcli.training.growth import adopt

            adopt(start.circuit, problem)
        return cls(problem, start)

    @cached_property
    def training_key(self) -> str:
        return training_key(self.problem, self.start)

    def key(self, stage: StageName) -> str:
        return stage_key(stage, self.problem, self.training_key)

    def between(self, fraction: float) -> Problem:
        """The problem with H = (1 − f)·H_start + f·H, and dt likewise, for the fraction f.

        If a sweep's jump from one point to the next is too large, training passes through these.
        """
        assert self.start is not None
        config = self.problem.config
        if self.problem.is_periodic:
            return self._period_between(fraction)
        old, new = dict(self.start.hamiltonian.terms), dict(self.problem.hamiltonian.terms)
        terms = tuple(
            (pauli, (1 - fraction) * old.get(pauli, 0.0) + fraction * new.get(pauli, 0.0))
            for pauli in _merged(list(old), list(new))
        )
        dt = self.start.dt + fraction * (config.evolution.dt - self.start.dt)
        evolution = config.evolution.model_copy(update={"dt": dt})
        return replace(
            self.problem,
            config=config.model_copy(update={"evolution": evolution}),
            hamiltonian=PauliSum(self.problem.hamiltonian.qubits, terms),
        )

    def _period_between(self, fraction: float) -> Problem:
        """Two periods have a line between them only if they have the same strings in order."""
        assert self.start is not None
        old, new = self.start.hamiltonian.active, self.problem.hamiltonian.active
        if [pauli for pauli, _ in old] != [pauli for pauli, _ in new]:
            return self.problem
        rest = (1 - fraction) * self.start.dt / self.problem.config.evolution.dt
        terms = tuple((p, rest * a + fraction * b) for (p, a), (_, b) in zip(old, new, strict=True))
        return replace(self.problem, hamiltonian=replace(self.problem.hamiltonian, terms=terms))


@dataclass(frozen=True)
class Computed:
    """A stage's result, with the record of its time and machine that goes into the manifest."""

    result: Result[Any]
    record: StageRecord


def compute(stage: StageName, job: Job, trained: Result[Any] | None, monitor: Monitor) -> Computed:
    """Run a stage; every one but `train` needs the training's result."""
    began, problem, start = perf_counter(), job.problem, job.start
    function = stage_named(stage).compute
    stored = trained.report.representation if trained and stage != "train" else None
    is_heavy = registry_of(problem).for_stage(stage, stored).is_heavy
    threads = cores() if is_heavy and not job.single_threaded else 1
    mitigation = getattr(problem.config.backend_for(stage), "mitigation", None)
    if mitigation and not stage_named(stage).corrects_counts:
        monitor.progress.note(
            f"the counts of {stage} are not corrected: of `mitigation`, only the methods that "
            "Runtime applies act on this stage"
        )
    with blas_threads(threads):
        if stage != "train":
            result = function(problem, trained, monitor=monitor)
        elif start is None:
            result = function(problem, monitor=monitor)
        else:
            between = job.between if start.in_sweep else None
            result = function(problem, start=start.circuit, between=between, monitor=monitor)
    seconds = round(perf_counter() - began, 3)
    usage = monitor.usage
    if problem.is_periodic:
        result = replace(result, report=result.report.model_copy(update={"is_periodic": True}))
    if usage.physical_qubits:
        report = result.report.model_copy(update={"physical_qubits": usage.physical_qubits})
        result = replace(result, report=report)
    record = StageRecord(
        seconds=seconds,
        blas_threads=threads,
        job_ids=usage.job_ids,
        qpu_seconds=usage.qpu_seconds and round(usage.qpu_seconds, 3),
    )
    return Computed(result, record)


def at_tolerance(stage: StageName, result: Result[Any], tolerance: float) -> Result[Any]:
    """A sampled stage's result for another tolerance, from the same shots."""
    report = stage_named(stage).at_tolerance(result.report, tolerance)
    sampled = result.report.sampled_tolerance or result.report.tolerance
    update = {"sampled_tolerance": None if sampled == tolerance else sampled}
    return replace(result, report=report.model_copy(update=update))


def _merged(old: list[Pauli], new: list[Pauli]) -> list[Pauli]:
    """The new Trotter order, with each term that it lacks put where the old order had it."""
    dropped: dict[Pauli | None, list[Pauli]] = {}
    kept, last = set(new), None
    for pauli in old:
        if pauli in kept:
            last = pauli
        else:
            dropped.setdefault(last, []).append(pauli)
    return dropped.get(None, []) + [p for pauli in new for p in (pauli, *dropped.get(pauli, []))]
