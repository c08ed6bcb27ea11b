"""Orders of H's terms in which a Trotter step tends to be short.

Each depends on the set of terms alone, and not on the order in which they were listed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from vffcli.circuits.rotations import spelling
from vffcli.hamiltonians.pauli import Term

Terms = tuple[Term, ...]


def candidate_orders(terms: Sequence[Term]) -> list[Terms]:
    """Distinct orders of the terms, of which none is the identity."""
    fields = sorted(term for term in terms if len(term[0].qubits) == 1)
    wide = [term for term in terms if len(term[0].qubits) > 2]
    layers = _bond_layers(term for term in terms if len(term[0].qubits) == 2)
    first, *others = [*layers, by_flips(wide)]
    rest = [term for layer in others for term in layer]
    # The first layer of bonds can merge with the step before only if no field stands between.
    orders = [(*fields, *first, *rest), (*first, *fields, *rest)]
    if wide:
        # In this order, neighbours share as much of their CX ladders as can be.
        alphabetical = tuple(sorted(terms, key=lambda term: spelling(*term[0])))
        orders = [by_flips(terms), alphabetical, *orders]
    return list(dict.fromkeys(orders))


def leading_error(terms: Sequence[Term], qubits: int) -> float:
    """‖Σ_{j<k} [H_j, H_k]‖/2 in the normalised Frobenius norm: a first-order step's error / dt²."""
    flips, signs = np.zeros((2, len(terms), qubits), dtype=np.int64)
    for row, (pauli, _) in enumerate(terms):
        flips[row, list(pauli.qubits)] = [axis != "Z" for axis in pauli.axes]
        signs[row, list(pauli.qubits)] = [axis != "X" for axis in pauli.axes]
    crossings = signs.astype(float) @ flips.T.astype(float)
    j, k = np.nonzero(np.triu((crossings + crossings.T) % 2))
    # A string is i^(its number of Y) · X^flips · Z^signs, and strings that differ are orthogonal.
    quarter_turns = (flips & signs).sum(axis=1)
    sizes = np.array([c for _, c in terms]) * 1j ** (quarter_turns % 4)
    products = sizes[j] * sizes[k] * (1 - 2 * (crossings[j, k] % 2))
    # Random keys that add modulo 2, as the bits do, tell the products apart.
    keys = np.random.default_rng(0).integers(1 << 62, size=2 * qubits)
    names = np.bitwise_xor.reduce(np.hstack([flips, signs]) * keys, axis=1)
    _, which = np.unique(names[j] ^ names[k], return_inverse=True)
    sums = [np.bincount(which, part) for part in (products.real, products.imag)]
    return float(np.linalg.norm(sums))


def _bond_layers(terms: Iterable[Term]) -> list[Terms]:
    """Terms on two qubits, bond by bond, in layers that commute within themselves.

    Bonds with a single term, such as ZZ, make one layer for each axis. The largest layers come
    first and last, where a formula of higher order applies them half as often as the others.
    """
    bonds: dict[tuple[int, ...], list[Term]] = defaultdict(list)
    for term in sorted(terms, key=lambda term: _place_in_bond(term[0].axes)):
        bonds[term[0].qubits].append(term)
    layers: dict[tuple[str, int], list[tuple[int, tuple[int, ...]]]] = defaultdict(list)
    taken: dict[tuple[str, int], int] = defaultdict(int)
    # A greedy edge colouring, which is the best on chains and on open rectangular lattices. Stored
    # figures depend on it, so it is not left to a library that may change its mind.
    for pair in sorted(bonds, key=lambda pair: (pair[1] - pair[0], pair)):
        axes = {axis for pauli, _ in bonds[pair] for axis in pauli.axes}
        kind = axes.pop() if len(axes) == 1 else ""
        used = taken[kind, pair[0]] | taken[kind, pair[1]]
        colour = ~used & (used + 1)  # The lowest bit that is not set.
        for qubit in pair:
            taken[kind, qubit] |= colour
        layers[kind, 0 if kind else colour].append((colour, pair))
    ordered = [
        tuple(term for _, pair in sorted(layers[name]) for term in bonds[pair])
        for name in sorted(layers, key=lambda name: (-len(layers[name]), name))
    ]
    return ordered[1:] + ordered[:1]


def _place_in_bond(axes: str) -> tuple[bool, list[str], str]:
    """XX, YY and ZZ, which share 3 CX; then XY beside YX, and so on."""
    return axes[0] != axes[1], sorted(axes), axes


def by_flips(terms: Iterable[Term]) -> Terms:
    """Terms that flip the same qubits stand together, as those of one excitation of fermions do.

    The step of a real Hamiltonian then conserves the numbers of particles that H does.
    """

    def place(term: Term) -> tuple[tuple[int, ...], str]:
        axes, qubits = term[0]
        return tuple(compress(qubits, map("Z".__ne__, axes))), spelling(axes, qubits)

    return tuple(sorted(terms, key=place))
