"""`ansatz: auto`: the shortest circuit that reaches the threshold, or else the longest horizon."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vffcli.arrays import Arrays
from vffcli.backends.fermion.chain import free_part
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.training.commuting import commuting_part
from vffcli.training.dense.growth import grow_adaptively
from vffcli.training.dense.pruning import prune
from vffcli.training.dense.trainer import SMALL_QUBITS, Candidate, Trainer
from vffcli.training.fermion.construct import construct
from vffcli.training.horizon import dense_horizon, lengthen_horizon
from vffcli.training.search.moves import links_needed
from vffcli.training.search.search import Search


def train_auto(trainer: Trainer, warm: Candidate | None) -> tuple[Candidate, Arrays]:
    """The circuit, and the course of its compression for `train.npz`."""
    start = _commuting_start(trainer) or _free_start(trainer) or warm
    grown = grow_adaptively(trainer, start)
    if trainer.converged(grown):
        grown = prune(trainer, grown)
    candidates, arrays = [grown], {}
    if trainer.qubits <= SMALL_QUBITS and not trainer.trace.exhausted:
        search, cap = Search(trainer), trainer.config.ansatz.max_cx
        if trainer.converged(grown) or _is_worth_a_search(trainer):
            candidates.append(search.shorten(grown))
            iterations, lengths = np.array(search.lengths, dtype=np.int64).reshape(-1, 2).T
            arrays = {"compression_iteration": iterations, "compression_cx_count": lengths}
        if cap is not None and not any(_succeeds(trainer, one) for one in candidates):
            candidates += [trainer.descend(circuit) for circuit in search.within(cap)]
    if succeeded := [one for one in candidates if _succeeds(trainer, one)]:
        return min(succeeded, key=trainer.rank), arrays
    return _farthest(trainer, [c for c in candidates if trainer.affordable(c.trained)]), {}


def _succeeds(trainer: Trainer, candidate: Candidate) -> bool:
    return trainer.converged(candidate) and trainer.affordable(candidate.trained)


def _is_worth_a_search(trainer: Trainer) -> bool:
    """Past four qubits a full W takes long, and is no use if it is far over the cap."""
    cap = trainer.config.ansatz.max_cx
    return (
        cap is None
        or trainer.qubits < 5
        or 2 * cap > links_needed(trainer.qubits, 1, trainer.edges)
    )


def _commuting_start(trainer: Trainer) -> Candidate | None:
    """The exact solution, if all of H's terms commute."""
    hamiltonian, dt = trainer.task.problem.hamiltonian, trainer.config.evolution.dt
    solution, left_out = commuting_part(hamiltonian, dt, trainer.edges)
    if left_out or not trainer.affordable(solution):
        return None
    trainer.trace.use("commuting terms")
    return trainer.descend(solution)


def _free_start(trainer: Trainer) -> Candidate | None:
    """The paper's perturbative start: the free-fermion part's solution, if the rest is weak."""
    evolution = trainer.config.evolution
    free = free_part(trainer.task.problem.hamiltonian, evolution)
    solution = None if free is None else construct(free, evolution)
    if solution is None or not trainer.affordable(solution) or not trainer.on_edges(solution):
        return None
    trainer.trace.use("start from the free-fermion part")
    return trainer.descend(solution, replace(trainer.plan, max_iterations=20))


def _farthest(trainer: Trainer, candidates: list[Candidate]) -> Candidate:
    levels = trainer.simulator.step_levels
    iterations = 200 >> max(0, trainer.qubits - 7)
    plan = replace(trainer.plan, goal=0.0, max_iterations=iterations)
    if plan.optimizer == "gd":  # Its step length suits one step of U, not many.
        plan = replace(plan, optimizer="lbfgs", patience=50)

    def reach(trained: Diagonalisation) -> tuple[int, float]:
        return dense_horizon(levels, trained)[0], -trainer.judge(trained).cost

    fitted = [lengthen_horizon(one.trained, levels, plan, trainer.trace) for one in candidates]
    best = trainer.judge(max(fitted, key=reach))
    trainer.trace.record(best.cost)
    return best
