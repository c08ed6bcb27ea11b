"""The D that goes with a fitted W, and an order of the levels for which D is shorter.

W fixes which level belongs to each basis state, and so the phases that D must give. Their Walsh
transform gives the angles of D's terms Z…Z, and a term whose angle vanishes needs no gates. CX
gates at the start of W permute the basis states. That turns the missing terms into other ones,
whose absence may save more CX gates in D.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.circuits.ansatz import walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gates
from vffcli.circuits.shape import Shape, WalshTerms
from vffcli.hamiltonians.graphs import Edges
from vffcli.matrices.branch import fit_gamma
from vffcli.matrices.operators import walsh_signs

# The most CX gates tried at the start of W. Each adds two to the circuit, and multiplies the number
# of tries by twice the number of edges.
_LONGEST = 2

# Gives the CX gates, as (control, target), that bring each term's parity onto some qubit.
Network = Callable[[WalshTerms], Edges]


def attach_diagonal(
    gates: Gates,
    theta: Reals,
    phases: Reals,
    network_of: Network,
    *,
    allowance: float,
    most_cx: int | None = None,
) -> Diagonalisation:
    """The gates of W, with the D = diag(exp(−i·phases)) less its smallest terms.

    Leaving out a term adds γ²/4 to the cost, and `allowance` may be spent on that. Terms that
    would take D past `most_cx` are left out too, and those that cost no CX are all kept.
    """
    qubits = len(phases).bit_length() - 1
    terms = walsh_terms(qubits, qubits)
    angles = dict(zip(terms, fit_gamma(terms, phases).tolist(), strict=True))
    wide = sorted(terms[qubits:], key=lambda term: abs(angles[term]))
    spent = np.cumsum([angles[term] ** 2 / 4 for term in wide])
    kept = tuple(sorted(wide[int((spent <= allowance).sum()) :]))
    if most_cx is not None and len(network_of(kept)) > most_cx:
        wanted, kept = sorted(kept, key=lambda term: -abs(angles[term])), ()
        for term in wanted:
            if len(network_of(more := tuple(sorted((*kept, term))))) <= most_cx:
                kept = more
    network = network_of(kept)
    passed = _parities_passed(network, qubits)
    diagonal = tuple(t for t in terms if len(t) == 1 or (t in passed and abs(angles[t]) > 1e-14))
    shape = Shape(qubits, gates, diagonal, network)
    return Diagonalisation(shape, np.concatenate([theta, [angles[term] for term in diagonal]]))


def _parities_passed(network: Edges, qubits: int) -> set[tuple[int, ...]]:
    """The terms whose parity some qubit holds along the network, and so cost no further CX."""
    held, passed = [{q} for q in range(qubits)], set()
    for control, target in network:
        held[target] ^= held[control]
        passed.add(tuple(sorted(held[target])))
    return passed


def cheapest_relabelling(
    needed: set[frozenset[int]], edges: Edges, network_of: Network, rng: np.random.Generator
) -> Edges:
    """The CX gates, if any, to put first in W so that D with the `needed` terms is shortest."""

    def price(gates: Edges) -> tuple[int, int, float]:
        terms = needed
        for control, target in gates[::-1]:
            terms = {term ^ {control} if target in term else term for term in terms}
        wide = tuple(sorted(tuple(sorted(term)) for term in terms if len(term) > 1))
        return len(network_of(wide)), len(gates), rng.random()

    return min(_sequences(edges), key=price)


def column_classes(shape: Shape) -> Integers:
    """A class for each of W's d columns, in which every term that D lacks has one sign.

    If levels change places only within a class, the angles of those terms stay zero.
    """
    missing = tuple(t for t in walsh_terms(shape.qubits, shape.qubits) if t not in shape.diagonal)
    return np.unique(walsh_signs(missing, shape.qubits), axis=1, return_inverse=True)[1].ravel()


def _sequences(edges: Edges) -> Iterator[Edges]:
    both_ways = [*edges, *(edge[::-1] for edge in edges)]
    for length in range(_LONGEST + 1):
        yield from product(both_ways, repeat=length)
