"""Whether the threshold is reached: decided on fresh shots, never on those that trained."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import rel_entr

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.counts.experiment import Experiment

_ESTIMATE_REPEATS = 4096  # The most runs of a circuit in one estimate, each with `shots`.
# An estimate gets the shots that confirm a cost this share of the way from floor to threshold.
_EXPECTED_SHARE = 0.25
_CLOSEST = 0.85  # Nearer to the threshold than this, more training is cheaper than a proof.
# The shots needed grow only as the logarithm of the chance of a false bound.
CONFIDENCE = 0.99


@dataclass(frozen=True, eq=False)
class CostEstimate:
    """One circuit's mean cost from fresh shots, with its standard error and confidence bound.

    `worst_step` is the power k at which the cost was highest.
    """

    trained: Diagonalisation
    cost: float
    error: float
    upper_bound: float
    worst_step: float


class StoppingRule:
    """Confirms that the mean cost over the powers `steps` is under the threshold.

    It counts its estimates, because each further one needs a stricter bound if all are to hold
    together.
    """

    def __init__(self, experiment: Experiment, steps: tuple[float, ...], threshold: float) -> None:
        self.steps, self.threshold = steps, threshold
        self.last: CostEstimate | None = None
        self._experiment = experiment
        self._most_shots = _ESTIMATE_REPEATS * experiment.meter.most_shots
        self._estimates = 0
        self._check_factor = 1.0

    @property
    def has_enough_shots(self) -> bool:
        """Whether one estimate may take the shots that confirm the threshold for a cost of 0."""
        return self.shots_needed(0.0) <= self._most_shots

    def shots_needed(self, cost: float) -> int:
        """The shots with which the next estimate confirms the threshold, if it finds this cost."""
        return math.ceil(
            1.01 * log_inverse_risk(self._estimates + 1) / divergence(cost, self.threshold)
        )

    def clears(self, floor: float) -> bool:
        """Whether the threshold is far enough above this noise floor to be confirmed."""
        return floor < _CLOSEST * self.threshold

    def accepts(self, estimate: CostEstimate) -> bool:
        """Whether the estimate's upper bound is within the threshold."""
        return estimate.upper_bound <= self.threshold

    def headroom(self, trained: Diagonalisation) -> float:
        """How far the threshold lies above the noise floor; zero if it cannot be confirmed."""
        floor = float(self._experiment.floors(trained, self.steps).mean())
        return self.threshold - floor if self.clears(floor) and self.has_enough_shots else 0

    def cost_worth_checking(self, trained: Diagonalisation) -> float:
        """The cost above the floor under which an estimate is likely to succeed.

        It is halved after each failure, so that shots are not spent on one check after another.
        """
        return self._check_factor * _EXPECTED_SHARE * self.headroom(trained)

    def confirms(self, trained: Diagonalisation) -> bool:
        """Estimate the cost, with ever more shots while it seems to be under the threshold."""
        headroom = self.headroom(trained)
        cost, shots = self.threshold - (1 - _EXPECTED_SHARE) * headroom, 0
        while cost < self.threshold - (1 - _CLOSEST) * headroom and shots < self._most_shots:
            shots = min(max(self.shots_needed(cost), 3 * shots), self._most_shots)
            estimate = self.estimate(trained, shots)
            if self.accepts(estimate):
                return True
            cost = estimate.cost
        self._check_factor /= 2
        return False

    def estimate(self, trained: Diagonalisation, shots: int) -> CostEstimate:
        """Measure the cost with these fresh shots, shared evenly among the required powers."""
        rows = dict.fromkeys(self.steps, trained.parameters[None])
        read = self._experiment.meter.measure(trained.shape, rows, max(1, shots // len(rows)))
        self._estimates += 1
        cost, error = read.pooled()
        bound = upper_bound(cost, read.shots * len(rows), estimate=self._estimates)
        self.last = CostEstimate(trained, cost, error, bound, self.steps[int(np.argmax(read.cost))])
        return self.last


def upper_bound(cost: float, shots: int, *, estimate: int) -> float:
    """The largest true cost that the mean of these shots leaves plausible, at estimate 1, 2, ….

    It solves shots · KL(cost ‖ bound) = ln(1/α) (Hoeffding 1963, theorem 1). That holds for
    independent shots with any scores in [0, 1], so also for LHST's correlated pairs, and for a
    mean over several circuits. Estimate j may fail with probability α = (1 − CONFIDENCE)/j(j+1);
    these sum to 1 − CONFIDENCE, so all of a run's bounds hold together.
    """
    allowed = log_inverse_risk(estimate) / shots
    highest = 1 - 1e-12
    if cost >= highest or divergence(cost, highest) <= allowed:
        return 1.0
    return float(brentq(lambda c: divergence(cost, c) - allowed, cost, highest, xtol=1e-30))


def log_inverse_risk(estimate: int) -> float:
    """ln(1/α), where α = (1 − CONFIDENCE)/(j(j + 1)) is the chance that bound j may be false."""
    return math.log(estimate * (estimate + 1) / (1 - CONFIDENCE))


def divergence(seen: float, true: float) -> float:
    """The relative entropy of two coins: p·ln(p/q) + (1 − p)·ln((1 − p)/(1 − q)), for p `seen`."""
    return float(rel_entr(seen, true)) + (1 - seen) * (math.log1p(-seen) - math.log1p(-true))
