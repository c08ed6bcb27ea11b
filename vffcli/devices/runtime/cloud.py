"""A real device. Every job is on record before it is waited for, so none is paid for twice."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from vffcli.arrays import Arrays
from vffcli.config.backends import Ibm
from vffcli.devices.cost import charge_arrays, read_charges
from vffcli.devices.jobs import PlannedJob, Pub
from vffcli.devices.program import Work
from vffcli.devices.runtime.account import Accounts
from vffcli.devices.runtime.machine import RuntimeMachine, SamplerOptions
from vffcli.devices.runtime.receipts import Receipt, read_receipts, receipt_arrays
from vffcli.devices.runtime.sessions import close_session
from vffcli.errors import VffError
from vffcli.monitor import BilledItem, Monitor

# One wait for a job. Between waits a signal can stop the command.
_WAIT_SECONDS = 2.0
# Sessions or batches in a row that may expire before any job of theirs has run. More would ride
# out a longer outage, and send a job that can never run more often.
_FRUITLESS_GROUPS = 2
_GOES_ON = ". Run the same command again to go on"


class CloudMachine(RuntimeMachine):
    """Submits all the jobs of a request, and then collects them in order.

    Jobs that are under way are always collected before more are submitted. So their charges are
    known when the next time limits are set, and two sessions are never open at once.
    """

    is_real = True

    def __init__(self, backend: Ibm, monitor: Monitor, options: SamplerOptions) -> None:
        self._accounts = Accounts()
        self._account = self._accounts.get(backend.account or "", backend.instance or "")
        device = self._account.find_device(backend.device)
        with self._account.explaining(f"cannot read the calibration of {backend.device}"):
            super().__init__(backend, monitor, options, device, device)
            self._payer = (backend.account or "", self._account.service.active_instance() or "")
        self._accounts.remember(*self._payer, self._account)
        # The sessions whose bill this process keeps itself, or has read to its end.
        self._known_sessions: set[str] = set()
        self._receipts: list[Receipt] = []  # One for each job of the request under way.

    def close(self) -> None:
        self._end_group()
        self._update_sessions()

    def _execute(
        self,
        works: list[Work],
        jobs: list[PlannedJob],
        seeds: np.random.SeedSequence,
        held: Arrays | None,
    ) -> Iterator[tuple[Pub, Any]]:
        self._receipts = read_receipts(held) if held else [Receipt() for _ in jobs]
        if len(self._receipts) != len(jobs):
            raise VffError(
                "the checkpoint's jobs were cut otherwise, by another release of vffcli. Nothing "
                "was submitted. Finish the stage with that release, or run `vff cancel` and delete "
                "the run's `checkpoints` folder to pay for the stage again"
            )
        self._monitor.usage.charges |= read_charges(held or {})
        found = {k: self._reattach(receipt) for k, receipt in enumerate(self._receipts)}
        running = {k: job for k, job in found.items() if job is not None}
        wanted, fruitless = dict(enumerate(jobs)), 0
        while wanted:
            running = running or self._start_all(works, wanted)
            fruitless += 1
            for k, job in running.items():
                estimate = self._seconds(works, jobs[k])
                results = self._collect(job, k, estimate, may_repeat=fruitless <= _FRUITLESS_GROUPS)
                if results is not None:
                    fruitless = 0
                    yield from zip(wanted.pop(k).pubs, results, strict=True)
            running = {}
        self._update_sessions()

    def _reattach(self, receipt: Receipt) -> Any:
        """The job that an earlier run submitted, or None if it must be submitted anew."""
        with self._account.explaining(f"cannot look up job {receipt.id or receipt.tag}", _GOES_ON):
            found = receipt.look_up(self._accounts)
            status = None if found is None else str(found.status())
        if found is None:
            if receipt.id == receipt.missing:
                return None
            receipt.missing = receipt.id
            self._save()
            raise VffError(
                f"IBM Quantum does not know job {receipt.id}, which this run submitted; check "
                "that the account and instance are the same. If the next run does not find it "
                "either, it submits those circuits anew"
            )
        receipt.id, seconds = found.job_id(), _qpu_seconds(found)
        never_ran = status == "ERROR" and receipt.mode != "job" and not seconds
        if status == "CANCELLED" or never_ran:
            self._charge(receipt, seconds)
            fate = f"never ran in its {receipt.mode}" if never_ran else "was cancelled"
            self._monitor.progress.note(f"job {receipt.id} {fate}; submitting it anew")
            return None
        self._monitor.progress.note(f"re-attached to job {receipt.id} on {self.name}")
        return found

    def _start_all(self, works: list[Work], wanted: dict[int, PlannedJob]) -> dict[int, Any]:
        """Submit the jobs, or as many as the session or batch takes before it expires."""
        if self._group and self._group.accepts_jobs() is False:
            self._replace_group()
        self._update_sessions()
        started = {}
        limits = self._time_limits(works, list(wanted.values()))
        for (k, job), limit in zip(wanted.items(), limits, strict=True):
            if (running := self._start(works, job, k, limit)) is None:
                break
            started[k] = running
        if not started:
            self._replace_group()
        return started

    def _start(self, works: list[Work], job: PlannedJob, index: int, limit: int) -> Any:
        """Submit one job and give it, or None if its session or batch has expired."""
        pubs = [self._prepare(works[pub.work], pub) for pub in job.pubs]
        refusal = f"cannot submit a job to {self.name}"
        hint = ". The Open Plan has no sessions; use `mode: job` or `mode: batch` there"
        is_first = self._mode == "session" and not self._known_sessions
        with self._account.explaining(refusal, hint if is_first else _GOES_ON):
            group = self._open_group()
        receipt = Receipt(f"vffcli-{uuid.uuid4().hex}", "", "", self._mode, *self._payer)
        self._receipts[index] = receipt
        if group and group.is_session:
            self._known_sessions.add(group.id)
            self._monitor.usage.charges.setdefault(self._session_item(group.id), 0.0)
        self._save()
        options = {"environment": {"job_tags": [receipt.tag]}, "max_execution_time": limit}
        with self._account.explaining(refusal, _GOES_ON):
            try:
                started = self._submit(pubs, job.shots, options)
            except Exception:
                if not (group and group.has_jobs) or group.accepts_jobs():
                    raise
                # The group may also have taken the job, and its reply been lost.
                if (started := receipt.look_up(self._accounts)) is None:
                    return None
        receipt.id = started.job_id()
        self._save()
        self._monitor.progress.note(f"submitted job {receipt.id} to {self.name}")
        return started

    def _collect(self, job: Any, index: int, estimate: float, *, may_repeat: bool) -> Any:
        """Wait for a job. Give its results, or None if its group expired before it could run."""
        receipt = self._receipts[index]
        while True:
            with self._account.explaining(f"lost contact with job {receipt.id}", _GOES_ON):
                status = _wait(job)
                if status == "DONE":
                    self._charge(receipt, _qpu_seconds(job) or estimate)
                    return list(job.result())
                reason = job.error_message() if status == "ERROR" else None
            if status in ("ERROR", "CANCELLED"):
                break
            detail = f"job {receipt.id} is {status.lower()}"
            self._monitor.progress.update(self.name, index, len(self._receipts), detail)
            self._save(urgent=False)  # Here a request to stop takes effect.
        seconds = _qpu_seconds(job)
        self._charge(receipt, seconds)
        self._receipts[index] = Receipt()
        self._save()
        # Only a failure is repeated unasked: whoever cancels a job means it to stay cancelled.
        if status == "ERROR" and may_repeat and not seconds and self._has_expired(receipt):
            return None
        fate = (
            "was cancelled" if status == "CANCELLED" else f"failed: {reason or 'no reason given'}"
        )
        raise VffError(
            self._account.redact(
                f"job {receipt.id} on {self.name} {fate}. Running the same command again submits "
                "that job anew, and keeps the others"
            )
        )

    def _has_expired(self, receipt: Receipt) -> bool:
        """Whether the job's group has ended. One that an earlier run opened counts as ended."""
        return receipt.mode != "job" and (not self._group or self._group.accepts_jobs() is False)

    def _charge(self, receipt: Receipt, seconds: float) -> None:
        """Put an ended job on the bill. A session's wall time includes that of its jobs."""
        item = BilledItem("job", receipt.id)
        self._monitor.usage.charges[item] = 0.0 if receipt.mode == "session" else seconds
        if self._group and seconds:
            self._group.count_job(seconds)

    def _replace_group(self) -> None:
        self._monitor.progress.note(f"the {self._mode} has ended; any further job opens a new one")
        self._end_group()

    def _end_group(self) -> None:
        if self._group:
            self._group.close()
            self._update_sessions()
            self._group = None

    def _update_sessions(self) -> None:
        """Bring the bill up to date: for the open session, and for those of earlier runs."""
        usage = self._monitor.usage
        if self._group and self._group.is_session:
            usage.charges[self._session_item(self._group.id)] = self._group.wall_seconds()
        for charges in (usage.unfinished, usage.charges):
            for item, noted in charges.items():
                if item.kind == "session" and item.id not in self._known_sessions:
                    self._known_sessions.add(item.id)
                    charges[item] = self._final_bill(item, noted)

    def _final_bill(self, session: BilledItem, noted: float) -> float:
        """Close a session of an earlier run, which may have gone on after its bill was noted."""
        try:
            account = self._accounts.get(session.account, session.instance)
            with account.explaining(f"cannot read the bill of session {session.id}"):
                return close_session(account.service, session.id)[1] or noted
        except VffError as error:
            self._monitor.progress.warn(
                f"{error}. It is counted as {noted:,.0f} seconds, and may be more"
            )
            return noted

    def _session_item(self, session_id: str) -> BilledItem:
        return BilledItem("session", session_id, *self._payer)

    def _save(self, *, urgent: bool = True) -> None:
        def state() -> Arrays:
            charges = charge_arrays(self._monitor.usage.charges)
            executions = np.array(self._executions)
            return {**receipt_arrays(self._receipts), **charges, "executions": executions}

        self._monitor.journal.hold(state, urgent=urgent)


def _qpu_seconds(job: Any) -> float:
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
