"""The exact W and D of a free chain, with no search."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Integers
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.sections import Evolution
from vffcli.jit import kernel
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.majorana import as_complex, as_real
from vffcli.representations.fermion.mesh import Block, mesh_circuit
from vffcli.representations.fermion.modes import Modes, by_position, step_modes

# An amplitude this small is the rounding of the modes, and gets no gate.
ROUNDING = 1e-14


def construct(chain: FreeChain, evolution: Evolution) -> Diagonalisation:
    """W·D·W† equal to the step.

    W has at most n(n − 1)/2 gates of two CX, on neighbours and in n rounds. D is one Z rotation
    on each qubit, by its mode's energy times dt.
    """
    return factorise(chain, by_position(step_modes(chain, evolution)))


def factorise(chain: FreeChain, modes: Modes, *, negligible: float = ROUNDING) -> Diagonalisation:
    """Write the modes as a rectangular mesh, by the elimination order of Clements et al.

    Rotations of neighbouring columns and rows clear the basis below its diagonal, from the corner
    inwards. An amplitude that is already `negligible` needs no gate.
    """
    sites, conserves = chain.sites, modes.conserves_number
    matrix: NDArray[Any] = as_complex(modes.basis) if conserves else modes.basis.copy()
    places, turns, is_last = _eliminate(matrix, len(matrix) // sites, negligible)
    rotations, rest = (as_real(turns), as_real(matrix)) if conserves else (turns, matrix)
    # What is left acts on single sites. Moved to D, a phase cancels and a reflection negates γ.
    local = np.einsum("jajb->jab", rest.reshape(sites, 2, sites, 2))
    pairs = np.zeros((sites - 1, 4, 4))
    pairs[:, :2, :2], pairs[:, 2:, 2:] = local[:-1], local[1:]
    pairs = pairs[places[~is_last]]
    first = pairs @ rotations[~is_last] @ pairs.swapaxes(1, 2)
    blocks = [
        *map(Block, places[~is_last].tolist(), first),
        *map(Block, places[is_last][::-1].tolist(), rotations[is_last][::-1]),
    ]
    gamma = np.sign(np.linalg.det(local)) * modes.gamma
    return mesh_circuit(chain, blocks, gamma, conserves_number=conserves)


@kernel
def _eliminate(
    matrix: NDArray[Any], width: int, negligible: float
) -> tuple[Integers, NDArray[Any], NDArray[np.bool_]]:
    """Clear the matrix below its diagonal, in place. A site has `width` rows and columns.

    For each block of the mesh this gives its first site, its matrix, and whether it came from rows,
    and so acts after those that came from columns.
    """
    sites = len(matrix) // width
    most, count = sites * (sites - 1) // 2, 0
    places, is_last = np.empty(most, dtype=np.int64), np.empty(most, dtype=np.bool_)
    turns = np.zeros((most, 2 * width, 2 * width), dtype=matrix.dtype)
    for diagonal in range(sites - 1):
        for step in range(diagonal + 1):
            k = step if diagonal % 2 else diagonal - step
            row, column = width * (sites - 1 - diagonal + k), width * k
            largest = 0.0
            for entry in matrix[row : row + width, column : column + width].flat:
                largest = max(largest, abs(entry))
            if largest <= negligible:
                continue
            turn = turns[count]
            for i in range(2 * width):
                turn[i, i] = 1
            for j in range(width):
                for i in range(2 * width - 1 - j):
                    if diagonal % 2:
                        low = row + width - 1 - i
                        keep, clear = matrix[low - 1, column + j], matrix[low, column + j]
                        _rotate(matrix[low - 1], matrix[low], keep, clear)
                        own = 2 * width - 1 - i
                        _rotate(turn[:, own - 1], turn[:, own], np.conj(keep), np.conj(clear))
                    else:
                        left, line = column + i, row + width - 1 - j
                        keep, clear = matrix[line, left + 1], matrix[line, left]
                        # The rows below are zero in these columns already.
                        _rotate(matrix[: line + 1, left + 1], matrix[: line + 1, left], keep, clear)
                        _rotate(turn[i + 1], turn[i], np.conj(keep), np.conj(clear))
            places[count], is_last[count] = row // width - 1 if diagonal % 2 else k, diagonal % 2
            count += 1
    return places[:count], turns[:count], is_last[:count]


@kernel
def _rotate(first: NDArray[Any], second: NDArray[Any], keep: complex, clear: complex) -> None:
    """Mix two vectors by the rotation of determinant 1 that takes (keep, clear) to (±norm, 0)."""
    if clear == 0:
        return
    norm = np.copysign(np.hypot(abs(keep), abs(clear)), keep.real)
    c, s = keep / norm, clear / norm
    for i in range(len(first)):
        a, b = first[i], second[i]
        first[i], second[i] = np.conj(c) * a + np.conj(s) * b, c * b - s * a
