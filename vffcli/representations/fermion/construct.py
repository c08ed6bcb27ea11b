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
from vffcli.representations.fermion.majorana import as_complex
from vffcli.representations.fermion.mesh import mesh_of_arrays
from vffcli.representations.fermion.modes import Modes, by_position, step_modes

# An amplitude this small is the rounding of the modes, and gets no gate.
ROUNDING = 1e-14
# The tails of localised modes can underflow. They then have too few digits to give c² + s² = 1.
_UNDERFLOW = 1e-200
# Unused columns. Were rows a power of two long, a column would fall into one set of the cache.
_PADDING = 4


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
    sites, width = chain.sites, 1 if modes.conserves_number else 2
    size = width * sites
    basis = as_complex(modes.basis) if modes.conserves_number else modes.basis
    matrix = np.zeros((size, size + _PADDING), basis.dtype)
    matrix[:, :size] = basis
    most = sites * (sites - 1) // 2
    places, is_last = np.empty(most, np.int64), np.empty(most, np.bool_)
    turns = np.tile(np.eye(2 * width, dtype=basis.dtype), (most, 1, 1))
    count = _eliminate(matrix.ravel(), sites, width, negligible, places, turns.ravel(), is_last)
    first, last = np.flatnonzero(~is_last[:count]), np.flatnonzero(is_last[:count])[::-1]
    # What is left acts on single sites. Moved to D, a phase cancels and a reflection negates γ.
    local = np.einsum("jajb->jab", matrix[:, :size].reshape(sites, width, sites, width))
    if modes.conserves_number:
        pairs = local.ravel()[places[first, None] + np.arange(2)]
        moved, gamma = pairs[:, :, None] * turns[first] * pairs[:, None].conj(), modes.gamma
    else:
        pairs = np.zeros((sites - 1, 4, 4))
        pairs[:, :2, :2], pairs[:, 2:, 2:] = local[:-1], local[1:]
        pairs = pairs[places[first]]
        moved = pairs @ turns[first] @ pairs.swapaxes(1, 2)
        gamma = np.sign(np.linalg.det(local)) * modes.gamma
    order = np.concatenate([first, last])
    return mesh_of_arrays(chain, places[order], np.concatenate([moved, turns[last]]), gamma)


@kernel
def _eliminate(
    matrix: NDArray[Any],
    sites: int,
    width: int,
    negligible: float,
    places: Integers,
    turns: NDArray[Any],
    is_last: NDArray[np.bool_],
) -> int:
    """Clear the matrix below its diagonal, in place, and give the number of blocks that it took.

    A site has `width` rows and columns. For each block this writes its first site to `places`, and
    to `is_last` whether it came from rows, and so acts after those that came from columns. Its
    matrix is multiplied into `turns`, which starts as identities. `matrix` and `turns` are flat.
    """
    size, span, count = sites * width, 2 * width, 0
    down = size + _PADDING  # From an entry to the one below it.
    across = down // down  # A plain 1 would make Numba compile `_rotate` a second time.
    for diagonal in range(sites - 1):
        for step in range(diagonal + 1):
            k = step if diagonal % 2 else diagonal - step
            row, column = width * (sites - 1 - diagonal + k), width * k
            is_clear = True
            for i in range(width * width):
                if abs(matrix[(row + i // width) * down + column + i % width]) > negligible:
                    is_clear = False
            if is_clear:
                continue
            own = count * span * span
            for j in range(width):
                for i in range(span - 1 - j):
                    # Entries to the left in these rows, or below in these columns, are zero.
                    if diagonal % 2:
                        low = (row + width - 1 - i) * down + column
                        c, s = _cosine_and_sine(matrix[low - down + j], matrix[low + j])
                        _rotate(matrix, low - down, low, across, size - column, c, s)
                        at = own + span - 1 - i
                        _rotate(turns, at - 1, at, span, span, c.conjugate(), s.conjugate())
                    else:
                        left, line = column + i, row + width - 1 - j
                        at = line * down + left
                        c, s = _cosine_and_sine(matrix[at + 1], matrix[at])
                        _rotate(matrix, left + 1, left, down, line + 1, c, s)
                        at = own + i * span
                        _rotate(turns, at + span, at, across, span, c.conjugate(), s.conjugate())
            places[count], is_last[count] = row // width - 1 if diagonal % 2 else k, diagonal % 2
            count += 1
    return count


@kernel
def _cosine_and_sine(keep: complex, clear: complex) -> tuple[complex, complex]:
    """The (c, s) with which `_rotate` takes (keep, clear) to (±norm, 0)."""
    if abs(clear) < _UNDERFLOW:
        return 0 * clear + 1, 0 * clear
    norm = np.copysign(np.hypot(abs(keep), abs(clear)), keep.real)
    return keep / norm, clear / norm


@kernel
def _rotate(
    flat: NDArray[Any], first: int, second: int, stride: int, length: int, c: complex, s: complex
) -> None:
    """(a, b) ← (c*·a + s*·b, c·b − s·a), for two rows or columns that start at these places."""
    for i in range(length):
        # An unsigned index spares Numba its test for a negative one.
        x, y = np.uint64(first + i * stride), np.uint64(second + i * stride)
        a, b = flat[x], flat[y]
        flat[x], flat[y] = c.conjugate() * a + s.conjugate() * b, c * b - s * a
