"""What Runtime's cloud service and its local mode have in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from vffcli.arrays import Arrays, Integers
from vffcli.config.backends import Ibm
from vffcli.devices.cost import too_long
from vffcli.devices.gatesets import GateSet
from vffcli.devices.jobs import (
    SECONDS_PER_JOB,
    SECONDS_PER_JOB_OVERHEAD,
    TIME_MARGIN,
    PlannedJob,
    Pub,
    executions_per_job,
    plan_jobs,
)
from vffcli.devices.program import Counted, Work
from vffcli.devices.properties import DeviceProperties
from vffcli.errors import VffError

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

# Gives further options of the Sampler, for a job with so many shots of each circuit.
SamplerOptions = Callable[[int], dict[str, Any]]

_REGISTER = "c"
# Added to the time limit of each job, since the overhead of a short one is known only roughly.
_GRACE_SECONDS = 60


class RuntimeMachine(ABC):
    """Turns work into validated pubs and jobs, and their bits into tallies."""

    is_real = False

    def __init__(
        self, backend: Ibm, options: SamplerOptions, device: BackendV2, runs_on: BackendV2
    ) -> None:
        self.name = backend.device
        self.gate_set = GateSet.of(device.target)
        self._mode, self._device, self._runs_on = backend.mode, device, runs_on
        self._properties = DeviceProperties(backend.device, device)
        self.properties: DeviceProperties | None = self._properties
        self._options = options
        self._session: Any = None
        # Of the request under way.
        self._executions, self._seconds_left = 0, math.inf

    def run(
        self,
        works: list[Work],
        shots: int,
        seeds: np.random.SeedSequence,
        held: Arrays | None,
        seconds_left: float,
    ) -> Counted:
        longest = max((self._properties.shot_seconds(w.compiled) for w in works), default=0)
        # A new calibration must not cut the request otherwise than it was submitted.
        self._executions = int(held["executions"]) if held else executions_per_job(longest)
        self._seconds_left = seconds_left
        jobs = plan_jobs(
            works,
            shots,
            most_shots=self._properties.most_shots,
            executions=self._executions,
            row_by_row=self._row_by_row,
        )
        tallies: list[dict[int, Integers]] = [{} for _ in works]
        for pub, result in self._execute(works, jobs, seeds, held):
            tally, bits, kept = works[pub.work].tally, result.data[_REGISTER], tallies[pub.work]
            rows = bits.to_bool_array(order="little").reshape(len(pub.rows), -1, tally.clbits)
            for index, row in zip(pub.rows.tolist(), rows, strict=True):
                kept[index] = tally.joined(kept.get(index), tally.of_shots(row))
        stacked = [np.array([kept[row] for row in sorted(kept)]) for kept in tallies]
        return Counted(stacked, *self._spent(works, jobs))

    def close(self) -> None:
        """End the batch or session. Jobs already queued in it still run."""
        # The service also closes an idle one, so a failure here is not worth a finished result.
        with suppress(Exception):
            if self._session is not None:
                self._session.close()

    @abstractmethod
    def _execute(
        self,
        works: list[Work],
        jobs: list[PlannedJob],
        seeds: np.random.SeedSequence,
        held: Arrays | None,
    ) -> Iterator[tuple[Pub, Any]]:
        """Each pub with Runtime's result for it."""

    @abstractmethod
    def _spent(self, works: list[Work], jobs: list[PlannedJob]) -> tuple[list[str], float]:
        """The ids of the jobs that `_execute` has run, and their QPU seconds."""

    def _seconds(self, works: list[Work], job: PlannedJob) -> float:
        """An estimate of the job's QPU time."""
        each = self._properties.shot_seconds
        once = sum(len(pub.rows) * each(works[pub.work].compiled) for pub in job.pubs)
        return SECONDS_PER_JOB_OVERHEAD + job.shots * once

    def _time_limits(self, works: list[Work], jobs: list[PlannedJob], left: float) -> list[int]:
        """Each job's `max_execution_time`. Together they stay within the seconds that are left."""
        estimates = [self._seconds(works, job) for job in jobs]
        if jobs and sum(estimates) > left:
            raise too_long(sum(estimates), left)
        return [
            int(
                min(
                    TIME_MARGIN * own + _GRACE_SECONDS, left * own / sum(estimates), SECONDS_PER_JOB
                )
            )
            for own in estimates
        ]

    def _row_by_row(self, work: Work) -> bool:
        """A pub's rows are values of its parameters, so a circuit with no angle has but one."""
        return not work.angles.size

    def _prepare(self, work: Work, pub: Pub) -> Any:
        """The pub as the Sampler takes it. The Sampler itself checks neither gates nor pairs."""
        from qiskit_ibm_runtime.exceptions import IBMInputValueError
        from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

        wires = range(self._device.num_qubits)
        circuit, values = work.compiled.build(work.angles[pub.rows], wires, register=_REGISTER)
        try:
            validate_isa_circuits([circuit], self._device.target)
        except IBMInputValueError as error:
            raise VffError(f"{self.name} cannot run the circuit: {error.message}") from None
        return (circuit, values) if values.size else circuit

    def _submit(self, pubs: list[Any], shots: int, options: dict[str, Any]) -> Any:
        from qiskit_ibm_runtime import Batch, Sampler, Session

        # Opened for the first job, so that a rerun which only collects results pays for none.
        if self._mode != "job" and self._session is None:
            # A session is charged for all the time that it is open.
            is_capped = self._mode == "session" and self._seconds_left < math.inf
            limit = {"max_time": int(self._seconds_left)} if is_capped else {}
            self._session = (Batch if self._mode == "batch" else Session)(self._runs_on, **limit)
        options = options | self._options(shots)
        return Sampler(mode=self._session or self._runs_on, options=options).run(pubs, shots=shots)
