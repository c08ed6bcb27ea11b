"""Expectation values after commuting rotations of |0…0⟩.

Only the rotations that anticommute with an observable O move it:

    ⟨O(N)⟩ = ⟨0| O·Π exp(−iN·γ_j·P_j) |0⟩.

Among those P_j, pick a basis whose flipped bits are independent. In |0…0⟩ their eigenvalues are
independent fair coins, and every other P_j, and O, acts as a product of them. So the value is an
average over the coins, which factorises over the sets of coins that no P_j joins.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from vffcli.arrays import Reals
from vffcli.hamiltonians.algebra import AnticommutationGraph, Span
from vffcli.hamiltonians.pauli import Pauli, Term, qubits_of
from vffcli.matrices.operators import parity_signs

# A set of so many coins has 2^18 outcomes, which takes a tenth of a second at the default steps.
MOST_COINS = 18


class RotatedState:
    """Π exp(−iN·γ_j·P_j/2)·|0…0⟩, for Pauli strings P_j that commute and their angles γ_j."""

    def __init__(self, rotations: Sequence[Term]) -> None:
        self._rotations = rotations
        self._graph = AnticommutationGraph([pauli for pauli, _ in rotations])

    def expectation(self, observable: Pauli, steps: Sequence[float]) -> Reals | None:
        """⟨O⟩ at each step; None where too many coins are joined."""
        moving = [self._rotations[k] for k in qubits_of(self._graph.neighbours(observable))]
        span = Span()
        basis = [pauli for pauli, _ in moving if span.add(pauli.masks[0])]
        rest, own = span.reduce(observable.masks[0])
        if rest:
            return np.zeros(len(steps))
        angles: dict[int, float] = defaultdict(float)
        for pauli, angle in moving:
            coins = span.reduce(pauli.masks[0])[1]
            angles[coins] += angle * _relative_phase(pauli, basis, coins).real
        counts = np.array(steps, dtype=float)
        value = np.exp(-1j * counts * angles.pop(0, 0.0)) / _relative_phase(observable, basis, own)
        for joined in _joined_sets(angles):
            if joined.bit_count() > MOST_COINS:
                return None
            members = [joined] if joined.bit_count() == 1 else [c for c in angles if c & joined]
            phases = sum(angles[coins] * _products(coins, joined) for coins in members)
            weights = _products(own, joined) / 2 ** joined.bit_count()
            value *= [weights @ np.exp(-1j * count * phases) for count in counts]
        return np.asarray(value.real.clip(-1, 1))


def _products(coins: int, joined: int) -> Reals:
    """The product of these coins, for each outcome of a joined set."""
    mask = sum((coins >> coin & 1) << k for k, coin in enumerate(qubits_of(joined)))
    return parity_signs(np.arange(1 << joined.bit_count()) & mask)


def _relative_phase(pauli: Pauli, basis: list[Pauli], coins: int) -> complex:
    """The λ in P|0⟩ = λ·B|0⟩, where B is the product of the basis strings that `coins` names."""
    power, flipped = pauli.axes.count("Y"), 0
    for string in (basis[coin] for coin in qubits_of(coins)):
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
