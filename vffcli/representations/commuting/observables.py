"""Expectation values after commuting rotations of |0…0⟩.

Only the rotations that anticommute with an observable O move it:

    ⟨O(N)⟩ = ⟨0| O·Π exp(−iN·γ_j·P_j) |0⟩.

Among those P_j, pick a basis whose flipped bits are independent. In |0…0⟩ their eigenvalues are
independent random signs ±1, and every other P_j, and O, acts as a product of some of them. A bit
mask called `factors` says of which. So the value is an average over the signs. It factorises over
the sets of signs that no P_j joins, and each set is summed over by itself.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from vffcli.arrays import Reals
from vffcli.hamiltonians.algebra import AnticommutationGraph, Span
from vffcli.hamiltonians.pauli import Pauli, Term, qubits_of
from vffcli.matrices.operators import parity_signs

# A set of so many signs has 2^18 outcomes, which takes a tenth of a second at the default steps.
MOST_JOINED_SIGNS = 18


class RotatedState:
    """Π exp(−iN·γ_j·P_j/2)·|0…0⟩, for Pauli strings P_j that commute and their angles γ_j."""

    def __init__(self, rotations: Sequence[Term]) -> None:
        self._rotations = rotations
        self._graph = AnticommutationGraph([pauli for pauli, _ in rotations])

    def expectation(self, observable: Pauli, steps: Sequence[float]) -> Reals | None:
        """⟨O⟩ at each step; None if a joined set has too many signs to sum over."""
        moving = [self._rotations[k] for k in qubits_of(self._graph.neighbours(observable))]
        span = Span()
        basis = [pauli for pauli, _ in moving if span.add(pauli.masks[0])]
        rest, own = span.reduce(observable.masks[0])
        if rest:
            return np.zeros(len(steps))
        angles: dict[int, float] = defaultdict(float)
        for pauli, angle in moving:
            factors = span.reduce(pauli.masks[0])[1]
            angles[factors] += angle * _relative_phase(pauli, basis, factors).real
        counts = np.array(steps, dtype=float)
        value = np.exp(-1j * counts * angles.pop(0, 0.0)) / _relative_phase(observable, basis, own)
        for joined in _joined_sets(angles):
            if joined.bit_count() > MOST_JOINED_SIGNS:
                return None
            members = [joined] if joined.bit_count() == 1 else [c for c in angles if c & joined]
            phases = sum(angles[factors] * _products(factors, joined) for factors in members)
            weights = _products(own, joined) / 2 ** joined.bit_count()
            value *= [weights @ np.exp(-1j * count * phases) for count in counts]
        return np.asarray(value.real.clip(-1, 1))


def _products(factors: int, joined: int) -> Reals:
    """The product of the signs in `factors`, for each of the 2ᵏ values of a joined set of k."""
    mask = sum((factors >> factor & 1) << k for k, factor in enumerate(qubits_of(joined)))
    return parity_signs(np.arange(1 << joined.bit_count()) & mask)


def _relative_phase(pauli: Pauli, basis: list[Pauli], factors: int) -> complex:
    """The λ in P|0⟩ = λ·B|0⟩, where B is the product of the basis strings that `factors` names."""
    power, flipped = pauli.axes.count("Y"), 0
    for string in (basis[factor] for factor in qubits_of(factors)):
        flips, signs = string.masks
        power -= string.axes.count("Y") + 2 * (signs & flipped).bit_count()
        flipped ^= flips
    return (1, 1j, -1, -1j)[power % 4]


def _joined_sets(masks: Iterable[int]) -> list[int]:
    """The unions of the masks that overlap, directly or through others."""
    sets: list[int] = []
    seen = 0
    for mask in masks:
        if mask & seen:
            mask |= sum(other for other in sets if other & mask)
            sets = [other for other in sets if not other & mask]
        sets.append(mask)
        seen |= mask
    return sets
