"""Upper confidence bounds on a cost, valid however often training looks at one."""

from __future__ import annotations

import math

from scipy.optimize import brentq
from scipy.special import rel_entr

CONFIDENCE = 0.99


def upper_bound(cost: float, shots: int, *, look: int) -> float:
    """The largest true cost that the mean of these shots leaves plausible, at look 1, 2, ….

    It solves shots · KL(cost ‖ bound) = ln(1/α) (Hoeffding 1963, theorem 1). That holds for
    independent shots with any scores in [0, 1], so also for LHST's correlated pairs, and for a
    mean over several circuits. Look j may fail with probability α = (1 − CONFIDENCE)/j(j+1);
    these sum to 1 − CONFIDENCE, so all of a run's bounds hold together.
    """
    allowed = evidence(look) / shots
    highest = 1 - 1e-12
    if cost >= highest or divergence(cost, highest) <= allowed:
        return 1.0
    return float(brentq(lambda c: divergence(cost, c) - allowed, cost, highest, xtol=1e-30))


def evidence(look: int) -> float:
    """ln(1/α) for this look."""
    return math.log(look * (look + 1) / (1 - CONFIDENCE))


def divergence(seen: float, true: float) -> float:
    """KL(seen ‖ true) between two coins."""
    return float(rel_entr(seen, true)) + (1 - seen) * (math.log1p(-seen) - math.log1p(-true))
