"""The Pauli sum. Plain Python, so that checking a config loads no numerical library."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

# A Pauli string up to its sign: the bits that it flips, and the bits that give a sign.
Masks = tuple[int, int]


class Pauli(NamedTuple):
    """A Pauli string: `axes[k]` acts on `qubits[k]`, and the qubits ascend."""

    axes: str = ""
    qubits: tuple[int, ...] = ()

    @classmethod
    def of(cls, axes: str, qubits: Iterable[int]) -> Pauli:
        """Build one from factors in any order."""
        factors = sorted(zip(qubits, axes, strict=True))
        return cls("".join(axis for _, axis in factors), tuple(qubit for qubit, _ in factors))

    @classmethod
    def from_masks(cls, flips: int, signs: int) -> Pauli:
        qubits = qubits_of(flips | signs)
        return cls("".join("IXZY"[(flips >> q & 1) + 2 * (signs >> q & 1)] for q in qubits), qubits)

    @property
    def label(self) -> str:
        """The sparse label, such as `X0 Z2`."""
        return " ".join(f"{a}{q}" for a, q in zip(self.axes, self.qubits, strict=True)) or "I"

    @property
    def masks(self) -> Masks:
        """The bits that it flips, and the bits that give a sign."""
        factors = list(zip(self.axes, self.qubits, strict=True))
        return (
            sum(1 << qubit for axis, qubit in factors if axis != "Z"),
            sum(1 << qubit for axis, qubit in factors if axis != "X"),
        )

    def commutes(self, other: Pauli) -> bool:
        return not anticommute(self.masks, other.masks)


Term = tuple[Pauli, float]


def anticommute(first: Masks, second: Masks) -> bool:
    return ((first[0] & second[1]) ^ (first[1] & second[0])).bit_count() % 2 == 1


def qubits_of(mask: int) -> tuple[int, ...]:
    """The qubits whose bits are set, ascending."""
    found = []
    while mask:
        found.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return tuple(found)


@dataclass(frozen=True)
class PauliSum:
    """H = Σ coefficient · Pauli, with real coefficients, in Trotter order."""

    qubits: int
    terms: tuple[Term, ...]
    # As a bitstring, where H came with its number of electrons.
    hartree_fock: str | None = field(default=None, compare=False)
    # The terms as they were written, if some were repeated. A period applies them one by one.
    as_listed: tuple[Term, ...] | None = field(default=None, compare=False, repr=False)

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

    @cached_property
    def active(self) -> tuple[Term, ...]:
        """The terms that do more than add a global phase."""
        return tuple((pauli, c) for pauli, c in self.terms if pauli.qubits and c)

    @property
    def weight(self) -> float:
        """Σ |coefficient| over the active terms: a bound on the norm of H less its offset."""
        return sum((abs(c) for _, c in self.active), 0.0)

    @property
    def deviation(self) -> float:
        """The standard deviation of H's levels, √Σ coefficient² over the active terms."""
        return math.hypot(*(c for _, c in self.active))

    def labelled(self) -> list[tuple[str, float]]:
        """The terms as (label, coefficient) pairs, as configs and reports list them."""
        return [(pauli.label, c) for pauli, c in self.terms]
