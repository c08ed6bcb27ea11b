"""The points of a grid on Dask. Only this process touches the run folder."""

from __future__ import annotations

import logging
import queue
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from distributed import Client, LocalCluster, Queue

from vffcli.config.names import StageName
from vffcli.errors import InputError, VffError
from vffcli.monitor import Progress
from vffcli.resources import cores
from vffcli.store.manifest import current_versions
from vffcli.workflow.batches import worker
from vffcli.workflow.running.job import Computed
from vffcli.workflow.running.plan import Options
from vffcli.workflow.running.run import Run
from vffcli.workflow.running.signals import requests

# Each point under way holds its folder's lock, and so a file descriptor.
_MOST_UNDER_WAY = 500
_LOOPBACK = "127.0.0.1"

Report = Callable[[int, Exception | None], None]


def run_on_cluster(
    runs: dict[int, Run], options: Options, progress: Progress, report: Report
) -> None:
    """Complete the runs, and report each by its index as it ends, with its error if it failed."""
    workers = min(options.workers, len(runs)) if options.workers else None
    with _connect(workers, options.scheduler) as client:
        if not client.nthreads():
            progress.note("waiting for the cluster's first worker")
        share = max(1, cores() // workers) if workers else None
        with closing(Queue(f"vffcli-{uuid4().hex}", client=client)) as messages:
            _Dispatcher(client, messages, share, report).run(deque(runs.items()))


@contextmanager
def _connect(workers: int | None, scheduler: str | None) -> Iterator[Client]:
    with ExitStack() as stack:
        address: str | LocalCluster | None = scheduler
        try:
            if address is None:
                address = stack.enter_context(_local_cluster(workers))
            client = stack.enter_context(Client(address, set_as_default=False))
        except ValueError as error:
            raise InputError(
                f"{scheduler!r} is no scheduler's address ({error}). Write it as tcp://HOST:PORT.",
                key="--scheduler",
            ) from error
        except (OSError, RuntimeError) as error:
            place = f"reach the Dask scheduler at {scheduler}" if scheduler else "start the workers"
            raise VffError(f"cannot {place}: {error}") from error
        yield client


def _local_cluster(workers: int | None) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host=_LOOPBACK,
        # A scheduler runs whatever it is sent, and other users of a node can reach its loopback.
        security=True,
        dashboard_address=None,
        # Its status pages are served even with no dashboard; by default on a fixed port.
        scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
        preload=[worker.__name__],
    )


@dataclass
class _RunningPoint:
    """A point under way: its open folder, and its stages from the running one on."""

    index: int
    run: Run
    folder: ExitStack
    stages: list[StageName]
    future: Any = None


class _Dispatcher:
    """Sends out stages, and handles all that comes back, one message at a time."""

    def __init__(self, client: Client, messages: Queue, share: int | None, report: Report) -> None:
        self._client, self._share, self._report = client, share, report
        self._running: dict[str, _RunningPoint] = {}
        self._messages = messages
        self._ended: queue.SimpleQueue[str] = queue.SimpleQueue()

    def run(self, waiting: deque[tuple[int, Run]]) -> None:
        try:
            while waiting or self._running:
                while waiting and len(self._running) < _MOST_UNDER_WAY:
                    self._open(*waiting.popleft())
                requests.stop_if_asked()
                for message in self._receive() if self._running else ():
                    self._handle(*message)
        except BaseException as error:
            for point in self._running.values():
                point.folder.__exit__(type(error), error, error.__traceback__)
            raise

    def _receive(self) -> list[Any]:
        """Wait briefly for a stage to end. Give the workers' messages, and then that ending."""
        endings = []
        with suppress(queue.Empty):
            endings.append((self._ended.get(timeout=0.5), "done"))
        if self._client.status == "running":
            with suppress(OSError):
                return [*self._messages.get(batch=True), *endings]
        raise VffError(
            "the connection to the Dask scheduler was lost. Finished points are stored; run the "
            "same command again to continue."
        )

    def _open(self, index: int, run: Run) -> None:
        point = _RunningPoint(index, run, ExitStack(), [])
        with self._isolated(point):
            point.stages = point.folder.enter_context(run.opened())
            self._advance(point)

    def _advance(self, point: _RunningPoint) -> None:
        if not point.stages:
            point.folder.close()
            self._report(point.index, None)
            return
        run, stage = point.run, point.stages[0]
        task_key = f"{stage}-{uuid4().hex}"
        saved = run.checkpoint(stage).open()
        request = worker.StageRequest(
            task_key, self._messages.name, stage, run.job, run.input_of(stage), saved, self._share
        )
        # Later stages go first, so that points are finished rather than all begun.
        point.future = self._client.submit(
            worker.work, request, key=task_key, priority=int(stage != "train")
        )
        self._running[task_key] = point
        point.future.add_done_callback(lambda _: self._ended.put(task_key))

    def _handle(self, task_key: str, kind: str, *content: Any) -> None:
        point = self._running.pop(task_key, None)
        if point is None:
            return
        run, stage = point.run, point.stages[0]
        with self._isolated(point):
            if kind == "done":
                self._store(run, point.stages.pop(0), point.future.result())
                self._advance(point)
                return
            checkpoint = run.checkpoint(stage)
            handlers: dict[str, Callable[..., None]] = {
                "note": run.progress.note,
                "warn": run.progress.warn,
                "steps": checkpoint.write_step,
                "state": checkpoint.write_state,
            }
            handlers[kind](*content)
            self._running[task_key] = point

    @staticmethod
    def _store(run: Run, stage: StageName, computed: Computed) -> None:
        ours, theirs = current_versions(), computed.record.versions
        if other := [f"{name} {v}" for name, v in theirs.items() if v != ours.get(name)]:
            run.progress.warn(
                f"the worker has other versions than this process: {', '.join(other)}"
            )
        run.store(stage, computed)

    @contextmanager
    def _isolated(self, point: _RunningPoint) -> Iterator[None]:
        """A failure in this block ends one point, and no other."""
        try:
            yield
        except BaseException as error:
            point.future = None
            point.folder.__exit__(type(error), error, error.__traceback__)
            if not isinstance(error, Exception):
                raise
            self._report(point.index, error)
