"""How a d×d matrix is stored, and the operations on it that all the kernels share.

A *tile* is eight columns of a complex matrix, stored as floats of shape (rows, 2, 8): in each row
the real parts, then the imaginary parts. Each set of eight floats is a *run*, and fills the lanes
of a vector instruction. Gates mix rows, so all eight columns move alike. The *state* ψ is a tile of
N, and the *costate* λ is the same tile of the residual, as in `sweep.py`.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.jit import kernel
from vffcli.matrices.operators import walsh_transform
from vffcli.vector_code import (
    LANES,
    Code,
    Memory,
    Value,
    aligned_empty,
    vector_code,
)

# The floats left free between ψ and λ. A power of two apart, they would share the cache's sets.
_STAGGER = 26 * LANES


@kernel
def empty_tiles(size: int) -> Reals:
    """Room for a d×d matrix, of shape (d/8, d, 2, 8). A smaller one is padded to 8×8."""
    rows = max(size, LANES)
    return aligned_empty(2 * rows * rows).reshape(rows // LANES, rows, 2, LANES)


@kernel
def empty_pair(rows: int) -> tuple[Reals, Reals]:
    """Room for one tile of the state ψ, and one of the costate λ."""
    floats = 2 * rows * LANES
    both = aligned_empty(2 * floats + _STAGGER)
    return both[:floats], both[floats + _STAGGER :]


@kernel
def load_adjoint(tiles: Reals, index: int, target: Complexes) -> None:
    """Fill one tile with its columns of U†."""
    size = len(target)
    if size < LANES:
        tiles.fill(0.0)
    for row in range(size):
        for lane in range(min(size, LANES)):
            entry = target[index * LANES + lane, row]
            tiles[index, row, 0, lane], tiles[index, row, 1, lane] = entry.real, -entry.imag


@kernel
def fill_phases(phases: Reals, coefficients: Reals) -> None:
    """Write (cos φ, sin φ) for φ = Σ coefficients[mask]·Z…Z. This overwrites the coefficients."""
    walsh_transform(coefficients)
    for level in range(len(phases)):
        phases[level, 0], phases[level, 1] = (
            np.cos(coefficients[level]),
            np.sin(coefficients[level]),
        )


@vector_code
def copy_runs(code: Code, copy: Memory, source: Memory, runs: Value, scale: Value) -> None:
    """copy ← scale·source. The two may be the same memory."""
    for run in code.range(runs):
        copy[run] = source[run] * scale


@vector_code
def add_totals(code: Code, sums: Memory, source: Memory, runs: Value) -> None:
    """Add the sum of run k's eight floats to `sums[k]`."""
    for run in code.range(runs):
        sums.add_to_scalar(run, source[run].total())


@vector_code
def apply_phases(
    code: Code, tile: Memory, phases: Memory, rows: Value, sign: Value, scale: Value
) -> None:
    """Multiply row r by scale·exp(i·sign·φ), where `phases[r]` holds cos φ and sin φ."""
    for row in code.range(rows):
        _apply_phase(tile, row, phases, sign, scale)


@vector_code
def trace_phases(
    code: Code,
    sums: Memory,
    state: Memory,
    costate: Memory,
    phases: Memory,
    rows: Value,
    sign: Value,
    scale: Value,
) -> None:
    """Apply the phases to both tiles, and add sign·Im(λ*·ψ) to each row's sum."""
    for row in code.range(rows):
        (ar, ai), (br, bi) = (
            _apply_phase(tile, row, phases, sign, scale) for tile in (state, costate)
        )
        sums.add_to_scalar(row, (ai * br - ar * bi).total() * sign)


def _apply_phase(
    tile: Memory, row: Value, phases: Memory, sign: Value, scale: Value
) -> tuple[Value, Value]:
    """`apply_phases` for one row; gives its new real and imaginary parts."""
    cosine, sine = phases.scalar(row * 2) * scale, phases.scalar(row * 2 + 1) * (sign * scale)
    x, y = tile.entry(row)
    real, imaginary = cosine * x - sine * y, cosine * y + sine * x
    tile[row * 2], tile[row * 2 + 1] = real, imaginary
    return real, imaginary
