"""Which Z strings D keeps, and the CX gates that implement them.

The diagonal of W†·H·W is Σ c·Z…Z, with far more strings than a short circuit can afford. A string
is a bit mask of its qubits, and `energies` maps each mask to its c. Leaving a string out adds to
the local cost, and keeping it takes CX gates, so it is kept where the cost that it saves exceeds
the `price` of those gates. Strings share CX gates by lying on one tour, as `rotations` defines it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from vffcli.hamiltonians.graphs import Edges
from vffcli.hamiltonians.pauli import qubits_of
from vffcli.representations.local.rotations import detour, legs

# Halvings of the range of prices, after which D is within a few CX of its allowance.
_BISECTIONS = 12
_PRICES = 1e-12, 10.0
# What each qubit that a CX reaches across adds to its price, since a device must swap it there.
_REACH = 0.25


class TruncatedDiagonal(NamedTuple):
    """The strings that D keeps, their CX network, and what leaving out the others costs."""

    energies: dict[int, float]
    network: Edges
    cost: float  # The local cost of the strings that are left out, summed over the qubits.
    left_out: float  # Their Σ coefficient² × qubits, which gives the cost at short times.


def dephasing(mask: int, energy: float, time: float) -> float:
    """The local cost of leaving a string out: sin²(ct) on each of its qubits, averaged up to T."""
    square = (energy * time) ** 2 / 3
    return mask.bit_count() * square / (1 + 2 * square)


def priced_diagonal(energies: dict[int, float], time: float, price: float) -> TruncatedDiagonal:
    """The D that keeps every string which saves more local cost than its CX gates are priced at.

    A string is added to the tour of whichever of its qubits takes the fewest further CX.
    """
    costs = {mask: dephasing(mask, energy, time) for mask, energy in energies.items()}
    left = sorted(energies, key=lambda mask: -costs[mask] / mask.bit_count() ** 2)
    tours: dict[int, list[int]] = defaultdict(lambda: [0])
    kept = {mask: energies[mask] for mask in left if mask.bit_count() == 1}
    # A second pass takes the strings that later tours have made cheap.
    for least in (price, price / 100):
        for mask in (mask for mask in left if mask not in kept and costs[mask] >= least):
            qubits = qubits_of(mask)
            extra, _, place, target = min(
                (extra * (1 + _REACH * (reach - 1)), reach, place, q)
                for q in qubits
                for reach in [max(q - qubits[0], qubits[-1] - q)]
                for extra, place in [detour(tours[q], mask ^ 1 << q)]
            )
            if costs[mask] >= extra * price:
                tours[target].insert(place, mask ^ 1 << target)
                kept[mask] = energies[mask]
    # Tours of every third qubit seldom meet, which keeps the circuit shallow. They descend because
    # Aer's matrix product states never swap back, and would carry qubits all the way up the chain.
    targets = sorted(tours, key=lambda q: (q % 3, -q))
    network = tuple((c, q) for q in targets for _, controls in legs(tours[q]) for c in controls)
    dropped = [mask for mask in left if mask not in kept]
    left_out = sum(mask.bit_count() * energies[mask] ** 2 for mask in dropped)
    return TruncatedDiagonal(kept, network, sum(costs[mask] for mask in dropped), left_out)


def capped_diagonal(energies: dict[int, float], time: float, cx_count: int) -> TruncatedDiagonal:
    """The best D found within `cx_count` CX gates, by bisection on the price of a CX."""
    low, high = _PRICES
    best = priced_diagonal(energies, time, high)
    for _ in range(_BISECTIONS):
        price = math.sqrt(low * high)
        found = priced_diagonal(energies, time, price)
        if len(found.network) > cx_count:
            low = price
        else:
            high, best = price, min(best, found, key=lambda one: one.cost)
    return best
