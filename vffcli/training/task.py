"""What a route of training is given, what it records on its way, and what it hands back."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic

import numpy as np
from typing_extensions import TypeVar

from vffcli.arrays import Arrays
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Problem
from vffcli.monitor import Monitor
from vffcli.training.descent import Descent, DescentPlan, minimise
from vffcli.training.optimizers import Objective

Found = TypeVar("Found", bound=TimedCircuit, default=Diagonalisation, covariant=True)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The first circuit whose cost was at or under `mark`, a cost that the config lists."""

    mark: float
    iteration: int
    trained: Diagonalisation


@dataclass(eq=False)
class Trace:
    """The course of one training, over all its starts: its budget, history and snapshots."""

    monitor: Monitor = field(default_factory=Monitor)
    max_iterations: int | None = None
    marks: list[float] = field(default_factory=list)  # Of the snapshots still to take.
    threshold: float | None = None  # Only to show how far there is to go.
    iterations: int = 0
    history: list[tuple[int, float]] = field(default_factory=list)
    snapshots: list[Snapshot] = field(default_factory=list)
    strategies: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def exhausted(self) -> bool:
        """Whether `max_iterations` are used up."""
        return self.allow(1) == 0

    def allow(self, iterations: int) -> int:
        """As many of these iterations as the budget has left."""
        if self.max_iterations is None:
            return iterations
        return max(0, min(iterations, self.max_iterations - self.iterations))

    def use(self, strategy: str) -> None:
        """Add a strategy, named in a few plain words, to those that the report lists."""
        if strategy not in self.strategies:
            self.strategies.append(strategy)

    def warn(self, message: str) -> None:
        """Add a warning to the report; the train stage shows it."""
        self.warnings.append(message)

    def spend(self, iterations: int, detail: str = "") -> None:
        """Count iterations made outside `descend`."""
        self.iterations += iterations
        self.monitor.journal.reached(self.iterations)
        self._show(self.iterations, detail)

    def describe(self, cost: float, name: str = "cost") -> str:
        """A cost, and how it stands to the threshold."""
        goal = "" if self.threshold is None else f" (threshold {self.threshold:.2g})"
        return f"{name} {cost:.2e}{goal}"

    def _show(self, iterations: int, detail: str) -> None:
        if self.max_iterations is None:
            detail = f"iteration {iterations:,}, {detail}"
        self.monitor.progress.update("training", iterations, self.max_iterations, detail)

    def record(self, cost: float, trained: Diagonalisation | None = None) -> None:
        """Add the training cost at this iteration to the history, and take the snapshots due."""
        self.history.append((self.iterations, cost))
        while trained is not None and self.marks and cost <= max(self.marks):
            self._snapshot(self.iterations, trained)

    def descend(
        self,
        objective: Objective,
        start: Diagonalisation,
        plan: DescentPlan,
        *,
        record: bool = True,
    ) -> tuple[Diagonalisation, float]:
        """Minimise within the budget, as one resumable step; give the best circuit and its cost.

        An objective other than the training cost is left out of the history by `record=False`.
        """
        plan = replace(plan, max_iterations=self.allow(plan.max_iterations))
        marks = sorted(self.marks, reverse=True) if record else []
        journal = self.monitor.journal

        def detail(cost: float) -> str:
            return self.describe(cost) if record else f"error of an intermediate fit {cost:.2e}"

        def compute(held: Arrays | None) -> Arrays:
            def watch(iteration: int, cost: float, save: Callable[[], Arrays]) -> None:
                done = self.iterations + iteration
                journal.reached(done)
                journal.hold(save)
                self._show(done, detail(cost))

            return vars(
                minimise(objective, start.parameters, plan, marks=marks, resume=held, watch=watch)
            )

        descent = Descent(**journal.recall(fingerprint(start, plan), compute))
        if record:
            self.history += enumerate(descent.costs.tolist(), self.iterations)
            for mark, parameters in zip(marks, descent.crossings, strict=False):
                iteration = self.iterations + int(np.argmax(descent.costs <= mark))
                self._snapshot(iteration, replace(start, parameters=parameters))
        self.spend(descent.iterations, detail(descent.cost))
        return replace(start, parameters=descent.parameters), descent.cost

    def _snapshot(self, iteration: int, trained: Diagonalisation) -> None:
        mark = max(self.marks)
        self.marks.remove(mark)
        self.snapshots.append(Snapshot(mark, iteration, trained))


def fingerprint(start: Diagonalisation, *details: object) -> str:
    """A journal label for a step that begins from this circuit."""
    digest = hashlib.sha256(start.parameters.tobytes())
    digest.update(repr((len(start.shape.eigenbasis), start.shape.diagonal, details)).encode())
    return digest.hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class Task:
    """One training to do. `start` is a warm start, or the sweep point before."""

    problem: Problem
    # The cost to reach. Under `cost: state` with a target it is 1 − fidelity, at the target step.
    threshold: float
    start: Diagonalisation | None = None
    trace: Trace = field(default_factory=Trace)
    # In a sweep: the problem a fraction of the way from the point before to this one.
    between: Callable[[float], Problem] | None = None
    # The share of the configured effort that this task gets, where it is one of several parts.
    share: float = 1.0
    # With `until`: the CX gates that another route has or expects, and what this one found for
    # all times, which it may now shorten or make more accurate.
    rival_cx: int | None = None
    for_all_times: Diagonalisation | None = None


@dataclass(frozen=True)
class Measurement:
    """The final cost from fresh shots, and what all the shots came to."""

    cost: float | None
    error: float | None
    upper_bound: float | None  # One-sided, at `confidence`.
    confidence: float
    shots_used: int
    circuits_used: int
    noise_floor: float | None = None
    routed_cx_count: int | None = None
    routed_depth: int | None = None


@dataclass(frozen=True, eq=False)
class Outcome(Generic[Found]):
    """The best circuit found. The train stage works out its noiseless figures afresh."""

    trained: Found
    # The route's verdict, where comparing the noiseless cost with the threshold is not it.
    converged: bool | None = None
    measurement: Measurement | None = None
    # Under `cost: state`: how many states training used, and the fidelity at the target step.
    states: int | None = None
    target_fidelity: float | None = None
    # With `until`: the CX gates of the best plain product formula that is as accurate.
    best_trotter_cx_count: int | None = None
    # For `train.npz`. On sampled backends the history holds noiseless costs where size allows,
    # and `measured_iteration`, `measured_cost` and `measured_cost_error` go here.
    arrays: Arrays = field(default_factory=dict)
