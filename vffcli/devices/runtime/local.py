"""A fake device in Runtime's local mode."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from vffcli import limits, resources
from vffcli.arrays import Arrays
from vffcli.config.backends import Ibm
from vffcli.devices.aer import check_width
from vffcli.devices.fakes import fake_device
from vffcli.devices.jobs import PlannedJob, Pub
from vffcli.devices.noise import Calibrated
from vffcli.devices.program import Work
from vffcli.devices.runtime.machine import RuntimeMachine, SamplerOptions
from vffcli.errors import VffError
from vffcli.monitor import BilledItem, Monitor

# By default local mode rounds angles to 1e-5·π/2, which is as large as some that matter.
_ANGLE_DECIMALS = 14


class LocalMachine(RuntimeMachine):
    """Sends each pub as a job of its own, since local mode gives one seed to all pubs of a job.

    Handed the fake device itself, local mode derives the noise of all its qubits for every job.
    It is handed a simulator with the same noise on the qubits in use.
    """

    def __init__(self, backend: Ibm, monitor: Monitor, options: SamplerOptions) -> None:
        device = fake_device(backend.device)
        with resources.keep_affinity():
            from qiskit_aer import AerSimulator

        super().__init__(backend, monitor, options, device, AerSimulator(target=device.target))
        self._noise = Calibrated(device.target)

    def _execute(
        self,
        works: list[Work],
        jobs: list[PlannedJob],
        seeds: np.random.SeedSequence,
        held: Arrays | None,
    ) -> Iterator[tuple[Pub, Any]]:
        from qiskit.exceptions import QiskitError

        rng = np.random.default_rng(seeds)
        for job, limit in zip(jobs, self._time_limits(works, jobs), strict=True):
            for pub in job.pubs:
                self._monitor.journal.hold(
                    dict
                )  # Nothing to keep, but a request to stop takes effect.
                work = works[pub.work]
                check_width(work.compiled)
                self._runs_on.set_options(
                    noise_model=self._noise.in_place(work.compiled.active),
                    method="statevector" if _is_wide(work) else "density_matrix",
                    max_parallel_threads=resources.cores(),
                )
                seed = int(rng.integers(1, 1 << 62))
                simulator = {"seed_simulator": seed, "angle_decimals": _ANGLE_DECIMALS}
                options = {"simulator": simulator, "max_execution_time": limit}
                try:
                    (result,) = self._submit(
                        [self._prepare(work, pub)], job.shots, options
                    ).result()
                except QiskitError as error:
                    raise VffError(f"simulating {self.name} failed: {error.message}") from None
                yield pub, result
        # What the real device would take, so that `max_qpu_seconds` can be tried out.
        charges = self._monitor.usage.charges
        estimate = sum(self._seconds(works, job) for job in jobs)
        charges[BilledItem("estimate", str(len(charges)))] = estimate

    def _row_by_row(self, work: Work) -> bool:
        # Simulated shot by shot, the rows of a pub would share most of their shots' seeds.
        return _is_wide(work) or super()._row_by_row(work)


def _is_wide(work: Work) -> bool:
    return len(work.compiled.active) > limits.DENSITY_QUBITS
