"""The Pauli sum. Plain Python, so that checking a config loads no numerical library."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple


class Pauli(NamedTuple):
    """A Pauli string: `axes[k]` acts on `qubits[k]`, and the qubits ascend."""

    axes: str = ""
    qubits: tuple[int, ...] = ()

    @classmethod
    def of(cls, axes: str, qubits: Iterable[int]) -> Pauli:
        """Build one from factors in any order."""
        factors = sorted(zip(qubits, axes, strict=True))
        return cls("".join(axis for _, axis in factors), tuple(qubit for qubit, _ in factors))

    @property
    def label(self) -> str:
        """The sparse label, such as `X0 Z2`."""
        return " ".join(f"{a}{q}" for a, q in zip(self.axes, self.qubits, strict=True)) or "I"

    @property
    def masks(self) -> tuple[int, int]:
        """The bits that it flips, and the bits that give a sign."""
        factors = list(zip(self.axes, self.qubits, strict=True))
        return (
            sum(1 << qubit for axis, qubit in factors if axis != "Z"),
            sum(1 << qubit for axis, qubit in factors if axis != "X"),
        )

    def commutes(self, other: Pauli) -> bool:
        (x, z), (other_x, other_z) = self.masks, other.masks
        return ((x & other_z) ^ (z & other_x)).bit_count() % 2 == 0


Term = tuple[Pauli, float]


def qubits_of(mask: int) -> tuple[int, ...]:
    """The qubits whose bits are set, ascending."""
    return tuple(qubit for qubit in range(mask.bit_length()) if mask >> qubit & 1)


@dataclass(frozen=True)
class PauliSum:
    """H = Σ coefficient · Pauli, with real coefficients, in Trotter order."""

    qubits: int
    terms: tuple[Term, ...]

    @classmethod
    def of(cls, qubits: int, terms: Iterable[Term]) -> PauliSum:
        """Build one, adding a repeated term to its first occurrence."""
        merged: dict[Pauli, float] = {}
        for pauli, coefficient in terms:
            merged[pauli] = merged.get(pauli, 0.0) + coefficient
        return cls(qubits, tuple(merged.items()))

    @property
    def offset(self) -> float:
        """Tr H / d."""
        return sum((c for pauli, c in self.terms if not pauli.qubits), 0.0)

    @property
    def active(self) -> tuple[Term, ...]:
        """The terms that do more than add a global phase."""
        return tuple((pauli, c) for pauli, c in self.terms if pauli.qubits and c)

    @property
    def weight(self) -> float:
        """Σ |coefficient| over the active terms: a bound on the norm of H less its offset."""
        return sum((abs(c) for _, c in self.active), 0.0)

    def labelled(self) -> list[tuple[str, float]]:
        return [(pauli.label, c) for pauli, c in self.terms]
