"""Sweeps, whose points each start from the one before, and grids, whose points are independent."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from vffcli.errors import VffError, explain
from vffcli.monitor import Progress
from vffcli.store.documents import DamagedFileError
from vffcli.store.folder import RunFolder
from vffcli.store.manifest import Manifest
from vffcli.store.warm_start import WarmStart, read_sweep_start
from vffcli.workflow.batches.gather import store_summary
from vffcli.workflow.running.inputs import series_files
from vffcli.workflow.running.job import Job
from vffcli.workflow.running.keys import series_keys
from vffcli.workflow.running.outcomes import PointSummary, RunOutcome, SeriesOutcome, SweepReport
from vffcli.workflow.running.ownership import (
    check_folder,
    default_folder,
    protect_inputs,
    reserve_folder,
)
from vffcli.workflow.running.plan import Options, Plan, describe, is_paid
from vffcli.workflow.running.run import Run
from vffcli.workflow.running.signals import requests


class PointRunner:
    """A sweep or grid in its folder."""

    def __init__(self, plan: Plan, options: Options, progress: Progress) -> None:
        self._plan, self._options, self._progress = plan, options, progress
        grid = plan.kind == "grid"
        # The starts of a sweep's later points follow from the points before.
        self._jobs = [
            (Job.of if grid or k == 0 else Job)(run.problem) for k, run in enumerate(plan.runs)
        ]
        self._keys = series_keys(plan.kind, (job.training_key for job in self._jobs))
        self._folder = RunFolder(options.out or default_folder(plan.name, self._keys[-1]))
        self._inputs = series_files(Job(plan.base, self._jobs[0].start), plan.files)
        self._errors: dict[int, str] = {}
        self._runs: dict[int, Run] = {}
        self._ended = 0

    def complete(self) -> SeriesOutcome:
        """Run every point that is not done, and gather them all."""
        begun = self._reserve()
        self._announce_caps()
        if self._plan.kind == "sweep":
            self._sweep(begun)
        else:
            self._grid(begun)
        points = [self._summary(index) for index in range(len(self._jobs))]
        report = SweepReport(key=self._keys[-1], kind=self._plan.kind, points=points)
        outcome = SeriesOutcome(self._folder.path, self._plan.name, report)
        store_summary(outcome, self._plan, self._inputs, self._progress, plots=self._options.plots)
        return outcome

    def complete_one(self, index: int) -> RunOutcome:
        """Run one point of a grid, and gather nothing."""
        self._reserve()
        run = self._run(index, self._jobs[index].start)
        run.complete()
        return run.outcome()

    def runs(self) -> Iterator[Run]:
        """The points as they stand. In a sweep, one after an untrained point has no start."""
        for index, job in enumerate(self._jobs):
            start = job.start
            if self._plan.kind == "sweep" and self._is_trained(index - 1):
                start = read_sweep_start(self._folder.point(index - 1))
            yield self._run(index, start)

    def _announce_caps(self) -> None:
        """Each point has `max_qpu_seconds` to itself, which must not come as a surprise."""
        total = 0.0
        for run in self._plan.runs:
            paid = [
                run.problem.config.backend_for(s) for s in run.stages if is_paid(run.problem, s)
            ]
            total += max((getattr(b, "max_qpu_seconds", None) or math.inf for b in paid), default=0)
        if 0 < total < math.inf:
            self._progress.note(
                f"max_qpu_seconds caps each of the {len(self._jobs)} points by itself, so together "
                f"they may take {total:,.0f} QPU seconds"
            )

    def _reserve(self) -> bool:
        """Take the folder, and say whether an earlier command had begun to fill it.

        A folder that holds the first points only, from before the lists were extended, is kept.
        """
        folder, key, force = self._folder, self._keys[-1], self._options.force
        protect_inputs(folder, self._plan.files)
        if check_folder(folder, self._keys, force=force) and folder.key() == key:
            return bool(folder.points())
        with folder.locked(self._progress):
            if not check_folder(folder, self._keys, force=force):
                reserve_folder(folder, self._plan.kind, key, self._progress)
            elif folder.key() != key:
                folder.write_manifest(Manifest(kind=self._plan.kind, key=key))
            folder.write_all(self._inputs)
        return bool(folder.points())

    def _sweep(self, begun: bool) -> None:
        start = self._jobs[0].start
        for index in range(len(self._jobs)):
            run = self._run(index, start)
            if begun and "train" in run.pending():
                self._progress.note(f"resuming the sweep at point {index}")
                begun = False
            self._complete(index, run)
            if not self._is_trained(index):
                later = range(index + 1, len(self._jobs))
                self._errors |= dict.fromkeys(later, f"not run, because point {index} failed")
                return
            start = read_sweep_start(run.folder)

    def _grid(self, begun: bool) -> None:
        runs = {index: self._run(index, job.start) for index, job in enumerate(self._jobs)}
        todo = {index: run for index, run in runs.items() if self._has_work(run)}
        if begun and todo:
            done = len(runs) - len(todo)
            self._progress.note(f"resuming the grid: {done} of {len(runs)} points are done")
        if todo and (self._options.workers or self._options.scheduler):
            from vffcli.workflow.batches.cluster import run_on_cluster

            run_on_cluster(todo, self._options, self._progress, self._end)
            runs = {index: run for index, run in runs.items() if index not in todo}
        for index, run in runs.items():
            self._complete(index, run)

    def _run(self, index: int, start: WarmStart | None) -> Run:
        planned = self._plan.runs[index]
        self._runs[index] = Run(
            self._folder.point(index),
            Job(planned.problem, start, single_threaded=self._plan.kind == "grid"),
            planned.stages,
            self._options,
            _PointProgress(self._progress, f"point {index}"),
            f"{self._plan.name} ({describe(planned.values)})",
        )
        return self._runs[index]

    @staticmethod
    def _has_work(run: Run) -> bool:
        try:
            return bool(run.pending())
        except VffError:
            # It is reported when the point has its turn.
            return False

    def _complete(self, index: int, run: Run) -> None:
        try:
            run.complete()
        except Exception as error:
            self._end(index, error)
        else:
            self._end(index, None)

    def _end(self, index: int, error: Exception | None) -> None:
        requests.stop_if_asked()
        self._ended += 1
        if error is not None:
            self._errors[index] = explain(error)
            self._progress.warn(f"point {index} failed: {self._errors[index]}")
        elif self._runs[index].computed:
            point = self._summary(index)
            cost = "" if point.cost is None else f"cost {point.cost:.3g}, "
            self._progress.note(
                f"point {index} ({describe(point.values)}) is done, {self._ended} of "
                f"{len(self._jobs)}: {cost}{'' if point.converged else 'not '}converged"
            )

    def _is_trained(self, index: int) -> bool:
        run = self._runs.get(index)
        try:
            return run is not None and run.folder.document("train")["key"] == run.job.training_key
        except (VffError, KeyError):
            return False

    def _summary(self, index: int) -> PointSummary:
        folder, values = self._folder.point(index), self._plan.runs[index].values
        error = self._errors.get(index)
        try:
            return PointSummary.of(folder, values, trained=self._is_trained(index), error=error)
        except DamagedFileError as damage:
            return PointSummary.of(folder, values, trained=False, error=error or str(damage))


@dataclass(frozen=True)
class _PointProgress(Progress):
    """Says which point is speaking."""

    inner: Progress
    point: str

    def note(self, message: str) -> None:
        self.inner.note(f"{self.point}: {message}")

    def warn(self, message: str) -> None:
        self.inner.warn(f"{self.point}: {message}")

    def update(self, task: str, done: int, total: int | None = None, detail: str = "") -> None:
        self.inner.update(f"{self.point}: {task}", done, total, detail)
