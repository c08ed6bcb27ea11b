"""The exact W and D of terms that commute: a Clifford circuit turns each into a product of Z."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation, Edges, Shape
from vffcli.circuits.gates import CX, Gate, cx, inverse
from vffcli.hamiltonians.pauli import PauliSum, qubits_of
from vffcli.training.symmetry import turn_to_z


class CommutingPart(NamedTuple):
    """A circuit for some of H's terms, and the sum of the others' |coefficients|."""

    circuit: Diagonalisation
    left_out: float


class _String(NamedTuple):
    """± a Pauli string, by the bits that it flips and the bits that give a sign."""

    x: int
    z: int
    sign: int = 1


def commuting_part(hamiltonian: PauliSum, dt: float, edges: Edges) -> CommutingPart:
    """Take each term, the largest first, that commutes with those taken. W keeps to the edges."""
    gates: list[Gate] = []
    generators: list[_String] = []  # Of the terms taken. All are diagonal after the gates.
    taken, left_out = [], 0.0
    for pauli, coefficient in sorted(hamiltonian.active, key=lambda term: -abs(term[1])):
        string = _after(_String(*pauli.masks), gates)
        if any((string.x & other.z).bit_count() % 2 for other in generators):
            left_out += abs(coefficient)
            continue
        taken.append((pauli, coefficient))
        more = _diagonalise(string, generators, edges)
        gates += more
        generators = _independent([_after(one, more) for one in (*generators, string)])
    gamma: dict[tuple[int, ...], float] = {(q,): 0.0 for q in range(hamiltonian.qubits)}
    for pauli, coefficient in taken:
        _, z, sign = _after(_String(*pauli.masks), gates)
        gamma[qubits_of(z)] = 2 * dt * sign * coefficient
    shape = Shape(hamiltonian.qubits, inverse(tuple(gates)), tuple(gamma))
    return CommutingPart(Diagonalisation(shape, np.array(list(gamma.values()))), left_out)


def _diagonalise(string: _String, diagonal: list[_String], edges: Edges) -> list[Gate]:
    """Gates that make the string diagonal, and keep the others so, which commute with it.

    A qubit that the others leave alone is turned by itself. CX gates gather the flips on the rest
    onto one qubit, where the others then have no Z, since they commute.
    """
    gates: list[Gate] = []
    for qubit in qubits_of(string.x):
        if not any(other.z >> qubit & 1 for other in diagonal):
            gates += _turn(string, qubit)
    if flips := _after(string, gates).x:
        root = qubits_of(flips)[0]
        for qubit, parent in reversed(_tree(root, edges)):
            if flips >> qubit & 1:
                gates += [cx(qubit, parent)] * (~flips >> parent & 1) + [cx(parent, qubit)]
                flips |= 1 << parent
        gates += _turn(_after(string, gates), root)
    return gates


def _after(string: _String, gates: list[Gate]) -> _String:
    """G·P·G†, for CX gates and the turns of `turn_to_z`."""
    x, z, sign = string
    for gate in gates:
        a, b = gate.qubits[0], gate.qubits[-1]
        flips, signs = x >> a & 1, z >> b & 1
        if gate.axes == CX:
            negated = flips and signs and (x >> b & 1) == (z >> a & 1)
            x, z = x ^ flips << b, z ^ signs << a
        elif gate.axes == "Y":  # X becomes Z, and Z becomes −X.
            negated = signs and not flips
            x, z = x ^ (flips ^ signs) << a, z ^ (flips ^ signs) << a
        else:  # Y becomes Z, and Z becomes −Y.
            negated = signs and not flips
            x ^= signs << a
        sign = -sign if negated else sign
    return _String(x, z, sign)


def _turn(string: _String, qubit: int) -> list[Gate]:
    return list(turn_to_z("XY"[string.z >> qubit & 1], qubit))


def _independent(diagonal: list[_String]) -> list[_String]:
    """A basis of the products of these Z strings, signs apart."""
    basis: list[int] = []
    for _, z, _ in diagonal:
        for other in basis:
            z = min(z, z ^ other)
        basis += [z] * bool(z)
    return [_String(0, z) for z in basis]


def _tree(root: int, edges: Edges) -> list[tuple[int, int]]:
    """Each other qubit with its neighbour on a shortest path to the root, the nearest first."""
    order, links = [root], []
    for parent in order:
        for edge in edges:
            if parent in edge and (qubit := sum(edge) - parent) not in order:
                order.append(qubit)
                links.append((qubit, parent))
    return links
