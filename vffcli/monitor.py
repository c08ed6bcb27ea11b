"""How long computations report progress and keep their work, without knowing where it goes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vffcli.arrays import Arrays


class Progress:
    """Receives news of a computation. This one ignores it; the command line shows it."""

    def note(self, message: str) -> None:
        """Something that the user should read."""

    def warn(self, message: str) -> None:
        """Something that makes a result less than it seems."""

    def update(self, task: str, done: int, total: int | None = None, detail: str = "") -> None:
        """How far a task has come; without a `total`, `detail` must say so.

        May be called thousands of times a second.
        """


@dataclass
class Usage:
    """A stage's use of a device, which the device fills in as it goes."""

    # Whether to stop where the first job would be sent.
    is_dry_run: bool = False
    # What the run's other stages have taken of `max_qpu_seconds`.
    earlier_seconds: float = 0.0
    # Given beforehand, these qubits are used again. If empty, each circuit is laid out on its own.
    physical_qubits: list[int] | None = None
    job_ids: list[str] = field(default_factory=list)
    qpu_seconds: float | None = None


class Journal:
    """The record of a computation's costly steps, from which it resumes. This one keeps nothing.

    Training is a deterministic program. Run again, it draws the same random numbers and asks for
    the same steps in the same order, so answering those from the record brings it quickly to
    where it stopped. Steps do not nest, and a step draws from no generator that outlives it.
    """

    def recall(
        self,
        label: str,
        compute: Callable[[Arrays | None], Arrays],
        same: Callable[[str, str], bool] = str.__eq__,
    ) -> Arrays:
        """Give the next step's result, from the record if it is there.

        `label` identifies the step's input; if the record has another at this place, it is
        dropped from here on. `compute` gets what it last passed to `hold`, or None. `same`
        says whether two labels name one step, for those that rounding may change.
        """
        return compute(None)

    def hold(self, state: Callable[[], Arrays], *, urgent: bool = False) -> None:
        """Offer the state of the step under way; `state` is called only when a save is due.

        An urgent state, such as the id of a paid job, is on disk when this returns.
        """

    def reached(self, iteration: int) -> None:
        """Tell how many iterations the steps so far amount to."""


@dataclass(frozen=True)
class Monitor:
    """What a stage is handed besides its inputs."""

    progress: Progress = field(default_factory=Progress)
    journal: Journal = field(default_factory=Journal)
    usage: Usage = field(default_factory=Usage)
