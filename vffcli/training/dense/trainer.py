"""What every means of dense training works with."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from vffcli.backends.dense.branch import energy_gamma
from vffcli.backends.dense.objective import DenseObjective
from vffcli.backends.dense.simulator import DenseSimulator
from vffcli.circuits.ansatz import coupling_edges
from vffcli.circuits.diagonalisation import Diagonalisation, Edges, Shape, WalshTerms
from vffcli.circuits.length import count_cx, diagonal_network
from vffcli.config.schema import Config
from vffcli.training.descent import Plan
from vffcli.training.task import Task, Trace

# Up to here a Gauss–Newton matrix is affordable, and so is a W for all d eigenvectors.
SMALL_QUBITS = 6
# A cost that rounding alone can leave.
ROUNDED = 1e-26
_STREAM = 2


class Candidate(NamedTuple):
    trained: Diagonalisation
    cost: float


@dataclass(frozen=True, eq=False)
class Trainer:
    task: Task
    simulator: DenseSimulator

    @property
    def config(self) -> Config:
        return self.task.problem.config

    @property
    def qubits(self) -> int:
        return self.task.problem.hamiltonian.qubits

    @property
    def trace(self) -> Trace:
        return self.task.trace

    @property
    def edges(self) -> Edges:
        return coupling_edges(self.config.ansatz, self.qubits)

    @property
    def effort(self) -> float:
        """The factor on the work that `auto` does."""
        return {"quick": 0.1, "normal": 1.0, "thorough": 8.0}[self.config.ansatz.effort]

    @property
    def plan(self) -> Plan:
        """The configured optimizer, aimed at the threshold."""
        training, goal = self.config.training, self.task.threshold
        optimizer = training.optimizer
        if optimizer == "auto":
            optimizer = "lm" if self.qubits <= SMALL_QUBITS else "lbfgs"
        # A budget set by the user is theirs to spend; ours shrinks as an iteration gets dearer.
        usual = {"lbfgs": 5000, "gd": 10_000}.get(optimizer, 500) >> max(0, self.qubits - 6)
        most = usual if training.max_iterations is None else training.max_iterations
        if optimizer == "gd":
            return Plan(goal, "gd", most, None, learning_rate=training.learning_rate)
        if optimizer == "lbfgs":
            return Plan(goal, "lbfgs", most, patience=100 >> max(0, self.qubits - 9), stall=0.9)
        return Plan(goal, optimizer, most, patience=20, stall=0.8)

    def rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.config.seed, _STREAM, *purpose])

    def objective(self, shape: Shape) -> DenseObjective:
        cost: Literal["lhst", "hst"] = "hst" if self.config.training.cost == "hst" else "lhst"
        return DenseObjective(self.simulator.step, shape, cost=cost)

    def judge(self, trained: Diagonalisation) -> Candidate:
        return Candidate(trained, self.objective(trained.shape).cost(trained.parameters))

    def descend(
        self, start: Diagonalisation, plan: Plan | None = None, *, record: bool = True
    ) -> Candidate:
        objective = self.objective(start.shape)
        return Candidate(*self.trace.descend(objective, start, plan or self.plan, record=record))

    def converged(self, candidate: Candidate) -> bool:
        return candidate.cost <= self.task.threshold

    def finished(self, candidate: Candidate) -> bool:
        return self.converged(candidate) or self.trace.exhausted

    def with_energies(self, trained: Diagonalisation) -> Diagonalisation:
        """Start γ from the diagonal of W†HW, which puts it on the right branch."""
        matrix, dt = self.simulator.hamiltonian, self.config.evolution.dt
        return trained.with_gamma(energy_gamma(trained, matrix, dt))

    def network(self, terms: WalshTerms) -> Edges:
        return diagonal_network(terms, self.config.ansatz, self.qubits)

    def cx_count(self, trained: Diagonalisation) -> int:
        return count_cx(trained.shape, self.config.ansatz)

    def rank(self, candidate: Candidate) -> tuple[float, float]:
        """Converged circuits come first, by length, and the others by cost."""
        length = self.cx_count(candidate.trained) if self.converged(candidate) else math.inf
        return length, candidate.cost

    def on_edges(self, trained: Diagonalisation) -> bool:
        """Whether W keeps to the coupling map, if the config has one."""
        return self.config.ansatz.coupling is None or trained.shape.pairs <= set(self.edges)

    def affordable(self, trained: Diagonalisation) -> bool:
        cap = self.config.ansatz.max_cx
        return cap is None or self.cx_count(trained) <= cap


def cheapest(*candidates: Candidate) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.cost)
