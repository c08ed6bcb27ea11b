"""A basis state for each level, and the cheapest D that gives it the level's phase."""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np
from scipy.optimize import linear_sum_assignment

from vffcli.arrays import Integers, Reals
from vffcli.circuits.parity import tour_network
from vffcli.circuits.shape import WalshTerms
from vffcli.matrices.kets import Amplitudes
from vffcli.matrices.operators import parity_signs, walsh_masks
from vffcli.representations.state.register import Register

# More candidates give a shorter D, and each is a column of a least-squares problem.
_MOST_TERMS = 7_000
# A column with less than this share outside the others would only fit rounding.
_DEPENDENT = 1e-7
# How strongly a term's CX count against what it gains. Few terms of any weight suit a spectrum
# with structure; one without needs a term for each level, and then the lightest are best.
_THRIFT = (1, 12)


def assign_slots(register: Register, vectors: Amplitudes) -> tuple[Integers, float]:
    """The distinct rows that hold the most of the columns, and the weight outside them."""
    weights = abs(vectors) ** 2
    slots = linear_sum_assignment(np.where(register.reachable, weights, -1).T, maximize=True)[1]
    weights[slots, np.arange(len(slots))] = 0
    return slots, float(weights.sum())


@lru_cache(maxsize=8)
def candidate_terms(qubits: tuple[int, ...]) -> WalshTerms:
    """The lightest products of Z on these qubits, neighbours first."""
    terms: list[tuple[int, ...]] = []
    for weight in range(1, len(qubits) + 1):
        if len(terms) + comb(len(qubits), weight) > _MOST_TERMS:
            break
        terms += sorted(combinations(qubits, weight), key=lambda term: term[-1] - term[0])
    return tuple(terms)


def fit_phases(terms: WalshTerms, states: Integers, phases: Reals, weights: Reals) -> Reals:
    """The γ whose Σ γ·Z…Z/2 on the states is nearest the phases, by weighted least squares."""
    design = _design(terms, states, weights)
    return np.asarray(np.linalg.lstsq(design, np.sqrt(weights) * phases, rcond=1e-12)[0])


def choose_terms(
    candidates: WalshTerms, states: Integers, phases: Reals, weights: Reals, *, allowance: float
) -> list[WalshTerms]:
    """Sets of terms, each one more than the last, until Σ weight·error² is within the allowance.

    The first is the constant and the terms of one qubit, which cost no CX.
    """
    free = ((), *(term for term in candidates if len(term) == 1))
    paid = tuple(term for term in candidates if len(term) > 1)
    left, sizes, _ = np.linalg.svd(_design(free, states, weights), full_matrices=False)
    left = left[:, sizes > 1e-12 * sizes[0]]
    columns, wanted = _design(paid, states, weights), np.sqrt(weights) * phases
    columns, wanted = columns - left @ (left.T @ columns), wanted - left @ (left.T @ wanted)
    prices = np.array([len(term) - 1 + 0.01 * (term[-1] - term[0]) for term in paid])
    floor = _DEPENDENT**2 * weights.min()
    orders = [
        tuple(paid[k] for k in _pursue(columns, wanted, prices**thrift, allowance, floor))
        for thrift in _THRIFT
    ]
    order = min(orders, key=lambda terms: len(tour_network(terms)))
    return [free + order[:count] for count in range(len(order) + 1)]


def _pursue(
    columns: Reals, wanted: Reals, prices: Reals, allowance: float, floor: float
) -> list[int]:
    """Orthogonal least squares: take the column that gains the most for its price, and repeat."""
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


def _design(terms: WalshTerms, states: Integers, weights: Reals) -> Reals:
    return parity_signs(states[:, None] & walsh_masks(terms)) * np.sqrt(weights)[:, None] / 2
