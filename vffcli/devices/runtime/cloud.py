"""A real device. Every job is on record before it is waited for, so none is paid for twice."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from vffcli import resources
from vffcli.arrays import Arrays
from vffcli.config.backends import Ibm
from vffcli.devices.program import Work
from vffcli.devices.runtime.account import Account
from vffcli.devices.runtime.jobs import Job, Pub
from vffcli.devices.runtime.machine import RuntimeMachine
from vffcli.errors import VffError
from vffcli.monitor import Monitor

# One wait for a job. Between waits a signal can stop the command.
_WAIT_SECONDS = 2.0
_GOES_ON = ". Run the same command again to go on"


@dataclass
class _Receipt:
    """What is known of a job. Its tag finds it if the reply that carried its id never came."""

    tag: str = ""
    id: str = ""
    missing: str = ""  # The id, once the service has denied knowing it.


class CloudMachine(RuntimeMachine):
    """Submits all the jobs of a request, then collects them in order."""

    def __init__(self, backend: Ibm, monitor: Monitor) -> None:
        with resources.keep_affinity():
            self._account = Account(backend)
        device = self._account.find_device(backend.device)
        with self._account.explaining(f"cannot read the calibration of {backend.device}"):
            super().__init__(backend, device, device)
        self._monitor = monitor
        self._receipts: list[_Receipt] = []

    def _execute(
        self, works: list[Work], jobs: list[Job], seeds: np.random.SeedSequence, held: Arrays | None
    ) -> Iterator[tuple[Pub, Any]]:
        kept = held["receipts"].tolist() if held else [()] * len(jobs)
        self._receipts = [_Receipt(*fields) for fields in kept]
        running = [
            self._find(receipt) or self._start(works, job, receipt)
            for job, receipt in zip(jobs, self._receipts, strict=True)
        ]
        for k, job in enumerate(jobs):
            yield from zip(job.pubs, self._collect(running[k], k), strict=True)

    def _find(self, receipt: _Receipt) -> Any:
        """The job that an earlier run submitted, or None."""
        from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

        service, found = self._account.service, None
        with self._account.explaining(f"cannot look up job {receipt.id or receipt.tag}", _GOES_ON):
            try:
                if receipt.id:
                    found = service.job(receipt.id)
                elif receipt.tag:
                    found = next(iter(service.jobs(limit=1, job_tags=[receipt.tag])), None)
            except RuntimeJobNotFound:
                pass
        if found is not None:
            receipt.id = found.job_id()
            self._monitor.progress.note(f"re-attached to job {receipt.id} on {self.name}")
        elif receipt.id != receipt.missing:
            receipt.missing = receipt.id
            self._save()
            raise VffError(
                f"IBM Quantum does not know job {receipt.id}, which this run submitted; check "
                "that the account and instance are the same. If the next run does not find it "
                "either, it submits those circuits anew"
            )
        return found

    def _start(self, works: list[Work], job: Job, receipt: _Receipt) -> Any:
        pubs = [self._prepare(works[pub.work], pub) for pub in job.pubs]
        receipt.tag, receipt.id, receipt.missing = f"vffcli-{uuid.uuid4().hex}", "", ""
        self._save()
        hint = ". The Open Plan has no sessions; use `mode: job` or `mode: batch` there"
        mend = hint if self._mode == "session" and self._session is None else _GOES_ON
        with self._account.explaining(f"cannot submit a job to {self.name}", mend):
            started = self._submit(pubs, job.shots, {"environment": {"job_tags": [receipt.tag]}})
        receipt.id = started.job_id()
        self._save()
        self._monitor.progress.note(f"submitted job {receipt.id} to {self.name}")
        return started

    def _collect(self, job: Any, index: int) -> Any:
        name = self._receipts[index].id
        while True:
            with self._account.explaining(f"lost contact with job {name}", _GOES_ON):
                status = _wait(job)
                if status == "DONE":
                    return list(job.result())
                reason = job.error_message() if status == "ERROR" else None
            if status in ("ERROR", "CANCELLED"):
                break
            detail = f"job {name} is {status.lower()}"
            self._monitor.progress.update(self.name, index, len(self._receipts), detail)
            self._save(urgent=False)  # Here a request to stop takes effect.
        self._receipts[index] = _Receipt()
        self._save()
        fate = (
            "was cancelled" if status == "CANCELLED" else f"failed: {reason or 'no reason given'}"
        )
        raise VffError(
            self._account.redact(
                f"job {name} on {self.name} {fate}. Running the same command again submits that "
                "job anew, and keeps the others"
            )
        )

    def _save(self, *, urgent: bool = True) -> None:
        state = {"receipts": np.array([astuple(receipt) for receipt in self._receipts])}
        self._monitor.journal.hold(lambda: state, urgent=urgent)


def _wait(job: Any) -> str:
    """The job's status, once it is final or after a short while."""
    from qiskit_ibm_runtime.exceptions import RuntimeJobTimeoutError

    with suppress(RuntimeJobTimeoutError):
        job.wait_for_final_state(timeout=_WAIT_SECONDS)
    return str(job.status())
