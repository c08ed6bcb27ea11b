"""The commutators that make up the leading error of a product formula.

For parts A, B and C of H, a symmetric step of length τ follows H + τ²·Σ b·[A, [B, C]], with numbers
b that depend on the formula. Wherever such a commutator holds a Pauli string about which the
circuit turns anyway, a change of that angle cancels it at no cost. Only the few numbers b need
learning, whatever the size of H and however its couplings vary.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from vffcli.arrays import Reals
from vffcli.hamiltonians.algebra import AnticommutationGraph
from vffcli.hamiltonians.pauli import Masks, Pauli, qubits_of
from vffcli.representations.formula.groups import Terms

# With more anticommuting pairs of terms than this, the commutators take seconds to list, and so
# many of their strings lie outside the circuit that cancelling the rest gains little.
_MOST_PAIRS = 60_000
_PAIRS = list(combinations(range(3), 2))
CORRECTIONS = 2 * 3 * len(_PAIRS) + 1


class _DoubleCommutators:
    """The coefficients of Pauli strings in [A, [B, C]]/4, for all A and each B before a C."""

    def __init__(self, parts: Sequence[Terms]) -> None:
        terms = [(k, p, c) for k, part in enumerate(parts) for p, c in part if c]
        self._terms = [(k, pauli.masks, c) for k, pauli, c in terms]
        self._graph = AnticommutationGraph([pauli for _, pauli, _ in terms])
        # [B, C] = 2i·Σ value·string, as {string: {index of the pair (B, C): value}}.
        self._single: dict[Masks, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        neighbours, pairs = [], 0
        for _, pauli, _ in terms:
            neighbours.append(self._graph.neighbours(pauli))
            if (pairs := pairs + neighbours[-1].bit_count()) > 2 * _MOST_PAIRS:
                return
        for (part, masks, coefficient), found in zip(self._terms, neighbours, strict=True):
            for other_part, other, factor in map(self._terms.__getitem__, qubits_of(found)):
                if part < other_part:
                    string, sign = _product(masks, other)
                    pair = _PAIRS.index((part, other_part))
                    self._single[string][pair] += sign * coefficient * factor

    def clashes(self, strings: Sequence[Pauli]) -> Reals:
        """A column with 1 for each string that anticommutes with some term, and else 0."""
        return np.array([bool(self._graph.neighbours(one)) for one in strings], float)[:, None]

    def coefficients(self, strings: Sequence[Pauli]) -> Reals:
        """An array of shape (strings, 9)."""
        values = np.zeros((len(strings), 3, len(_PAIRS)))
        for row, pauli in zip(values, strings if self._single else (), strict=False):
            own = pauli.masks
            for k in qubits_of(self._graph.neighbours(pauli)):
                part, masks, coefficient = self._terms[k]
                inner = own[0] ^ masks[0], own[1] ^ masks[1]
                for pair, value in self._single.get(inner, {}).items():
                    row[part, pair] -= _product(masks, inner)[1] * coefficient * value
        return values.reshape(len(strings), 3 * len(_PAIRS))


def correction_table(parts: Sequence[Terms]) -> list[Reals]:
    """For each part, the `CORRECTIONS` directions in which learning may move each term's angle.

    They are each commutator on the terms of H, each commutator on the free rotations, and the
    terms' own coefficients. A term that commutes with all others has none, as its angle is exact
    and no patch would show it move. One more column has the coefficients of all the terms.
    """
    commutators, tables = _DoubleCommutators(parts), []
    for part in parts:
        strings = [pauli for pauli, _ in part]
        values = commutators.coefficients(strings)
        own = np.array([c for _, c in part], dtype=float).reshape(-1, 1)
        moving = own * commutators.clashes(strings)
        tables.append(np.hstack([values * (own != 0), values * (own == 0), moving, own]))
    return tables


def with_free_rotations(parts: Sequence[Terms]) -> list[Terms]:
    """The parts, with a second term of coefficient zero on each pair of qubits that has only one.

    Two commuting rotations on a pair take the same two CX gates as one: beside ZZ, YY is free. Of
    the four strings that could be the second, the one with most weight in the commutators is taken.
    """
    if any(len(pauli.qubits) > 2 for part in parts for pauli, _ in part):
        return list(parts)
    commutators, extended = _DoubleCommutators(parts), []
    for part in parts:
        uses, terms = Counter(pauli.qubits for pauli, _ in part), []
        for term in part:
            terms.append(term)
            axes, qubits = term[0]
            if len(qubits) == 2 and uses[qubits] == 1:
                others = product("XYZ".replace(axes[0], ""), "XYZ".replace(axes[1], ""))
                strings = [Pauli(a + b, qubits) for a, b in others]
                weights = np.linalg.norm(commutators.coefficients(strings), axis=1)
                if weights.any():
                    terms.append((strings[int(np.argmax(weights > 0.999 * weights.max()))], 0.0))
        extended.append(tuple(terms))
    return extended


def _product(first: Masks, second: Masks) -> tuple[Masks, int]:
    """For strings P and Q that anticommute, the string R and the sign in P·Q = ±i·R."""
    flips, signs = first[0] ^ second[0], first[1] ^ second[1]
    power = (
        (first[0] & first[1]).bit_count()
        + (second[0] & second[1]).bit_count()
        + 2 * (first[1] & second[0]).bit_count()
        - (flips & signs).bit_count()
    )
    return (flips, signs), 1 if power % 4 == 1 else -1
