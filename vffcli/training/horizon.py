"""The horizon as a goal: finding it, and lengthening it where the threshold is out of reach."""

from __future__ import annotations

import math
from collections.abc import Callable

from vffcli.backends.dense.levels import Levels, Overlap, trained_levels
from vffcli.backends.dense.objective import DenseObjective
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.training.descent import Plan
from vffcli.training.task import Trace

TOLERANCE = 1e-2
# Past this, the rounding of the eigenphases would begin to decide the answer.
FARTHEST = 10**9


def find_horizon(error: Callable[[int], float | None], *, growth: float) -> tuple[int, bool]:
    """The last step before the error first passes `TOLERANCE`, and whether it may be later.

    Steps grow by the factor `growth` until the error passes; bisection then closes in to 1%.
    """
    low, high = 0, 1
    while (found := error(high)) is not None and found <= TOLERANCE:
        if high == FARTHEST:
            return high, True
        low, high = high, min(math.ceil(high * growth), FARTHEST)
    if found is None:
        return low, True
    while high - low > max(1, low // 100):
        middle = (low + high) // 2
        found = error(middle)
        low, high = (middle, high) if found is not None and found <= TOLERANCE else (low, middle)
    return low, False


def dense_horizon(target: Levels, trained: Diagonalisation) -> tuple[int, bool]:
    """By the average fidelity against the target's powers."""
    overlap = Overlap(target, trained_levels(trained))
    return find_horizon(lambda steps: 1 - overlap.average_fidelity(steps), growth=1.05)


def lengthen_horizon(
    trained: Diagonalisation, target: Levels, plan: Plan, trace: Trace
) -> Diagonalisation:
    """Fit V^k to U^k for k about the horizon, as long as that moves the horizon out.

    Eigenvector errors stay bounded in time, while eigenvalue errors grow. A fit of one step
    weighs both alike; a fit of many gives up some of the former for the latter.
    """
    reached, unbounded = dense_horizon(target, trained)
    for _ in range(0 if unbounded else 6):
        before = reached
        for steps in sorted({max(2, before // 4), max(2, before // 2), max(2, before + 1)}):
            objective = DenseObjective(target.power(steps), trained.shape, cost="hst", steps=steps)
            fitted, _ = trace.descend(objective, trained, plan, record=False)
            if (horizon := dense_horizon(target, fitted)[0]) > reached:
                trained, reached = fitted, horizon
                trace.use("last fit on powers of U")
        if reached <= 1.1 * before:
            break
    return trained
