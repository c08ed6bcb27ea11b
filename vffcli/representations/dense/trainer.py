"""What every means of dense training works with."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from vffcli.circuits.ansatz import coupling_edges
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import count_cx, diagonal_network, on_coupling, within_cap
from vffcli.circuits.shape import Shape, WalshTerms
from vffcli.config.schema import Config
from vffcli.hamiltonians.graphs import Edges
from vffcli.matrices.branch import energy_gamma
from vffcli.matrices.step import StepMatrices
from vffcli.representations.dense.objective import DenseObjective
from vffcli.representations.dense.simulator import worst_error
from vffcli.training.descent import DescentPlan
from vffcli.training.selection import Candidate
from vffcli.training.task import Task, Trace

# Up to here a Gauss–Newton matrix is affordable, and so is a W for all d eigenvectors.
SMALL_QUBITS = 6
# A cost that rounding alone can leave.
ROUNDED = 1e-26
# Keeps these random numbers apart from the others of the same seed.
_STREAM = 2


@dataclass(frozen=True, eq=False)
class DenseTrainer:
    task: Task
    matrices: StepMatrices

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
        return {"quick": 0.1, "normal": 1.0, "thorough": 8.0}[
            self.config.ansatz.effort
        ] * self.task.share

    @property
    def plan(self) -> DescentPlan:
        """The configured optimizer, aimed at the threshold."""
        training, goal = self.config.training, self.task.threshold
        optimizer = training.optimizer
        if optimizer == "auto":
            optimizer = "lm" if self.qubits <= SMALL_QUBITS else "lbfgs"
        # A budget set by the user is theirs to spend; ours shrinks as an iteration gets dearer.
        usual = {"lbfgs": 5000, "gd": 10_000}.get(optimizer, 500) >> max(0, self.qubits - 6)
        most = usual if training.max_iterations is None else training.max_iterations
        if optimizer == "gd":
            return DescentPlan(goal, "gd", most, None, learning_rate=training.learning_rate)
        if optimizer == "lbfgs":
            return DescentPlan(
                goal, "lbfgs", most, patience=100 >> max(0, self.qubits - 9), stall=0.9
            )
        return DescentPlan(goal, optimizer, most, patience=20, stall=0.8)

    def rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.config.seed, _STREAM, *purpose])

    def objective(self, shape: Shape) -> DenseObjective:
        cost: Literal["lhst", "hst"] = "hst" if self.config.training.cost == "hst" else "lhst"
        return DenseObjective(self.matrices.step, shape, cost=cost)

    def evaluate(self, trained: Diagonalisation, cost: float | None = None) -> Candidate:
        """The circuit with its cost, which is computed unless it is given."""
        if cost is None:
            cost = self.objective(trained.shape).cost(trained.parameters)
        length = partial(count_cx, ansatz=self.config.ansatz)
        if until := self.task.problem.until:
            error = worst_error(self.matrices.exact_levels, trained, until.steps).value
            return Candidate(trained, cost, error <= until.error_per_qubit, error, length)
        return Candidate(trained, cost, cost <= self.task.threshold, cost, length)

    def descend(
        self, start: Diagonalisation, plan: DescentPlan | None = None, *, record: bool = True
    ) -> Candidate:
        objective = self.objective(start.shape)
        return self.evaluate(
            *self.trace.descend(objective, start, plan or self.plan, record=record)
        )

    def finished(self, candidate: Candidate) -> bool:
        return candidate.holds or self.trace.exhausted

    def with_energies(self, trained: Diagonalisation) -> Diagonalisation:
        """Start γ from the diagonal of W†HW, which puts it on the right branch."""
        matrix, dt = self.matrices.hamiltonian, self.config.evolution.dt
        return trained.with_gamma(energy_gamma(trained, matrix, dt))

    def network(self, terms: WalshTerms) -> Edges:
        return diagonal_network(terms, self.config.ansatz, self.qubits)

    def affordable(self, shape: Shape) -> bool:
        return within_cap(shape, self.config.ansatz)

    def can_start_from(self, circuit: Diagonalisation) -> bool:
        return self.affordable(circuit.shape) and on_coupling(circuit.shape, self.config.ansatz)
