"""What a checkpoint notes of each job, so that another process can find it again or cancel it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from vffcli.arrays import Arrays
from vffcli.devices.cost import read_charges
from vffcli.devices.runtime.account import Accounts
from vffcli.devices.runtime.sessions import close_session
from vffcli.errors import VffError


@dataclass
class Receipt:
    """One job. A blank receipt stands for a job that has yet to be submitted.

    Attributes:
        tag: Noted before the job is sent, and finds it if the reply with its id never comes.
        id: The service's name for the job.
        missing: The id again, once the service has denied knowing it.
        mode: `job`, `batch` or `session`, as it was when the job was sent.
        account: The name of the saved account that sent it, or blank for the default one.
        instance: The instance that pays. The service looks for a tag in one instance only.
    """

    tag: str = ""
    id: str = ""
    missing: str = ""
    mode: str = ""
    account: str = ""
    instance: str = ""

    def look_up(self, accounts: Accounts) -> Any:
        """Runtime's job, or None if the service knows of none."""
        if not self.tag:
            return None
        service = accounts.get(self.account, self.instance).service
        from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

        with suppress(RuntimeJobNotFound):
            if self.id:
                return service.job(self.id)
            # Another look-up may have left another instance active. Only a CRN can be named here.
            instance = self.instance if self.instance.startswith("crn:") else None
            return next(iter(service.jobs(limit=1, job_tags=[self.tag], instance=instance)), None)
        return None


def receipt_arrays(receipts: list[Receipt]) -> Arrays:
    return {"receipts": np.array([astuple(receipt) for receipt in receipts])}


def read_receipts(state: Arrays) -> list[Receipt]:
    """The receipts in a checkpoint's state; none if the stage does not run on the service."""
    rows = state["receipts"].tolist() if "receipts" in state else []
    if "payer" in state:  # Earlier releases noted one account and instance for all the jobs.
        rows = [[*row[:3], "job", *state["payer"].tolist()] for row in rows]
    return [Receipt(*row) for row in rows]


def cancel_noted(state: Arrays, accounts: Accounts) -> Iterator[str | VffError]:
    """Cancel the unfinished jobs that a checkpoint's state notes, and close its open sessions.

    It yields a line for each thing done. It yields its failures too, since one job that cannot be
    reached is no reason to let the others run.
    """
    for receipt in read_receipts(state):
        try:
            if name := _cancel(receipt, accounts):
                yield f"cancelled job {name}"
        except VffError as error:
            yield error
    for item in (item for item in read_charges(state) if item.kind == "session"):
        try:
            account = accounts.get(item.account, item.instance)
            with account.explaining(f"cannot close session {item.id}"):
                was_open, _ = close_session(account.service, item.id)
            if was_open:
                yield f"closed session {item.id}"
        except VffError as error:
            yield error


def _cancel(receipt: Receipt, accounts: Accounts) -> str | None:
    """The job's id, if it was unfinished."""
    if not receipt.tag:
        return None
    account = accounts.get(receipt.account, receipt.instance)
    from qiskit_ibm_runtime.exceptions import RuntimeInvalidStateError

    with account.explaining(f"cannot cancel job {receipt.id or receipt.tag}"):
        job = receipt.look_up(accounts)
        if job is None and receipt.id != receipt.missing:
            raise VffError(
                f"IBM Quantum does not know job {receipt.id}, which this run submitted; "
                "check that the account is the same"
            )
        if job is None or str(job.status()) in ("DONE", "ERROR", "CANCELLED"):
            return None
        try:
            job.cancel()
        except RuntimeInvalidStateError:  # It has ended in the meantime.
            return None
        return str(job.job_id())
