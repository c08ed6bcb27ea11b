"""What training gives a Python caller: its figures, its circuit, and the way to a run folder."""

from __future__ import annotations

import math
import os
import warnings
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vffcli.config.problem import Problem
from vffcli.errors import InputError
from vffcli.monitor import Progress
from vffcli.representations.registry import load_circuit
from vffcli.stages.reports import Result
from vffcli.stages.train.report import TrainReport
from vffcli.store.folder import CONFIG, OWN_NAMES, RunFolder
from vffcli.store.manifest import StageRecord
from vffcli.store.results import read_result
from vffcli.workflow.export import prepare_export, trained_run
from vffcli.workflow.inputs import read_job
from vffcli.workflow.job import Computed, Job
from vffcli.workflow.plan import Options
from vffcli.workflow.run import Run

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trained(Result[TrainReport]):
    """The circuit of one problem. `report` is train.json, and `arrays` is train.npz."""

    _job: Job
    _record: StageRecord

    @classmethod
    def of(cls, job: Job, computed: Computed) -> Trained:
        result = computed.result
        return cls(result.report, result.arrays, _job=job, _record=computed.record)

    @classmethod
    def read(cls, path: Path) -> Trained:
        folder = trained_run(path.expanduser())
        job, result = read_job(folder), read_result(folder, "train")
        if folder.key() != job.training_key:
            raise InputError(
                "this is not the config that the stored circuit was trained from. Undo the "
                "change, or train again.",
                file=str(folder.path / CONFIG),
            )
        return cls.of(job, Computed(result, folder.record("train")))

    @property
    def problem(self) -> Problem:
        """What was trained, as the later stages take it."""
        return self._job.problem

    def circuit(
        self, time: Any = None, *, shortest: bool = False, with_state: bool = False
    ) -> QuantumCircuit:
        """The circuit for exp(−iH·time), in the gates `u`, `cx` and `rz`.

        `time` is a number or an expression of Qiskit parameters; by default it is a new
        `Parameter` named "time". `shortest` and `with_state` are the flags of `vff export`.
        Whatever puts the circuit's accuracy in doubt is raised as a `UserWarning`.
        """
        from qiskit.circuit import ParameterExpression

        steps = None
        if isinstance(time, ParameterExpression) and not time.parameters:
            time = time.numeric()
        if time is not None and not isinstance(time, ParameterExpression):
            steps = float(time) / self.report.evolution.dt if isinstance(time, Real) else math.nan
            if not math.isfinite(steps):
                raise InputError(f"expected a finite number or a Parameter, got {time!r}.", "time")
        if shortest and steps is None:
            raise InputError("the shortest circuit is for one time; give a number.", "time")
        trained = load_circuit(self.arrays)
        export, doubts = prepare_export(
            self.problem, self.report, trained, steps, shortest=shortest, with_state=with_state
        )
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        return export.to_circuit(time=time, offset=self.problem.hamiltonian.offset)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the run folder that `vff train` would, and return its path.

        A folder that holds anything else of vffcli's is refused, unless `force` allows moving
        that to its subfolder `earlier`.
        """
        folder, name = RunFolder(Path(path).expanduser()), self.problem.config.name
        run = Run(folder, self._job, ["train"], Options(force=force), Progress(), name)
        try:
            if not run.pending() and not self._is_stored_in(folder):
                if not force:
                    raise InputError(
                        "this folder holds another circuit from the same config. Choose another, "
                        "or add force=True to move what is there to its subfolder `earlier`.",
                        file=str(folder.path),
                    )
                with folder.locked(run.progress):
                    folder.set_aside(OWN_NAMES)
            with run.opened() as pending:
                if pending:
                    run.store("train", Computed(self, self._record))
        except InputError as error:
            reason = error.reason.replace(" with --out", "").replace("--force", "force=True")
            raise type(error)(reason, file=error.file) from None
        return folder.path

    def __repr__(self) -> str:
        names = ("qubits", "converged", "cost", "cx_count", "horizon")
        if self.report.until is not None:
            names = ("qubits", "converged", "error_per_qubit", "cx_count", "until")
        return f"Trained({', '.join(f'{name}={getattr(self.report, name)}' for name in names)})"

    def _is_stored_in(self, folder: RunFolder) -> bool:
        """One config can give two circuits: on two kinds of processor, or on a real device."""
        stored = read_result(folder, "train").arrays
        own = load_circuit(self.arrays).to_arrays()
        return all(name in stored and np.array_equal(stored[name], own[name]) for name in own)
