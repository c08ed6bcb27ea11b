"""Which powers U^k a descent trains on, and how they grow.

Comparing V^k with U^k magnifies an error Δ in an eigenphase k times, so it takes about k² times
fewer shots to see. But that cost cannot see an error for which k·Δ is a multiple of 2π, and has
false minima there. So a descent begins at a low k, and raises it only once the fit is good.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.counts.experiment import Experiment, MeasuredCosts
from vffcli.counts.stopping import StoppingRule

_MOST_GATES = 12_000  # In U^k. A higher k would tell more, but every circuit takes longer.
_MOST_MAGNIFICATION = 16  # Training a whole unitary goes up to this multiple of the starting k.
_FITTED = 0.03  # Under this cost, the fit is still near the right minimum when k is doubled.
_LEAST_CONTRAST = 0.5  # Relative to k = 1. Past it, noise takes more than a larger k gives.


@dataclass(frozen=True)
class PowerRange:
    """The powers k that suit a problem.

    Attributes:
        phase_bound: dt·Σ|c| over H's coefficients, which bounds the eigenphases of one step.
        starting: The first k, at which no phase is past about a radian or two. It may be under 1.
        required: The k over which the mean cost must reach the threshold.
        highest: The last k of a descent.
        longest: The last k for which a circuit is built at all.
    """

    phase_bound: float
    starting: float
    required: tuple[float, ...]
    highest: float
    longest: int


def longest_power(step_gates: int) -> int:
    """The highest k for which U^k, of so many gates a step, is short enough to run."""
    return max(1, _MOST_GATES // max(step_gates, 1))


def choose_powers(
    phase_bound: float, step_gates: int, required: tuple[float, ...], *, whole_unitary: bool
) -> PowerRange:
    """The powers for a step of so many gates; the arguments are those of `PowerRange`."""
    longest = longest_power(step_gates)
    starting: float = 1
    if phase_bound > 2:
        starting = 0.5 ** math.ceil(math.log2(phase_bound / 2))
    elif phase_bound > 0:
        starting = max(1, min(int(1 / phase_bound), longest // 4))
    highest = (
        min(_MOST_MAGNIFICATION * max(starting, 1) + 1, longest) if whole_unitary else max(required)
    )
    return PowerRange(phase_bound, min(starting, max(highest // 4, 1)), required, highest, longest)


class Schedule:
    """The powers k that one descent trains on at present.

    The highest, `top`, is raised whenever the cost at the present ones is small. The starting k is
    kept beside it, since it still sees the errors to which `top` is blind. Training for one state
    also keeps any k at which the state was found to go wrong.

    If one step has phases of several radians, its cost has many false minima. The schedule then
    starts with a fraction of a step, and doubles it until it is whole.
    """

    def __init__(
        self, experiment: Experiment, powers: PowerRange, start: Diagonalisation, *, warm: bool
    ) -> None:
        self._experiment, self._powers = experiment, powers
        self.top = max(powers.starting, 1) if warm else powers.starting
        while self.top > 1 and not self._has_contrast(start, self.top):
            self.top //= 2
        self._kept = {self.top}
        self._ceiling = powers.highest

    @property
    def steps(self) -> tuple[float, ...]:
        """The powers, in ascending order."""
        return tuple(sorted({*self._kept, self.top}))

    @property
    def shortened(self) -> bool:
        """Whether the descent is still on a fraction of a step."""
        return self.top < 1

    def forecast(self, observed: MeasuredCosts) -> float:
        """Predict the required cost above its floor, plus one standard error.

        For a whole unitary, a small cost grows as k², so this is the cost at the lowest k divided
        by k². It is infinite while the powers that were measured say nothing of the required ones.
        """
        excess = np.maximum(observed.excess - observed.floor_errors, 0) + observed.errors
        if self._experiment.whole_unitary:
            return math.inf if observed.steps[0] < 1 else float(excess[0]) / observed.steps[0] ** 2
        if observed.steps[-1] < self._ceiling:
            return math.inf
        return float(excess[-1] if len(self._powers.required) == 1 else excess.mean())

    def score(self, observed: MeasuredCosts) -> tuple[bool, float]:
        """A key that sorts circuits best first, whichever k they were measured at.

        It is the excess cost divided by k². Circuits that were measured on a fraction of a step
        come last.
        """
        at = 0 if self._experiment.whole_unitary else -1
        excess = max(observed.excess[at], 0) + observed.errors[at]
        return observed.steps[0] < 1, float(excess) / observed.steps[at] ** 2

    def raise_power(
        self, trained: Diagonalisation, observed: MeasuredCosts, remaining: float, shots: int
    ) -> bool:
        """Raise `top` if the `remaining` cost is small and noise allows; say whether it rose."""
        if self.top >= self._ceiling or remaining > _FITTED:
            return False
        if self.shortened:
            self.top *= 2
            self._kept = {self.top}
            self._experiment.trace.use("continuation from a shorter step")
            return True
        leap = (
            self._experiment.whole_unitary and remaining < _FITTED / 8 and not observed.floors.any()
        )
        # One more than a multiple of the lowest k, so that no phase error escapes both.
        first = min(self._kept)
        higher = min(self.top // first * first * (4 if leap else 2) + 1, self._ceiling)
        if not self._has_contrast(trained, higher):
            self._ceiling = self.top
            return False
        if not self._experiment.whole_unitary and self._grows_too_fast(trained, higher, shots):
            self._kept.add(self.top)
        self.top = higher
        self._experiment.trace.use("training on powers of U")
        return True

    def keep(self, step: float) -> None:
        """From now on, also train at this k, at which the state failed its check."""
        if not self._experiment.whole_unitary and step <= self.top:
            self._kept.add(step)

    def _grows_too_fast(self, trained: Diagonalisation, higher: float, shots: int) -> bool:
        """Whether the state's cost grows faster than k² from `top` to `higher`.

        It cannot once the states that are trained on span all that ψ visits. So if it does, `top`
        is kept as a further training state.
        """
        observed = self._experiment.measure_costs(trained, (self.top, higher), 8 * shots)
        now, later = observed.excess + (1, -1) * (observed.errors + observed.floor_errors)
        return bool(later > (higher / self.top) ** 2 * now)

    def _has_contrast(self, trained: Diagonalisation, steps: float) -> bool:
        """Whether noise leaves enough of the cost's signal at this k for it to be of use."""
        first, last = self._experiment.contrasts(trained, (1, steps))
        return bool(last >= _LEAST_CONTRAST * first and first > 0.1)


@dataclass(eq=False)
class Attempt:
    """One descent: its latest circuit, its powers, and the latest costs that it measured.

    It is `warm` if it began from a trained circuit, and not from a random one.
    """

    trained: Diagonalisation
    schedule: Schedule
    warm: bool = False
    observed: MeasuredCosts | None = None

    @property
    def score(self) -> tuple[bool, float]:
        """A key that sorts attempts best first."""
        return (True, math.inf) if self.observed is None else self.schedule.score(self.observed)

    def is_confirmed(self, rule: StoppingRule) -> bool:
        """Ask the stopping rule. After a failure, train also at the k where the cost was worst."""
        if rule.confirms(self.trained):
            return True
        if rule.last is not None:
            self.schedule.keep(rule.last.worst_step)
        return False
