"""Givens elimination: rotations of neighbouring rows that take orthonormal columns to the top."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Complexes, Reals


class Givens(NamedTuple):
    """Multiply `row` by exp(i·phase), and then rotate it with the row above by `givens_matrix`."""

    row: int
    phase: float
    angle: float

    @property
    def matrix(self) -> Complexes:
        return np.asarray(givens_matrix(self.angle) * [1, cmath.exp(1j * self.phase)])


def gather_columns(columns: Complexes, reach: int, negligible: float) -> list[Givens]:
    """The rotations, in their order, after which column k has an entry in row k alone.

    Column k must end at row k + `reach`. A `negligible` entry gets no rotation, and such a phase
    is left at zero.
    """
    columns, rotations = np.array(columns, dtype=complex, order="C"), []
    for k in range(columns.shape[1]):
        for row in range(min(k + reach, len(columns) - 1), k, -1):
            pair = columns[row - 1 : row + 1, k:]
            upper, lower = pair[:, 0].tolist()
            if abs(lower) <= negligible:
                continue
            phase = math.remainder(cmath.phase(upper / lower), math.pi)
            if abs(phase) > negligible:
                pair[1] *= cmath.exp(1j * phase)
            else:
                phase = 0.0
            ratio = (upper / pair[1, 0]).real
            angle = -2 * math.atan2(math.copysign(1, ratio), abs(ratio))
            pair[:] = givens_matrix(angle) @ pair
            rotations.append(Givens(row, phase, angle))
    return rotations


def givens_matrix(angle: float) -> Reals:
    """A Givens gate on the states with a one on its first qubit, and on its second."""
    cosine, sine = math.cos(angle / 2), math.sin(angle / 2)
    return np.array([[cosine, -sine], [sine, cosine]])
