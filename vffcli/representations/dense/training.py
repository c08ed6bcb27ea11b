"""Training on d×d matrices: which means to use, and in what order."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vffcli import limits
from vffcli.arrays import Arrays
from vffcli.circuits.ansatz import build_shape, coupling_edges, is_shaped
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import count_cx
from vffcli.config.problem import Problem
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.algebra import pauli_symmetries
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.matrices.branch import on_branch, right_branch
from vffcli.matrices.distances import hst_cost, lhst_cost
from vffcli.matrices.levels import Levels, trained_powers
from vffcli.matrices.step import StepMatrices
from vffcli.representations.dense.growth import grow_adaptively, shorten
from vffcli.representations.dense.layered import train_layered
from vffcli.representations.dense.objective import DenseObjective
from vffcli.representations.dense.search.annealing import entanglers_needed
from vffcli.representations.dense.search.search import Search
from vffcli.representations.dense.simulator import sampled_horizon
from vffcli.representations.dense.synthesis import synthesise, synthesised_cx
from vffcli.representations.dense.trainer import ROUNDED, SMALL_QUBITS, DenseTrainer
from vffcli.representations.protocol import Forecast, Start
from vffcli.training.descent import DescentPlan
from vffcli.training.optimizers import WeightedSum
from vffcli.training.selection import Candidate, best_of
from vffcli.training.task import Outcome, Task, Trace

# With stronger couplings than this share of the fields, growth has not been seen to converge.
_WEAK_COUPLING = 0.1
# A search is tried if these shares of the length that counting predicts would win: on up to four
# qubits, and on more, where it takes longer. Smaller ones would miss fewer short circuits.
_LEAST_SHARES = (0.3, 0.6)
# Of a search's work, for shortening its circuit to `until`. It trades time for a few gates.
_SHORTENING_SHARE = 0.5
# A circuit with more angles was synthesised, so it is exact, and far too long to descend on.
_MOST_TRAINED = 5_000
# A start from a nearby solution gets these iterations before growth takes over.
_START_ITERATIONS = 20
# The stops between two points of a sweep. More follow avoided crossings, at a descent each.
_FRACTIONS = (0.25, 0.5, 0.75)

# Polishing goes on only while it halves the cost quickly.
_POLISH = {
    "lm": DescentPlan(ROUNDED, "lm", 12, patience=2, stall=0.5),
    "lbfgs": DescentPlan(ROUNDED, "lbfgs", 120, patience=10, stall=0.5),
}
# A refit on powers of U goes in descents like this one. It begins with no fewer iterations than
# its damping takes to fall, and is not worth its time once the horizon is long.
_REFIT = DescentPlan(0.0, "lm", 20, patience=8, stall=0.9)
_LEAST_REFIT = 8
_LONG_HORIZON = 100_000
# In all it gets these iterations, or fewer where (angles·d)² for each would pass this work, which
# takes some twenty seconds.
_REFIT_ITERATIONS = 100
_REFIT_WORK = 2.5e11
# The fit would raise one step's cost by so many thresholds to remove all the error of many steps.
# It removes only a part, so that with this value the threshold is seldom passed.
_REFIT_ROOM = 8.0


def train_dense(task: Task, matrices: StepMatrices, starts: Iterable[Start] = ()) -> Outcome:
    """Continue from the start if there is one; where that stalls, train as if there were none."""
    trainer = DenseTrainer(task, matrices)
    if shortened := _shorten_until(trainer):
        return Outcome(shortened.trained)
    found = _continue(trainer)
    arrays: Arrays = {}
    if found is None or not trainer.finished(found):
        if trainer.qubits == 1 or is_shaped(trainer.config.ansatz):
            found = train_layered(trainer, found)
        else:
            found, arrays = _train_auto(trainer, found, starts)
    if found.holds and not is_shaped(trainer.config.ansatz):
        polished = _polish(trainer, found)
        found = polished if polished.holds or not task.problem.until else found
    matrix, dt = matrices.hamiltonian, trainer.config.evolution.dt
    trained = right_branch(found.trained, matrix, dt)
    # After an exact step, the train stage looks between the steps and mends what it can.
    if trainer.config.evolution.method == "trotter" and not on_branch(trained, matrix, dt):
        task.trace.warn(
            "D's terms cannot give every level its energy times dt, only that modulo 2π. Whole "
            "steps are right; fractional steps and the spectrum are not. Use a smaller dt"
        )
    return Outcome(trained, arrays=arrays)


def _shorten_until(trainer: DenseTrainer) -> Candidate | None:
    """The circuit for all times, less the gates that are not needed up to `until`, if it holds."""
    if (circuit := trainer.task.for_all_times) is None:
        return None
    if not (found := trainer.evaluate(circuit)).holds:
        return None
    if trainer.qubits == 1 or is_shaped(trainer.config.ansatz):
        return found
    if circuit.shape.size <= _MOST_TRAINED and trainer.qubits > SMALL_QUBITS:
        return shorten(trainer, found)
    if trainer.qubits > SMALL_QUBITS:
        return found
    rival_cx = found.cx_count if trainer.qubits > limits.SHORTEST_SEARCH_QUBITS else None
    task = replace(trainer.task, share=_SHORTENING_SHARE * trainer.task.share)
    return Search(replace(trainer, task=task), rival_cx=rival_cx).shorten(found)


def _polish(trainer: DenseTrainer, found: Candidate) -> Candidate:
    """While the cost still falls fast, a few more iterations lengthen the horizon for no gates."""
    plan = _POLISH.get(trainer.plan.optimizer)
    if plan is None or found.cost <= ROUNDED or found.trained.shape.size > _MOST_TRAINED:
        return found
    return _refit_on_powers(trainer, trainer.descend(found.trained, plan))


def _refit_on_powers(trainer: DenseTrainer, found: Candidate) -> Candidate:
    """Spend what room the threshold leaves on a fit of V^k to U^k, for k past the horizon.

    One step hardly shows how close levels are mixed, though that is what ends the horizon.
    """
    shape, levels = found.trained.shape, trainer.matrices.step_levels
    work = (max(shape.size, 1) << trainer.qubits) ** 2
    end = trainer.trace.iterations + min(
        _REFIT_ITERATIONS, int(_REFIT_WORK * trainer.effort / work)
    )
    if found.cost <= ROUNDED or trainer.plan.optimizer != "lm":
        return found
    reached, room = sampled_horizon(levels, found.trained).step, _REFIT_ROOM
    while (left := end - trainer.trace.iterations) > _LEAST_REFIT and 0 < reached < _LONG_HORIZON:
        far = DenseObjective(levels.power(2 * reached), shape, cost="hst", steps=2 * reached)
        weight = far.cost(found.trained.parameters) / (room * trainer.task.threshold)
        both = WeightedSum(trainer.objective(shape), weight, far)
        plan = replace(_REFIT, max_iterations=min(left, _REFIT.max_iterations))
        fitted = trainer.evaluate(trainer.trace.descend(both, found.trained, plan, record=False)[0])
        if not fitted.holds:
            room /= 8
            continue
        before, horizon = reached, sampled_horizon(levels, fitted.trained).step
        if horizon > reached:
            found, reached = fitted, horizon
            trainer.trace.use("last fit on powers of U")
            trainer.trace.record(found.cost)
        if reached <= 1.1 * before:
            break
    return found


def _continue(trainer: DenseTrainer) -> Candidate | None:
    start, between = trainer.task.start, trainer.task.between
    if start is None or start.shape.size > _MOST_TRAINED or not trainer.can_start_from(start):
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
    problem = trainer.task.problem
    near = next((s for s in starts if s.is_near and trainer.can_start_from(s.circuit)), None)
    can_synthesise = _can_synthesise(problem)
    is_searched = trainer.qubits <= SMALL_QUBITS
    if can_synthesise and not (is_searched or near or _is_weakly_coupled(problem.hamiltonian)):
        return _synthesised(trainer), {}
    has_rival = can_synthesise and trainer.qubits > limits.SHORTEST_SEARCH_QUBITS
    rival_cx = synthesised_cx(problem.hamiltonian, problem.config.ansatz) if has_rival else None
    if near:
        trainer.trace.use(near.name)
        warm = trainer.descend(
            near.circuit, replace(trainer.plan, max_iterations=_START_ITERATIONS)
        )
    grown = grow_adaptively(trainer, warm, gives_up=has_rival)
    if grown.holds:
        grown = shorten(trainer, grown)
    candidates, arrays = [grown], {}
    if is_searched and not trainer.trace.exhausted:
        search, cap = Search(trainer, rival_cx=rival_cx), trainer.config.ansatz.max_cx
        if grown.holds or _is_worth_a_search(trainer):
            candidates.append(search.shorten(grown))
            iterations, lengths = np.array(search.lengths, dtype=np.int64).reshape(-1, 2).T
            arrays = {"compression_iteration": iterations, "compression_cx_count": lengths}
        if cap is not None and not any(_succeeds(trainer, one) for one in candidates):
            candidates += [trainer.descend(circuit) for circuit in search.within(cap)]
    lengths_found = [one.cx_count for one in candidates if _succeeds(trainer, one)]
    if can_synthesise and min(lengths_found, default=math.inf) > (rival_cx or sys.maxsize):
        candidates.append(_synthesised(trainer))
    if succeeded := [one for one in candidates if _succeeds(trainer, one)]:
        return best_of(*succeeded), arrays
    return _farthest(trainer, [c for c in candidates if trainer.affordable(c.trained.shape)]), {}


def dense_forecast(problem: Problem) -> Forecast:
    hamiltonian, ansatz = problem.hamiltonian, problem.config.ansatz
    qubits, symmetries = hamiltonian.qubits, len(pauli_symmetries(hamiltonian))
    kind = "period" if problem.is_periodic else "Hamiltonian"
    words = f"a general {kind} on {qubits} qubit{'s' * (qubits > 1)}"
    if symmetries:
        words += f" with {symmetries} Pauli symmetr{'y' if symmetries == 1 else 'ies'}"
    if is_shaped(ansatz):
        length = count_cx(build_shape(ansatz, qubits, seed=problem.config.seed), ansatz)
        return Forecast(words, qubits == 1, length, is_searched=True)
    if qubits > SMALL_QUBITS:
        is_exact = _can_synthesise(problem)
        return Forecast(
            words,
            is_exact,
            synthesised_cx(hamiltonian, ansatz) if is_exact else ansatz.max_cx,
            True,
            least_cx=0 if is_exact and _is_weakly_coupled(hamiltonian) else None,
        )
    links = entanglers_needed(
        qubits, (1 << symmetries) - 1, coupling_edges(Ansatz(coupling="full"), qubits)
    )
    length = 2 * links + 2**qubits - 2
    is_capped = ansatz.max_cx is not None and ansatz.max_cx < length
    share = _LEAST_SHARES[qubits > limits.SHORTEST_SEARCH_QUBITS]
    least = 0 if _is_weakly_coupled(hamiltonian) else int(share * length)
    return Forecast(words, not is_capped, ansatz.max_cx if is_capped else length, True, None, least)


def _can_synthesise(problem: Problem) -> bool:
    """Whether the config allows the exact circuit, which is long."""
    ansatz, hamiltonian = problem.config.ansatz, problem.hamiltonian
    is_limited = problem.config.training.max_iterations is not None
    if is_limited or hamiltonian.qubits > limits.SYNTHESISED_QUBITS:
        return False
    return ansatz.max_cx is None or synthesised_cx(hamiltonian, ansatz) <= ansatz.max_cx


def _synthesised(trainer: DenseTrainer) -> Candidate:
    """Its cost comes from matrices, since the gradient's kernels would be compiled for nothing."""
    trained = synthesise(trainer.task.problem, trainer.trace.monitor.progress)
    cost = hst_cost if trainer.config.training.cost == "hst" else lhst_cost
    found = trainer.evaluate(trained, cost(trainer.matrices.step, trained_powers(trained).power(1)))
    trainer.trace.use("exact synthesis by symmetry sector")
    trainer.trace.record(found.cost, trained)
    return found


def _is_weakly_coupled(hamiltonian: PauliSum) -> bool:
    """Whether one-qubit fields outweigh all else by so much that a short W may do."""
    fields = sum(abs(c) for pauli, c in hamiltonian.active if len(pauli.qubits) == 1)
    return hamiltonian.weight - fields <= _WEAK_COUPLING * fields


def _succeeds(trainer: DenseTrainer, candidate: Candidate) -> bool:
    return candidate.holds and trainer.affordable(candidate.trained.shape)


def _is_worth_a_search(trainer: DenseTrainer) -> bool:
    """Past four qubits a full W takes long, and is no use if it is far over the cap."""
    cap = trainer.config.ansatz.max_cx
    return (
        cap is None
        or trainer.qubits < 5
        or 2 * cap > entanglers_needed(trainer.qubits, 1, trainer.edges)
    )


def _farthest(trainer: DenseTrainer, candidates: list[Candidate]) -> Candidate:
    levels = trainer.matrices.step_levels
    iterations = 200 >> max(0, trainer.qubits - 7)
    plan = replace(trainer.plan, goal=0.0, max_iterations=iterations)
    if plan.optimizer == "gd":  # Its step length suits one step of U, not many.
        plan = replace(plan, optimizer="lbfgs", patience=50)

    def reach(trained: Diagonalisation) -> tuple[int, float]:
        return sampled_horizon(levels, trained).step, -trainer.evaluate(trained).cost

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
    reached, unbounded = sampled_horizon(target, trained)
    for _ in range(0 if unbounded else 6):
        before = reached
        for steps in sorted({max(2, before // 4), max(2, before // 2), max(2, before + 1)}):
            objective = DenseObjective(target.power(steps), trained.shape, cost="hst", steps=steps)
            fitted, _ = trace.descend(objective, trained, plan, record=False)
            if (horizon := sampled_horizon(target, fitted).step) > reached:
                trained, reached = fitted, horizon
                trace.use("last fit on powers of U")
        if reached <= 1.1 * before:
            break
    return trained
