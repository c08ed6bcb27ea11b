"""What Runtime's cloud service and its local mode have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from vffcli.arrays import Arrays, Integers
from vffcli.config.backends import Ibm
from vffcli.devices.gatesets import GateSet
from vffcli.devices.program import Work
from vffcli.devices.runtime.jobs import Job, Pub, plan_jobs
from vffcli.errors import VffError

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_REGISTER = "c"


class RuntimeMachine(ABC):
    """Turns work into validated pubs and jobs, and their bits into tallies."""

    def __init__(self, backend: Ibm, device: BackendV2, runs_on: BackendV2) -> None:
        self.name = backend.device
        self.gate_set = GateSet.of(device.target)
        self._mode, self._device, self._runs_on = backend.mode, device, runs_on
        self._session: Any = None

    def run(
        self, works: list[Work], shots: int, seeds: np.random.SeedSequence, held: Arrays | None
    ) -> list[Integers]:
        most_shots = getattr(self._device, "max_shots", None)
        jobs = plan_jobs(works, shots, most_shots=most_shots, row_by_row=self._row_by_row)
        tallies = [np.zeros((len(w.angles), w.tally.size), dtype=np.int64) for w in works]
        for pub, result in self._execute(works, jobs, seeds, held):
            tally, bits = works[pub.work].tally, result.data[_REGISTER]
            rows = bits.to_bool_array(order="little").reshape(len(pub.rows), -1, tally.clbits)
            np.add.at(tallies[pub.work], pub.rows, [tally.of_shots(row) for row in rows])
        return tallies

    def close(self) -> None:
        """End the batch or session. Jobs already queued in it still run."""
        # The service also closes an idle one, so a failure here is not worth a finished result.
        with suppress(Exception):
            if self._session is not None:
                self._session.close()

    @abstractmethod
    def _execute(
        self, works: list[Work], jobs: list[Job], seeds: np.random.SeedSequence, held: Arrays | None
    ) -> Iterator[tuple[Pub, Any]]:
        """Each pub with Runtime's result for it."""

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
            self._session = (Batch if self._mode == "batch" else Session)(self._runs_on)
        return Sampler(mode=self._session or self._runs_on, options=options).run(pubs, shots=shots)
