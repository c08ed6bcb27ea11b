"""One run in its folder: what can be reused, what is to be done, and the storing of it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from vffcli.config.names import STAGES, StageName
from vffcli.config.stored import resolved_yaml
from vffcli.errors import InputError, VffError
from vffcli.monitor import Monitor, Progress, Usage
from vffcli.stages.reports import Result, figure_title, show_warnings
from vffcli.stages.stage import stage_named
from vffcli.store.checkpoint import Checkpoint
from vffcli.store.disk import holds
from vffcli.store.documents import DamagedFileError
from vffcli.store.folder import CONFIG, MANIFEST, RunFolder, stage_files, stage_plots
from vffcli.store.manifest import Manifest
from vffcli.store.results import read_result, write_result
from vffcli.workflow.running.inputs import (
    job_files,
    key_of_shots,
    read_job,
    reconcile,
    tolerance_of,
    with_section,
)
from vffcli.workflow.running.job import Computed, Job, at_tolerance, compute
from vffcli.workflow.running.journal import KeptJournal
from vffcli.workflow.running.outcomes import RunOutcome
from vffcli.workflow.running.ownership import check_folder, reserve_folder
from vffcli.workflow.running.plan import Options, is_paid
from vffcli.workflow.running.stale import stale_figures


@dataclass
class Run:
    """The stages of one job, `train` first, in one folder."""

    folder: RunFolder
    job: Job
    stages: Sequence[StageName]
    options: Options
    progress: Progress
    title: str
    computed: list[StageName] = field(default_factory=list)

    def complete(self) -> None:
        """Do, in this process, whatever is not yet done."""
        with self.opened() as pending:
            for stage in pending:
                checkpoint = self.checkpoint(stage)
                are_paid = is_paid(self.job.problem, stage) and not self.options.force
                journal = KeptJournal(
                    stage, checkpoint.open(), checkpoint, self.progress, are_paid=are_paid
                )
                usage = Usage(earlier_seconds=self.spent()[1])
                if is_paid(self.job.problem, stage):
                    from vffcli.workflow.running.cancel import unfinished_charges

                    usage.unfinished = unfinished_charges(self.folder, apart_from=stage)
                monitor = Monitor(self.progress, journal, usage)
                computed = compute(stage, self.job, self.input_of(stage), monitor)
                journal.announce()
                self.store(stage, computed)

    def outcome(self) -> RunOutcome:
        documents = {stage: self.folder.document(stage) for stage in self.stages}
        return RunOutcome(self.folder.path, self.title, documents, tuple(self.computed))

    def pending(self) -> list[StageName]:
        """The stages that must run. This only reads, and refuses a folder that is not free."""
        ours = check_folder(self.folder, [self.job.training_key], force=self.options.force)
        if not ours or not self._is_done("train"):
            return list(self.stages)
        return [stage for stage in self.stages[1:] if not self._is_done(stage)]

    def is_finished(self) -> bool:
        return not self.pending() and not self._missing_plots()

    @contextmanager
    def opened(self) -> Iterator[list[StageName]]:
        """Hold the folder, ready for the stages that must run; add missing plots at the end.

        Where nothing is to be done, nothing is touched: not even the lock.
        """
        if self.is_finished():
            self._repeat_warnings([])
            yield []
            return
        with self.folder.locked(self.progress):
            # Another process may have done the work while this one waited.
            pending, fresh = self.pending(), self.folder.key() != self.job.training_key
            if fresh:
                reserve_folder(self.folder, "run", self.job.training_key, self.progress)
            if pending:
                stored = {s: self.stored_at_other_tolerance(s) for s in pending}
                rereadable = {s: one for s, one in stored.items() if one and "train" not in pending}
                self._prepare(pending)
                for stage, computed in rereadable.items():
                    self.progress.note(f"{stage} keeps its shots, since only the tolerance is new")
                    self.store(stage, computed)
                    pending.remove(stage)
            self._repeat_warnings(pending)
            try:
                yield pending
            except VffError:
                # Else the mended config would find a different training in its way.
                if fresh:
                    self.folder.remove_if_bare()
                raise
            self._draw()

    def checkpoint(self, stage: StageName) -> Checkpoint:
        return self.folder.checkpoint(stage, key_of_shots(self.job, stage))

    def input_of(self, stage: StageName) -> Result[Any] | None:
        """The training as stored, with `shots_used` as all that counts against `max_shots`."""
        if stage == "train":
            return None
        trained = read_result(self.folder, "train")
        report = trained.report.model_copy(update={"shots_used": self.spent()[0]})
        return Result(report, trained.arrays)

    def spent(self, apart_from: Collection[StageName] = ()) -> tuple[int, float]:
        """The shots and QPU seconds of the stored stages."""
        stages = [stage for stage in self.folder.stages() if stage not in apart_from]
        shots = sum(self.folder.document(stage).get("shots_used", 0) for stage in stages)
        return shots, sum(self.folder.record(stage).qpu_seconds or 0.0 for stage in stages)

    def stored_at_other_tolerance(self, stage: StageName) -> Computed | None:
        """The stage's result from its stored shots, if only the tolerance has changed."""
        if (tolerance := tolerance_of(self.job, stage)) is None:
            return None
        try:
            stored, key = read_result(self.folder, stage), self.folder.document(stage).get("key")
        except DamagedFileError:
            return None
        if with_section(self.job, stage, tolerance=stored.report.tolerance).key(stage) != key:
            return None
        return Computed(at_tolerance(stage, stored, tolerance), self.folder.record(stage))

    def store(self, stage: StageName, computed: Computed) -> None:
        manifest = self.folder.manifest() or Manifest(kind="run", key=self.job.training_key)
        kept = {
            name: record for name, record in manifest.stages.items() if name in self.folder.stages()
        }
        stages = {**kept, stage: computed.record}
        self.folder.write_manifest(manifest.model_copy(update={"stages": stages}))
        write_result(self.folder, stage, computed.result, self.job.key(stage))
        self.checkpoint(stage).remove()
        self.computed.append(stage)
        self._draw()

    def _repeat_warnings(self, pending: list[StageName]) -> None:
        """A result that is reused deserves its warnings as much as a new one."""
        for stage in (stage for stage in self.stages if stage not in pending):
            show_warnings(self.folder.document(stage).get("warnings", ()), self.progress)
            show_warnings(stale_figures(self.folder, self.job.problem, stage), self.progress)

    def _is_done(self, stage: StageName) -> bool:
        if stage not in self.folder.stages():
            return False
        try:
            if self.folder.document(stage).get("key") != self.job.key(stage):
                return False
            read_result(self.folder, stage)
        except DamagedFileError:
            if self.options.force:
                return False
            raise
        return True

    def _prepare(self, pending: list[StageName]) -> None:
        """Leave only files that the new config.yaml describes, and write it."""
        folder, job, stale = self.folder, self.job, list(STAGES)
        stored = self._stored_job()
        if "train" not in pending:
            others = [stage for stage in folder.stages()[1:] if stage not in pending]
            job, lost = reconcile(job, stored, folder, others)
            stale = [*pending, *lost]
        # An array file without its JSON file is what a kill left, and is simply written again.
        moved = [stage for stage in folder.stages() if stage in stale]
        as_written = stored and holds(folder.path / CONFIG, resolved_yaml(stored.problem).encode())
        if moved or (folder.present([CONFIG]) and not as_written):
            names = [name for stage in reversed(moved) for name in stage_files(stage)]
            place = folder.set_aside(names, copy=[CONFIG, MANIFEST])
            self.progress.note(f"moved the earlier {', '.join(moved) or CONFIG} to {place}")
        folder.discard(name for stage in stale for name in stage_plots(stage))
        folder.write_all(job_files(job))

    def _stored_job(self) -> Job | None:
        try:
            return read_job(self.folder)
        except InputError:
            return None

    def _missing_plots(self) -> list[StageName]:
        done = self.folder.stages() if self.options.plots else []
        ending = self.job.problem.config.plot_format
        return [s for s in self.stages if s in done and not self.folder.present([f"{s}.{ending}"])]

    def _draw(self) -> None:
        config = self.job.problem.config
        for stage in self._missing_plots():
            from vffcli.plots.files import figure_bytes

            result = read_result(self.folder, stage)
            title = figure_title(self.title, result.report, [config.backend_for(stage)])
            for name, figure in stage_named(stage).figures(result, title, config):
                content = figure_bytes(figure, config.plot_format)
                self.folder.write(f"{name}.{config.plot_format}", content)
