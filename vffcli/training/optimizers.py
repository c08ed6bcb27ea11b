"""Optimizers for exact costs, and the `Objective` through which they see a cost.

An optimizer is a step from one state to the next. A state is plain arrays, so that it can be saved.
It holds `parameters` and `cost`, and whatever else the optimizer put there. A step gives None when
it can go no lower.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from scipy.linalg.blas import dsyrk, ssyrk
from scipy.linalg.lapack import dposv, sposv
from scipy.optimize import LbfgsInvHessProduct, line_search

from vffcli.arrays import Arrays, Reals


class Objective(Protocol):
    """A cost over the parameter vectors of one circuit shape."""

    def cost(self, parameters: Reals) -> float: ...

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        """The cost and its gradient."""

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        """The cost, its gradient, and the Gauss–Newton approximation of its Hessian."""


@dataclass(frozen=True)
class WeightedSum:
    """weight·first + second, for two costs over the same parameters."""

    first: Objective
    weight: float
    second: Objective

    def cost(self, parameters: Reals) -> float:
        return self.weight * self.first.cost(parameters) + self.second.cost(parameters)

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        a, b = self.first.gradient(parameters), self.second.gradient(parameters)
        return self.weight * a[0] + b[0], self.weight * a[1] + b[1]

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        a, b = self.first.linearise(parameters), self.second.linearise(parameters)
        return self.weight * a[0] + b[0], self.weight * a[1] + b[1], self.weight * a[2] + b[2]


Point = TypeVar("Point")

# The damping μ is relative to the Hessian's largest entry. The least is of the size of that entry's
# rounding. If a step with the most does not lower the cost, the descent is at a minimum.
FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-13
_MOST_DAMPING = 1e4
# From this damping up, the rounding of a Hessian in single precision is small beside it.
_SINGLE_DAMPING = 1e-5


def levenberg_marquardt_step(
    objective: Objective, state: Arrays, _learning_rate: float
) -> Arrays | None:
    """A damped Gauss–Newton step; None if no damping gives one that lowers the cost.

    These steps converge quadratically where the cost reaches zero.
    """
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


# Steps remembered. These costs are ill-conditioned, and repay more than the usual ten.
_LBFGS_MEMORY = 30


def lbfgs_step(objective: Objective, state: Arrays, _learning_rate: float) -> Arrays | None:
    """A strong Wolfe line search along the quasi-Newton direction.

    SciPy's own L-BFGS cannot hand over its memory for a checkpoint.
    """
    here, cost = state["parameters"], float(state["cost"])
    known: dict[bytes, tuple[float, Reals]] = {}

    def evaluate(parameters: Reals) -> tuple[float, Reals]:
        if (key := parameters.tobytes()) not in known:
            known[key] = objective.gradient(parameters)
        return known[key]

    gradient = state["gradient"] if "gradient" in state else evaluate(here)[1]
    if not gradient.any():
        return None
    moves = state.get("moves", np.empty((0, len(here))))
    changes = state.get("changes", moves)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        direction = _lbfgs_direction(cost, gradient, moves, changes)
        length, *_ = line_search(
            lambda x: evaluate(x)[0], lambda x: evaluate(x)[1], here, direction, gradient, cost
        )
    if length is None or not evaluate(here + length * direction)[0] < cost:
        fresh = {"parameters": here, "cost": state["cost"], "gradient": gradient}
        return lbfgs_step(objective, fresh, _learning_rate) if len(moves) else None
    parameters = here + length * direction
    cost, reached = evaluate(parameters)
    if (parameters - here) @ (reached - gradient) > 0:
        moves = np.vstack([moves, parameters - here])[-_LBFGS_MEMORY:]
        changes = np.vstack([changes, reached - gradient])[-_LBFGS_MEMORY:]
    return {
        "parameters": parameters,
        "cost": np.array(cost),
        "gradient": reached,
        "moves": moves,
        "changes": changes,
    }


def _lbfgs_direction(cost: float, gradient: Reals, moves: Reals, changes: Reals) -> Reals:
    if not len(moves):
        # A sum of squares can fall by no more than its value; nor should an angle jump far.
        norm = float(np.linalg.norm(gradient))
        return -gradient * min(cost / norm**2, 1 / norm)
    # SciPy's product starts from the identity, so the usual scaling goes into its arguments.
    scale = (moves[-1] @ changes[-1]) / (changes[-1] @ changes[-1])
    return np.asarray(-LbfgsInvHessProduct(moves, scale * changes).matvec(scale * gradient))


def gradient_step(objective: Objective, state: Arrays, learning_rate: float) -> Arrays:
    """The paper's optimizer: x ← x − η∇C at a fixed rate η, whether or not the cost falls."""
    here = state["parameters"]
    gradient = state["gradient"] if "gradient" in state else objective.gradient(here)[1]
    parameters = here - learning_rate * gradient
    cost, gradient = objective.gradient(parameters)
    return {"parameters": parameters, "cost": np.array(cost), "gradient": gradient}


Step = Callable[[Objective, Arrays, float], Arrays | None]

OPTIMIZERS: dict[str, Step] = {
    "lm": levenberg_marquardt_step,
    # With exact gradients, a damped natural-gradient step is the Levenberg–Marquardt step.
    "natural": levenberg_marquardt_step,
    "lbfgs": lbfgs_step,
    "gd": gradient_step,
}
