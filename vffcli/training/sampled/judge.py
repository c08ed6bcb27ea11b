"""Whether the threshold is reached: decided on fresh shots, never on those that trained."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.training.sampled.confidence import divergence, evidence, upper_bound
from vffcli.training.sampled.experiment import Experiment

MOST_REPEATS = 4096  # Of one circuit, in one look.
_HOPED = 0.25  # A look is sized for a cost this far from the floor towards the threshold.
_CLOSEST = 0.85  # Nearer to the threshold than this, more training is cheaper than a proof.


@dataclass(frozen=True, eq=False)
class Look:
    """One circuit's cost from fresh shots."""

    trained: Diagonalisation
    cost: float
    error: float
    upper_bound: float
    worst_step: float


class Judge:
    """Takes looks at the mean cost over `steps`, counting them so that their bounds hold together.

    `verifies` is a further condition on a circuit whose bound is low enough. Where that is
    `hopeless`, it still decides the verdict, but training does not wait for it.
    """

    def __init__(
        self,
        experiment: Experiment,
        steps: tuple[float, ...],
        threshold: float,
        *,
        verifies: Callable[[Diagonalisation], bool] = lambda _: True,
        hopeless: bool = False,
    ) -> None:
        self._verifies, self._hopeless = verifies, hopeless
        self.steps, self.threshold = steps, threshold
        self.last: Look | None = None
        self._experiment = experiment
        self._most_shots = MOST_REPEATS * experiment.meter.most_shots
        self._looks = 0
        self._caution = 1.0

    @property
    def resolves(self) -> bool:
        """Whether one look can hold enough shots to confirm the threshold at all."""
        return self.shots_needed(0.0) <= self._most_shots

    def shots_needed(self, cost: float) -> int:
        """The shots with which the next look confirms the threshold, should it find this cost."""
        return math.ceil(1.01 * evidence(self._looks + 1) / divergence(cost, self.threshold))

    def clears(self, floor: float) -> bool:
        """Whether the threshold is far enough above this noise floor to be confirmed."""
        return floor < _CLOSEST * self.threshold

    def accepts(self, look: Look) -> bool:
        return look.upper_bound <= self.threshold and self._verifies(look.trained)

    def room(self, trained: Diagonalisation) -> float:
        """How far the threshold lies above the noise floor; zero if it cannot be confirmed."""
        floor = float(self._experiment.floors(trained, self.steps).mean())
        return self.threshold - floor if self.clears(floor) and self.resolves else 0

    def aim(self, trained: Diagonalisation) -> float:
        """The cost above the floor at which a look is worth its shots."""
        return self._caution * _HOPED * self.room(trained)

    def confirms(self, trained: Diagonalisation) -> bool:
        """Look, and look again with more shots while the cost seems under the threshold."""
        room = self.room(trained)
        cost, shots = self.threshold - (1 - _HOPED) * room, 0
        while cost < self.threshold - (1 - _CLOSEST) * room and shots < self._most_shots:
            shots = min(max(self.shots_needed(cost), 3 * shots), self._most_shots)
            look = self.look(trained, shots)
            if look.upper_bound <= self.threshold:
                if self._hopeless or self.accepts(look):
                    return True
                break
            cost = look.cost
        self._caution /= 2
        return False

    def look(self, trained: Diagonalisation, shots: int) -> Look:
        """Spend these shots, shared evenly among the judged steps."""
        rows = dict.fromkeys(self.steps, trained.parameters[None])
        read = self._experiment.meter.measure(trained.shape, rows, max(1, shots // len(rows)))
        self._looks += 1
        cost, error = read.pooled()
        bound = upper_bound(cost, read.shots * len(rows), look=self._looks)
        self.last = Look(trained, cost, error, bound, self.steps[int(np.argmax(read.cost))])
        return self.last
