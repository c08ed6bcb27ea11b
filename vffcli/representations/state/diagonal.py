"""A slot for each level, and the D with the fewest CX gates that gives each slot its phase."""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np
from scipy.optimize import linear_sum_assignment

from vffcli.arrays import Integers, Reals
from vffcli.circuits.parity import tour_network
from vffcli.circuits.shape import WalshTerms
from vffcli.matrices.operators import parity_signs, walsh_masks
from vffcli.matrices.sparse_vectors import Amplitudes
from vffcli.representations.state.subspace import Subspace

# More candidates give a shorter D, and each is a column of a least-squares problem.
_MOST_TERMS = 7_000
# A column with less than this share outside the others would only fit rounding.
_DEPENDENT = 1e-7
# A term's gain is divided by its price in CX gates to each of these powers, and the shorter result
# is taken. The low one suits a spectrum with structure, which a few terms of any width fit. The
# high one suits a spectrum without, which needs a term for each level, at best narrow ones.
_PRICE_POWERS = (1, 12)


def assign_slots(subspace: Subspace, vectors: Amplitudes) -> tuple[Integers, float]:
    """A row of its own for each column of `vectors`, and the leak that this leaves.

    The rows are those that hold the most weight in all, which is a linear assignment problem.
    """
    weights = abs(vectors) ** 2
    slots = linear_sum_assignment(np.where(subspace.reachable, weights, -1).T, maximize=True)[1]
    weights[slots, np.arange(len(slots))] = 0
    return slots, float(weights.sum())


@lru_cache(maxsize=8)
def candidate_terms(qubits: tuple[int, ...]) -> WalshTerms:
    """The products of Z on the fewest of these qubits, those on close qubits first."""
    terms: list[tuple[int, ...]] = []
    for weight in range(1, len(qubits) + 1):
        if len(terms) + comb(len(qubits), weight) > _MOST_TERMS:
            break
        terms += sorted(combinations(qubits, weight), key=lambda term: term[-1] - term[0])
    return tuple(terms)


def fit_phases(terms: WalshTerms, states: Integers, phases: Reals, weights: Reals) -> Reals:
    """The γ whose Σ γ·Z…Z/2 on the states is nearest the phases, by weighted least squares."""
    design = _term_matrix(terms, states, weights)
    return np.asarray(np.linalg.lstsq(design, np.sqrt(weights) * phases, rcond=1e-12)[0])


def choose_terms(
    candidates: WalshTerms, states: Integers, phases: Reals, weights: Reals, *, allowance: float
) -> list[WalshTerms]:
    """Ever longer sets of terms for D, until the phases on `states` fit.

    The first set is the constant and the terms on one qubit, which cost no CX. Each further set has
    one more term. With the last, Σ weight·(error of the phase)² is within `allowance`, unless the
    candidates cannot do that.
    """
    free = ((), *(term for term in candidates if len(term) == 1))
    paid = tuple(term for term in candidates if len(term) > 1)
    left, sizes, _ = np.linalg.svd(_term_matrix(free, states, weights), full_matrices=False)
    left = left[:, sizes > 1e-12 * sizes[0]]
    columns, wanted = _term_matrix(paid, states, weights), np.sqrt(weights) * phases
    columns, wanted = columns - left @ (left.T @ columns), wanted - left @ (left.T @ wanted)
    prices = np.array([len(term) - 1 + 0.01 * (term[-1] - term[0]) for term in paid])
    floor = _DEPENDENT**2 * weights.min()
    orders = [
        tuple(paid[k] for k in _choose_columns(columns, wanted, prices**power, allowance, floor))
        for power in _PRICE_POWERS
    ]
    order = min(orders, key=lambda terms: len(tour_network(terms)))
    return [free + order[:count] for count in range(len(order) + 1)]


def _choose_columns(
    columns: Reals, wanted: Reals, prices: Reals, allowance: float, floor: float
) -> list[int]:
    """Orthogonal least squares: take the column that gains the most for its price, and repeat.

    It ends when the squared residual of `wanted` is within `allowance`. A column whose squared norm
    has fallen to `floor` depends on those already taken.
    """
    chosen: list[int] = []
    while wanted @ wanted > allowance and len(chosen) < len(wanted):
        squares = (columns**2).sum(axis=0)
        gains = (squares > floor) * (wanted @ columns) ** 2 / np.maximum(squares, floor)
        if not gains.any():
            break
        chosen.append(int(np.argmax(gains / prices)))
        unit = columns[:, chosen[-1]] / np.sqrt(squares[chosen[-1]])
        columns, wanted = columns - np.outer(unit, unit @ columns), wanted - unit * (unit @ wanted)
    return chosen


def _term_matrix(terms: WalshTerms, states: Integers, weights: Reals) -> Reals:
    """√weight times the phase that γ = 1 gives a state, of shape (states, terms)."""
    return parity_signs(states[:, None] & walsh_masks(terms)) * np.sqrt(weights)[:, None] / 2
