"""H = F + M + L: the three parts whose evolutions a product formula alternates.

One cycle of a formula applies F, M, L and then M backwards. The terms of F commute, and so do those
of L, so each of them is applied once where two half steps meet. M holds all the other terms in a
fixed order, and is applied twice in a cycle. So the dearest groups of terms belong in F and L.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.commuting import largest_commuting
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.representations.formula.corrections import correction_table, with_free_rotations
from vffcli.representations.formula.groups import Terms, blocks, groups_of_blocks, groups_of_terms
from vffcli.representations.formula.layers import Layer, LayerCompiler, joined

FIRST, MIDDLE, LAST = range(3)
# The share of a commuting Hamiltonian's search for a CX network that all the groups get together.
_NETWORK_EFFORT = 0.2
# Terms are left out only if they are at least this share of all, since each try costs a search.
_LEAST_OMITTED = 0.05
# Grouping takes a time that grows as the square of the number of terms.
_MOST_GROUPED_TERMS = 30_000
_MOST_TERMS_BESIDE_NETWORK = 1_000
# A cycle this many times as dear as the cheapest has never made up for it in accuracy.
_DEAREST_CYCLE = 2.2


@dataclass(frozen=True, eq=False)
class Splitting:
    """The layers of F, M and L. Together they may leave out some weak terms of H."""

    name: str
    layers: tuple[Layer, Layer, Layer]
    # The `corrections` that a stored circuit was made with.
    stored: list[Reals] | None = None

    @property
    def parts(self) -> list[Terms]:
        return [layer.terms for layer in self.layers]

    @cached_property
    def corrections(self) -> list[Reals]:
        return self.stored or correction_table(self.parts)

    @property
    def cycle_cx(self) -> int:
        first, middle, last = (layer.cx_count for layer in self.layers)
        return first + 2 * middle + last


def splittings(terms: Terms, qubits: int, compiler: LayerCompiler) -> list[Splitting]:
    """The ways to split these terms that are worth a trial, the cheapest cycle first."""
    commuting = cache(lambda group: compiler.commuting(group, _share(group, terms)))
    found: dict[tuple[Terms, ...], Splitting] = {}

    def add(name: str, *layers: Layer) -> None:
        first, middle, last = layers
        one = Splitting(name, (first, middle, last))
        known = found.setdefault(key := tuple(one.parts), one)
        found[key] = min(known, one, key=lambda splitting: splitting.cycle_cx)

    strongest = tuple(largest_commuting(PauliSum(qubits, terms)))
    rest = tuple(sorted(set(terms) - set(strongest)))
    # Where the rest commutes too, the groups below give the same formulas in shallower layers.
    has_two_groups = len(largest_commuting(PauliSum(qubits, rest))) == len(rest)
    network = None if has_two_groups else compiler.network(rest)
    # Where a network serves, so many groups are far longer than it, and slow to compile.
    if len(terms) <= (_MOST_TERMS_BESIDE_NETWORK if network else _MOST_GROUPED_TERMS):
        for name, grouping in (("blocks", groups_of_blocks), ("terms", groups_of_terms)):
            groups = grouping(terms)
            for layers in _arrangements([commuting(group) for group in groups]):
                add(f"{len(groups)} groups of commuting {name}", *layers)
        if len(listed := blocks(terms)) > 2:
            inner = [term for block in listed[1:-1] for term in block]
            add("the terms as listed", *map(compiler.by_blocks, (listed[0], inner, listed[-1])))
    if network or not found:
        whole = commuting(strongest)
        half = replace(whole, terms=tuple((p, c / 2) for p, c in whole.terms))
        middle = network or compiler.by_blocks(rest)
        add("the strongest commuting terms and the rest", half, middle, half)
    ranked = sorted(found.values(), key=lambda one: one.cycle_cx)
    return [one for one in ranked if one.cycle_cx <= _DEAREST_CYCLE * ranked[0].cycle_cx]


def with_corrections(splitting: Splitting, compiler: LayerCompiler) -> Splitting:
    """The splitting with the rotations that cancel errors, where the blocks have room for them."""
    layers = list(splitting.layers)
    for part, terms in enumerate(with_free_rotations(splitting.parts)):
        if len(terms) > len(layers[part].terms):
            layers[part] = (compiler.by_blocks if part == MIDDLE else compiler.in_rounds)(terms)
    extended = replace(splitting, layers=(layers[FIRST], layers[MIDDLE], layers[LAST]))
    return splitting if extended.layers == splitting.layers else extended


def without_weakest(terms: Terms, allowed: float) -> Terms:
    """The terms without the weakest ones, whose squared coefficients sum to `allowed` at most.

    Blocks stay whole, as a part of one seldom saves a gate and may break a symmetry.
    """
    ranked = sorted(blocks(terms), key=lambda block: np.mean([c * c for _, c in block]))
    weights = np.cumsum([sum(c * c for _, c in block) for block in ranked])
    count = min(int(np.searchsorted(weights, allowed)), len(ranked) - 1)
    weak = {term for block in ranked[:count] for term in block}
    if len(weak) < math.ceil(_LEAST_OMITTED * len(terms)):
        return terms
    return tuple(term for term in terms if term not in weak)


def _share(group: Terms, terms: Terms) -> float:
    return _NETWORK_EFFORT * len(group) / len(terms)


def _arrangements(layers: list[Layer]) -> Iterator[tuple[Layer, Layer, Layer]]:
    """The two dearest groups at the ends, or any two of three that are not far apart in cost."""
    layers = [*layers, Layer(), Layer()][: max(2, len(layers))]
    ranked = sorted(layers, key=lambda layer: -layer.cx_count)
    is_close = len(layers) == 3 and 3 * ranked[2].cx_count > ranked[0].cx_count
    for last, first in combinations(ranked[: 3 if is_close else 2], 2):
        yield first, joined([one for one in layers if one not in (first, last)]), last
