"""How long computations report progress and keep their work, without knowing where it goes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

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


class BilledItem(NamedTuple):
    """Something that takes QPU time: a `job`, a `session`, or an `estimate` on a fake device.

    A session's account and instance are kept, so that its bill can be read again later.
    """

    kind: str
    id: str
    account: str = ""
    instance: str = ""


@dataclass
class Usage:
    """A stage's use of a device, which the device fills in as it goes."""

    # Whether to stop where the first job would be sent.
    is_dry_run: bool = False
    # What the run's stored stages have taken of `max_qpu_seconds`, and its interrupted ones.
    earlier_seconds: float = 0.0
    unfinished: dict[BilledItem, float] = field(default_factory=dict)
    # Given beforehand, these qubits are used again. If empty, each circuit is laid out on its own.
    physical_qubits: list[int] | None = None
    # The seconds that each item is billed. Noting an item again replaces its figure.
    charges: dict[BilledItem, float] = field(default_factory=dict)

    @property
    def job_ids(self) -> list[str]:
        return [item.id for item in self.charges if item.kind == "job"]

    @property
    def qpu_seconds(self) -> float | None:
        """The sum of the charges, or None on a simulator, which has none."""
        return sum(self.charges.values()) if self.charges else None

    def seconds_left(self, cap: float | None) -> float:
        """What a cap on the QPU seconds of the whole run still allows."""
        others = self.earlier_seconds + sum(self.unfinished.values())
        return (cap or math.inf) - others - (self.qpu_seconds or 0.0)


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
