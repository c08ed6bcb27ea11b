"""W†·H·W as a sparse sum of short Pauli strings, and its derivatives in W's angles.

A rotation exp(−iθG/2) mixes each string P that anticommutes with G with the string iGP, and
leaves the others alone. So a term of H spreads over its light cone only, and the work grows
linearly with the chain. A string is packed into one integer: its first site, then the bits that
it flips and the bits that give a sign, both counted from that site.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.hamiltonians.pauli import Masks, PauliSum
from vffcli.jit import kernel

# The most sites that a string may span. Longer ones are negligible wherever the method works.
SPAN = 12
# The bits of each mask in a packed string. Two strings side by side must fit while multiplying.
FIELD = 24
BITS = (1 << FIELD) - 1


class PackedSum(NamedTuple):
    """Σ coefficient · string, with each Pauli string packed into one integer."""

    strings: Integers
    coefficients: Reals

    @classmethod
    def of(cls, hamiltonian: PauliSum) -> PackedSum:
        terms = hamiltonian.active
        return cls(pack(pauli.masks for pauli, _ in terms), np.array([c for _, c in terms]))

    @property
    def is_diagonal(self) -> np.ndarray:
        return np.asarray(self.strings >> FIELD & BITS == 0)


class LightCones(NamedTuple):
    """Which strings each rotation mixes, recorded so that W†·H·W is quick to evaluate again.

    Rotation k turns the pairs of entries `pairs[ends[k] : ends[k + 1]]` of the coefficients, which
    begin as `initial`. Small strings were neglected, so the record is valid only near the angles at
    which it was made.
    """

    strings: Integers
    initial: Reals
    pairs: Integers
    ends: Integers

    def rotated(self, angles: Reals) -> Reals:
        """The coefficients of W†·H·W."""
        return _forward(self.initial, self.pairs, self.ends, angles)

    def gradient(self, angles: Reals, rotated: Reals, slopes: Reals) -> Reals:
        """A function's derivatives in the angles, from its `slopes` in the coefficients."""
        return _backward(rotated, slopes, self.pairs, self.ends, angles)


def pack(strings: Iterable[Masks]) -> Integers:
    """Each string as one integer. None may be the identity, or span more than `SPAN` sites."""
    packed = []
    for flips, signs in strings:
        support = flips | signs
        first = (support & -support).bit_length() - 1
        packed.append(first << 2 * FIELD | flips >> first << FIELD | signs >> first)
    return np.array(packed, dtype=np.int64)


def sign_masks(strings: Integers) -> list[int]:
    """Each string's bits that give a sign, counted from qubit 0."""
    return [(string & BITS) << (string >> 2 * FIELD) for string in strings.tolist()]


def rotate(
    operator: PackedSum, generators: Integers, angles: Reals, cutoff: float, margin: float = 0.0
) -> tuple[PackedSum, LightCones]:
    """R†·H·R for each rotation in turn, neglecting what would move less than `cutoff`.

    Each angle counts as at least `margin`, so that the light cones allow for a change in it.
    """
    strings, coefficients, pairs, ends = _spread(*operator, generators, angles, cutoff, margin)
    initial = np.pad(operator.coefficients, (0, len(strings) - len(operator.strings)))
    return PackedSum(strings, coefficients), LightCones(
        strings, initial, pairs.reshape(-1, 2), ends
    )


@kernel
def count_bits(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@kernel
def _product(generator: int, string: int) -> tuple[int, bool]:
    """iGP as a string and whether its sign is plus; −1 if the two commute or it is too long."""
    first = min(generator >> 2 * FIELD, string >> 2 * FIELD)
    ours, theirs = (generator >> 2 * FIELD) - first, (string >> 2 * FIELD) - first
    gx, gz = (generator >> FIELD & BITS) << ours, (generator & BITS) << ours
    px, pz = (string >> FIELD & BITS) << theirs, (string & BITS) << theirs
    if not count_bits(gx & pz ^ gz & px) & 1:
        return -1, False
    x, z = gx ^ px, gz ^ pz
    power = (
        1 + count_bits(gx & gz) + count_bits(px & pz) - count_bits(x & z) + 2 * count_bits(gz & px)
    )
    while not (x | z) & 1:
        x, z, first = x >> 1, z >> 1, first + 1
    if (x | z) >> SPAN:
        return -1, False
    return first << 2 * FIELD | x << FIELD | z, power % 4 == 0


@kernel
def _spread(
    given: Integers, values: Reals, generators: Integers, angles: Reals, cutoff: float,
    margin: float,
) -> tuple[Integers, Reals, Integers, Integers]:  # fmt: skip
    """The work of `rotate`: all strings, their coefficients, and the fields of `LightCones`."""
    strings, coefficients = list(given), list(values)
    turned_by = [-1] * len(strings)
    places = {string: k for k, string in enumerate(strings)}
    sites = max(given.max(), generators.max() if len(generators) else 0) >> 2 * FIELD
    starting_at = [[0][:0] for _ in range(sites + 2 * SPAN)]
    for k, string in enumerate(strings):
        starting_at[string >> 2 * FIELD].append(k)
    pairs, ends = [np.int32(0)][:0], np.zeros(len(generators) + 1, np.int64)
    for gate, generator in enumerate(generators):
        cos, sin = np.cos(angles[gate]), np.sin(angles[gate])
        least = cutoff / max(abs(sin), 1 - cos, margin, 1e-300)
        first = last = generator >> 2 * FIELD
        while ((generator >> FIELD | generator) & BITS) >> (last - first):
            last += 1
        for site in range(max(first - SPAN + 1, 0), last):
            for entry in range(len(starting_at[site])):
                a = starting_at[site][entry]
                if abs(coefficients[a]) <= least or turned_by[a] == gate:
                    continue
                partner, is_plus = _product(generator, strings[a])
                if partner < 0:
                    continue
                if partner not in places:
                    places[partner] = len(strings)
                    starting_at[partner >> 2 * FIELD].append(len(strings))
                    strings.append(partner)
                    coefficients.append(0.0)
                    turned_by.append(gate)
                b = places[partner]
                turned_by[a] = turned_by[b] = gate
                if not is_plus:
                    a, b = b, a
                p, q = coefficients[a], coefficients[b]
                coefficients[a], coefficients[b] = cos * p - sin * q, cos * q + sin * p
                pairs.append(np.int32(a))
                pairs.append(np.int32(b))
        ends[gate + 1] = len(pairs) // 2
    return np.array(strings), np.array(coefficients), np.array(pairs), ends


@kernel
def _forward(initial: Reals, pairs: Integers, ends: Integers, angles: Reals) -> Reals:
    values = initial.copy()
    for gate in range(len(angles)):
        cos, sin = np.cos(angles[gate]), np.sin(angles[gate])
        for k in range(ends[gate], ends[gate + 1]):
            a, b = pairs[k, 0], pairs[k, 1]
            values[a], values[b] = (
                cos * values[a] - sin * values[b],
                cos * values[b] + sin * values[a],
            )
    return values


@kernel
def _backward(final: Reals, given: Reals, pairs: Integers, ends: Integers, angles: Reals) -> Reals:
    """The gradient in the angles, by undoing each rotation on the values and on the slopes."""
    values, slopes, gradient = final.copy(), given.copy(), np.zeros(len(angles))
    for gate in range(len(angles) - 1, -1, -1):
        cos, sin, total = np.cos(angles[gate]), np.sin(angles[gate]), 0.0
        for k in range(ends[gate], ends[gate + 1]):
            a, b = pairs[k, 0], pairs[k, 1]
            p, q, u, v = values[a], values[b], slopes[a], slopes[b]
            total += v * p - u * q
            values[a], values[b] = cos * p + sin * q, cos * q - sin * p
            slopes[a], slopes[b] = cos * u + sin * v, cos * v - sin * u
        gradient[gate] = total
    return gradient
