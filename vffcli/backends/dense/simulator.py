"""Noiseless figures from d×d matrices."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.backends.dense.distances import (
    frobenius_distance,
    hst_cost,
    lhst_cost,
    operator_distance,
)
from vffcli.backends.dense.levels import (
    Levels,
    Overlap,
    hermitian_levels,
    trained_levels,
    unitary_levels,
    wrap,
)
from vffcli.backends.dense.matrices import apply_gates, circuit_matrix, hamiltonian_matrix
from vffcli.backends.simulator import Distance, Errors, Fit, Trajectory
from vffcli.backends.states import state_vector
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate, Gates
from vffcli.circuits.trotter import trotter_step
from vffcli.config.problem import Problem
from vffcli.hamiltonians.pauli import Pauli, PauliSum

_NO_PARAMETERS = np.empty(0)
_AMPLITUDES_AT_ONCE = 1 << 20


class DenseSimulator:
    """A `Simulator`. Its matrices and phases leave out H's offset, which is a global phase."""

    representation = "dense"

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._evolution = problem.config.evolution
        self._is_exact = self._evolution.method == "exact"

    @cached_property
    def hamiltonian(self) -> Complexes:
        """H less its offset."""
        terms = self.problem.hamiltonian
        return hamiltonian_matrix(PauliSum(terms.qubits, terms.active))

    @cached_property
    def exact_levels(self) -> Levels:
        """Of exp(−iH·dt), ascending."""
        return hermitian_levels(self.hamiltonian, self._evolution.dt)

    @cached_property
    def trotter_levels(self) -> Levels:
        step = self.step if not self._is_exact else self._trotter_matrix()
        return unitary_levels(step, self._evolution.dt * self.hamiltonian)

    @property
    def step_levels(self) -> Levels:
        """Of U, ascending."""
        return self.exact_levels if self._is_exact else self.trotter_levels

    @cached_property
    def step(self) -> Complexes:
        """U."""
        return self.exact_levels.power(1) if self._is_exact else self._trotter_matrix()

    @property
    def energies(self) -> Reals:
        """H's eigenvalues, ascending, offset included."""
        return self.exact_levels.phases / self._evolution.dt + self.problem.hamiltonian.offset

    def exact_states(self, steps: Sequence[int]) -> Complexes:
        """exp(−iHN·dt)·ψ₀ for each N, as the rows of a (steps, d) array."""
        return self.exact_levels.evolve(state_vector(self.problem), list(steps)).T

    def trotter_error(self) -> Distance:
        return self._trotter_error

    def cost(self, trained: Diagonalisation) -> float:
        """The training cost alone."""
        measure = hst_cost if self.problem.config.training.cost == "hst" else lhst_cost
        return measure(self.step, trained_levels(trained).power(1))

    def fit(self, trained: Diagonalisation) -> Fit:
        levels = trained_levels(trained)
        learned = levels.power(1)
        local, whole = lhst_cost(self.step, learned), hst_cost(self.step, learned)
        learning = total = _distance(self.step, learned, free_phase=True)
        if not self._is_exact:
            total = _distance(self.exact_levels.power(1), learned, free_phase=True)
        shift = float(np.angle(np.vdot(self.step, learned)))
        return Fit(
            whole if self.problem.config.training.cost == "hst" else local,
            local,
            whole,
            learning,
            total,
            _phase_errors(self.step_levels.phases, levels.phases + shift).tolist(),
        )

    def errors(self, trained: Diagonalisation, steps: Sequence[int]) -> Errors:
        levels = trained_levels(trained)
        costs, worst = [], []
        for count in steps:
            learned, exact = levels.power(count), self.exact_levels.power(count)
            target = exact if self._is_exact else self.trotter_levels.power(count)
            costs.append(lhst_cost(target, learned))
            worst.append(operator_distance(exact, learned, free_phase=True))
        vff, trotter = (Overlap(self.exact_levels, one) for one in (levels, self.trotter_levels))
        return Errors(
            costs,
            [vff.average_fidelity(count) for count in steps],
            worst,
            [trotter.average_fidelity(count) for count in steps],
        )

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[int], observables: Sequence[Pauli]
    ) -> Trajectory:
        levels = trained_levels(trained)
        return Trajectory(
            self._observe(levels, steps, observables),
            self._observe(self.exact_levels, steps, observables),
            self.state_fidelity(levels, steps),
            self.state_fidelity(self.trotter_levels, steps),
        )

    def circuit_levels(self, gates: Gates) -> Levels:
        """Of any circuit with fixed angles that stands in for one step."""
        matrix = circuit_matrix(gates, _NO_PARAMETERS, self.problem.hamiltonian.qubits)
        return unitary_levels(matrix, self._evolution.dt * self.hamiltonian)

    def state_fidelity(self, levels: Levels, steps: Sequence[int]) -> list[float]:
        """|⟨exact state|A^N ψ₀⟩|² for the unitary A with these levels."""
        state, fidelities = state_vector(self.problem), []
        for chunk in _chunks(steps, len(state)):
            exact, found = self.exact_levels.evolve(state, chunk), levels.evolve(state, chunk)
            fidelities += np.minimum(abs((exact.conj() * found).sum(axis=0)) ** 2, 1).tolist()
        return fidelities

    @cached_property
    def _trotter_error(self) -> Distance:
        if self._is_exact:
            return Distance(0.0, 0.0)
        return _distance(self.step, self.exact_levels.power(1), free_phase=False)

    def _trotter_matrix(self) -> Complexes:
        evolution, terms = self._evolution, self.problem.hamiltonian
        gates = trotter_step(terms, evolution.dt / evolution.substeps, order=evolution.order)
        substep = circuit_matrix(gates, _NO_PARAMETERS, terms.qubits)
        return np.linalg.matrix_power(substep, evolution.substeps)

    def _observe(
        self, levels: Levels, steps: Sequence[int], observables: Sequence[Pauli]
    ) -> dict[str, Sequence[float | None]]:
        state = state_vector(self.problem)
        values: dict[Pauli, list[float]] = {pauli: [] for pauli in observables}
        for chunk in _chunks(steps, len(state)):
            states = levels.evolve(state, chunk)
            for pauli, series in values.items():
                # A half turn about P is −iP.
                turned = apply_gates([Gate(*pauli, scale=np.pi)], _NO_PARAMETERS, states)
                series += (-(states.conj() * turned).sum(axis=0).imag).tolist()
        return {pauli.label: series for pauli, series in values.items()}


def _chunks(steps: Sequence[int], size: int) -> list[list[int]]:
    width = max(1, _AMPLITUDES_AT_ONCE // size)
    return [list(steps[k : k + width]) for k in range(0, len(steps), width)]


def _distance(a: Complexes, b: Complexes, *, free_phase: bool) -> Distance:
    return Distance(
        operator_distance(a, b, free_phase=free_phase),
        frobenius_distance(a, b, free_phase=free_phase) / len(a) ** 0.5,
    )


def _phase_errors(target: Reals, learned: Reals) -> Reals:
    """|Δ| for each target level, under the best matching: one that keeps the cyclic order."""
    order = np.argsort(wrap(target), kind="stable")
    around, others = target[order], np.sort(wrap(learned))
    differences = (wrap(np.roll(others, shift) - around) for shift in range(len(target)))
    errors = np.empty(len(target))
    errors[order] = np.abs(min(differences, key=lambda delta: float(delta @ delta)))
    return errors
