"""Small pieces of a large H, on which a formula is learned and from which its error is estimated.

A patch is a connected set of terms that a Clifford circuit can move onto a few qubits, so it does
not depend on how H is encoded. Strings that commute with the whole patch, such as Z on a qubit
next to it, are frozen at random values ±1.

The terms of a patch have fewer neighbours than those of H, so its formulas err less. The error of
order p is made of p nested commutators, whose size is about the moment

    μ_p = Σ c₀²·c₁²·…·c_p²,

summed over the sequences of terms in which each anticommutes with the product of those before it.
A patch's coefficients are raised until its moments grow with p as fast as those of H do. Its error
is then multiplied by the ratio of the two μ_p.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.circuits.clifford import PauliTable, compress, conjugate
from vffcli.hamiltonians.algebra import AnticommutationGraph, commuting_with
from vffcli.hamiltonians.pauli import Masks, Pauli, Term, anticommute
from vffcli.representations.formula.comparison import Comparison, ExactStates
from vffcli.representations.formula.corrections import CORRECTIONS, correction_table
from vffcli.representations.formula.groups import Terms, blocks
from vffcli.representations.formula.splitting import Splitting

# The highest moment. Formulas of a higher order are scaled as those of this one.
_HIGHEST = 4
# So many random sequences give the moments to a few per cent.
_SEQUENCES = 1_000
# Sequences begin by the size of a term, unless fewer than this share of them would then count.
_USEFUL_SHARE = 0.05
# That is checked for up to so many terms, which takes half a second and grows as their square.
_CHECKED_TERMS = 12_000
# A patch takes no more terms than this, which bounds the time of a run on it.
_MOST_TERMS = 2_000
# A patch's random state has at least so many qubits, which gives its error to a few per cent.
_LEAST_WIDTH = 10


class Patches:
    """The patches of a set of terms. Each lies where an equal share of the error arises."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._graph = AnticommutationGraph([pauli for pauli, _ in terms])
        self._shares, self._starts = _sequences(terms)
        self._moments = self._shares.sum(axis=0)

    @property
    def frequency(self) -> float:
        """How fast a typical term oscillates under the others; zero if all commute."""
        return 2 * math.sqrt(self._moments[2] / self._moments[1]) if self._moments[1] else 0.0

    def sample(self, count: int, qubits: int) -> list[Patch]:
        """So many patches of at most so many qubits; none if all the terms commute."""
        if not self.frequency:
            return []
        shares = np.cumsum(self._shares[:, 3])
        seeds = self._starts[np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])]
        grown = {seed: self._grown(seed, qubits) for seed in set(seeds.tolist())}
        return [Patch(grown[seed], self._moments, k) for k, seed in enumerate(seeds.tolist())]

    def around(self, centre: Pauli, qubits: int, *, is_raised: bool = True) -> Patch:
        """The patch of at most so many qubits that grows from this term."""
        seed = [pauli for pauli, _ in self._terms].index(centre)
        return Patch(self._grown(seed, qubits), self._moments, seed, is_raised=is_raised)

    @cached_property
    def _blocks(self) -> tuple[list[Terms], Integers]:
        """The blocks, and the number of each term's block."""
        found = blocks(self._terms)
        home = {pauli: k for k, block in enumerate(found) for pauli, _ in block}
        return found, np.array([home[pauli] for pauli, _ in self._terms])

    def _grown(self, seed: int, qubits: int) -> Terms:
        """Whole blocks, in shells around one term. In each, the most strongly coupled go first."""
        (found, home), sizes = self._blocks, np.array([abs(c) for _, c in self._terms])
        algebra, is_seen = _Algebra([], []), np.zeros(len(found), dtype=bool)
        taken: list[Term] = []
        shell = home[[seed]]
        while len(shell):
            is_seen[shell], before = True, len(taken)
            for block in (found[k] for k in shell):
                # A patch has no error to show until some of its terms anticommute.
                if algebra.pairs and len(taken) >= _MOST_TERMS:
                    return tuple(taken)
                larger = algebra.with_strings([pauli.masks for pauli, _ in block])
                if len(larger.pairs) <= qubits or not algebra.pairs:
                    algebra = larger
                    taken += block
            pulls = np.zeros(len(sizes))
            for pauli, coefficient in taken[before:]:
                pulls[_members(self._graph.neighbours(pauli))] += abs(coefficient)
            # Single precision keeps rounding from ordering blocks that are coupled equally.
            coupled = np.bincount(home, pulls * sizes).astype(np.float32) * ~is_seen
            shell = np.argsort(-coupled, kind="stable")[: np.count_nonzero(coupled)]
        return tuple(taken)


class Patch:
    """Some terms of H, moved onto few qubits and scaled to stand for all of H."""

    def __init__(self, terms: Terms, moments: Reals, seed: int, *, is_raised: bool = True) -> None:
        """Unless it `is_raised`, it keeps its coefficients, and stands for places like itself."""
        self.strings = {pauli for pauli, _ in terms}
        own = _sequences(terms)[0].sum(axis=0)
        growth = moments[_HIGHEST] / moments[1] * own[1] / own[_HIGHEST]
        self._scale = max(1.0, float(growth) ** (0.5 / (_HIGHEST - 1))) if is_raised else 1.0
        self._ratios = moments / own / self._scale ** (2 * np.arange(1, _HIGHEST + 2))
        self._place = {q: k for k, q in enumerate(sorted({q for p, _ in terms for q in p.qubits}))}
        table = PauliTable([self._local(pauli) for pauli, _ in terms], len(self._place))
        used = compress(table)
        self._clifford = table.gates
        moving = [qubit for qubit in used if table.flips[qubit].any()]
        self._moving = {qubit: k for k, qubit in enumerate(moving)}
        self._frozen = np.random.default_rng(seed).choice([-1, 1], len(self._place))
        scaled = tuple((pauli, self._scale * c) for pauli, c in terms)
        self.reference = ExactStates(self._reduced(scaled), len(moving), _LEAST_WIDTH)

    def ratio(self, order: int) -> float:
        """The error of all of H over that of this patch, for a formula of that order."""
        return float(self._ratios[min(order, _HIGHEST)])

    def comparison(self, splitting: Splitting) -> Comparison:
        """For the formulas that a splitting of H gives on this patch."""
        pairs = {pauli.qubits for pauli in self.strings}
        inside = [
            tuple(
                (pauli, self._scale * c)
                for pauli, c in part
                if (pauli in self.strings if c else pauli.qubits in pairs)
            )
            for part in splitting.parts
        ]
        # Where H has too many commutators to list, its circuit has none, and so must the patch's.
        is_listed = any(table[:, : CORRECTIONS - 1].any() for table in splitting.corrections)
        reduced, tables = [], []
        for part, table in zip(inside, correction_table(inside), strict=True):
            table[:, : CORRECTIONS - 1] *= is_listed
            # A free rotation that no commutator of the patch holds stays at rest.
            moves = table.any(axis=1)
            signed = self._reduced(tuple((part[k][0], 1.0) for k in np.flatnonzero(moves)))
            reduced.append(signed)
            tables.append(table[moves] * np.array([sign for _, sign in signed]).reshape(-1, 1))
        return Comparison(reduced, tables, self.reference)

    def _local(self, pauli: Pauli) -> Pauli:
        return Pauli(pauli.axes, tuple(self._place[qubit] for qubit in pauli.qubits))

    def _reduced(self, terms: Terms) -> Terms:
        local = [(self._local(pauli), c) for pauli, c in terms]
        reduced = []
        for pauli, c in conjugate(local, self._clifford, len(self._place)):
            kept = [(a, self._moving[q]) for a, q in zip(*pauli, strict=True) if q in self._moving]
            sign = np.prod(self._frozen[[q for q in pauli.qubits if q not in self._moving]])
            reduced.append((Pauli.of("".join(a for a, _ in kept), [q for _, q in kept]), c * sign))
        return tuple(reduced)


class _Algebra(NamedTuple):
    """Generators of the products of some strings: anticommuting pairs, and the `central` rest.

    Each pair takes one qubit. A central string commutes with all the generators.
    """

    pairs: list[tuple[Masks, Masks]]
    central: list[Masks]

    def with_strings(self, strings: Sequence[Masks]) -> _Algebra:
        pairs, central = self
        for string in strings:
            for a, b in pairs:
                for one, other in ((a, b), (b, a)):
                    if anticommute(string, one):
                        string = string[0] ^ other[0], string[1] ^ other[1]
            if partner := next((one for one in central if anticommute(one, string)), None):
                pairs, central = [*pairs, (partner, string)], commuting_with(string, central)
                continue
            for flips, signs in central:
                string = min(string, (string[0] ^ flips, string[1] ^ signs))
            central = [*central, string] if any(string) else central
        return _Algebra(pairs, central)


def _members(bits: int) -> Integers:
    """The numbers of the bits that are set, which may be many thousands."""
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, bitorder="little").view(bool).nonzero()[0]


def _odds_of_starts(terms: Terms, graph: AnticommutationGraph, squares: Reals) -> Reals:
    """How much more often than by its c² each term is to begin a sequence.

    Where most of Σc² is in terms that commute with nearly all others, such as a strong field on a
    spectator, the sequences would miss the terms that make the error. They then begin by μ₁.
    """
    if len(terms) <= _CHECKED_TERMS:
        pulls = np.array([squares[_members(graph.neighbours(pauli))].sum() for pauli, _ in terms])
        if pulls.any():
            pulls /= pulls.max()
            chances = squares / squares.sum()
            if (chances @ pulls) ** 2 < _USEFUL_SHARE * (chances @ pulls**2):
                return pulls
    return np.ones(len(terms))


@lru_cache(maxsize=8)
def _sequences(terms: Terms) -> tuple[Reals, Integers]:
    """Random sequences of terms: each one's share of μ₀ to μ₄, and its first term, ascending."""
    graph = AnticommutationGraph([pauli for pauli, _ in terms])
    squares = np.array([c * c for _, c in terms])
    odds = _odds_of_starts(terms, graph, squares)
    total = np.cumsum(squares * odds)
    starts = np.searchsorted(total, (np.arange(_SEQUENCES) + 0.5) / _SEQUENCES * total[-1])
    shares = np.zeros((_SEQUENCES, _HIGHEST + 1))
    shares[:, 0] = total[-1] / _SEQUENCES / odds[starts]
    draws = np.random.default_rng(0).random(shares.shape)
    for row, draw, k in zip(shares, draws, starts.tolist(), strict=True):
        clashing = 0
        for p in range(1, _HIGHEST + 1):
            if not (clashing := clashing ^ graph.neighbours(terms[k][0])):
                break
            others = _members(clashing)
            weights = squares[others].cumsum()
            row[p], k = (
                row[p - 1] * weights[-1],
                others[weights.searchsorted(draw[p] * weights[-1])],
            )
    return shares, starts
