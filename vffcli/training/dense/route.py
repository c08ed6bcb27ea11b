"""Training on d×d matrices: which means to use, and in what order."""

from __future__ import annotations

from dataclasses import replace

from vffcli.arrays import Arrays
from vffcli.backends.dense.branch import on_branch, right_branch
from vffcli.backends.dense.simulator import DenseSimulator
from vffcli.circuits.ansatz import is_shaped
from vffcli.training.dense.auto import train_auto
from vffcli.training.dense.layered import train_layered
from vffcli.training.dense.trainer import ROUNDED, Candidate, Trainer, cheapest
from vffcli.training.descent import Plan
from vffcli.training.task import Outcome, Task

_FRACTIONS = (0.25, 0.5, 0.75)
_POLISH = {
    "lm": Plan(ROUNDED, "lm", 12, patience=2, stall=0.5),
    "lbfgs": Plan(ROUNDED, "lbfgs", 120, patience=10, stall=0.5),
}


def train_dense(task: Task, simulator: DenseSimulator) -> Outcome:
    """Continue from the start if there is one; where that stalls, train as if there were none."""
    trainer = Trainer(task, simulator)
    found = _continue(trainer)
    arrays: Arrays = {}
    if found is None or not trainer.finished(found):
        if trainer.qubits == 1 or is_shaped(trainer.config.ansatz):
            found = train_layered(trainer, found)
        else:
            found, arrays = train_auto(trainer, found)
    if trainer.converged(found) and not is_shaped(trainer.config.ansatz):
        found = _polish(trainer, found)
    matrix, dt = simulator.hamiltonian, trainer.config.evolution.dt
    trained = right_branch(found.trained, matrix, dt)
    if not on_branch(trained, matrix, dt):
        task.trace.warn(
            "D's terms cannot give every level its energy times dt, only that modulo 2π. Whole "
            "steps are right; fractional steps and the spectrum are not. Use a smaller dt"
        )
    return Outcome(trained, arrays=arrays)


def _polish(trainer: Trainer, found: Candidate) -> Candidate:
    """While the cost still falls fast, a few more iterations lengthen the horizon for no gates."""
    plan = _POLISH.get(trainer.plan.optimizer)
    return found if plan is None or found.cost <= ROUNDED else trainer.descend(found.trained, plan)


def _continue(trainer: Trainer) -> Candidate | None:
    start, between = trainer.task.start, trainer.task.between
    if start is None or not (trainer.affordable(start) and trainer.on_edges(start)):
        return None
    trainer.trace.use("warm start")
    found = trainer.descend(start)
    if between is None or trainer.finished(found):
        return found
    trainer.trace.use("smaller sweep steps")
    for fraction in _FRACTIONS:
        problem = between(fraction)
        if problem.hamiltonian.qubits == trainer.qubits:
            halfway = Trainer(replace(trainer.task, problem=problem), DenseSimulator(problem))
            start = halfway.descend(start, record=False).trained
    return cheapest(found, trainer.descend(start))
