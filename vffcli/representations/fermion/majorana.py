"""Majorana operators, and gates as rotations of them.

Along a chain, c_2j = Z_0…Z_j−1 X_j and c_2j+1 = Z_0…Z_j−1 Y_j. A unitary U that is quadratic in
them has a rotation R of shape (2n, 2n), with U c_b U† = Σ_a c_a R_ab. The gate exp(−iθP/2) with
P = −i c_a c_b turns axis a towards axis b by θ.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.jit import kernel

Plane = tuple[int, int]


def plane_of(axes: str, sites: Sequence[int]) -> Plane | None:
    """(a, b) such that this Pauli string is −i c_a c_b, or None if it is not quadratic."""
    factors = sorted(zip(sites, axes, strict=True))
    (left, head), (right, tail) = factors[0], factors[-1]
    if len(factors) == 1:
        return (2 * left, 2 * left + 1) if head == "Z" else None
    between = "".join(axis for _, axis in factors[1:-1])
    if "Z" in (head, tail) or between != "Z" * (right - left - 1):
        return None
    end = 2 * right + (tail == "Y")
    return (2 * left + 1, end) if head == "X" else (end, 2 * left)


@dataclass(frozen=True, eq=False)
class Turns:
    """A list of plane rotations, of which the first acts first.

    Turn k rotates the axis `planes[k, 0]` towards `planes[k, 1]`. As in a `Gate`, its angle is
    `scale[k]` times the circuit's parameter number `parameter[k]`, or `scale[k]` alone where that
    number is −1.
    """

    planes: Integers  # (turns, 2)
    parameter: Integers
    scale: Reals

    @classmethod
    def of(cls, turns: Sequence[tuple[Plane, int, float]]) -> Turns:
        return cls(
            np.array([turn[0] for turn in turns], dtype=np.int64).reshape(-1, 2),
            np.array([turn[1] for turn in turns], dtype=np.int64),
            np.array([turn[2] for turn in turns], dtype=float),
        )

    def angles(self, parameters: Reals) -> Reals:
        return np.asarray(self.scale * np.append(parameters, 1.0)[self.parameter])

    def rotation(self, angles: Reals, sites: int) -> Reals:
        """The product of the turns by these angles, in shape (2n, 2n)."""
        matrix = np.eye(2 * sites)
        _turn_rows(matrix, self.planes, angles)
        return matrix


def times_diagonal(matrix: Reals, gamma: Reals) -> Reals:
    """The matrix times the rotation of Π exp(−iγ_j Z_j/2)."""
    pairs = np.ascontiguousarray(matrix).view(np.complex128)
    return np.asarray(pairs * np.exp(-1j * gamma)).view(np.float64)


def as_complex(matrix: Reals) -> Complexes:
    """The n×n matrix by which a (2n, 2n) one acts on the amplitudes of single particles.

    A Z rotation by γ becomes exp(iγ). The part that creates or destroys pairs is lost.
    """
    return matrix[..., ::2, ::2] + 1j * matrix[..., 1::2, ::2]


def as_real(matrix: Complexes) -> Reals:
    """The inverse of `as_complex`, over the last two axes."""
    *batch, rows, columns = matrix.shape
    real = np.empty((*batch, 2 * rows, 2 * columns))
    real[..., ::2, ::2] = real[..., 1::2, 1::2] = matrix.real
    real[..., 1::2, ::2], real[..., ::2, 1::2] = matrix.imag, -matrix.imag
    return real


def pairing(matrix: Reals) -> float:
    """The size of the entries that change the number of particles."""
    return float(np.abs(matrix - as_real(as_complex(matrix))).max())


@kernel
def _turn_rows(matrix: Reals, planes: Integers, angles: Reals) -> None:
    for k in range(len(angles)):
        first, second = matrix[planes[k, 0]], matrix[planes[k, 1]]
        c, s = np.cos(angles[k]), np.sin(angles[k])
        for i in range(len(first)):
            first[i], second[i] = c * first[i] - s * second[i], s * first[i] + c * second[i]
