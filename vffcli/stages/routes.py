"""Which representation serves a problem, and which route trains it.

Each is imported only when chosen, so that checking a config loads no numerical library.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

from vffcli import limits
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem
from vffcli.config.schema import StageName

if TYPE_CHECKING:
    from vffcli.backends.simulator import Simulator
    from vffcli.training.task import Outcome, Task

_QUICK_QUBITS = 8  # Up to here, matrices serve a free chain as quickly as rotations do.


def representation_for(problem: Problem, stage: StageName = "train") -> str:
    """`state`, `dense` or `fermion`. Past the dense limit only a free chain can be served."""
    if problem.config.training.cost == "state":
        return "state"
    backend = problem.config.backend_for(stage)
    if isinstance(backend, Exact) and backend.representation != "auto":
        return backend.representation
    qubits = problem.hamiltonian.qubits
    # A snapshot's figures need every level.
    is_quicker = qubits > _QUICK_QUBITS and not problem.config.training.snapshots
    if qubits > limits.DENSE_QUBITS or (is_quicker and _is_solvable(problem)):
        return "fermion"
    return "dense"


def simulator_for(problem: Problem, stage: StageName = "train") -> Simulator:
    return _simulator(problem, representation_for(problem, stage))


def run_route(task: Task) -> Outcome:
    problem = task.problem
    if not isinstance(problem.config.backend_for("train"), Exact):
        from vffcli.training.sampled.route import train_sampled

        return train_sampled(task)
    if representation_for(problem) == "state":
        from vffcli.training.state.route import train_state

        return train_state(task)
    from vffcli.backends.dense.simulator import DenseSimulator
    from vffcli.training.dense.route import train_dense

    simulator = simulator_for(problem)
    if isinstance(simulator, DenseSimulator) and not _is_solvable(problem):
        return train_dense(task, simulator)
    from vffcli.training.fermion.route import train_fermion

    return train_fermion(task)


@lru_cache(maxsize=1)
def _is_solvable(problem: Problem) -> bool:
    """Whether `auto` has a free chain before it, whose solution the config allows."""
    from vffcli.circuits.ansatz import coupling_edges, is_shaped
    from vffcli.circuits.length import count_cx
    from vffcli.training.fermion.construct import construct

    config, hamiltonian = problem.config, problem.hamiltonian
    ansatz = config.ansatz
    if config.backend_for("train") != Exact() or is_shaped(ansatz) or hamiltonian.qubits == 1:
        return False
    if (solution := construct(hamiltonian, config.evolution)) is None:
        return False
    bonds = solution.shape.pairs
    fits = ansatz.coupling is None or bonds <= set(coupling_edges(ansatz, hamiltonian.qubits))
    return fits and (ansatz.max_cx is None or count_cx(solution.shape, ansatz) <= ansatz.max_cx)


# The checks, the training and the later stages of a run share one simulator, and so its matrices.
@lru_cache(maxsize=1)
def _simulator(problem: Problem, representation: str) -> Simulator:
    if representation == "state":
        from vffcli.backends.state.simulator import StateSimulator

        return StateSimulator(problem)
    if representation == "fermion":
        from vffcli.backends.fermion.simulator import FermionSimulator

        return FermionSimulator(problem)
    from vffcli.backends.dense.simulator import DenseSimulator

    return DenseSimulator(problem)
