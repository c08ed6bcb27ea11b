"""The exact circuit of terms that commute: a Clifford circuit turns each into a product of Z."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vffcli.circuits.ansatz import coupling_edges
from vffcli.circuits.clifford import PauliTable, compress, diagonalise
from vffcli.circuits.diagonalisation import Diagonalisation, join
from vffcli.circuits.gates import CX, inverse
from vffcli.circuits.length import with_network
from vffcli.circuits.parity import tour_network
from vffcli.circuits.parity_sweeps import searched_network
from vffcli.circuits.shape import Shape
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.algebra import AnticommutationGraph
from vffcli.hamiltonians.graphs import Edges
from vffcli.hamiltonians.pauli import PauliSum, Term

# With more groups than this, one Clifford circuit for all the terms is shorter, and grouping slow.
_MOST_GROUPS = 256


def construct(
    hamiltonian: PauliSum, dt: float, ansatz: Ansatz, share: float = 1.0
) -> Diagonalisation:
    """The exact W·D·W† for terms that commute, in the shortest of three forms.

    In the first, the Clifford circuit W just makes all the terms diagonal. In the second, it also
    moves as many as it can onto single qubits. In the third, the terms fall into groups that need
    only one-qubit gates for W, each a part of its own; that never takes more CX gates than a ladder
    for each term. Only the first can keep to a coupling map. The search for D's CX network gets
    this `share` of the ansatz's effort.
    """
    terms, qubits = hamiltonian.active, hamiltonian.qubits
    if not ansatz.joins_any_pairs:
        circuit = diagonal_form(terms, qubits, dt, coupling_edges(ansatz, qubits))
        return replace(circuit, shape=with_network(circuit.shape, ansatz))
    forms = [[diagonal_form(terms, qubits, dt)]]
    if forms[0][0].shape.pairs:
        table = PauliTable([pauli for pauli, _ in terms], qubits)
        compress(table)
        forms.append([_circuit(table, terms, dt)])
        if groups := _qubitwise_groups(terms):
            forms.append([diagonal_form(group, qubits, dt) for group in groups])
        forms.sort(key=lambda form: sum(map(_toured_cx, form)))
    parts = []
    for part in forms[0]:
        effort = share * ansatz.work * len(part.gamma) / len(terms)
        network = searched_network(part.shape.diagonal, qubits, effort=effort)
        parts.append(replace(part, shape=replace(part.shape, network=network)))
    return join(parts) if parts[1:] else parts[0]


def diagonal_form(
    terms: Sequence[Term], qubits: int, dt: float, edges: Edges | None = None
) -> Diagonalisation:
    """W·D·W† for commuting terms, with a Clifford W whose CX gates lie on the edges, if given.

    Where W†·P·W = ±Z…Z, the term c·P gives D the angle γ = ±2c·dt.
    """
    table = PauliTable([pauli for pauli, _ in terms], qubits)
    diagonalise(table, edges)
    return _circuit(table, terms, dt)


def largest_commuting(hamiltonian: PauliSum) -> list[Term]:
    """Each term, the largest first, that commutes with all those taken before it."""
    ranked = sorted(hamiltonian.active, key=lambda term: -abs(term[1]))
    graph, clashing, taken = AnticommutationGraph([pauli for pauli, _ in ranked]), 0, []
    for k, term in enumerate(ranked):
        if not clashing >> k & 1:
            taken.append(term)
            clashing |= graph.neighbours(term[0])
    return taken


def _circuit(table: PauliTable, terms: Sequence[Term], dt: float) -> Diagonalisation:
    diagonal = table.terms(coefficient for _, coefficient in terms)
    shape = Shape(
        len(table.free), inverse(tuple(table.gates)), tuple(pauli.qubits for pauli, _ in diagonal)
    )
    return Diagonalisation(shape, np.array([2 * dt * coefficient for _, coefficient in diagonal]))


def _toured_cx(circuit: Diagonalisation) -> int:
    """A quick count of the circuit's CX gates, before a short network for D has been sought."""
    eigenbasis = sum(gate.axes == CX for gate in circuit.shape.eigenbasis)
    return 2 * eigenbasis + len(tour_network(circuit.shape.diagonal))


def _qubitwise_groups(terms: Sequence[Term]) -> list[list[Term]]:
    """Groups in which the terms agree on each qubit's axis; none if that takes too many."""
    groups: list[tuple[dict[int, str], list[Term]]] = []
    # Terms of the same letters tend to fit together, as a code's X checks do.
    for term in sorted(terms, key=lambda term: sorted(set(term[0].axes))):
        own = dict(zip(term[0].qubits, term[0].axes, strict=True))
        for axes, members in groups:
            if all(axes.get(qubit, axis) == axis for qubit, axis in own.items()):
                axes |= own
                members.append(term)
                break
        else:
            if len(groups) == _MOST_GROUPS:
                return []
            groups.append((own, [term]))
    return [members for _, members in groups]
