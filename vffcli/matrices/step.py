"""One step of a problem as d×d matrices. They leave out H's offset, which is a global phase."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vffcli.arrays import Complexes
from vffcli.circuits.gates import Gates
from vffcli.circuits.trotter import baseline_hamiltonian, trotter_step
from vffcli.config.problem import Problem
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.matrices.levels import Levels, Powers, hermitian_levels, unitary_levels
from vffcli.matrices.operators import circuit_matrix, hamiltonian_matrix
from vffcli.matrices.states import state_vector

_NO_PARAMETERS = np.empty(0)
# States are evolved in batches of this many amplitudes, which trades memory against calls.
_AMPLITUDES_AT_ONCE = 1 << 20


class StepMatrices:
    """H, the exact step, the Trotter step and the step U that training follows, each made once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._evolution = problem.config.evolution
        self._is_exact = self._evolution.method == "exact"

    @cached_property
    def hamiltonian(self) -> Complexes:
        """H less its offset; of a period, the H for which exp(−iH·dt) is that period."""
        if self.problem.is_periodic:
            levels = self.trotter_levels
            return (levels.vectors * (levels.phases / self._evolution.dt)) @ levels.vectors.conj().T
        return self._sum

    @cached_property
    def _sum(self) -> Complexes:
        terms = self.problem.hamiltonian
        return hamiltonian_matrix(PauliSum(terms.qubits, terms.active))

    @cached_property
    def exact_levels(self) -> Levels:
        """The levels of one step of the true dynamics, ascending."""
        if self.problem.is_periodic:
            return self.trotter_levels
        return hermitian_levels(self.hamiltonian, self._evolution.dt)

    @cached_property
    def trotter_levels(self) -> Levels:
        step = self.step if not self._is_exact else self._trotter_matrix()
        return unitary_levels(step, self._evolution.dt * self._sum)

    @property
    def step_levels(self) -> Levels:
        """The levels of U, ascending."""
        return self.exact_levels if self._is_exact else self.trotter_levels

    @cached_property
    def step(self) -> Complexes:
        """U, the step that training follows."""
        return self.exact_levels.power(1) if self._is_exact else self._trotter_matrix()

    def circuit_levels(self, gates: Gates) -> Levels:
        """The levels of any circuit with fixed angles that stands in for one step."""
        matrix = circuit_matrix(gates, _NO_PARAMETERS, self.problem.hamiltonian.qubits)
        return unitary_levels(matrix, self._evolution.dt * self.hamiltonian)

    def state_fidelity(self, levels: Powers, steps: Sequence[float]) -> list[float]:
        """|⟨exact state|A^N ψ₀⟩|² for the unitary A with these levels."""
        state, fidelities = state_vector(self.problem), []
        for chunk in in_batches(steps, len(state)):
            exact, found = self.exact_levels.evolve(state, chunk), levels.evolve(state, chunk)
            fidelities += np.minimum(abs((exact.conj() * found).sum(axis=0)) ** 2, 1).tolist()
        return fidelities

    def _trotter_matrix(self) -> Complexes:
        evolution, terms = self._evolution, baseline_hamiltonian(self.problem)
        gates = trotter_step(terms, evolution.dt / evolution.substeps, order=evolution.order)
        substep = circuit_matrix(gates, _NO_PARAMETERS, terms.qubits)
        return np.linalg.matrix_power(substep, evolution.substeps)


def in_batches(steps: Sequence[float], size: int) -> list[list[float]]:
    """The steps in batches, each small enough to hold a state of this size for every step."""
    width = max(1, _AMPLITUDES_AT_ONCE // size)
    return [list(steps[k : k + width]) for k in range(0, len(steps), width)]
