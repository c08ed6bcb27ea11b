"""What runs on a Dask worker. It sends its messages and checkpoints back through a queue.

So workers need no shared disk. Dask's events would not do in place of the queue. They are sent
without a receipt, so one can be lost unnoticed, and the scheduler keeps the last thousand in its
memory, however large they are.
"""

import signal
import threading
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from distributed import Queue, get_client, get_worker

from vffcli.config.names import StageName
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
class StageRequest:
    """One stage of one point. `task_key` marks what it puts in the queue named `messages`."""

    task_key: str
    messages: str
    stage: StageName
    job: Job
    trained: Result[Any] | None
    saved: Saved | None
    cores: int | None


def work(request: StageRequest) -> Computed:
    """Run the stage. All that it has sent is in the queue by the time that it returns."""
    messages = Queue(request.messages, client=get_client())
    relay = _Relay(request.task_key, messages)
    with closing(messages), _turn, limit_cores(request.cores or cores()):
        journal = KeptJournal(request.stage, request.saved, relay, relay)
        computed = compute(request.stage, request.job, request.trained, Monitor(relay, journal))
        journal.announce()
    return computed


def dask_setup(worker: object) -> None:
    """Preloaded by local workers, which leave signals for the whole job to the main process."""
    for number in (signal.SIGINT, *SAVE_SIGNALS):
        signal.signal(number, signal.SIG_IGN)


class _Relay(Progress):
    """Passes a stage's notes and checkpoint entries to the main process, which has the folder."""

    def __init__(self, task_key: str, messages: Queue) -> None:
        self._task_key, self._messages, self._worker = task_key, messages, get_worker()
        self._steps: list[tuple[int, bytes]] = []

    def note(self, message: str) -> None:
        self._send("note", message)

    def warn(self, message: str) -> None:
        self._send("warn", message)

    def update(self, task: str, done: int, total: int | None = None, detail: str = "") -> None:
        # Dask cannot stop a running task; it only marks one whose client has gone.
        state = self._worker.state.tasks.get(self._task_key)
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
        self._messages.put([self._task_key, *message])
