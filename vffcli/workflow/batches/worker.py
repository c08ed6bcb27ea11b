"""What runs on a Dask worker. Its news and checkpoints travel back in a queue, not on a disk.

Dask's events would not do. They are sent without a receipt, so one can be lost unnoticed, and the
scheduler keeps the last thousand in its memory, however large they are.
"""

import signal
import threading
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from distributed import Queue, get_client, get_worker

from vffcli.config.stages import StageName
from vffcli.errors import VffError
from vffcli.monitor import Monitor, Progress
from vffcli.resources import cores, limit_cores
from vffcli.stages.reports import Result
from vffcli.store.checkpoint import Saved
from vffcli.workflow.running.job import Computed, Job, compute
from vffcli.workflow.running.journal import KeptJournal
from vffcli.workflow.running.signals import SAVE_SIGNALS

# Thread limits belong to the whole process, so a worker of many threads runs one stage at a time.
_turn = threading.Lock()


@dataclass(frozen=True)
class Order:
    """One stage of one point. `ticket` marks what it puts in the queue named `mailbox`."""

    ticket: str
    mailbox: str
    stage: StageName
    job: Job
    trained: Result[Any] | None
    saved: Saved | None
    cores: int | None


def work(order: Order) -> Computed:
    """Run the stage. All that it has sent is in the queue by the time that it returns."""
    mailbox = Queue(order.mailbox, client=get_client())
    relay = _Relay(order.ticket, mailbox)
    with closing(mailbox), _turn, limit_cores(order.cores or cores()):
        journal = KeptJournal(order.stage, order.saved, relay, relay)
        computed = compute(order.stage, order.job, order.trained, Monitor(relay, journal))
        journal.announce()
    return computed


def dask_setup(worker: object) -> None:
    """Preloaded by local workers, which leave signals for the whole job to the main process."""
    for number in (signal.SIGINT, *SAVE_SIGNALS):
        signal.signal(number, signal.SIG_IGN)


class _Relay(Progress):
    """The progress and the checkpoint sink of a stage that runs far from its folder."""

    def __init__(self, ticket: str, mailbox: Queue) -> None:
        self._ticket, self._mailbox, self._worker = ticket, mailbox, get_worker()
        self._steps: list[tuple[int, bytes]] = []

    def note(self, message: str) -> None:
        self._send("note", message)

    def warn(self, message: str) -> None:
        self._send("warn", message)

    def update(self, task: str, done: int, total: int | None = None, detail: str = "") -> None:
        # Dask cannot stop a running task; it only marks one whose client has gone.
        state = self._worker.state.tasks.get(self._ticket)
        if state is None or state.state == "cancelled":
            raise VffError("the command that asked for this point has ended")

    def write_step(self, offset: int, entry: bytes) -> None:
        self._steps.append((offset, entry))

    def write_state(self, entry: bytes) -> None:
        self.flush()
        self._send("state", entry)

    def flush(self) -> None:
        if self._steps:
            self._send("steps", self._steps[0][0], b"".join(entry for _, entry in self._steps))
            self._steps.clear()

    def _send(self, *message: object) -> None:
        self._mailbox.put([self._ticket, *message])
