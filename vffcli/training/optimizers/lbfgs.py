"""L-BFGS one iteration at a time: SciPy's cannot hand over its memory for a checkpoint."""

import warnings

import numpy as np
from scipy.optimize import LbfgsInvHessProduct, line_search

from vffcli.arrays import Arrays, Reals
from vffcli.training.objective import Objective

# Steps remembered. These costs are ill-conditioned, and repay more than the usual ten.
_MEMORY = 30


def step(objective: Objective, state: Arrays, _learning_rate: float) -> Arrays | None:
    """A strong Wolfe line search along the quasi-Newton direction."""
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
        direction = _direction(cost, gradient, moves, changes)
        length, *_ = line_search(
            lambda x: evaluate(x)[0], lambda x: evaluate(x)[1], here, direction, gradient, cost
        )
    if length is None or not evaluate(here + length * direction)[0] < cost:
        fresh = {"parameters": here, "cost": state["cost"], "gradient": gradient}
        return step(objective, fresh, _learning_rate) if len(moves) else None
    parameters = here + length * direction
    cost, reached = evaluate(parameters)
    if (parameters - here) @ (reached - gradient) > 0:
        moves = np.vstack([moves, parameters - here])[-_MEMORY:]
        changes = np.vstack([changes, reached - gradient])[-_MEMORY:]
    return {
        "parameters": parameters,
        "cost": np.array(cost),
        "gradient": reached,
        "moves": moves,
        "changes": changes,
    }


def _direction(cost: float, gradient: Reals, moves: Reals, changes: Reals) -> Reals:
    if not len(moves):
        # A sum of squares can fall by no more than its value; nor should an angle jump far.
        norm = float(np.linalg.norm(gradient))
        return -gradient * min(cost / norm**2, 1 / norm)
    # SciPy's product starts from the identity, so the usual scaling goes into its arguments.
    scale = (moves[-1] @ changes[-1]) / (changes[-1] @ changes[-1])
    return np.asarray(-LbfgsInvHessProduct(moves, scale * changes).matvec(scale * gradient))
