"""One descent: an optimizer's iterations from one start, which can be saved and resumed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from vffcli.arrays import Arrays, Reals
from vffcli.training.optimizers import OPTIMIZERS, Objective


@dataclass(frozen=True)
class DescentPlan:
    """How to descend, and when to stop.

    A descent has stalled when `patience` iterations leave more than the share `stall` of the
    cost; with no patience it never stalls.
    """

    goal: float
    optimizer: str = "lm"
    max_iterations: int = 200
    patience: int | None = 10
    stall: float = 0.9
    learning_rate: float = 0.1


@dataclass(frozen=True, eq=False)
class Descent:
    """The best parameters met, and the cost at the start and after each iteration.

    A *mark* is a cost at which the user wants a snapshot of the circuit. Row k of `crossings` holds
    the first parameters whose cost was at or under the k-th highest mark.
    """

    parameters: Reals
    costs: Reals
    crossings: Reals

    @property
    def cost(self) -> float:
        return float(self.costs.min())

    @property
    def iterations(self) -> int:
        return len(self.costs) - 1


def minimise(
    objective: Objective,
    parameters: Reals,
    plan: DescentPlan,
    *,
    marks: Sequence[float] = (),
    resume: Arrays | None = None,
    watch: Callable[[int, float, Callable[[], Arrays]], None] | None = None,
) -> Descent:
    """Descend until the goal, a stall or the iteration limit.

    After each iteration `watch` gets its number, its cost, and a function giving the state
    that `resume` takes.
    """
    if resume is None:
        state = {"parameters": parameters, "cost": np.array(objective.cost(parameters))}
        best, costs, crossings = parameters, [float(state["cost"])], []
    else:
        state = dict(resume)
        best, costs = state.pop("best"), state.pop("costs").tolist()
        crossings = list(state.pop("crossings"))
    lowest = min(costs)

    def crossed() -> Reals:
        return np.array(crossings, dtype=float).reshape(len(crossings), len(parameters))

    def save() -> Arrays:
        return {**state, "best": best, "costs": np.array(costs), "crossings": crossed()}

    while True:
        crossings += [best] * (sum(lowest <= mark for mark in marks) - len(crossings))
        if lowest <= plan.goal or len(costs) > plan.max_iterations or _stalled(costs, plan):
            break
        if (after := OPTIMIZERS[plan.optimizer](objective, state, plan.learning_rate)) is None:
            break
        state = after
        costs.append(float(state["cost"]))
        if costs[-1] < lowest:
            best, lowest = state["parameters"], costs[-1]
        if watch:
            watch(len(costs) - 1, costs[-1], save)
    return Descent(best, np.array(costs), crossed())


def _stalled(costs: list[float], plan: DescentPlan) -> bool:
    if plan.patience is None or len(costs) <= plan.patience:
        return False
    return costs[-1] > plan.stall * costs[-1 - plan.patience]
