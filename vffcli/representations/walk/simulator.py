"""The figures of a circuit that follows one excitation, from n×n matrices."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import GIVENS
from vffcli.config.problem import Problem
from vffcli.config.sections import COST_STEPS
from vffcli.hamiltonians.pauli import Pauli, qubits_of
from vffcli.matrices.distances import state_infidelities
from vffcli.matrices.givens import givens_matrix
from vffcli.matrices.levels import Levels
from vffcli.representations.simulator import (
    Distance,
    Echoes,
    Errors,
    Fit,
    ForeignCircuitError,
    Phases,
    Reference,
    Simulator,
    Trajectory,
)
from vffcli.representations.walk.sector import Walk
from vffcli.training.horizon import Horizon, find_horizon
from vffcli.training.worst_error import ErrorPerQubit, scattered_steps, worst_of_samples

# The times at which the worst error is sought. Each takes a product with an n×n matrix.
_SAMPLES = 512


class WalkSimulator(Simulator):
    """It evolves the n amplitudes of the excitation, by the circuit and by H.

    A Trotter step need not conserve the number of excitations, so the baseline's figures are None.
    """

    def __init__(self, problem: Problem, walk: Walk) -> None:
        super().__init__(problem)
        self._walk, self._dt = walk, problem.config.evolution.dt
        self._levels = lru_cache(maxsize=1)(self._read_levels)

    def trotter_error(self) -> Distance:
        return Distance(0.0, 0.0)

    def fit(self, trained: Diagonalisation) -> Fit:
        return Fit(float(self.infidelities(trained, COST_STEPS).mean()))

    def errors(self, trained: Diagonalisation, steps: Sequence[float]) -> Errors:
        return Errors(cost=self.infidelities(trained, steps).tolist())

    def horizon(self, trained: Diagonalisation) -> Horizon:
        return find_horizon(lambda n: float(self.infidelities(trained, [n])[0]), growth=1.5)

    def error_per_qubit(self, trained: Diagonalisation) -> ErrorPerQubit:
        assert self.problem.until
        steps = scattered_steps(self.problem.until.steps, _SAMPLES)
        return worst_of_samples(self.infidelities(trained, steps).tolist(), trained.qubits)

    def infidelities(self, trained: Diagonalisation, steps: Sequence[float]) -> Reals:
        """1 − |⟨ψ|φ⟩|² between the true state and the circuit's, at each step."""
        return state_infidelities(self.exact_amplitudes(steps), self._forwarded(trained, steps))

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        found, exact = self._forwarded(trained, steps), self.exact_amplitudes(steps)
        return Trajectory(
            {pauli.label: self._expectation(pauli, found) for pauli in observables},
            {pauli.label: self._expectation(pauli, exact) for pauli in observables},
            (1 - state_infidelities(exact, found)).tolist(),
        )

    def echoes(self, trained: Diagonalisation, steps: Sequence[float]) -> Echoes:
        states = self._forwarded(trained, steps), self.exact_amplitudes(steps)
        overlaps = (abs(self._walk.start.conj() @ one) ** 2 for one in states)
        return Echoes(*(one.clip(max=1).tolist() for one in overlaps))

    def phases(self, trained: Diagonalisation) -> Phases:
        levels, start = self._levels(trained), self._walk.start
        weights = np.asarray(abs(levels.vectors.conj().T @ start) ** 2, dtype=float)
        mean = float(weights @ levels.phases)
        energy = float(np.vdot(start, self._walk.hamiltonian @ start).real)
        return Phases(levels.phases - mean, weights, mean, energy + self.problem.hamiltonian.offset)

    def missing_phase(self, trained: Diagonalisation) -> float:
        """The global phase of one step that W·D·W† lacks.

        `_levels` counts phases from the state with no excitation. D turns that state too, so its
        phase is added here.
        """
        terms = zip(trained.shape.diagonal, trained.gamma.tolist(), strict=True)
        vacuum = sum(gamma / 2 * self._walk.sign ** len(term) for term, gamma in terms)
        lines = self.phases(trained)
        shift = self.problem.hamiltonian.offset - lines.origin
        return float(shift * self._dt + lines.mean + vacuum)

    def reference(self) -> Reference:
        energies, parts = self._walk.levels
        weights = np.sum(abs(parts) ** 2, axis=0)
        return Reference.of_state(energies + self.problem.hamiltonian.offset, weights)

    def exact_amplitudes(self, steps: Sequence[float]) -> Complexes:
        """The true amplitude of the excitation on each qubit, in shape (n, steps)."""
        energies, parts = self._walk.levels
        # A large common energy would only round away the digits of the differences.
        return parts @ np.exp(-1j * np.outer((energies - energies.mean()) * self._dt, steps))

    def _forwarded(self, trained: Diagonalisation, steps: Sequence[float]) -> Complexes:
        """The same amplitudes as the circuit gives them."""
        return self._levels(trained).evolve(self._walk.start, list(steps))

    def _expectation(self, pauli: Pauli, states: Complexes) -> list[float]:
        """⟨P⟩ in each column. Only a string that flips no qubit or two stays in the sector."""
        flipped, factors = list(qubits_of(pauli.masks[0])), self._walk.action(pauli)
        if not flipped:
            return list((factors.real @ abs(states) ** 2).tolist())
        if len(flipped) != 2:
            return [0.0] * states.shape[1]
        moved = factors[flipped] @ (states[flipped[::-1]].conj() * states[flipped])
        return list(moved.real.tolist())

    def _read_levels(self, trained: Diagonalisation) -> Levels:
        """The circuit's W as an n×n matrix on the sector, and D's phase on each state."""
        shape, sign = trained.shape, self._walk.sign
        if shape.has_overlaps or any(gate.axes not in ("Z", GIVENS) for gate in shape.eigenbasis):
            raise ForeignCircuitError(
                "the trained circuit does not conserve the number of excitations; train again"
            )
        vectors, phases = np.eye(shape.qubits, dtype=complex), np.zeros(shape.qubits)
        for gate in shape.eigenbasis:
            angle, rows = sign * gate.angle(trained.parameters), list(gate.qubits)
            if gate.axes == GIVENS:
                vectors[rows] = (givens_matrix(angle) @ vectors[rows].view(float)).view(complex)
            else:
                vectors[rows[0]] *= cmath.exp(1j * angle)
        for term, gamma in zip(shape.diagonal, trained.gamma, strict=True):
            phases[list(term)] -= gamma * sign ** len(term)
        return Levels(vectors, phases)
