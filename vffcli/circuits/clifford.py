"""Clifford circuits that simplify Pauli strings: make them diagonal, or move them to few qubits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from vffcli.arrays import Integers
from vffcli.circuits.gates import CX, Gate, Gates, cx, inverse
from vffcli.hamiltonians.graphs import Edges, spanning_tree
from vffcli.hamiltonians.pauli import Pauli, Term

QUARTER_TURN = math.pi / 2
_TO_Z = {"X": ("Y", -QUARTER_TURN), "Y": ("X", QUARTER_TURN)}


class PauliTable:
    """Pauli strings P as they become C·P·C†, while gates are added to the circuit C.

    `flips[q, k]` and `signs[q, k]` say whether string k has an X part and a Z part on qubit q. A
    qubit is `free` until `isolate` gives it to a string, and later isolations leave it alone.
    """

    def __init__(self, strings: Sequence[Pauli], qubits: int) -> None:
        self.flips, self.signs = np.zeros((2, qubits, len(strings)), dtype=bool)
        columns = np.repeat(np.arange(len(strings)), [len(pauli.axes) for pauli in strings])
        rows = np.array([qubit for pauli in strings for qubit in pauli.qubits], dtype=np.int64)
        axes = np.frombuffer("".join(pauli.axes for pauli in strings).encode(), dtype="S1")
        self.flips[rows, columns], self.signs[rows, columns] = axes != b"Z", axes != b"X"
        self.negated = np.zeros(len(strings), dtype=bool)
        self.free = np.ones(qubits, dtype=bool)
        self.gates: list[Gate] = []

    def apply(self, gates: Iterable[Gate]) -> None:
        """Add CX gates and quarter turns of one qubit. Any other gate raises a ValueError."""
        flips, signs = self.flips, self.signs
        for gate in gates:
            self.gates.append(gate)
            a, b = gate.qubits[0], gate.qubits[-1]
            if gate.axes == CX:
                self.negated ^= flips[a] & signs[b] & (flips[b] == signs[a])
                flips[b] ^= flips[a]
                signs[a] ^= signs[b]
                continue
            turns = gate.scale / QUARTER_TURN
            if a != b or gate.parameter >= 0 or turns != round(turns):
                raise ValueError(f"expected a CX or a quarter turn, got {gate}")
            for _ in range(round(turns) % 4):
                if gate.axes == "X":  # Y becomes Z, and Z becomes −Y.
                    self.negated ^= signs[a] & ~flips[a]
                    flips[a] ^= signs[a]
                elif gate.axes == "Y":  # Z becomes X, and X becomes −Z.
                    self.negated ^= flips[a] & ~signs[a]
                    flips[a], signs[a] = signs[a].copy(), flips[a].copy()
                else:  # X becomes Y, and Y becomes −X.
                    self.negated ^= flips[a] & signs[a]
                    signs[a] ^= flips[a]

    def axis(self, string: int, qubit: int) -> str:
        return "IXZY"[int(self.flips[qubit, string]) + 2 * int(self.signs[qubit, string])]

    def terms(self, coefficients: Iterable[float]) -> list[Term]:
        """The strings as they now are, each with its coefficient times its sign."""
        codes = (self.flips + 2 * self.signs.view(np.uint8)).T
        terms = []
        for row, negated, coefficient in zip(codes, self.negated, coefficients, strict=True):
            qubits = np.flatnonzero(row)
            pauli = Pauli("".join("IXZY"[c] for c in row[qubits].tolist()), tuple(qubits.tolist()))
            terms.append((pauli, -coefficient if negated else coefficient))
        return terms

    def weights(self) -> Integers:
        """On how many free qubits each string acts."""
        return np.asarray(np.count_nonzero((self.flips | self.signs)[self.free], axis=0))

    def isolate(self, string: int, partner: int | None = None) -> int:
        """Take a string to Z on one free qubit, and give that qubit, which is then no longer free.

        A `partner` that anticommutes with it on the free qubits goes to X or Y there. If the string
        is diagonal, these gates take basis states to basis states.
        """
        support = self._support(string)
        root = support[-1]
        if partner is not None:
            clashing = (
                q for q in support if self.axis(partner, q) not in ("I", self.axis(string, q))
            )
            root = max(clashing)
        for qubit in support:
            self.apply(turn_to_z(self.axis(string, qubit), qubit))
        self.apply(cx(qubit, root) for qubit in support if qubit != root)
        self.free[root] = False
        if partner is not None:
            for qubit in self._support(partner):
                self.apply(controlled_pauli(root, qubit, self.axis(partner, qubit)))
        return root

    def _support(self, string: int) -> list[int]:
        acts = (self.flips[:, string] | self.signs[:, string]) & self.free
        return list(np.flatnonzero(acts).tolist())


def compress(table: PauliTable) -> list[int]:
    """Move all the strings onto as few qubits as can hold them, and give those qubits.

    Each anticommuting pair takes a qubit, and so does each string that commutes with all.
    """
    qubits, commuting = [], np.zeros(len(table.negated), dtype=bool)
    while (weights := table.weights()).any():
        # Pairs come first. Among either kind the lightest string takes the fewest gates.
        string = int(np.lexsort((weights, commuting, weights == 0))[0])
        flips, signs = table.flips[table.free], table.signs[table.free]
        clashes = np.logical_xor.reduce(
            np.vstack([signs[flips[:, string]], flips[signs[:, string]]])
        )
        if clashes.any():
            qubits.append(table.isolate(string, int(np.lexsort((weights, ~clashes))[0])))
        elif commuting[string]:
            qubits.append(table.isolate(string))
        else:
            commuting[string] = True
    return qubits


def diagonalise(table: PauliTable, edges: Edges | None = None) -> None:
    """Make commuting strings diagonal, with CX gates on the given edges or on any pairs.

    A qubit on which all strings have one axis is turned by itself. Otherwise CX gates gather a
    string's X parts onto one qubit, where the diagonal strings then have no Z, since they commute.
    """
    while True:
        flips, signs = table.flips, table.signs
        one_axis = ~signs.any(axis=1) | (flips == signs).all(axis=1)
        for qubit in np.flatnonzero(flips.any(axis=1) & one_axis).tolist():
            table.apply(turn_to_z(table.axis(int(flips[qubit].argmax()), qubit), qubit))
        weights = np.count_nonzero(flips, axis=0)
        if not weights.any():
            return
        string = int(np.lexsort((weights, weights == 0))[0])
        root, *others = np.flatnonzero(flips[:, string]).tolist()
        tree = dict.fromkeys(others, root) if edges is None else spanning_tree(root, edges)
        for qubit, parent in reversed(tree.items()):
            if qubit != root and flips[qubit, string]:
                table.apply([cx(qubit, parent)] * (not flips[parent, string]) + [cx(parent, qubit)])
        table.apply(turn_to_z(table.axis(string, root), root))


def conjugate(terms: Sequence[Term], gates: Iterable[Gate], qubits: int) -> list[Term]:
    """C·P·C† for each term, where C is the Clifford circuit of these gates."""
    table = PauliTable([pauli for pauli, _ in terms], qubits)
    table.apply(gates)
    return table.terms(coefficient for _, coefficient in terms)


def turn_to_z(axis: str, qubit: int) -> Gates:
    """The quarter turn C for which C·P·C† = Z, where P is this axis on this qubit; none for Z."""
    return (Gate(_TO_Z[axis][0], (qubit,), scale=_TO_Z[axis][1]),) if axis in _TO_Z else ()


def controlled_pauli(control: int, target: int, axis: str) -> Gates:
    """The Pauli `axis` on the target where the control is 1, as one CX."""
    to_x = {"X": (), "Y": (Gate("Z", (target,), scale=-QUARTER_TURN),)}.get(
        axis, (Gate("Y", (target,), scale=QUARTER_TURN),)
    )
    return (*to_x, cx(control, target), *inverse(to_x))


def undo_state(state: str) -> Gates:
    """The gates that take a product state of 0 1 + -, with qubit 0 rightmost, to all zeros."""
    turns = {"1": 2, "+": -1, "-": 1}
    return tuple(
        Gate("Y", (qubit,), scale=turns[site] * QUARTER_TURN)
        for qubit, site in enumerate(reversed(state))
        if site in turns
    )
