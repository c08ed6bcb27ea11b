"""The states that a device prepares: the initial state, or eigenstates drawn at a temperature."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from vffcli import limits
from vffcli.analysis.hadamard import Ensemble
from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation, require_diagonalisation
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, merge
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Eigenstate, Problem
from vffcli.devices.evolution import prepare_state
from vffcli.errors import InputError
from vffcli.matrices.correlations import boltzmann_weights, operator_matrix
from vffcli.matrices.operators import diagonal_phases
from vffcli.matrices.states import state_vector
from vffcli.representations.simulator import Simulator
from vffcli.stages.initial_state import with_circuit

_KEY = "correlations.temperature"
# The Boltzmann weight that may be left out, which is far below the error of any device.
_LEFT_OUT = 1e-4
# Relative to the size of H: the spread of energy that rounding leaves in an eigenstate.
_ROUNDING = 1e-12


def is_stationary(problem: Problem) -> bool:
    """Whether the state is known to be thermal, or an eigenstate of H."""
    state, hamiltonian = problem.initial_state, problem.hamiltonian
    if problem.config.section("correlations").beta is not None:
        return True
    if problem.is_periodic:
        return False
    if isinstance(state, Eigenstate) and state.hamiltonian == hamiltonian:
        return True
    if hamiltonian.qubits > limits.DENSE_QUBITS:
        return False
    vector = state_vector(problem)
    moved = operator_matrix(dict(hamiltonian.active or hamiltonian.terms), len(vector)) @ vector
    spread = np.linalg.norm(moved - np.vdot(vector, moved) * vector)
    return bool(spread <= _ROUNDING * hamiltonian.weight)


def is_verified(problem: Problem) -> bool:
    """Whether `postselection` is asked for, and the device prepares eigenstates."""
    from vffcli.devices.mitigation import chosen_methods

    backend = problem.config.backend_for("correlations")
    if backend.kind == "exact" or problem.config.section("correlations").beta == 0:
        return False
    names = [method.name() for method in chosen_methods(backend)]
    return "postselection" in names and is_stationary(problem)


def preparation(simulator: Simulator, trained: TimedCircuit) -> list[Native]:
    """W|x⟩ is an eigenstate. At infinite temperature any basis serves, so no W is needed."""
    beta = simulator.problem.config.section("correlations").beta
    if beta is None:
        return prepare_state(with_circuit(simulator, trained))
    if beta == 0:
        return []
    circuit = _eigenbasis(trained)
    return merge(lower(circuit.shape.eigenbasis), circuit.parameters)


def choose_states(simulator: Simulator, trained: TimedCircuit, times: int) -> Ensemble:
    """All the eigenstates that matter if `thermal_states` allows, or else so many at random."""
    problem = simulator.problem
    section, qubits = problem.config.section("correlations"), trained.qubits
    gates, count = preparation(simulator, trained), section.thermal_states
    if section.beta is None:
        return Ensemble(gates, np.zeros((times, 1, 0)), np.ones(1))
    rng = np.random.default_rng([problem.config.seed, *b"thermal states"])
    beta = section.beta / problem.config.evolution.dt
    if qubits > limits.STATE_QUBITS:
        ones = rng.random((times, count, qubits)) < _chances_of_one(trained, beta)
        return Ensemble(gates, ones.astype(float), np.full(count, 1 / count), are_drawn=True)
    phases = np.zeros(1 << qubits)
    if beta:
        circuit = _eigenbasis(trained)
        phases = diagonal_phases(circuit.shape.diagonal, circuit.gamma, qubits)
    weights = boltzmann_weights(phases, beta)
    order = np.argsort(-weights, kind="stable")
    needed = order[: np.searchsorted(np.cumsum(weights[order]), 1 - _LEFT_OUT) + 1]
    if are_drawn := len(needed) > count:
        states, weights = rng.choice(len(weights), (times, count), p=weights), np.ones(count)
    else:
        states, weights = np.tile(needed, (times, 1)), weights[needed]
    bits = states[:, :, None] >> np.arange(qubits) & 1
    return Ensemble(gates, bits.astype(float), weights / weights.sum(), are_drawn)


def _chances_of_one(trained: TimedCircuit, beta: float) -> Reals:
    """Of each bit of x, where D has one term for each qubit and the bits are independent."""
    angles = np.zeros(trained.qubits)
    if beta:
        circuit = _eigenbasis(trained)
        if any(len(term) > 1 for term in circuit.shape.diagonal):
            raise InputError(
                f"past {limits.STATE_QUBITS} qubits, thermal eigenstates can be drawn only where D "
                "has single Z terms, as for a free-fermion chain; use infinite, or fewer qubits",
                _KEY,
            )
        np.add.at(angles, [qubit for (qubit,) in circuit.shape.diagonal], circuit.gamma)
    return np.asarray(expit(beta * angles))


def _eigenbasis(trained: TimedCircuit) -> Diagonalisation:
    need = "on a device, a finite temperature needs"
    circuit = require_diagonalisation(trained, need, _KEY)
    if circuit.shape.has_overlaps:
        raise InputError(
            f"{need} one W that makes every eigenstate, and this circuit has one for each of "
            "several parts that share qubits; train with `backend.representation: dense`",
            _KEY,
        )
    return circuit
