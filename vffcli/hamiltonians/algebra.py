"""Commutation among Pauli strings: the parts of H that commute, and H's Pauli symmetries.

Up to signs, Pauli strings multiply as their masks add over GF(2). A set of terms is held as an
integer, whose bit k stands for term k.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from vffcli.hamiltonians.pauli import Masks, Pauli, PauliSum, anticommute, qubits_of


class AnticommutationGraph:
    """Joins two Pauli strings where they anticommute."""

    def __init__(self, strings: Sequence[Pauli]) -> None:
        self._strings = strings
        rows: dict[tuple[str, int], bytearray] = defaultdict(
            lambda: bytearray(len(strings) // 8 + 1)
        )
        for k, pauli in enumerate(strings):
            for factor in zip(*pauli, strict=True):
                rows[factor][k >> 3] |= 1 << (k & 7)
        # For each one-qubit Pauli, the strings that have another one on that qubit.
        self._clashing: dict[tuple[str, int], int] = defaultdict(int)
        for (axis, qubit), row in rows.items():
            for other in "XYZ".replace(axis, ""):
                self._clashing[other, qubit] |= int.from_bytes(row, "little")

    def neighbours(self, pauli: Pauli) -> int:
        """The strings that anticommute with this one, which need not be among them."""
        found = 0
        for factor in zip(*pauli, strict=True):
            found ^= self._clashing[factor]
        return found

    def components(self) -> list[list[int]]:
        """The connected sets of strings, each in breadth-first order. They commute as sets."""
        components, is_seen, seen = [], [False] * len(self._strings), 0
        for first in range(len(self._strings)):
            if is_seen[first]:
                continue
            component = [first]
            for k in component:
                is_seen[k] = True
                if fresh := self.neighbours(self._strings[k]):
                    seen |= 1 << k
                    component += qubits_of(fresh & ~seen)
                    seen |= fresh
            components.append(component)
        return components


class Span:
    """The span over GF(2) of the vectors added so far, by Gaussian elimination on bit masks."""

    def __init__(self) -> None:
        self._basis: dict[int, tuple[int, int]] = {}

    def __len__(self) -> int:
        return len(self._basis)

    def reduce(self, vector: int) -> tuple[int, int]:
        """What is left of the vector, which is 0 if it lies in the span, and the summands used.

        Bit k of the summands stands for the k-th vector that made the span grow.
        """
        summands = 0
        while known := self._basis.get(vector.bit_length()):
            vector, summands = vector ^ known[0], summands ^ known[1]
        return vector, summands

    def add(self, vector: int) -> bool:
        """Whether the span grew."""
        rest, summands = self.reduce(vector)
        if rest:
            self._basis[rest.bit_length()] = rest, summands | 1 << len(self._basis)
        return bool(rest)


def as_vector(pauli: Pauli, qubits: int) -> int:
    """Both masks in one integer, for a `Span`."""
    flips, signs = pauli.masks
    return flips | signs << qubits


def pauli_symmetries(hamiltonian: PauliSum) -> list[Pauli]:
    """Generators of a largest commuting group of Paulis that commute with every term.

    They commute with U for any product formula, whatever the order of the terms.
    """
    qubits = hamiltonian.qubits
    basis = [(1 << q, 0) for q in range(qubits)] + [(0, 1 << q) for q in range(qubits)]
    for pauli, _ in hamiltonian.active:
        basis = commuting_with(pauli.masks, basis)
    chosen = []
    while basis:
        chosen.append(basis.pop())
        basis = commuting_with(chosen[-1], basis)
    return [Pauli.from_masks(*masks) for masks in chosen]


def commuting_with(masks: Masks, basis: list[Masks]) -> list[Masks]:
    """A basis of the products of `basis` that commute with one Pauli string."""
    clashing = [other for other in basis if anticommute(other, masks)]
    paired = [(x ^ clashing[0][0], z ^ clashing[0][1]) for x, z in clashing[1:]]
    return [other for other in basis if not anticommute(other, masks)] + paired
