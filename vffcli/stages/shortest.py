"""The circuit of the fewest CX gates for one time.

W·D·W† pays for keeping time a free parameter. With the time fixed, and more so with the state
fixed too, a representation may know a shorter form. Each group of qubits that no gate joins to the
others is also rewritten by Qiskit, and a small one by a fit to its unitary. Every rewritten circuit
is simulated before it is taken.

Such circuits are found up to a global phase, which is recovered by simulating them on a state.
"""

from __future__ import annotations

import cmath
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from qiskit import QuantumCircuit

from vffcli import limits
from vffcli.arrays import Complexes
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import bind
from vffcli.circuits.native import (
    Native,
    as_rotations,
    count_gates,
    renamed,
    separate_groups,
    to_qiskit,
    transpiled,
    transpiled_in_phase,
)
from vffcli.circuits.shape import Shape
from vffcli.circuits.timed import Phase, TimedCircuit
from vffcli.circuits.trotter import baseline
from vffcli.config.problem import Problem, product_string
from vffcli.inputs.gate_list import GateList
from vffcli.matrices.levels import trained_levels
from vffcli.matrices.operators import circuit_matrix
from vffcli.matrices.preparation import from_zeros, general_preparations
from vffcli.matrices.states import apply_native, made_state
from vffcli.representations.protocol import FixedTime
from vffcli.representations.registry import Registry, registry_of
from vffcli.representations.simulator import Simulator
from vffcli.training.unitary_fit import fit_unitary

# The infidelity that a rewritten group of qubits may have. Qiskit's synthesis allows itself 1e-9.
_TOLERANCE = 1e-8
# Gates times amplitudes in one simulation, which then takes some seconds.
_MOST_WORK = 2 * 10**9
_MOST_QUBITS = 20
# Qiskit's optimizer takes about a second for this many gates, and gains a few of them.
_OPTIMIZED_GATES = 50_000
# Synthesis takes up to 4^n/2 CX for a unitary, and fewer where it finds structure. It is slow, so
# it is tried only against a circuit that has this share of them.
_UNITARY_SHARE = 1 / 64


def shortest_circuit(
    problem: Problem,
    trained: TimedCircuit,
    steps: float,
    preparation: list[Native] | None,
    *,
    phase: Phase | None = None,
) -> FixedTime:
    """V^N; or, given the gates that prepare ψ₀, any circuit that takes |0…0⟩ to V^N·ψ₀.

    The result's phase is worked out only if `phase` gives the trained circuit's, less H's offset.
    """
    if steps == 0:
        return FixedTime(preparation or [], phase=0.0)
    with_state, gates = preparation is not None, trained.bound_gates(steps)
    missing = (phase or trained.phase).at(steps) - trained.phase.at(steps)
    plain = FixedTime(gates, phase=trained.bound_phase(steps, gates) + missing)
    offers = list(registry_of(problem).fixed_time_circuits(trained, steps, with_state=with_state))
    if problem.is_periodic and steps > 0:
        period = baseline(problem)
        if period.counts(round(steps)).cx < trained.counts.cx and period.counts(1).cx:
            offers.append(FixedTime(period.gates * round(steps), is_exact=True))
    if preparation is not None:
        plain, *offers = (_after(preparation, one) for one in (plain, *offers))
    own = partial(_unitary, trained, steps=steps) if isinstance(trained, Diagonalisation) else None
    # Of equals, the first is the trained circuit.
    best = min(
        [rewritten(plain, trained.qubits, of_state=with_state, unitary_of=own), *offers],
        key=lambda offer: count_gates(offer.gates).cx,
    )
    if phase is not None and best.phase is None:
        return best._replace(phase=offer_phase(problem, best, plain, steps, preparation))
    return best


def rewritten(
    circuit: FixedTime,
    qubits: int,
    *,
    of_state: bool = False,
    unitary_of: Callable[[list[int]], Complexes] | None = None,
) -> FixedTime:
    """The shortest form found of each group's gates, or of the state that they make from zeros.

    `unitary_of` is a quick way to a group's matrix, up to a phase.
    """
    assert circuit.phase is not None
    gates, phase = [], circuit.phase
    for group, (own,) in separate_groups([circuit.gates], qubits):
        unitary = partial(unitary_of, group) if unitary_of else None
        best, lost = _rewrite(own, len(group), unitary, of_state=of_state)
        gates += renamed(best, group)
        phase += lost
    return FixedTime(gates, phase=phase)


def _after(preparation: list[Native], circuit: FixedTime) -> FixedTime:
    """The preparation and then the circuit, simplified for a start from all zeros."""
    gates, lost = from_zeros([*preparation * circuit.takes_state, *circuit.gates])
    phase = None if circuit.phase is None else circuit.phase + lost
    return circuit._replace(gates=gates, phase=phase)


def _rewrite(
    gates: list[Native], qubits: int, matrix: Callable[[], Complexes] | None, *, of_state: bool
) -> tuple[list[Native], float]:
    """One group's shortest form, and the global phase that this form lacks."""
    length = count_gates(gates).cx
    if not length or qubits > _MOST_QUBITS or len(gates) << qubits > _MOST_WORK:
        return gates, 0.0
    start = trial_state(qubits, is_zeros=of_state)
    end = apply_native(gates, start)
    circuits = [to_qiskit(gates, qubits)] if len(gates) <= _OPTIMIZED_GATES else []
    unitary = None
    if of_state:
        circuits += [to_qiskit(one, qubits) for one in general_preparations(end, length)]
    elif length > _UNITARY_SHARE * 4**qubits / 2:
        unitary = matrix() if matrix else circuit_matrix(*as_rotations(gates), qubits)
        circuits.append(QuantumCircuit(qubits))
        circuits[-1].unitary(unitary, range(qubits))
    forms = [transpiled(circuit, 3) for circuit in circuits]
    if unitary is not None and (fitted := fit_unitary(unitary, fewer_than=length)):
        forms.insert(0, fitted)
    for form in sorted(forms, key=count_gates):
        if count_gates(form).cx < length:
            overlap = np.vdot(apply_native(form, start), end)
            if 1 - abs(overlap) ** 2 <= _TOLERANCE:
                return form, float(np.angle(overlap))
    return gates, 0.0


def _unitary(trained: Diagonalisation, group: list[int], steps: float) -> Complexes:
    """The matrix of V^N on a group of qubits that no gate joins to the others."""
    place = {qubit: k for k, qubit in enumerate(group)}
    matrix = np.eye(1 << len(group), dtype=complex)
    for part in trained.split():
        own = (gate for gate in part.shape.eigenbasis if place.keys() >= set(gate.qubits))
        gates = [gate._replace(qubits=tuple(place[q] for q in gate.qubits)) for gate in own]
        kept = [k for k, term in enumerate(part.shape.diagonal) if place.keys() >= set(term)]
        terms = tuple(tuple(place[q] for q in part.shape.diagonal[k]) for k in kept)
        if terms:
            shape = Shape(len(group), bind(gates, part.parameters), terms)
            matrix = trained_levels(Diagonalisation(shape, part.gamma[kept])).power(steps) @ matrix
    return matrix


# Gates times amplitudes in one simulation, which then takes some tens of seconds.
_MOST_PHASE_WORK = 10**10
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
        if len(group) > limits.STATE_QUBITS or len(ours + theirs) << len(group) > _MOST_PHASE_WORK:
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
