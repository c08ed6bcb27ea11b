"""Resuming a stage by replay.

A stage is a deterministic sequence of labelled steps, and the journal saves the result of each. To
resume, the stage simply runs again from its start. Each step that the journal has is answered from
the checkpoint at once, and the work goes on from the first step that it lacks.
"""

from collections.abc import Callable
from time import monotonic

from vffcli.arrays import Arrays
from vffcli.errors import VffError
from vffcli.monitor import Journal, Progress
from vffcli.store.checkpoint import Entry, Saved, Sink, decode
from vffcli.store.npz import npz_bytes, parse_npz
from vffcli.workflow.running.signals import requests

# The most work that a kill loses. Saving more often would slow small problems.
SAVE_SECONDS = 3.0


class KeptJournal(Journal):
    """Writes each step as it ends, and the state of the one under way every few seconds.

    If the replay asks for other steps than were saved, the rest of the checkpoint is dropped. But
    where the steps `are_paid`, as jobs on IBM's service are, that raises an error instead.
    """

    def __init__(
        self,
        stage: str,
        saved: Saved | None,
        sink: Sink,
        progress: Progress,
        *,
        are_paid: bool = False,
    ) -> None:
        self._stage, self._sink, self._progress, self._are_paid = stage, sink, progress, are_paid
        self._resuming = saved is not None
        self._steps, self._held = _salvage(saved, progress) if saved else ([], None)
        self._index = self._offset = self._iteration = 0
        self._label: str | None = None
        self._due = monotonic() + SAVE_SECONDS

    def recall(
        self,
        label: str,
        compute: Callable[[Arrays | None], Arrays],
        same: Callable[[str, str], bool] = str.__eq__,
    ) -> Arrays:
        requests.stop_if_asked()
        if self._index < len(self._steps) and same(self._steps[self._index][0].label, label):
            entry, self._offset = self._steps[self._index]
            self._index += 1
            self._iteration = max(self._iteration, entry.iteration)
            return parse_npz(entry.content)
        held = self._held if self._held and self._held.index == self._index else None
        state = self._state_of(held) if held and same(held.label, label) else None
        if self._are_paid and (self._index < len(self._steps) or (held and state is None)):
            raise VffError(
                f"the checkpoint of {self._stage} holds jobs that were paid for, and this run "
                "asks for other circuits, as can happen on another processor, with other versions "
                "or with other caps. Nothing was submitted. Go on as the run began, or add "
                "--force to pay for the rest again"
            )
        if self._index < len(self._steps):
            self._progress.warn(
                "the rest of the checkpoint does not fit this run, as happens on another "
                "processor or with other versions; that part is done again"
            )
        self._steps, self._held = [], None
        self.announce()
        self._label, requests.deferred = label, True
        try:
            arrays = compute(state)
        finally:
            self._label, requests.deferred = None, False
        encoded = Entry(self._index, label, self._iteration, npz_bytes(arrays)).encode()
        self._sink.write_step(self._offset, encoded)
        self._index += 1
        self._offset += len(encoded)
        if self._is_due():
            self._flush()
        return arrays

    def hold(self, state: Callable[[], Arrays], *, urgent: bool = False) -> None:
        if self._label is not None and (urgent or self._is_due()):
            entry = Entry(self._index, self._label, self._iteration, npz_bytes(state()))
            self._sink.write_state(entry.encode())
            self._flush()

    def reached(self, iteration: int) -> None:
        self._iteration = iteration

    def announce(self) -> None:
        """Say, once, from where the stage goes on. That is known only when the replay ends."""
        if self._resuming:
            self._resuming = False
            place = f"iteration {self._iteration}"
            if self._stage != "train":
                place = f"its checkpoint of {self._index} finished jobs"
            self._progress.note(f"resuming {self._stage} from {place}")

    def _state_of(self, held: Entry) -> Arrays:
        self._iteration = max(self._iteration, held.iteration)
        return parse_npz(held.content)

    def _is_due(self) -> bool:
        return requests.save or requests.stop is not None or monotonic() >= self._due

    def _flush(self) -> None:
        self._sink.flush()
        self._due = monotonic() + SAVE_SECONDS
        if requests.save:
            requests.save = False
            self._progress.note(f"checkpoint saved at iteration {self._iteration}")
        requests.stop_if_asked()


def _salvage(saved: Saved, progress: Progress) -> tuple[list[tuple[Entry, int]], Entry | None]:
    """The intact steps of a checkpoint, each with its end offset, and the state of the next one."""
    steps, states = decode(saved.steps), decode(saved.state)
    end = steps[-1][1] if steps else 0
    if end < len(saved.steps) or (saved.state and not states):
        progress.warn(
            f"the checkpoint {saved.name} is damaged or was cut short; the {len(steps)} steps "
            "before the damage are kept, and the rest is done again"
        )
    return steps, states[0][0] if states else None
