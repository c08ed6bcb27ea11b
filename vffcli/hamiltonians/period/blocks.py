"""Matchgates, commuting gates and Ising couplings, as a transpiler hides them in other gates.

The gates on one pair of qubits are multiplied into blocks. Each qubit carries a frame, a one-qubit
unitary F that takes Z to the axis that plays its part at that point of the circuit. One-qubit gates
only turn the frames. A block must take the parity Z⊗Z of its frames to a product of two axes, which
are the new frames. Between the frames it is then a matchgate, or a diagonal gate, whichever gates
it was written in. In the end each frame must have come back to the axis that it began with.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.hamiltonians.graphs import spanning_tree
from vffcli.hamiltonians.pauli import Pauli, Term
from vffcli.hamiltonians.period.rotations import (
    diagonal_rotations,
    matrix_rotations,
    pauli_matrix,
    placed,
    rotations_matrix,
)
from vffcli.inputs.gate_list import GateList

# By how much a block may differ from its rotations. The transpiler's rounding is mostly near 1e-15,
# but reaches 1e-9 for gates that are nearly trivial. More would hide weak interactions.
_TOLERANCE = 1e-8
_ROUNDING = 1e-12
_ONE = np.array([pauli_matrix(Pauli(axis, (0,)), 1) for axis in "XYZ"])
_TWO = np.array([[pauli_matrix(Pauli(a + b, (0, 1)), 2) for b in "XYZ"] for a in "XYZ"])
_Z0, _Z1, _ZZ = Pauli("Z", (0,)), Pauli("Z", (1,)), Pauli("ZZ", (0, 1))
_STRINGS = Pauli("X", (0,)), Pauli("Y", (0,)), Pauli("ZX", (0, 1)), Pauli("ZY", (0, 1))
_MAJORANAS = np.array([pauli_matrix(string, 2) for string in _STRINGS])
# The rotation that turns each of those operators towards the next.
_TURNS = _Z0, Pauli("XX", (0, 1)), _Z1
_SWAPPED = [0, 2, 1, 3]
# For each axis that may play the part of Z, those that then play the parts of X, Y and Z.
_BASES = {"Z": "XYZ", "X": "YZX", "Y": "ZXY"}
# The unitary that takes X to Y, Y to Z and Z to X.
_CYCLE = (np.eye(2) - 1j * _ONE.sum(axis=0)) / 2


class GateBlock(NamedTuple):
    qubits: tuple[int, ...]
    matrix: Complexes


class Rewritten(NamedTuple):
    """Rotations, and a bound on the operator norm by which they differ from the given gates."""

    terms: list[Term]
    error: float


# A block between its old frames gives the axes of its new ones, and between both its rotations.
_Kind = tuple[Callable[[Complexes], Sequence[Reals]], Callable[[Complexes], list[Term]]]


def pair_blocks(circuit: GateList) -> list[GateBlock] | None:
    """The circuit as gates on two qubits, then one on each qubit; None if it has wider gates."""
    blocks: list[GateBlock] = []
    waiting = [np.eye(2, dtype=complex)] * circuit.qubits
    last: dict[int, int] = {}
    for gate in circuit.gates:
        if len(gate.qubits) > 2:
            return None
        matrix = gate.operation().to_matrix()
        if len(gate.qubits) == 1:
            waiting[gate.qubits[0]] = matrix @ waiting[gate.qubits[0]]
            continue
        a, b = pair = tuple(sorted(gate.qubits))
        if pair != gate.qubits:
            matrix = matrix[np.ix_(_SWAPPED, _SWAPPED)]
        matrix = matrix @ np.kron(waiting[b], waiting[a])
        waiting[a] = waiting[b] = np.eye(2, dtype=complex)
        if (k := last.get(a, -1)) == last.get(b, -2):
            blocks[k] = GateBlock(pair, matrix @ blocks[k].matrix)
        else:
            last[a] = last[b] = len(blocks)
            blocks.append(GateBlock(pair, matrix))
    return blocks + [GateBlock((qubit,), matrix) for qubit, matrix in enumerate(waiting)]


def as_commuting(blocks: list[GateBlock], axis: str) -> Rewritten | None:
    """The blocks as rotations that all lie along this axis, if they are such."""
    followed = _follow(blocks, axis, (_own_axes, _diagonal))
    if followed is None or followed[1]:
        return None
    (terms, error), fields = followed[0], dict.fromkeys(range(len(blocks)), 0.0)
    for pauli, angle in terms:
        if len(pauli.qubits) == 1:
            fields[pauli.qubits[0]] += angle
    # A transpiler may have parted a half turn about ZZ into two fields, which are joined again.
    halves = [qubit for qubit, angle in fields.items() if abs(math.cos(angle)) < _ROUNDING]
    undone = _half_turns(Pauli("Z", (qubit,)) for qubit in halves)
    return Rewritten(_in_basis(terms + undone + _paired("Z", set(halves), blocks), axis), error)


def as_matchgates(blocks: list[GateBlock], axis: str) -> Rewritten | None:
    """The blocks as fields along this axis and couplings across it, if they are such."""
    if (followed := _follow(blocks, axis, (_parity_axes, _matchgate))) is None:
        return None
    (terms, error), flipped = followed
    return Rewritten(_in_basis(terms + _paired("X", flipped, blocks), axis), error)


def as_kicked(blocks: list[GateBlock], axis: str) -> Rewritten | None:
    """The blocks as couplings along this axis with any one-qubit gates between, if they are such.

    A coupling leaves one axis of each of its qubits local. A kick turns the frame to that axis.
    """
    start = _first_frame(axis)
    frames: dict[int, Complexes] = defaultdict(lambda: start)
    terms: list[Term] = []
    error = 0.0
    for qubits, matrix in blocks:
        if len(qubits) == 1:
            terms += placed(matrix_rotations(start.conj().T @ matrix @ frames[qubits[0]]), qubits)
            continue
        a, b = qubits
        gate = matrix @ np.kron(frames[b], frames[a])
        first, second = kicks = [_frame(_coupled_axis(gate, k)) for k in (0, 1)]
        for qubit, kick in zip(qubits, kicks, strict=True):
            terms += placed(matrix_rotations(kick.conj().T), [qubit])
        gate = gate @ np.kron(second, first)
        frames[a], frames[b] = map(_frame, _own_axes(gate))
        gate = np.kron(frames[b], frames[a]).conj().T @ gate
        if (own := _with_phase(_diagonal(gate), gate, qubits)) is None:
            return None
        terms += own.terms
        error += own.error
    return Rewritten(_in_basis(terms, axis), error)


def _follow(blocks: list[GateBlock], axis: str, kind: _Kind) -> tuple[Rewritten, set[int]] | None:
    """The rotations in the frames' basis, and the qubits on which an X must follow them."""
    new_axes, rotations = kind
    start = _first_frame(axis)
    frames: dict[int, Complexes] = defaultdict(lambda: start)
    terms: list[Term] = []
    error = 0.0
    flipped = set()
    for qubits, matrix in blocks:
        if len(qubits) == 1:
            gate = start.conj().T @ matrix @ frames[qubits[0]]
            if abs(gate[0, 0]) < 0.5:
                flipped.add(qubits[0])
                gate = gate[::-1]
            own = _diagonal(gate)
        else:
            a, b = qubits
            gate = matrix @ np.kron(frames[b], frames[a])
            frames[a], frames[b] = map(_frame, new_axes(gate))
            gate = np.kron(frames[b], frames[a]).conj().T @ gate
            own = rotations(gate)
        if (checked := _with_phase(own, gate, qubits)) is None:
            return None
        terms += checked.terms
        error += checked.error
    return Rewritten(terms, error), flipped


def _first_frame(axis: str) -> Complexes:
    return np.linalg.matrix_power(_CYCLE, "ZXY".index(axis))


def _with_phase(terms: list[Term], gate: Complexes, qubits: Sequence[int]) -> Rewritten | None:
    """The terms on these qubits, with the gate's global phase; None unless they make the gate."""
    made = rotations_matrix(terms, len(qubits))
    phase = float(np.angle(np.vdot(made, gate)))
    if (error := float(np.linalg.norm(made * np.exp(1j * phase) - gate))) > _TOLERANCE:
        return None
    return Rewritten([*placed(terms, qubits), (Pauli(), -phase)], error)


def _coupled_axis(gate: Complexes, qubit: int) -> Reals:
    """The axis on one of its two qubits that the gate entangles least, pointing upwards."""
    images = [gate @ pauli_matrix(Pauli(axis, (qubit,)), 2) @ gate.conj().T for axis in "XYZ"]
    entangled = np.einsum("abij,kji->abk", _TWO, images).real.reshape(9, 3)
    if np.abs(entangled[:, 2]).max() < _ROUNDING / 10:
        return np.array([0.0, 0.0, 1.0])
    axis = np.linalg.svd(entangled)[2][-1]
    return np.asarray(axis * math.copysign(1, axis[2]))


def _own_axes(gate: Complexes) -> Sequence[Reals]:
    """Where the gate takes Z on each qubit, if that stays on its qubit."""
    images = (gate @ pauli_matrix(z, 2) @ gate.conj().T for z in (_Z0, _Z1))
    return [
        np.array([np.vdot(pauli_matrix(Pauli(axis, (k,)), 2), image).real for axis in "XYZ"])
        for k, image in enumerate(images)
    ]


def _parity_axes(gate: Complexes) -> Sequence[Reals]:
    """The two axes to whose product the gate takes Z⊗Z, if it is a product."""
    image = gate @ pauli_matrix(_ZZ, 2) @ gate.conj().T
    weights = np.einsum("abij,ji->ab", _TWO, image).real
    # Unequal factors settle ties, so that rounding does not choose the signs.
    first = weights[:, (np.linalg.norm(weights, axis=0) * (1.0, 1.01, 1.02)).argmax()]
    first = first * np.sign(first @ (1.0, math.e, math.pi**2))
    return first, first @ weights


def _frame(axis: Reals) -> Complexes:
    """A unitary that takes Z to this axis."""
    x, y, z = axis.tolist()
    radius = math.hypot(x, y)
    turns = [(Pauli("Y", (0,)), math.atan2(radius, z) / 2), (_Z0, math.atan2(y, x) / 2)]
    return rotations_matrix(turns if radius > 1e-14 * abs(z) else turns[:1], 1)


def _diagonal(gate: Complexes) -> list[Term]:
    return diagonal_rotations(-np.angle(gate.diagonal()))


def _matchgate(gate: Complexes) -> list[Term]:
    """Six Givens rotations undo the gate's rotation of its four Majorana operators."""
    images = gate @ _MAJORANAS @ gate.conj().T
    rotation = np.einsum("aij,bji->ab", _MAJORANAS, images).real / 4
    terms = []
    for column, row in ((0, 2), (0, 1), (0, 0), (1, 2), (1, 1), (2, 2)):
        upper, lower = rotation[row : row + 2, column]
        angle = math.atan2(lower, upper) if math.hypot(upper, lower) > 1e-14 else 0.0
        cosine, sine = math.cos(angle), math.sin(angle)
        rotation[row : row + 2] = [[cosine, sine], [-sine, cosine]] @ rotation[row : row + 2]
        terms.append((_TURNS[row], angle / 2))
    return terms[::-1]


def _paired(axis: str, qubits: set[int], blocks: list[GateBlock]) -> list[Term]:
    """This Pauli on each of the qubits, as pairs on bonds, and one at an end if they are odd."""
    bonds = sorted({block.qubits for block in blocks if len(block.qubits) == 2})
    neighbours: dict[int, set[int]] = defaultdict(set)
    for a, b in bonds:
        neighbours[a].add(b)
        neighbours[b].add(a)
    strings, left = [], set(qubits)
    while left:
        group = spanning_tree(min(left), bonds)
        end = min(group, key=lambda qubit: (len(neighbours[qubit]), qubit))
        for qubit, parent in reversed(spanning_tree(end, bonds).items()):
            if qubit in left:
                pair = {qubit} if qubit == end else {qubit, parent}
                strings.append(Pauli.of(axis * len(pair), pair))
                left ^= pair
    return _half_turns(strings)


def _half_turns(strings: Iterable[Pauli]) -> list[Term]:
    """The product of the strings, each of which is i times its own half turn."""
    return [term for one in strings for term in ((one, math.pi / 2), (Pauli(), -math.pi / 2))]


def _in_basis(terms: list[Term], axis: str) -> list[Term]:
    names = str.maketrans("XYZ", _BASES[axis])
    return [(Pauli(pauli.axes.translate(names), pauli.qubits), angle) for pauli, angle in terms]
