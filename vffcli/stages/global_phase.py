"""The global phase of circuits that were found up to one, by simulating them on a state."""

from __future__ import annotations

import cmath
from dataclasses import replace

import numpy as np

from vffcli import limits
from vffcli.arrays import Complexes
from vffcli.circuits.native import Native, separate_groups, transpiled_in_phase
from vffcli.config.problem import Problem, product_string
from vffcli.inputs.gate_list import GateList
from vffcli.matrices.states import apply_native, made_state
from vffcli.representations.protocol import FixedTime
from vffcli.representations.registry import Registry
from vffcli.representations.simulator import Simulator

# Gates times amplitudes in one simulation, which then takes some tens of seconds.
_MOST_WORK = 10**10
# Two circuits whose overlap is this near to 1 are the same but for their phase.
_SAME = 1e-12


def preparation_phase(simulator: Simulator, gates: list[Native]) -> float:
    """The φ for which exp(iφ)·gates·|0…0⟩ is ψ₀. An eigenstate with no vector may have any."""
    problem = simulator.problem
    if isinstance(given := problem.initial_state, GateList):
        is_native = [Native(*gate) for gate in given.gates] == gates
        return given.phase if is_native else transpiled_in_phase(given.to_qiskit(), 1)[1]
    if product_string(problem) or (vector := simulator.initial_vector()) is None:
        return 0.0
    return cmath.phase(np.vdot(made_state(gates, problem.hamiltonian.qubits), vector))


def offer_phase(
    problem: Problem,
    offer: FixedTime,
    plain: FixedTime,
    steps: float,
    preparation: list[Native] | None,
) -> float | None:
    """The global phase of `offer`, a shorter circuit for one time; None if too large to simulate.

    It is found by comparing with `plain`, the trained circuit at that time, whose phase is known.
    An offer that is exact where the trained circuit is not is compared with the true evolution.
    """
    assert plain.phase is not None
    qubits, overlap = problem.hamiltonian.qubits, 1 + 0j
    for group, (ours, theirs) in separate_groups([offer.gates, plain.gates], qubits):
        if ours == theirs:
            continue
        if len(group) > limits.STATE_QUBITS or len(ours + theirs) << len(group) > _MOST_WORK:
            return None
        start = trial_state(len(group), is_zeros=preparation is not None)
        overlap *= complex(np.vdot(apply_native(ours, start), apply_native(theirs, start)))
    if not offer.is_exact or abs(overlap) > 1 - _SAME:
        return plain.phase + cmath.phase(overlap)
    if qubits > limits.STATE_QUBITS:
        return None
    start = trial_state(qubits, is_zeros=preparation is not None)
    return _true_phase(
        problem, apply_native(preparation or (), start), apply_native(offer.gates, start), steps
    )


def trial_state(qubits: int, *, is_zeros: bool) -> Complexes:
    """|0…0⟩, or a random state. Unitaries that agree on a random state are almost surely equal."""
    if is_zeros:
        return np.eye(1, 1 << qubits, dtype=np.complex128).ravel()
    state = np.random.default_rng(0).normal(size=2 << qubits).view(np.complex128)
    return np.asarray(state / np.linalg.norm(state))


def _true_phase(problem: Problem, start: Complexes, end: Complexes, steps: float) -> float | None:
    """The φ for which exp(iφ)·end is the true evolution of `start`."""
    earlier, later = (start, end) if steps > 0 else (end, start)
    registry = Registry(replace(problem, initial_state=earlier))
    is_quick = problem.hamiltonian.qubits <= registry.general.quick_qubits
    simulator = (registry.general if is_quick else registry.state_vectors).simulator
    if (true := next(simulator.exact_states([abs(steps)]), None)) is None:
        return None
    return float(np.sign(steps)) * cmath.phase(np.vdot(later, true))
