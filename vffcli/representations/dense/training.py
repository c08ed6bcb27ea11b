"""Training on d×d matrices: which means to use, and in what order."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vffcli.arrays import Arrays
from vffcli.circuits.ansatz import is_shaped
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.matrices.branch import on_branch, right_branch
from vffcli.matrices.levels import Levels
from vffcli.matrices.step import StepMatrices
from vffcli.representations.dense.growth import grow_adaptively, shorten
from vffcli.representations.dense.layered import train_layered
from vffcli.representations.dense.objective import DenseObjective
from vffcli.representations.dense.search.moves import links_needed
from vffcli.representations.dense.search.search import Search
from vffcli.representations.dense.simulator import matrix_horizon
from vffcli.representations.dense.trainer import ROUNDED, SMALL_QUBITS, DenseTrainer
from vffcli.representations.protocol import Start
from vffcli.training.descent import DescentPlan
from vffcli.training.selection import Candidate, best_of
from vffcli.training.task import Outcome, Task, Trace

# A start from a nearby solution gets these iterations before growth takes over.
_START_ITERATIONS = 20
# The stops between two points of a sweep. More follow avoided crossings, at a descent each.
_FRACTIONS = (0.25, 0.5, 0.75)

# Polishing goes on only while it halves the cost quickly.
_POLISH = {
    "lm": DescentPlan(ROUNDED, "lm", 12, patience=2, stall=0.5),
    "lbfgs": DescentPlan(ROUNDED, "lbfgs", 120, patience=10, stall=0.5),
}


def train_dense(task: Task, matrices: StepMatrices, starts: Iterable[Start] = ()) -> Outcome:
    """Continue from the start if there is one; where that stalls, train as if there were none."""
    trainer = DenseTrainer(task, matrices)
    found = _continue(trainer)
    arrays: Arrays = {}
    if found is None or not trainer.finished(found):
        if trainer.qubits == 1 or is_shaped(trainer.config.ansatz):
            found = train_layered(trainer, found)
        else:
            found, arrays = _train_auto(trainer, found, starts)
    if found.holds and not is_shaped(trainer.config.ansatz):
        found = _polish(trainer, found)
    matrix, dt = matrices.hamiltonian, trainer.config.evolution.dt
    trained = right_branch(found.trained, matrix, dt)
    if not on_branch(trained, matrix, dt):
        task.trace.warn(
            "D's terms cannot give every level its energy times dt, only that modulo 2π. Whole "
            "steps are right; fractional steps and the spectrum are not. Use a smaller dt"
        )
    return Outcome(trained, arrays=arrays)


def _polish(trainer: DenseTrainer, found: Candidate) -> Candidate:
    """While the cost still falls fast, a few more iterations lengthen the horizon for no gates."""
    plan = _POLISH.get(trainer.plan.optimizer)
    return found if plan is None or found.cost <= ROUNDED else trainer.descend(found.trained, plan)


def _continue(trainer: DenseTrainer) -> Candidate | None:
    start, between = trainer.task.start, trainer.task.between
    if start is None or not trainer.can_start_from(start):
        return None
    trainer.trace.use("warm start")
    found = trainer.descend(start)
    if between is None or trainer.finished(found):
        return found
    trainer.trace.use("smaller sweep steps")
    for fraction in _FRACTIONS:
        problem = between(fraction)
        if problem.hamiltonian.qubits == trainer.qubits:
            halfway = DenseTrainer(replace(trainer.task, problem=problem), StepMatrices(problem))
            start = halfway.descend(start, record=False).trained
    return best_of(found, trainer.descend(start))


def _train_auto(
    trainer: DenseTrainer, warm: Candidate | None, starts: Iterable[Start]
) -> tuple[Candidate, Arrays]:
    """The shortest circuit that holds, or else the one of longest horizon; and arrays to store."""
    start = _nearby_start(trainer, starts) or warm
    grown = grow_adaptively(trainer, start)
    if grown.holds:
        grown = shorten(trainer, grown)
    candidates, arrays = [grown], {}
    if trainer.qubits <= SMALL_QUBITS and not trainer.trace.exhausted:
        search, cap = Search(trainer), trainer.config.ansatz.max_cx
        if grown.holds or _is_worth_a_search(trainer):
            candidates.append(search.shorten(grown))
            iterations, lengths = np.array(search.lengths, dtype=np.int64).reshape(-1, 2).T
            arrays = {"compression_iteration": iterations, "compression_cx_count": lengths}
        if cap is not None and not any(_succeeds(trainer, one) for one in candidates):
            candidates += [trainer.descend(circuit) for circuit in search.within(cap)]
    if succeeded := [one for one in candidates if _succeeds(trainer, one)]:
        return best_of(*succeeded), arrays
    return _farthest(trainer, [c for c in candidates if trainer.affordable(c.trained.shape)]), {}


def _succeeds(trainer: DenseTrainer, candidate: Candidate) -> bool:
    return candidate.holds and trainer.affordable(candidate.trained.shape)


def _is_worth_a_search(trainer: DenseTrainer) -> bool:
    """Past four qubits a full W takes long, and is no use if it is far over the cap."""
    cap = trainer.config.ansatz.max_cx
    return (
        cap is None
        or trainer.qubits < 5
        or 2 * cap > links_needed(trainer.qubits, 1, trainer.edges)
    )


def _nearby_start(trainer: DenseTrainer, starts: Iterable[Start]) -> Candidate | None:
    """The paper's perturbative start: the solution of a part of H, if the rest is weak."""
    for start in starts:
        if start.is_near and trainer.can_start_from(start.circuit):
            trainer.trace.use(start.name)
            plan = replace(trainer.plan, max_iterations=_START_ITERATIONS)
            return trainer.descend(start.circuit, plan)
    return None


def _farthest(trainer: DenseTrainer, candidates: list[Candidate]) -> Candidate:
    levels = trainer.matrices.step_levels
    iterations = 200 >> max(0, trainer.qubits - 7)
    plan = replace(trainer.plan, goal=0.0, max_iterations=iterations)
    if plan.optimizer == "gd":  # Its step length suits one step of U, not many.
        plan = replace(plan, optimizer="lbfgs", patience=50)

    def reach(trained: Diagonalisation) -> tuple[int, float]:
        return matrix_horizon(levels, trained).step, -trainer.evaluate(trained).cost

    fitted = [_lengthen_horizon(one.trained, levels, plan, trainer.trace) for one in candidates]
    best = trainer.evaluate(max(fitted, key=reach))
    trainer.trace.record(best.cost)
    return best


def _lengthen_horizon(
    trained: Diagonalisation, target: Levels, plan: DescentPlan, trace: Trace
) -> Diagonalisation:
    """Fit V^k to U^k for k about the horizon, as long as that moves the horizon out.

    Eigenvector errors stay bounded in time, while eigenvalue errors grow. A fit of one step
    weighs both alike; a fit of many gives up some of the former for the latter.
    """
    reached, unbounded = matrix_horizon(target, trained)
    for _ in range(0 if unbounded else 6):
        before = reached
        for steps in sorted({max(2, before // 4), max(2, before // 2), max(2, before + 1)}):
            objective = DenseObjective(target.power(steps), trained.shape, cost="hst", steps=steps)
            fitted, _ = trace.descend(objective, trained, plan, record=False)
            if (horizon := matrix_horizon(target, fitted).step) > reached:
                trained, reached = fitted, horizon
                trace.use("last fit on powers of U")
        if reached <= 1.1 * before:
            break
    return trained
