"""Damped Gauss–Newton steps, which converge quadratically where the cost reaches zero."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.linalg.blas import dsyrk, ssyrk
from scipy.linalg.lapack import dposv, sposv

from vffcli.arrays import Arrays, Reals
from vffcli.training.objective import Objective

Point = TypeVar("Point")

# The damping μ is relative to the Hessian's largest entry. The least is of the size of that entry's
# rounding. If a step with the most does not lower the cost, the descent is at a minimum.
FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-13
_MOST_DAMPING = 1e4
# From this damping up, the rounding of a Hessian in single precision is small beside it.
_SINGLE_DAMPING = 1e-5


def step(objective: Objective, state: Arrays, _learning_rate: float) -> Arrays | None:
    """One iteration; None if no damping gives a step that lowers the cost."""
    here = state["parameters"]
    cost, gradient, hessian = objective.linearise(here)

    def try_move(move: Reals) -> tuple[float, Arrays]:
        reached = objective.cost(here + move)
        return reached, {"parameters": here + move, "cost": np.array(reached)}

    damping = float(state.get("damping", FIRST_DAMPING))
    found = damped_step(cost, gradient, hessian.T, damping, try_move)
    return found and found[0] | {"damping": np.array(found[1])}


def gram_matrix(jacobian: Reals, damping: float) -> Reals:
    """The upper triangle of J·Jᵀ for `damped_step`, where J has a row for each parameter.

    While the damping is large enough to hide the rounding, the result has single precision, which
    halves the time of this product and of the solve. That changes only the direction of a step a
    little: the gradient and the cost, which decide where the steps end, keep all their digits.
    """
    if damping >= _SINGLE_DAMPING:
        return np.asarray(ssyrk(1.0, jacobian.astype(np.float32).T, trans=1))
    return np.asarray(dsyrk(1.0, jacobian.T, trans=1))


def damped_step(
    cost: float,
    gradient: Reals,
    hessian: Reals,
    damping: float,
    try_move: Callable[[Reals], tuple[float, Point]],
    *,
    most_damping: float = _MOST_DAMPING,
) -> tuple[Point, float] | None:
    """Solve (H + μ)δ = −∇C, raising μ until the cost falls; then set μ by Nielsen's rule.

    `try_move` gives the cost after a move δ and the point reached, which is returned with the
    next μ. That is relative to H's largest diagonal entry, so that the cost's scale does not
    matter. Only the upper triangle of H is read, most quickly in Fortran's order.
    """
    scale, boost = float(hessian.diagonal().max(initial=0.0)), 2.0
    solve = sposv if hessian.dtype == np.float32 else dposv
    while scale > 0 and damping < most_damping:
        damped = hessian.copy(order="F")
        damped.ravel("F")[:: len(gradient) + 1] += damping * scale
        _, move, failed = solve(damped, -gradient, overwrite_a=True)
        if not failed:
            move = move.astype(float, copy=False)
            reached, point = try_move(move)
            if reached < cost:
                expected = (damping * scale * (move @ move) - gradient @ move) / 2
                gain = min((cost - reached) / expected, 1.0) if expected > 0 else 1.0
                return point, max(damping * max(0.2, 1 - (2 * gain - 1) ** 3), _LEAST_DAMPING)
        damping, boost = damping * boost, 2 * boost
    return None
