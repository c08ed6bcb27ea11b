"""What training gives a Python caller: its figures, its circuit, and the way to a run folder."""

from __future__ import annotations

import math
import os
import warnings
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vffcli.config.period import check_whole_periods
from vffcli.config.problem import Problem
from vffcli.config.sections import steps_of_times
from vffcli.errors import InputError
from vffcli.monitor import Progress
from vffcli.representations.registry import load_circuit, registry_of
from vffcli.stages.reports import Result
from vffcli.stages.train.report import TrainReport
from vffcli.store.folder import CONFIG, OWN_NAMES, RunFolder
from vffcli.store.manifest import StageRecord
from vffcli.store.results import read_result
from vffcli.workflow.interface.export import (
    checked_steps,
    doubts,
    prepare_export,
    trained_run,
    whole_phase,
)
from vffcli.workflow.running.inputs import read_job
from vffcli.workflow.running.job import Computed, Job
from vffcli.workflow.running.plan import Options
from vffcli.workflow.running.run import Run

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trained(Result[TrainReport]):
    """The trained circuit of one problem, as `train` and `open_run` return it.

    Attributes:
        report: The fields of train.json, such as `converged`, `cx_count` and `horizon`.
        arrays: The arrays of train.npz, by name.
        problem: What was trained, as the later stages take it.
    """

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
        self,
        time: Any = None,
        *,
        shortest: bool = False,
        with_state: bool = False,
        controlled: bool = False,
    ) -> QuantumCircuit:
        """The circuit for exp(−iH·time), with its global phase, in the gates `u`, `cx` and `rz`.

        Whatever puts its accuracy in doubt, such as a time past the horizon, is raised as a
        `UserWarning`.

        Args:
            time: A number in the inverse units of H, or an expression of Qiskit parameters. By
                default it is a new `Parameter` named "time".
            shortest: Give the fewest CX gates for this one time, which must be a number.
            with_state: Start from all zeros, and first prepare the config's `initial_state`.
            controlled: Evolve only where a new qubit 0 is 1. H's qubits follow it.

        Returns:
            A circuit whose `metadata` holds the horizon and the warnings.

        Raises:
            InputError: The time is not a finite number or lies past `training.target.until`, or
                the initial state cannot be prepared.

        Examples:
            >>> import vffcli
            >>> model = {"kind": "xy", "qubits": 3}
            >>> trained = vffcli.train(vffcli.load_config({"model": model}))
            >>> trained.circuit(2.5, controlled=True).num_qubits
            4
        """
        steps = self._steps(time)
        if shortest and steps is None:
            raise InputError("the shortest circuit is for one time; give a number.", "time")
        export, raised = prepare_export(
            self.problem, self.report, load_circuit(self.arrays), steps,
            shortest=shortest, with_state=with_state, controlled=controlled,
        )  # fmt: skip
        for doubt in raised:
            warnings.warn(doubt, stacklevel=2)
        return export.to_circuit(time=time)

    def gate(self, time: Any = None) -> Gate:
        """exp(−iH·time) as a Qiskit gate, whose `control`, `power` and `inverse` stay short.

        A power multiplies the time and the inverse negates it, so both keep the depth. A control
        is put on D alone. A circuit trained with `until` is repeated for a power past that time.
        The gate and its powers warn as `circuit` does.

        Args:
            time: As for `circuit`.

        Returns:
            A gate on H's qubits, with the time as its one parameter.

        Raises:
            InputError: The time is not a finite number, or lies past `training.target.until`.

        Examples:
            >>> import vffcli
            >>> from qiskit.circuit.library import phase_estimation
            >>> model = {"kind": "xy", "qubits": 3}
            >>> trained = vffcli.train(vffcli.load_config({"model": model}))
            >>> phase_estimation(8, trained.gate(0.5)).num_qubits
            11
        """
        from qiskit.circuit import Parameter

        from vffcli.workflow.interface.gate import CircuitMaker, FastForwardGate

        problem, trained, steps = self.problem, load_circuit(self.arrays), self._steps(time)
        simulator = registry_of(problem).for_stage("train", self.report.representation).simulator
        phase = whole_phase(simulator, trained)
        maker = CircuitMaker(
            trained, self.report.evolution.dt, phase, problem.config.ansatz.joins_any_pairs
        )
        if checked_steps(problem, trained, steps) is not None:
            time = float(time)
        time = Parameter("time") if time is None else time
        return FastForwardGate(maker, time, partial(_doubts, self.report, problem)).checked()

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the run folder that `vff train` would, which the command and `open_run` read.

        Args:
            path: The folder, which is made if need be.
            force: Move another run that the folder holds to its subfolder `earlier`.

        Returns:
            The folder's path.

        Raises:
            InputError: The folder holds another run, and `force` is not given.
            VffError: The folder cannot be written, or another process is using it.

        Examples:
            >>> import vffcli
            >>> model = {"kind": "xy", "qubits": 3}
            >>> vffcli.train(vffcli.load_config({"model": model})).save("runs/xy").name
            'xy'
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

    def _steps(self, time: Any) -> float | None:
        """None for a time that is free."""
        from qiskit.circuit import ParameterExpression

        if isinstance(time, ParameterExpression):
            time = None if time.parameters else time.numeric()
        if time is None:
            return None
        steps = float(time) / self.report.evolution.dt if isinstance(time, Real) else math.nan
        if not math.isfinite(steps):
            raise InputError(f"expected a finite number or a Parameter, got {time!r}.", "time")
        return steps

    def _is_stored_in(self, folder: RunFolder) -> bool:
        """One config can give two circuits: on two kinds of processor, or on a real device."""
        stored = read_result(folder, "train").arrays
        own = load_circuit(self.arrays).to_arrays()
        return all(name in stored and np.array_equal(stored[name], own[name]) for name in own)


def _doubts(report: TrainReport, problem: Problem, steps: float | None) -> list[str]:
    if steps is not None and problem.is_periodic:
        (rounded,) = steps_of_times([steps], 1.0)
        check_whole_periods(rounded, report.evolution.dt, None)
    return list(doubts(report, problem, steps))
