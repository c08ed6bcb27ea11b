"""Choosing D's terms, once each slot has its phase."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vffcli.arrays import Reals
from vffcli.backends.dense.branch import fit_gamma
from vffcli.circuits.ansatz import walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation, Edges, Shape, WalshTerms
from vffcli.circuits.gates import Gates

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
    """W with the D that gives these phases, less its smallest terms.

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
    held, passed = [{q} for q in range(qubits)], set()
    for control, target in network:
        held[target] ^= held[control]
        passed.add(tuple(sorted(held[target])))
    return passed
