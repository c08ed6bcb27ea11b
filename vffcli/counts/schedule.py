"""Which powers U^k a start is trained on, and how they grow."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.counts.experiment import Experiment, MeasuredCosts
from vffcli.counts.stopping import StoppingRule

_MOST_GATES = 12_000  # In U^k.
_REACH = 16  # How far past the natural k a cost without a target step is followed.
_FITTED = 0.03  # The cost under which a doubled k still lies in the same valley.
_LEAST_CONTRAST = 0.5  # Relative to k = 1. Past it, noise takes more than a larger k gives.


@dataclass(frozen=True)
class Scales:
    """The steps that a problem sets.

    `turn` is dt·Σ|c|, which bounds the phases of one step, and `natural` the k, perhaps a
    fraction, at which none has yet turned far. The cost that must reach the threshold is the mean
    over the k in `required`. Descents go up to `highest`, and no circuit beyond `longest`.
    """

    turn: float
    natural: float
    required: tuple[float, ...]
    highest: float
    longest: int


def longest_power(step_gates: int) -> int:
    """The highest k that is worth a circuit."""
    return max(1, _MOST_GATES // max(step_gates, 1))


def choose_scales(
    turn: float, step_gates: int, required: tuple[float, ...], *, whole: bool
) -> Scales:
    """The scales for a step of so many gates."""
    longest = longest_power(step_gates)
    natural: float = 1
    if turn > 2:
        natural = 0.5 ** math.ceil(math.log2(turn / 2))
    elif turn > 0:
        natural = max(1, min(int(1 / turn), longest // 4))
    highest = min(_REACH * max(natural, 1) + 1, longest) if whole else max(required)
    return Scales(turn, min(natural, max(highest // 4, 1)), required, highest, longest)


class Schedule:
    """A few lasting k, and one that climbs as the fit allows.

    A large k magnifies errors in eigenphases and between close levels, but is blind wherever
    k·Δ is a multiple of 2π; a small one sees everything faintly. Steps shorter than dt come
    first where one step turns so far that its cost is a maze.
    """

    def __init__(
        self, experiment: Experiment, scales: Scales, start: Diagonalisation, *, warm: bool
    ) -> None:
        self._experiment, self._scales = experiment, scales
        self.top = max(scales.natural, 1) if warm else scales.natural
        while self.top > 1 and not self._visible(start, self.top):
            self.top //= 2
        self._lasting = {self.top}
        self._ceiling = scales.highest

    @property
    def steps(self) -> tuple[float, ...]:
        return tuple(sorted({*self._lasting, self.top}))

    @property
    def shortened(self) -> bool:
        return self.top < 1

    def forecast(self, level: MeasuredCosts) -> float:
        """What the required cost should be, above its floor, with one standard error to spare."""
        excess = np.maximum(level.excess - level.doubts, 0) + level.errors
        if self._experiment.whole:
            return math.inf if level.steps[0] < 1 else float(excess[0]) / level.steps[0] ** 2
        if level.steps[-1] < self._ceiling:
            return math.inf
        return float(excess[-1] if len(self._scales.required) == 1 else excess.mean())

    def score(self, level: MeasuredCosts) -> tuple[bool, float]:
        """Ranks circuits, the best lowest, whichever k they were measured at."""
        at = 0 if self._experiment.whole else -1
        excess = max(level.excess[at], 0) + level.errors[at]
        return level.steps[0] < 1, float(excess) / level.steps[at] ** 2

    def climb(
        self, trained: Diagonalisation, level: MeasuredCosts, left: float, shots: int
    ) -> bool:
        """Raise the highest k if the cost that is `left` allows; say whether it rose."""
        if self.top >= self._ceiling or left > _FITTED:
            return False
        if self.shortened:
            self.top *= 2
            self._lasting = {self.top}
            self._experiment.trace.use("continuation from a shorter step")
            return True
        leap = self._experiment.whole and left < _FITTED / 8 and not level.floors.any()
        # One more than a multiple, so that the k share no blind spot.
        first = min(self._lasting)
        higher = min(self.top // first * first * (4 if leap else 2) + 1, self._ceiling)
        if not self._visible(trained, higher):
            self._ceiling = self.top
            return False
        if not self._experiment.whole and self._surprises(trained, higher, shots):
            self._lasting.add(self.top)
        self.top = higher
        self._experiment.trace.use("training on powers of U")
        return True

    def keep(self, step: float) -> None:
        """Train from now on at a step where the state failed its check."""
        if not self._experiment.whole and step <= self.top:
            self._lasting.add(step)

    def _surprises(self, trained: Diagonalisation, higher: float, shots: int) -> bool:
        """Whether the states so far fail to foretell a later one, so that one more is needed.

        Once they span all that ψ visits, an error can grow no faster than k².
        """
        level = self._experiment.survey(trained, (self.top, higher), 8 * shots)
        now, later = level.excess + (1, -1) * (level.errors + level.doubts)
        return bool(later > (higher / self.top) ** 2 * now)

    def _visible(self, trained: Diagonalisation, steps: float) -> bool:
        first, last = self._experiment.contrasts(trained, (1, steps))
        return bool(last >= _LEAST_CONTRAST * first and first > 0.1)


@dataclass(eq=False)
class Attempt:
    """The latest circuit, and the latest cost measured on the way to it."""

    trained: Diagonalisation
    schedule: Schedule
    warm: bool = False
    level: MeasuredCosts | None = None

    @property
    def score(self) -> tuple[bool, float]:
        """The lower, the better."""
        return (True, math.inf) if self.level is None else self.schedule.score(self.level)

    def passes(self, rule: StoppingRule) -> bool:
        """Put the circuit to the rule, and learn from a failure."""
        if rule.confirms(self.trained):
            return True
        if rule.last is not None:
            self.schedule.keep(rule.last.worst_step)
        return False
