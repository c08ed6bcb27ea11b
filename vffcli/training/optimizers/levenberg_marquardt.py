"""Damped Gauss–Newton steps, which converge quadratically where the cost reaches zero."""

import numpy as np
from scipy.linalg.lapack import dposv

from vffcli.arrays import Arrays
from vffcli.backends.objective import Objective

_FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-13
_MOST_DAMPING = 1e4


def step(objective: Objective, state: Arrays, _learning_rate: float) -> Arrays | None:
    """Solve (H + μ)δ = −∇C, raising μ until the cost falls; then set μ by Nielsen's rule.

    μ is kept relative to H's largest diagonal entry, so that the cost's scale does not matter.
    """
    here = state["parameters"]
    cost, gradient, hessian = objective.linearise(here)
    scale = float(hessian.diagonal().max(initial=0.0))
    damping, boost = float(state.get("damping", _FIRST_DAMPING)), 2.0
    while scale > 0 and damping < _MOST_DAMPING:
        damped = hessian.copy()
        damped.flat[:: len(here) + 1] += damping * scale
        _, move, failed = dposv(damped.T, -gradient, overwrite_a=True)
        if not failed and (reached := objective.cost(here + move)) < cost:
            expected = (damping * scale * (move @ move) - gradient @ move) / 2
            gain = min((cost - reached) / expected, 1.0) if expected > 0 else 1.0
            damping = max(damping * max(0.2, 1 - (2 * gain - 1) ** 3), _LEAST_DAMPING)
            return {
                "parameters": here + move,
                "cost": np.array(reached),
                "damping": np.array(damping),
            }
        damping, boost = damping * boost, 2 * boost
    return None
