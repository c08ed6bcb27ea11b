"""Moving the levels to slots in which D needs fewer CX gates.

A CX beside D permutes the slots, and so changes which Walsh terms vanish. It costs a link in W and
one in W†, but the search can often take a link out again.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from vffcli.arrays import Integers
from vffcli.backends.dense.matrices import walsh_signs
from vffcli.circuits.ansatz import walsh_terms
from vffcli.circuits.diagonalisation import Edges, Shape
from vffcli.training.search.diagonal import Network

_LONGEST = 2


def cheaper_labels(
    needed: set[frozenset[int]], edges: Edges, network_of: Network, rng: np.random.Generator
) -> Edges:
    """The CX gates to put first in W so that D, with these terms, is shortest; perhaps none."""

    def price(links: Edges) -> tuple[int, int, float]:
        terms = needed
        for control, target in links[::-1]:
            terms = {term ^ {control} if target in term else term for term in terms}
        wide = tuple(sorted(tuple(sorted(term)) for term in terms if len(term) > 1))
        return len(network_of(wide)), len(links), rng.random()

    return min(_sequences(edges), key=price)


def slot_classes(shape: Shape) -> Integers:
    """Numbers the slots so that levels may move within a class, and D's missing terms stay zero."""
    missing = tuple(t for t in walsh_terms(shape.qubits, shape.qubits) if t not in shape.diagonal)
    return np.unique(walsh_signs(missing, shape.qubits), axis=1, return_inverse=True)[1].ravel()


def _sequences(edges: Edges) -> Iterator[Edges]:
    both_ways = [*edges, *(edge[::-1] for edge in edges)]
    for length in range(_LONGEST + 1):
        yield from product(both_ways, repeat=length)
