"""Noiseless figures from d×d matrices."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate
from vffcli.config.problem import Problem
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.branch import branch_phase
from vffcli.matrices.distances import (
    frobenius_distance,
    hst_cost,
    lhst_cost,
    operator_distance,
)
from vffcli.matrices.levels import (
    Levels,
    Powers,
    average_fidelities,
    trained_levels,
    trained_powers,
    wrap,
)
from vffcli.matrices.operators import (
    apply_gates,
    diagonal_phases,
    hamiltonian_matrix,
)
from vffcli.matrices.states import state_vector
from vffcli.matrices.step import StepMatrices, in_batches
from vffcli.representations.simulator import (
    Distance,
    Errors,
    Fit,
    Phases,
    Reference,
    Simulator,
    Trajectory,
)
from vffcli.training.horizon import Horizon, find_horizon
from vffcli.training.horizon_bound import EXPONENTIAL, checked_horizon, distance_bound
from vffcli.training.worst_error import ErrorPerQubit, per_qubit, worst_of_evolution

# Up to here, finding H's levels to compare a spectrum with takes under a second.
_DIAGONALISED_QUBITS = 10
_NO_PARAMETERS = np.empty(0)
# Levels times steps at which the worst error is sought. More would turn some bounds into values.
_SAMPLED_ENTRIES = 1 << 18


class DenseSimulator(Simulator):
    """It holds any circuit, and every figure that it gives is a value, not a bound."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.matrices = StepMatrices(problem)
        self._is_exact = problem.config.evolution.is_true

    def horizon(self, trained: Diagonalisation) -> Horizon:
        exact, learned = self.matrices.exact_levels, trained_powers(trained)
        if not isinstance(learned, Levels):
            return sampled_horizon(exact, trained)
        size, weights = len(exact.phases), np.abs(exact.vectors.conj().T @ learned.vectors) ** 2
        distance = distance_bound(weights, exact.phases, learned.phases, frees_phase=True)

        def infidelity(trace: Reals | float) -> Reals:
            return np.asarray((size**2 - np.maximum(trace, 0) ** 2) / (size * (size + 1)))

        def errors(steps: Sequence[int]) -> Reals:
            ours, true = (np.exp(1j * np.outer(one.phases, steps)) for one in (learned, exact))
            return infidelity(np.abs(np.sum(true.conj() * (weights @ ours), axis=0)))

        work = size * (size + EXPONENTIAL)
        return checked_horizon(lambda n: float(infidelity(size - distance(n) / 2)), errors, work)

    def error_per_qubit(self, trained: Diagonalisation) -> ErrorPerQubit:
        assert self.problem.until
        if trained.shape.has_overlaps:
            return super().error_per_qubit(trained)
        return worst_error(
            self.matrices.exact_levels,
            trained,
            self.problem.until.steps,
            whole=self.problem.is_periodic,
        )

    def average_fidelity(self, trained: Diagonalisation, steps: float) -> float:
        return average_fidelities(self.matrices.exact_levels, trained_powers(trained))(steps)

    def exact_states(self, steps: Sequence[float]) -> Iterator[Complexes]:
        state = state_vector(self.problem)
        for batch in in_batches(steps, len(state)):
            yield from self.matrices.exact_levels.evolve(state, batch).T

    def missing_phase(self, trained: Diagonalisation) -> float:
        if self.problem.is_periodic or not isinstance(trained, Diagonalisation):
            return 0.0
        if trained.shape.has_overlaps:
            # No one W gives the levels, so the phase is read off one step.
            return float(np.angle(np.vdot(trained_powers(trained).power(1), self.matrices.step)))
        return branch_phase(trained, self.matrices.hamiltonian, self.problem.config.evolution.dt)

    def phases(self, trained: Diagonalisation) -> Phases:
        """The state |+…+⟩ weighs every phase of D equally."""
        if trained.shape.has_overlaps:
            phases = trained_powers(trained).phases
        else:
            phases = diagonal_phases(trained.shape.diagonal, trained.gamma, trained.shape.qubits)
        weights = np.full(len(phases), 1 / len(phases))
        return Phases(phases, weights, origin=self.problem.hamiltonian.offset)

    def reference(self) -> Reference:
        hamiltonian = self.problem.hamiltonian
        if hamiltonian.qubits > _DIAGONALISED_QUBITS:
            return Reference(hamiltonian.deviation)
        if self.problem.is_periodic:
            phases = self.matrices.exact_levels.phases
            return Reference(None, hamiltonian.offset + phases / self.problem.config.evolution.dt)
        levels = np.linalg.eigvalsh(hamiltonian_matrix(hamiltonian)).astype(float)
        return Reference(hamiltonian.deviation, levels)

    def period_phase(self, trained: Diagonalisation) -> float | None:
        return float(np.angle(np.vdot(trained_powers(trained).power(1), self.matrices.step)))

    def trotter_error(self) -> Distance:
        return self._trotter_error

    def fit(self, trained: Diagonalisation) -> Fit:
        levels = trained_powers(trained)
        learned = levels.power(1)
        local, whole = lhst_cost(self.matrices.step, learned), hst_cost(self.matrices.step, learned)
        learning = total = _distance(self.matrices.step, learned, free_phase=True)
        if not self._is_exact:
            total = _distance(self.matrices.exact_levels.power(1), learned, free_phase=True)
        shift = float(np.angle(np.vdot(self.matrices.step, learned)))
        return Fit(
            whole if self.problem.config.training.cost == "hst" else local,
            local,
            whole,
            learning,
            total,
            _phase_errors(self.matrices.step_levels.phases, levels.phases + shift).tolist(),
        )

    def errors(self, trained: Diagonalisation, steps: Sequence[float]) -> Errors:
        levels = trained_powers(trained)
        costs, worst = [], []
        for count in steps:
            learned, exact = levels.power(count), self.matrices.exact_levels.power(count)
            target = exact if self._is_exact else self.matrices.trotter_levels.power(count)
            costs.append(lhst_cost(target, learned))
            worst.append(operator_distance(exact, learned, free_phase=True))
        vff, trotter = (
            average_fidelities(self.matrices.exact_levels, one)
            for one in (levels, self.matrices.trotter_levels)
        )
        return Errors(
            costs,
            [vff(count) for count in steps],
            worst,
            [trotter(count) for count in steps],
        )

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        levels = trained_powers(trained)
        return Trajectory(
            self._observe(levels, steps, observables),
            self._observe(self.matrices.exact_levels, steps, observables),
            self.matrices.state_fidelity(levels, steps),
            self.matrices.state_fidelity(self.matrices.trotter_levels, steps),
        )

    @cached_property
    def _trotter_error(self) -> Distance:
        if self._is_exact:
            return Distance(0.0, 0.0)
        return _distance(self.matrices.step, self.matrices.exact_levels.power(1), free_phase=False)

    def _observe(
        self, levels: Powers, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> dict[str, Sequence[float | None]]:
        state = state_vector(self.problem)
        values: dict[Pauli, list[float]] = {pauli: [] for pauli in observables}
        for chunk in in_batches(steps, len(state)):
            states = levels.evolve(state, chunk)
            for pauli, series in values.items():
                # A half turn about P is −iP.
                turned = apply_gates([Gate(*pauli, scale=np.pi)], _NO_PARAMETERS, states)
                series += (-(states.conj() * turned).sum(axis=0).imag).tolist()
        return {pauli.label: series for pauli, series in values.items()}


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


def worst_error(
    exact: Levels, trained: Diagonalisation, last: float, *, whole: bool = False
) -> ErrorPerQubit:
    """Up to this step, of one W and one D. Each pair of levels drifts apart at its own rate ω."""
    learned, size = trained_levels(trained), len(exact.phases)
    weights = np.abs(exact.vectors.conj().T @ learned.vectors) ** 2 / size
    rates = exact.phases[:, None] - learned.phases
    if whole:  # Whole steps see the rates modulo 2π.
        rates = wrap(rates - np.angle(np.vdot(weights, np.exp(1j * rates))))
    rates -= np.vdot(weights, rates)

    def infidelities(steps: Sequence[float]) -> list[float]:
        ours, true = (np.exp(1j * np.outer(one.phases, steps)) for one in (learned, exact))
        return list(1 - np.abs(np.sum(true.conj() * (weights @ ours), axis=0)) ** 2)

    spread, most = math.sqrt(np.vdot(weights, rates**2)), max(_SAMPLED_ENTRIES // size, 1)
    found = worst_of_evolution(
        infidelities, spread, last, trained.qubits, most_samples=most, whole=whole
    )
    if not found.is_bound:
        return found
    # Over a long time it may be tighter to take every pair at its worst so far.
    lost = 2 * np.vdot(weights, np.sin(np.minimum(np.abs(rates) * last, np.pi) / 2) ** 2)
    at_worst = per_qubit(lost * (2 - lost) if lost < 1 else 1.0, trained.qubits)
    return found._replace(value=min(found.value, float(at_worst)))


def sampled_horizon(target: Levels, trained: Diagonalisation) -> Horizon:
    """By the average fidelity at some steps. It is quick, and may miss a peak between them."""
    fidelity = average_fidelities(target, trained_powers(trained))
    # The powers of several parts cost a product of matrices each, so fewer are looked at.
    growth = 2 if trained.shape.has_overlaps else 1.05
    return find_horizon(lambda steps: 1 - fidelity(steps), growth=growth)
