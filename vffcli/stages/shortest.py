"""The circuit of the fewest CX gates for one time.

W·D·W† pays for keeping time a free parameter. With the time fixed, and more so with the state
fixed too, a representation may know a shorter form. Each group of qubits that no gate joins to the
others is also rewritten by Qiskit, and a small one by a fit to its unitary. Every rewritten circuit
is simulated before it is taken.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import rustworkx
from qiskit import QuantumCircuit

from vffcli.arrays import Complexes
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import bind
from vffcli.circuits.native import (
    Native,
    as_rotations,
    count_gates,
    renamed,
    to_qiskit,
    transpiled,
)
from vffcli.circuits.shape import Shape
from vffcli.circuits.timed import TimedCircuit
from vffcli.circuits.trotter import baseline
from vffcli.config.problem import Problem
from vffcli.matrices.levels import trained_levels
from vffcli.matrices.operators import apply_gates, circuit_matrix
from vffcli.matrices.preparation import from_zeros, general_preparations
from vffcli.representations.protocol import FixedTime
from vffcli.representations.registry import registry_of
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
    problem: Problem, trained: TimedCircuit, steps: float, preparation: list[Native] | None
) -> FixedTime:
    """V^N; or, given the gates that prepare ψ₀, any circuit that takes |0…0⟩ to V^N·ψ₀."""
    qubits, with_state = trained.qubits, preparation is not None
    if steps == 0:
        return FixedTime(preparation or [])
    plain = [*(preparation or ()), *trained.bound_gates(steps)]
    offers = list(registry_of(problem).fixed_time_circuits(trained, steps, with_state=with_state))
    if problem.is_periodic and steps > 0:
        period = baseline(problem)
        if period.counts(round(steps)).cx < trained.counts.cx and period.counts(1).cx:
            offers.append(FixedTime(period.gates * round(steps), is_exact=True))
    if preparation is not None:
        plain = from_zeros(plain)
        offers = [
            offer._replace(gates=from_zeros([*preparation * offer.takes_state, *offer.gates]))
            for offer in offers
        ]
    rewritten = []
    for group, gates in _groups(plain, qubits):
        best = _rewrite(gates, group, None if with_state else trained, steps)
        rewritten += renamed(best, group)
    # Of equals, the first is the trained circuit.
    return min([FixedTime(rewritten), *offers], key=lambda offer: count_gates(offer.gates).cx)


def _groups(gates: list[Native], qubits: int) -> Iterator[tuple[list[int], list[Native]]]:
    """The qubits that gates join, each group with its gates on qubits 0, 1, …."""
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(qubits))
    graph.add_edges_from_no_data(list({(g.qubits[0], g.qubits[-1]) for g in gates}))
    groups = sorted(sorted(group) for group in rustworkx.connected_components(graph))
    owner = {qubit: k for k, group in enumerate(groups) for qubit in group}
    place = {qubit: k for group in groups for k, qubit in enumerate(group)}
    shares: list[list[Native]] = [[] for _ in groups]
    for gate in gates:
        shares[owner[gate.qubits[0]]].append(gate)
    for group, share in zip(groups, shares, strict=True):
        yield group, renamed(share, place)


def _rewrite(
    gates: list[Native], group: list[int], trained: TimedCircuit | None, steps: float
) -> list[Native]:
    """The shortest form found of one group's gates; of their state, with no `trained`."""
    qubits, length = len(group), count_gates(gates).cx
    if not length or qubits > _MOST_QUBITS or len(gates) << qubits > _MOST_WORK:
        return gates
    start = np.eye(1, 1 << qubits, dtype=complex)[0]
    if trained is not None:
        # Two unitaries that agree on a random state agree on all.
        start = np.random.default_rng(0).normal(size=2 << qubits).view(np.complex128)
        start /= np.linalg.norm(start)
    end = _simulate(gates, start)
    circuits = [to_qiskit(gates, qubits)] if len(gates) <= _OPTIMIZED_GATES else []
    unitary = None
    if trained is None:
        circuits += [to_qiskit(one, qubits) for one in general_preparations(end, length)]
    elif length > _UNITARY_SHARE * 4**qubits / 2:
        circuits.append(QuantumCircuit(qubits))
        if isinstance(trained, Diagonalisation):
            unitary = _unitary(trained, group, steps)
        else:
            unitary = circuit_matrix(*as_rotations(gates), qubits)
        circuits[-1].unitary(unitary, range(qubits))
    forms = [transpiled(circuit, 3) for circuit in circuits]
    if unitary is not None and (fitted := fit_unitary(unitary, fewer_than=length)):
        forms.insert(0, fitted)
    for form in sorted(forms, key=count_gates):
        is_shorter = count_gates(form).cx < length
        if is_shorter and 1 - abs(np.vdot(end, _simulate(form, start))) ** 2 <= _TOLERANCE:
            return form
    return gates


def _unitary(trained: Diagonalisation, group: list[int], steps: float) -> Complexes:
    """The factor of V^N on these qubits."""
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


def _simulate(gates: list[Native], state: Complexes) -> Complexes:
    return apply_gates(*as_rotations(gates), state)
