"""⟨A(t)·B⟩ of free fermions at any size, by Wick's theorem.

Each Pauli string is a product of Majorana operators c, which a step rotates: c(t) = R·c. So
⟨P(t)·Q⟩ is the Pfaffian of the pairings of P's operators and Q's. With the covariance Γ of `wick`,
these are RΓRᵀ within P, Γ within Q, and R·(Γ − i) between the two.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.timed import TimedCircuit
from vffcli.errors import InputError
from vffcli.hamiltonians.correlations import Operator, Pair, strings_of
from vffcli.jit import kernel
from vffcli.representations.correlations import Correlator
from vffcli.representations.fermion import wick
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.modes import Modes
from vffcli.representations.fermion.wick import pfaffian

# The multiplications in all the Pfaffians of one time, which take about ten seconds.
_MOST_WORK = 1e10


class Gaussian(NamedTuple):
    """One term of a state Σ weight·ρ, in which each ρ obeys Wick's theorem under its own modes."""

    weight: float
    covariance: Reals
    exact: Modes
    learned: Callable[[TimedCircuit], Modes]


class _Products(NamedTuple):
    """Operators as sums of products of Majorana operators.

    Product k is of `used[members[starts[k]:starts[k + 1]]]`, and `coefficients` has a row for
    each operator and a column for each product.
    """

    used: Integers
    members: Integers
    starts: Integers
    coefficients: Complexes


class WickCorrelator(Correlator):
    def __init__(
        self, pairs: Sequence[Pair], chain: FreeChain, state: Callable[[], list[Gaussian]]
    ) -> None:
        self.pairs, self._chain, self._make_state = pairs, chain, state
        for pauli in strings_of(operator for pair in self.pairs for operator in pair):
            if (strings := wick.count_strings(self._chain, pauli)) > wick.MOST_STRINGS:
                raise InputError(
                    f"on this chain's tilted axes {pauli.label} is a sum of {strings} Pauli "
                    f"strings, and the limit is {wick.MOST_STRINGS}; use operators on fewer qubits",
                    "correlations.functions",
                )
        if sum(_work(*sides) for sides in self._groups) > _MOST_WORK:
            raise InputError(
                "these operators turn a spin across the axis that counts the fermions, so each has "
                "a long string of them, and there are too many for Wick's theorem; use fewer terms "
                "or a shorter chain, or operators along that axis",
                "correlations.functions",
            )

    def under(self, trained: TimedCircuit, steps: Sequence[float]) -> Complexes:
        return self._sum([one.learned(trained) for one in self._terms], steps)

    def exact(self, steps: Sequence[float]) -> Complexes:
        return self._sum([one.exact for one in self._terms], steps)

    @cached_property
    def _terms(self) -> list[Gaussian]:
        return self._make_state()

    @cached_property
    def _groups(self) -> list[tuple[_Products, _Products]]:
        """Successive pairs that have the same strings, as momenta do, share their Pfaffians."""
        groups = groupby(self.pairs, lambda pair: (pair.a.keys(), pair.b.keys()))
        return [
            (
                _products(self._chain, [a for a, _ in one]),
                _products(self._chain, [b for _, b in one]),
            )
            for one in (list(members) for _, members in groups)
        ]

    def _sum(self, modes: list[Modes], steps: Sequence[float]) -> Complexes:
        found = np.zeros((len(self.pairs), len(steps)), dtype=complex)
        for term, own in zip(self._terms, modes, strict=True):
            for column, count in zip(found.T, steps, strict=True):
                rotation = block_diag(1, own.power(count), 1)
                values = [_correlate(term.covariance, rotation, *sides) for sides in self._groups]
                column += term.weight * np.concatenate(values)
        return found


def thermal_polarisations(modes: Modes, beta: float) -> Reals:
    """⟨Z⟩ of each mode in ρ ∝ exp(−β·Σ γZ/2), with β per step."""
    with np.errstate(over="ignore"):
        return np.asarray(-np.tanh(beta * modes.gamma / 2))


def mode_covariance(modes: Modes, polarisations: Reals) -> Reals:
    """Γ of the state in which the modes are independent, each with this ⟨Z⟩."""
    upper = (modes.basis[:, ::2] * polarisations) @ modes.basis[:, 1::2].T
    return np.pad(upper - upper.T, 1)


def _products(chain: FreeChain, operators: list[Operator]) -> _Products:
    terms = [(p, *term) for p in strings_of(operators) for term in wick.expand(chain, p)]
    coefficients = [[one[pauli] * weight for pauli, weight, _ in terms] for one in operators]
    used, members = np.unique(np.concatenate([term[2] for term in terms]), return_inverse=True)
    starts = np.cumsum([0, *(len(term[2]) for term in terms)])
    return _Products(used, members.astype(np.int64), starts, np.array(coefficients, dtype=complex))


def _work(left: _Products, right: _Products) -> float:
    return float(np.sum(np.add.outer(np.diff(left.starts), np.diff(right.starts)) ** 3.0))


def _correlate(covariance: Reals, rotation: Reals, left: _Products, right: _Products) -> Complexes:
    moved = rotation[left.used]
    half = moved @ covariance
    between = half[:, right.used] - 1j * moved[:, right.used]
    pairings = np.block(
        [[half @ moved.T, between], [-between.T, covariance[np.ix_(right.used, right.used)]]]
    )
    means = _pfaffians(
        pairings, left.members, left.starts, right.members + len(left.used), right.starts
    )
    return np.asarray(np.einsum("rq,rq->r", left.coefficients @ means, right.coefficients))


@kernel
def _pfaffians(
    pairings: Complexes, left: Integers, starts: Integers, right: Integers, others: Integers
) -> Complexes:
    """For each product on the left and each on the right, the mean of the two together."""
    means = np.empty((len(starts) - 1, len(others) - 1), dtype=np.complex128)
    for p in range(len(starts) - 1):
        for q in range(len(others) - 1):
            both = (left[starts[p] : starts[p + 1]], right[others[q] : others[q + 1]])
            means[p, q] = pfaffian(pairings, np.concatenate(both))
    return means
