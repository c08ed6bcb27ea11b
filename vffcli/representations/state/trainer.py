"""What the strategies share: the budget of work, the optimizer, and the best circuit so far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.shape import Shape
from vffcli.representations.state.goal import StateCandidate, StateGoal
from vffcli.representations.state.leak import Leak
from vffcli.representations.state.simulator import StateSimulator
from vffcli.training.descent import DescentPlan
from vffcli.training.task import Task


@dataclass(frozen=True)
class Effort:
    """The budgets of one `ansatz.effort`.

    They are floating-point operations, to converge and then to shorten the circuit. A core does
    about 10¹² a minute.
    """

    converging: float
    shortening: float
    restarts: int


EFFORTS = {
    "quick": Effort(1e12, 0.0, 2),
    "normal": Effort(4e12, 2e11, 16),
    "thorough": Effort(3e13, 3e12, 200),
}

# Keeps these random numbers apart from the others of the same seed.
_STREAM = 6
# While snapshots are due, a descent offers its circuit whenever the leak has fallen by this factor.
# A smaller one takes them nearer to the costs that were asked for, with more simulations.
_PAUSE = 3
# The operations charged for simulating a candidate, so that a search of small ones ends too.
_EVALUATION_WORK = 4e8
# Where a Levenberg–Marquardt iteration costs more than this, L-BFGS gets further.
_LINEARISED_WORK = 1e11
# Gradient descent never stalls, so without `max_iterations` it ends here.
_GD_ITERATIONS = 2_000


class StateTrainer:
    """One training, with its `best` circuit so far.

    `work_left` is in floating-point operations. When a circuit first meets the goal, it is set to
    the budget for shortening.
    """

    def __init__(self, task: Task, simulator: StateSimulator) -> None:
        config = task.problem.config
        self.ansatz, self.trace, self.dt = config.ansatz, task.trace, config.evolution.dt
        self._training, self._effort = config.training, EFFORTS[config.ansatz.effort]
        self.goal = StateGoal(task.problem, simulator, task.threshold)
        self.rng = np.random.default_rng([config.seed, _STREAM])
        self.work_left = self._effort.converging
        restarts = config.training.restarts
        self.starts = 1 + (self._effort.restarts if restarts is None else restarts)
        self.best: StateCandidate | None = None

    @property
    def done(self) -> bool:
        """Whether some circuit meets the goal."""
        return self.best is not None and self.best.holds

    @property
    def exhausted(self) -> bool:
        return self.work_left <= 0 or self.trace.exhausted

    @property
    def most_cx(self) -> float:
        """The most CX gates with which a new circuit could be of use."""
        if self.best is not None and self.best.holds:
            return self.best.cx_count - 1
        return np.inf if self.ansatz.max_cx is None else self.ansatz.max_cx

    def allows(self, cx_count: int) -> bool:
        """Whether so many CX gates are within `ansatz.max_cx`."""
        return self.ansatz.max_cx is None or cx_count <= self.ansatz.max_cx

    def affordable(self, shape: Shape) -> bool:
        return self.allows(self.goal.count_cx(shape))

    def offer(self, trained: Diagonalisation) -> StateCandidate:
        """Evaluate a circuit, and keep it if it is the best within `max_cx`."""
        candidate, searching = self.goal.evaluate(trained), not self.done
        self.work_left -= _EVALUATION_WORK
        allowed = self.allows(candidate.cx_count)
        if allowed and (self.best is None or candidate.rank < self.best.rank):
            self.best = candidate
        if allowed and (searching or self.best is candidate):
            self.trace.record(candidate.cost, trained)
        if searching and self.done:
            self.work_left = self._effort.shortening
        return candidate

    def descend(
        self,
        objective: Leak,
        draft: Diagonalisation,
        *,
        goal: float,
        iterations: int,
        stall: float = 0.9,
        last: bool = False,
        offer: Callable[[Diagonalisation], object] | None = None,
    ) -> tuple[Diagonalisation, float]:
        """Minimise the leak down to `goal`, within the budget; give the draft and its leak.

        `iterations` and `stall` are as in `DescentPlan`, for Levenberg–Marquardt; slower optimizers
        get ten times the iterations. In the `last` descent of a fixed ansatz, gradient descent runs
        on although it stalls. While snapshots are due, the descent pauses to `offer` its draft
        whenever the leak has fallen enough.
        """
        optimizer = self._training.optimizer
        if optimizer == "auto":
            optimizer = "lm" if objective.work(linearised=True) <= _LINEARISED_WORK else "lbfgs"
        linearised = optimizer in ("lm", "natural")
        work, slowness = objective.work(linearised=linearised), 1 if linearised else 10
        iterations, patience = iterations * slowness, 5 * slowness
        endless = last and optimizer == "gd"
        if endless:
            iterations = self._training.max_iterations or _GD_ITERATIONS
        if not (endless and self._training.max_iterations):
            iterations = min(iterations, max(0, int(self.work_left / work)))
        rate, before = self._training.learning_rate, self.trace.iterations
        plan = DescentPlan(goal, optimizer, iterations, None if endless else patience, stall, rate)
        leak = objective.cost(draft.parameters)
        while True:
            pause = max(goal, leak / _PAUSE) if offer and self.trace.marks else goal
            draft, leak = self.trace.descend(
                objective, draft, replace(plan, goal=pause), record=False
            )
            if offer is None or not goal < leak <= pause:
                break
            offer(draft)
        self.work_left -= work * (1 + self.trace.iterations - before)
        return draft, leak
