"""What the strategies share: the budget of work, the optimizer, and the best circuit so far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vffcli.backends.state.simulator import StateSimulator
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.training.descent import Plan
from vffcli.training.state.judge import Judge, Verdict
from vffcli.training.state.objective import Leak
from vffcli.training.task import Task


@dataclass(frozen=True)
class Effort:
    """Floating-point operations to converge, and then to shorten; a core does 10¹² a minute."""

    converging: float
    shortening: float
    restarts: int


EFFORTS = {
    "quick": Effort(1e12, 0.0, 2),
    "normal": Effort(4e12, 2e11, 16),
    "thorough": Effort(3e13, 3e12, 200),
}

_STREAM = 6
_PAUSE = 3
_VERDICT_WORK = 4e8
_LINEARISED_WORK = 1e11
_GD_ITERATIONS = 2_000


class Session:
    """One training. Once it converges, `work_left` falls to the allowance for shortening."""

    def __init__(self, task: Task, simulator: StateSimulator) -> None:
        config = task.problem.config
        self.ansatz, self.trace, self.dt = config.ansatz, task.trace, config.evolution.dt
        self._training, self._effort = config.training, EFFORTS[config.ansatz.effort]
        self.judge = Judge(task.problem, simulator, task.threshold)
        self.rng = np.random.default_rng([config.seed, _STREAM])
        self.work_left = self._effort.converging
        restarts = config.training.restarts
        self.starts = 1 + (self._effort.restarts if restarts is None else restarts)
        self.best: Verdict | None = None

    @property
    def done(self) -> bool:
        return self.best is not None and self.best.lasts

    @property
    def exhausted(self) -> bool:
        return self.work_left <= 0 or self.trace.exhausted

    @property
    def most_cx(self) -> float:
        """The length past which a circuit is of no use."""
        if self.best is not None and self.best.lasts:
            return self.best.cx_count - 1
        return np.inf if self.ansatz.max_cx is None else self.ansatz.max_cx

    def allows(self, cx_count: int) -> bool:
        return self.ansatz.max_cx is None or cx_count <= self.ansatz.max_cx

    def offer(self, trained: Diagonalisation) -> Verdict:
        """Judge a circuit, and keep it if it is the best within `max_cx`."""
        verdict, searching = self.judge.weigh(trained), not self.done
        self.work_left -= _VERDICT_WORK
        allowed = self.allows(verdict.cx_count)
        if allowed and (self.best is None or verdict.rank < self.best.rank):
            self.best = verdict
        if allowed and (searching or self.best is verdict):
            self.trace.record(verdict.cost, trained)
        if searching and self.done:
            self.work_left = self._effort.shortening
        return verdict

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
        """`iterations` and `stall` are for Levenberg–Marquardt; slower optimizers get more.

        Gradient descent never stalls in the `last` descent of a fixed ansatz. While snapshots
        are due, the descent pauses to `offer` its draft whenever the objective has fallen enough.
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
        plan = Plan(goal, optimizer, iterations, None if endless else patience, stall, rate)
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
