"""Layers of Pauli rotations, and exp(−iHt), applied to state vectors.

An array of vectors has the shape (d, 2, LANES): the real and imaginary part of each amplitude, for
eight vectors side by side. Each lane has angles of its own, so one run gives a circuit at eight
times, or eight of its derivatives by finite differences.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_

import numpy as np
from scipy import sparse
from scipy.special import jv

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.hamiltonians.algebra import AnticommutationGraph, Span
from vffcli.hamiltonians.pauli import Pauli, Term
from vffcli.jit import kernel
from vffcli.matrices.operators import parity_signs
from vffcli.vector_code import LANES, Code, Memory, Value, aligned_empty, vector_code

# Rotations that flip the same qubits are applied in one pass, from a table of 2^k angles if their
# signs depend on k parities. A larger k saves passes, and costs sines and cosines.
_MOST_PARITIES = 7
# The Chebyshev series of exp(−iHt) ends where its coefficients fall below this.
_SERIES_END = 1e-13


class Passes:
    """Pauli strings, gathered into as few passes over a vector as their order allows.

    The strings of one pass flip the same qubits and commute. So their weighted sum takes the basis
    state r to a(r) times its partner, or i·a(r) where each string has an odd number of Y.
    """

    def __init__(self, strings: Sequence[Pauli], *, ordered: bool = True) -> None:
        """Unless the strings are `ordered`, any of them may pass any other, as in a sum."""
        graph, masks = AnticommutationGraph(strings), [pauli.masks for pauli in strings]
        members: list[list[int]] = []
        spans: list[Span] = []
        later: list[int] = []  # For each pass, the strings of all the passes after it, as bits.
        latest: dict[tuple[int, int], int] = {}
        for k, (flips, signs) in enumerate(masks):
            key = flips, (flips & signs).bit_count() % 2
            home = latest.get(key)
            if (
                home is None
                or (len(spans[home]) == _MOST_PARITIES and spans[home].reduce(signs)[0])
                or (ordered and graph.neighbours(strings[k]) & reduce(or_, later[home + 1 :], 0))
            ):
                home = latest[key] = len(members)
                members.append([])
                spans.append(Span())
                later.append(0)
            members[home].append(k)
            spans[home].add(signs)
            later[home] |= 1 << k
        # A row holds the flips, whether the count of Y is odd, the first entry of the pass's table,
        # the number of parities, and their masks.
        self.rows = np.zeros((len(members), 4 + _MOST_PARITIES), dtype=np.int64)
        tables, start = [], 0
        for row, own in zip(self.rows, members, strict=True):
            span = Span()
            parities = [masks[k][1] for k in own if span.add(masks[k][1])]
            ys = np.array([strings[k].axes.count("Y") for k in own])
            row[: 4 + len(parities)] = masks[own[0]][0], ys[0] % 2, start, len(span), *parities
            uses = np.array([span.reduce(masks[k][1])[1] for k in own])
            tables.append(parity_signs(np.arange(1 << len(span))[:, None] & uses) * (1 - (ys & 2)))
            start += 1 << len(span)
        self._order = np.array([k for own in members for k in own], dtype=np.int64)
        self._signs = sparse.block_diag(tables or [np.zeros((0, 0))], format="csr")

    def table(self, weights: Reals) -> Reals:
        """The values a(r) of all passes, for weights of shape (strings,) or (strings, LANES)."""
        return np.asarray(self._signs @ weights[self._order])

    def turns(self, angles: Reals) -> Reals:
        """What `rotate` takes for exp(−iθP/2), from angles θ of shape (strings, LANES)."""
        half = self.table(angles / 2)
        return np.ascontiguousarray(np.stack([np.cos(half), np.sin(half)], axis=1))

    def rotate(self, turns: Reals, vectors: Reals, *, backwards: bool = False) -> None:
        """Apply the rotations in place; `backwards` applies the same ones in the reverse order."""
        _rotate(self.rows[::-1].copy() if backwards else self.rows, turns, vectors)


class ChebyshevEvolution:
    """exp(−iHt) on one vector, by its series in Chebyshev polynomials of H."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._passes = Passes([pauli for pauli, _ in terms], ordered=False)
        self._table = self._passes.table(np.array([c for _, c in terms], dtype=float))
        starts = self._passes.rows[:, 2]
        self._norm = float(np.maximum.reduceat(abs(self._table), starts).sum()) if terms else 0.0

    def passes(self, time: float) -> float:
        """About how many passes over the vector it takes to reach that time."""
        return len(self._passes.rows) * (self._norm * abs(time) + 30)

    def states(self, start: Complexes, times: Sequence[float]) -> Iterator[Complexes]:
        """The vector at each time, each from the one before."""
        for interval in np.diff([0.0, *times]):
            start = self._advanced(start, interval * self._norm)
            yield start

    def _advanced(self, state: Complexes, phase: float) -> Complexes:
        """exp(−i·phase·x) = Σ (2 − δ_k0)·(−i)^k·J_k(phase)·T_k(x), for x = H/norm."""
        if not phase:
            return state
        bessel = jv(np.arange(int(abs(phase) + 12 * abs(phase) ** (1 / 3)) + 12), phase)
        bessel = bessel[: max(2, np.flatnonzero(abs(bessel) > _SERIES_END)[-1] + 1)]
        rows, table = self._passes.rows, self._table / self._norm
        before, current = state.astype(complex), np.zeros(len(state), dtype=complex)
        _add_product(rows, table, before, current)
        total, table = bessel[0] * before - 2j * bessel[1] * current, 2 * table
        for k in range(2, len(bessel)):
            before *= -1
            _add_product(rows, table, current, before)
            before, current = current, before
            total += 2 * (-1j) ** (k % 4) * bessel[k] * current
        return np.asarray(total)


def expectation(pauli: Pauli, state: Complexes) -> float:
    flips, signs = pauli.masks
    rows = np.arange(len(state))
    overlap = np.vdot(state[rows ^ flips], parity_signs(rows & signs) * state)
    return float((1j ** pauli.axes.count("Y") * overlap).real)


def as_lanes(state: Complexes) -> Reals:
    """A copy of the vector in each lane."""
    vectors = aligned_empty(2 * LANES * len(state)).reshape(len(state), 2, LANES)
    vectors[:, 0], vectors[:, 1] = state.real[:, None], state.imag[:, None]
    return vectors


def from_lanes(vectors: Reals) -> Complexes:
    """The vectors as the columns of a complex array."""
    return vectors[:, 0] + 1j * vectors[:, 1]


@kernel
def _entries(row: Integers, first: int, bits: int) -> Integers:
    """The pass's parities, as one number, for each value of `bits` qubits from `first`."""
    entries = np.zeros(1 << bits, np.int64)
    for bit in range(bits):
        step = 0
        for k in range(row[3]):
            step |= (row[4 + k] >> first + bit & 1) << k
        for value in range(1 << bit):
            entries[value + (1 << bit)] = entries[value] ^ step
    return entries


@kernel
def _rotate(rows: Integers, turns: Reals, vectors: Reals) -> None:
    qubits = round(np.log2(len(vectors)))
    half = qubits // 2
    for row in rows:
        flips, low, high = row[0], _entries(row, 0, half), _entries(row, half, qubits - half)
        start, is_odd, mask, below = row[2], row[1], len(low) - 1, (flips & -flips) - 1
        if not flips:
            for r in range(len(vectors)):
                _turn_phase(turns, start + (low[r & mask] ^ high[r >> half]), vectors, r)
            continue
        for pair in range(len(vectors) // 2):
            r = (pair & ~below) << 1 | pair & below
            entry = start + (low[r & mask] ^ high[r >> half])
            _turn_pair(turns, entry, vectors, r, r ^ flips, is_odd)


@vector_code
def _turn_phase(code: Code, turns: Memory, entry: Value, vectors: Memory, r: Value) -> None:
    """Multiply amplitude r by exp(−ia)."""
    (c, s), (x, y) = turns.entry(entry), vectors.entry(r)
    vectors[r * 2], vectors[r * 2 + 1] = c * x + s * y, c * y - s * x


@vector_code
def _turn_pair(
    code: Code, turns: Memory, entry: Value, vectors: Memory, r: Value, p: Value, is_odd: Value
) -> None:
    """Apply exp(−iaY) to the amplitudes r and p if the pass is odd, and else exp(−iaX)."""
    (c, s), (x, y), (u, v) = turns.entry(entry), vectors.entry(r), vectors.entry(p)
    for odd in code.cases(is_odd):
        if odd:
            turned = c * x - s * u, c * y - s * v, c * u + s * x, c * v + s * y
        else:
            turned = c * x + s * v, c * y - s * u, c * u + s * y, c * v - s * x
        vectors[r * 2], vectors[r * 2 + 1], vectors[p * 2], vectors[p * 2 + 1] = turned


@kernel
def _add_product(rows: Integers, table: Reals, state: Complexes, total: Complexes) -> None:
    """Add the sum of the passes, times `state`, to `total`."""
    qubits = round(np.log2(len(state)))
    half = qubits // 2
    for row in rows:
        flips, low, high = row[0], _entries(row, 0, half), _entries(row, half, qubits - half)
        for upper in range(len(high)):
            for lower in range(len(low)):
                r = upper << half | lower
                a, z = table[row[2] + (low[lower] ^ high[upper])], state[r]
                total[r ^ flips] += (
                    complex(-a * z.imag, a * z.real) if row[1] else complex(a * z.real, a * z.imag)
                )
