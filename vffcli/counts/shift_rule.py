"""The paper's optimizer: plain gradient descent, with gradients by the parameter-shift rule."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.counts.experiment import Ending, Experiment, MeasuredCosts
from vffcli.counts.schedule import Attempt
from vffcli.counts.stopping import StoppingRule

_WINDOW = 20  # Iterations that are averaged to see a plateau. Fewer would mistake noise for one.
_STALL = 0.97  # The share of the cost that, left after a window, is a plateau.


def descend_plainly(
    experiment: Experiment,
    rule: StoppingRule,
    attempt: Attempt,
    *,
    rate: float,
    iterations: int,
    persist: bool,
) -> Ending:
    """Take steps p → p − rate·∇C, with the backend's full `shots` for every circuit.

    The descent ends on a plateau, unless it is to `persist` for all its iterations. It then leaves
    the attempt at the mean of its last iterates, which shot noise scatters about the optimum.
    """
    trace = experiment.trace
    trace.use("gradient descent by the parameter-shift rule")
    # A state's cost at a high k has many false minima, so the schedule leads up to that k.
    schedule, whole_unitary = attempt.schedule, experiment.whole_unitary
    recent_costs: list[MeasuredCosts] = []
    path: list[Reals] = []
    next_look = 0
    ending = Ending.OUT_OF_ITERATIONS
    for iteration in range(trace.allow(iterations)):
        trained, steps = attempt.trained, rule.steps if whole_unitary else schedule.steps
        observed, gradient = shift_gradient(experiment, trained, steps)
        experiment.on_iteration(trained, observed.measured, observed.error)
        trace.spend(1, trace.describe(observed.measured, "measured cost"))
        attempt.observed = observed
        recent_costs.append(observed)
        path.append(trained.parameters)
        recent = np.mean([past.mean for past in recent_costs[-5:]])
        ready = whole_unitary or math.isfinite(schedule.forecast(observed))
        if ready and iteration >= next_look and recent < 0.7 * rule.headroom(trained) > 0:
            if attempt.is_confirmed(rule):
                return Ending.CONVERGED
            next_look = iteration + max(5, iteration // 10)
        gradient[trained.shape.angles :] /= max(steps) ** 2
        attempt.trained = replace(trained, parameters=trained.parameters - rate * gradient)
        if not whole_unitary and schedule.raise_power(
            trained, observed, observed.misfit, experiment.meter.most_shots
        ):
            recent_costs, path = [], []
        elif not persist and _on_plateau(recent_costs):
            break
    if _on_plateau(recent_costs):
        tail = np.mean(path[-max(_WINDOW, len(path) // 4) :], axis=0)
        attempt.trained = replace(attempt.trained, parameters=tail)
        trace.use("averaging the last iterations")
        ending = Ending.STALLED if recent_costs[-1].misfit > 0 else Ending.SETTLED
    return ending


def shift_gradient(
    experiment: Experiment, trained: Diagonalisation, steps: tuple[float, ...]
) -> tuple[MeasuredCosts, Reals]:
    """The cost, and the gradient of its mean over these k, from one call to the device.

    For one rotation exp(−iαP/2), ∂C/∂α = [C(α + π/2) − C(α − π/2)]/2. A parameter's derivative
    is the sum over every rotation that it enters: in W and in W†, in each gate that shares it,
    and in both halves of a Givens gate.
    """
    meter = experiment.meter
    template = meter.template(trained.shape)
    moving = np.asarray(template.incidence(1).any(axis=0))
    shifts = math.pi / 2 * np.eye(len(moving))[moving]
    offsets = np.concatenate([np.zeros((1, len(moving))), shifts, -shifts])
    settings = {k: template.settings(trained.parameters[None], k) + offsets for k in steps}
    read = meter.measure_settings(trained.shape, settings, meter.most_shots)
    gradient = np.zeros(trained.shape.size)
    for k, costs in zip(steps, read.cost.reshape(len(steps), -1), strict=True):
        ahead, behind = costs[1:].reshape(2, -1)
        gradient += template.incidence(k)[:, moving] @ (ahead - behind) / (2 * len(steps))
    centres = read[:: len(offsets)]
    readings = list(zip(centres.cost, centres.variance**0.5, strict=True))
    return experiment.beside_floors(trained, steps, readings), gradient


def _on_plateau(recent_costs: list[MeasuredCosts]) -> bool:
    """Whether the latest quarter of the descent is no lower than the quarter before."""
    window = max(_WINDOW, len(recent_costs) // 4)
    if len(recent_costs) < 2 * window:
        return False
    before, after = np.reshape(
        [observed.mean for observed in recent_costs[-2 * window :]], (2, -1)
    ).mean(1)
    return bool(before - after < (1 - _STALL) * abs(before) + recent_costs[-1].error / window)
