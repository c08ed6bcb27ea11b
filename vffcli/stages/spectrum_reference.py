"""What H and the training say of a spectrum. It judges the energies and never supplies them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from vffcli import bounds
from vffcli.arrays import Reals
from vffcli.backends.dense.matrices import hamiltonian_matrix
from vffcli.backends.state.simulator import COST_STEPS, StateSimulator
from vffcli.config.problem import Problem
from vffcli.stages.reports import TrainReport

_DIAGONALISED_QUBITS = 10
_LEAST_WEIGHT = 1e-9


@dataclass(frozen=True, eq=False)
class Reference:
    """The standard deviation of H in the series' state, and for small systems its levels."""

    deviation: float | None
    levels: Reals | None = None  # Ascending, each as often as its multiplicity.


@dataclass(frozen=True)
class Accuracy:
    """How far a phase of D may be from that of exp(−iH·dt), in radians."""

    learning: float
    trotter: float
    stray_weight: float = 0.0  # Of one initial state, in the wrong slots of D.


def find_reference(problem: Problem) -> Reference:
    """For one initial state, the levels are those that it overlaps."""
    hamiltonian = problem.hamiltonian
    if problem.config.training.cost == "state":
        if (found := StateSimulator(problem).levels()) is None:
            return Reference(None)
        energies, weights = found
        deviation = math.sqrt(weights @ (energies - weights @ energies) ** 2)
        return Reference(deviation, energies[weights > _LEAST_WEIGHT])
    deviation = math.hypot(*(coefficient for _, coefficient in hamiltonian.active))
    if hamiltonian.qubits > _DIAGONALISED_QUBITS:
        return Reference(deviation)
    return Reference(deviation, np.linalg.eigvalsh(hamiltonian_matrix(hamiltonian)).astype(float))


def find_accuracy(training: TrainReport) -> Accuracy:
    """Bounds from the operator norms (Bhatia and Davis); for one state, an estimate."""
    trotter = _angle(training.trotter_error or 0.0)
    if training.cost_kind == "state":
        cost = training.cost if training.cost is not None else training.measured_cost_upper_bound
        cost = max(1.0 if cost is None else cost, bounds.ROUNDING**2)
        # Phase errors Δ cost mean(k²)·Σ weight·Δ², and a level left out costs twice its weight.
        learning = math.sqrt(cost / np.mean(np.square(COST_STEPS)))
        return Accuracy(2 * learning, trotter, min(3 * cost, 0.5))
    distance = training.learning_error
    if distance is None:
        bound = eigenvalue_bound(training)
        distance = 2.0 if bound is None else math.sqrt(bound)
    return Accuracy(_angle(distance) + bounds.ROUNDING, trotter)


def eigenvalue_bound(training: TrainReport) -> float | None:
    """Hoffman–Wielandt, from the noiseless cost or else the measured one's upper bound."""
    cost = training.lhst_cost
    if cost is None:
        cost = training.measured_cost_upper_bound
    if cost is None or training.cost_kind == "state":
        return None
    return bounds.eigenvalue_bound(max(cost, 0.0), training.qubits)


def distinct(levels: Reals) -> Reals:
    """Ascending levels, without those that differ from the one before by rounding alone."""
    return np.extract(np.diff(levels, prepend=-np.inf) > 1e-10 * np.abs(levels).max(), levels)


def _angle(chord: float) -> float:
    return 2 * math.asin(min(chord / 2, 1.0))
