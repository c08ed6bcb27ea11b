"""What Runtime's cloud service and its local mode have in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from vffcli.arrays import Arrays, Integers
from vffcli.config.backends import Ibm
from vffcli.devices.cost import check_instructions, circuits_like, job_limits, out_of_seconds
from vffcli.devices.gatesets import GateSet
from vffcli.devices.jobs import SECONDS_PER_JOB_OVERHEAD, PlannedJob, Pub, plan_jobs, time_limits
from vffcli.devices.program import Work
from vffcli.devices.properties import DeviceProperties
from vffcli.devices.runtime.sessions import JobGroup
from vffcli.errors import VffError
from vffcli.monitor import Monitor

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

# Gives further options of the Sampler, for a job with so many shots of each circuit.
SamplerOptions = Callable[[int], dict[str, Any]]

_REGISTER = "c"


class RuntimeMachine(ABC):
    """Turns works into validated pubs and jobs, and the bits that come back into tallies.

    `device` has the gates and the calibration. `runs_on` is what the Sampler is given, which is
    the device itself unless it is simulated.
    """

    is_real = False

    def __init__(
        self,
        backend: Ibm,
        monitor: Monitor,
        options: SamplerOptions,
        device: BackendV2,
        runs_on: BackendV2,
    ) -> None:
        self.name = backend.device
        self.gate_set = GateSet.of(device.target)
        self.additions = frozenset(options(backend.shots))
        self._mode, self._cap, self._monitor = backend.mode, backend.max_qpu_seconds, monitor
        self._device, self._runs_on, self._options = device, runs_on, options
        self._properties = DeviceProperties(backend.device, device)
        self.properties: DeviceProperties | None = self._properties
        self._group: JobGroup | None = None
        self._executions = 0  # The most in one job of the request under way.

    def run(
        self, works: list[Work], shots: int, seeds: np.random.SeedSequence, held: Arrays | None
    ) -> list[Integers]:
        limits = job_limits(self, [circuits_like(self, work.compiled) for work in works])
        if held:  # A new calibration must not cut the request otherwise than it was submitted.
            limits = limits._replace(executions=int(held["executions"]))
        self._executions = limits.executions
        check_instructions(limits, shots)
        jobs = plan_jobs(works, shots, limits, row_by_row=self._row_by_row)
        tallies: list[dict[int, Integers]] = [{} for _ in works]
        for pub, result in self._execute(works, jobs, seeds, held):
            tally, bits, kept = works[pub.work].tally, result.data[_REGISTER], tallies[pub.work]
            rows = bits.to_bool_array(order="little").reshape(len(pub.rows), -1, tally.clbits)
            for index, row in zip(pub.rows.tolist(), rows, strict=True):
                kept[index] = tally.joined(kept.get(index), tally.of_shots(row))
        return [np.array([kept[row] for row in sorted(kept)]) for kept in tallies]

    def close(self) -> None:
        if self._group:
            self._group.close()

    @abstractmethod
    def _execute(
        self,
        works: list[Work],
        jobs: list[PlannedJob],
        seeds: np.random.SeedSequence,
        held: Arrays | None,
    ) -> Iterator[tuple[Pub, Any]]:
        """Run the jobs and note their charges. Yield each pub with Runtime's result for it."""

    def _seconds(self, works: list[Work], job: PlannedJob) -> float:
        """An estimate of the job's QPU time."""
        each = self._properties.shot_seconds
        once = sum(len(pub.rows) * each(works[pub.work].compiled) for pub in job.pubs)
        return SECONDS_PER_JOB_OVERHEAD + job.shots * once

    def _time_limits(self, works: list[Work], jobs: list[PlannedJob]) -> list[int]:
        """Each job's `max_execution_time`. Together they stay within `max_qpu_seconds`."""
        estimates = [self._seconds(works, job) for job in jobs]
        left = self._monitor.usage.seconds_left(self._cap)
        if (limits := time_limits(estimates, left)) is None:
            raise out_of_seconds(sum(map(math.ceil, estimates)), left)
        return limits

    def _row_by_row(self, work: Work) -> bool:
        """A pub's rows are values of its parameters, so a circuit with no angle has but one."""
        return not work.angles.size

    def _prepare(self, work: Work, pub: Pub) -> Any:
        """The pub as the Sampler takes it. The Sampler itself checks neither gates nor pairs."""
        from qiskit_ibm_runtime.exceptions import IBMInputValueError
        from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

        if fault := self._properties.missing_part(work.compiled):
            raise VffError(
                f"{self.name} cannot run the circuit, because {fault} is not operational. Run the "
                "same command again when it is, or name other `qubits` in the backend, which "
                "begins the stage anew"
            )
        wires = range(self._device.num_qubits)
        circuit, values = work.compiled.build(work.angles[pub.rows], wires, register=_REGISTER)
        try:
            validate_isa_circuits([circuit], self._device.target)
        except IBMInputValueError as error:
            raise VffError(f"{self.name} cannot run the circuit: {error.message}") from None
        return (circuit, values) if values.size else circuit

    def _open_group(self) -> JobGroup | None:
        """The session or batch. It opens with the first job, so a mere replay pays for none."""
        if self._mode != "job" and self._group is None:
            left = self._monitor.usage.seconds_left(self._cap)
            self._group = JobGroup(self._mode, self._runs_on, left)
        return self._group

    def _submit(self, pubs: list[Any], shots: int, options: dict[str, Any]) -> Any:
        from qiskit_ibm_runtime import Sampler

        group = self._open_group()
        mode = group.handle if group else self._runs_on
        job = Sampler(mode=mode, options=options | self._options(shots)).run(pubs, shots=shots)
        if group:
            group.has_jobs = True
        return job
