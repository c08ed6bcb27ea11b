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
from vffcli.devices.jobs import PlannedJob, Pub
from vffcli.devices.program import Work
from vffcli.devices.runtime.account import Account
from vffcli.devices.runtime.machine import RuntimeMachine, SamplerOptions
from vffcli.errors import VffError
from vffcli.monitor import Monitor

# One wait for a job. Between waits a signal can stop the command.
_WAIT_SECONDS = 2.0
_ENDED = ("DONE", "ERROR", "CANCELLED")
_GOES_ON = ". Run the same command again to go on"


@dataclass
class _Receipt:
    """What is known of a job. Its tag finds it if the reply that carried its id never came."""

    tag: str = ""
    id: str = ""
    missing: str = ""  # The id, once the service has denied knowing it.
    limit: str = "0"  # The QPU seconds that the job was allowed.


class CloudMachine(RuntimeMachine):
    """Submits all the jobs of a request, then collects them in order."""

    is_real = True

    def __init__(self, backend: Ibm, monitor: Monitor, options: SamplerOptions) -> None:
        with resources.keep_affinity():
            self._account = Account(backend.account, backend.instance)
        device = self._account.find_device(backend.device)
        with self._account.explaining(f"cannot read the calibration of {backend.device}"):
            super().__init__(backend, options, device, device)
        self._monitor = monitor
        self._payer = [backend.account or "", backend.instance or ""]
        # Of the request under way: its jobs, and the QPU seconds of those that have ended.
        self._receipts: list[_Receipt] = []
        self._charges: dict[str, float] = {}

    def _execute(
        self,
        works: list[Work],
        jobs: list[PlannedJob],
        seeds: np.random.SeedSequence,
        held: Arrays | None,
    ) -> Iterator[tuple[Pub, Any]]:
        kept = held["receipts"].tolist() if held else [()] * len(jobs)
        self._receipts = [_Receipt(*fields) for fields in kept]
        self._charges = (
            dict(zip(held["ended"].tolist(), held["charges"].tolist(), strict=True)) if held else {}
        )
        running = [self._find(receipt) for receipt in self._receipts]
        new = [k for k, found in enumerate(running) if found is None]
        allowed = (r for k, r in enumerate(self._receipts) if k not in new)
        promised = {receipt.id: float(receipt.limit) for receipt in allowed} | self._charges
        left = self._seconds_left - sum(promised.values())
        for k, limit in zip(
            new, self._time_limits(works, [jobs[k] for k in new], left), strict=True
        ):
            running[k] = self._start(works, jobs[k], self._receipts[k], limit)
        for k, job in enumerate(jobs):
            yield from zip(
                job.pubs, self._collect(running[k], k, self._seconds(works, job)), strict=True
            )

    def _spent(self, works: list[Work], jobs: list[PlannedJob]) -> tuple[list[str], float]:
        return list(self._charges), sum(self._charges.values())

    def _find(self, receipt: _Receipt) -> Any:
        """The job that an earlier run submitted, or None if there is none or it was cancelled."""
        with self._account.explaining(f"cannot look up job {receipt.id or receipt.tag}", _GOES_ON):
            found = _look_up(self._account, receipt)
            status = None if found is None else str(found.status())
        if status == "CANCELLED":
            self._charges[found.job_id()] = _charge(found)
            self._monitor.progress.note(f"job {found.job_id()} was cancelled; submitting it anew")
            return None
        if found is not None:
            receipt.id = found.job_id()
            if status == "DONE" and (charge := _charge(found)):
                self._charges[receipt.id] = charge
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

    def _start(self, works: list[Work], job: PlannedJob, receipt: _Receipt, limit: int) -> Any:
        pubs = [self._prepare(works[pub.work], pub) for pub in job.pubs]
        receipt.tag, receipt.id, receipt.missing = f"vffcli-{uuid.uuid4().hex}", "", ""
        receipt.limit = str(limit)
        self._save()
        hint = ". The Open Plan has no sessions; use `mode: job` or `mode: batch` there"
        mend = hint if self._mode == "session" and self._session is None else _GOES_ON
        with self._account.explaining(f"cannot submit a job to {self.name}", mend):
            options = {"environment": {"job_tags": [receipt.tag]}, "max_execution_time": limit}
            started = self._submit(pubs, job.shots, options)
        receipt.id = started.job_id()
        self._save()
        self._monitor.progress.note(f"submitted job {receipt.id} to {self.name}")
        return started

    def _collect(self, job: Any, index: int, estimate: float) -> Any:
        name = self._receipts[index].id
        while True:
            with self._account.explaining(f"lost contact with job {name}", _GOES_ON):
                status = _wait(job)
                if status == "DONE":
                    self._charges[name] = _charge(job) or estimate
                    return list(job.result())
                reason = job.error_message() if status == "ERROR" else None
            if status in ("ERROR", "CANCELLED"):
                break
            detail = f"job {name} is {status.lower()}"
            self._monitor.progress.update(self.name, index, len(self._receipts), detail)
            self._save(urgent=False)  # Here a request to stop takes effect.
        self._receipts[index], self._charges[name] = _Receipt(), _charge(job)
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
        state = {
            "receipts": np.array([astuple(receipt) for receipt in self._receipts]),
            "executions": np.array(self._executions),
            "ended": np.array(list(self._charges), dtype=str),
            "charges": np.array(list(self._charges.values()), dtype=float),
            "payer": np.array(self._payer),
        }
        self._monitor.journal.hold(lambda: state, urgent=urgent)


def cancel_jobs(held: Arrays) -> Iterator[str]:
    """Cancel the unfinished jobs that a checkpoint's state notes, and yield their ids."""
    if "receipts" not in held:
        return
    name, instance = held["payer"].tolist() if "payer" in held else ("", "")
    with resources.keep_affinity():
        account = Account(name or None, instance or None)
    from qiskit_ibm_runtime.exceptions import RuntimeInvalidStateError

    for receipt in (_Receipt(*fields) for fields in held["receipts"].tolist()):
        with account.explaining(f"cannot cancel job {receipt.id or receipt.tag}"):
            job = _look_up(account, receipt)
            if job is None and receipt.id != receipt.missing:
                raise VffError(
                    f"IBM Quantum does not know job {receipt.id}, which this run submitted; "
                    "check that the account is the same"
                )
            if job is None or str(job.status()) in _ENDED:
                continue
            try:
                job.cancel()
            except RuntimeInvalidStateError:  # It has ended in the meantime.
                continue
        yield job.job_id()


def _look_up(account: Account, receipt: _Receipt) -> Any:
    from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

    with suppress(RuntimeJobNotFound):
        if receipt.id:
            return account.service.job(receipt.id)
        if receipt.tag:
            return next(iter(account.service.jobs(limit=1, job_tags=[receipt.tag])), None)
    return None


def _charge(job: Any) -> float:
    """The QPU seconds of a job that has ended, or 0 while the service has yet to work them out."""
    # A failure to learn them is not worth the job's result.
    with suppress(Exception):
        return float(job.usage())
    return 0.0


def _wait(job: Any) -> str:
    """The job's status, once it is final or after a short while."""
    from qiskit_ibm_runtime.exceptions import RuntimeJobTimeoutError

    with suppress(RuntimeJobTimeoutError):
        job.wait_for_final_state(timeout=_WAIT_SECONDS)
    return str(job.status())
