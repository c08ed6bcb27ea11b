"""Gradient descent with a fixed learning rate η, which is the optimizer of the VFF paper."""

import numpy as np

from vffcli.arrays import Arrays
from vffcli.training.objective import Objective


def step(objective: Objective, state: Arrays, learning_rate: float) -> Arrays:
    """x ← x − η∇C, whether or not the cost falls."""
    here = state["parameters"]
    gradient = state["gradient"] if "gradient" in state else objective.gradient(here)[1]
    parameters = here - learning_rate * gradient
    cost, gradient = objective.gradient(parameters)
    return {"parameters": parameters, "cost": np.array(cost), "gradient": gradient}
