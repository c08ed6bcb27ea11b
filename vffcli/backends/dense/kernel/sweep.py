"""The cost and its adjoint gradient, tile by tile.

Both costs are quadratic forms in N = W·D·W†·U†: C = ⟨N, L(N)⟩/d, where L removes the trace (HST)
or averages N − Tr_j(N) ⊗ I/2 over the qubits (LHST). `advance` makes N. `retreat` carries N and
L(N) back through the same blocks, so no state in between is stored.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.backends.dense.kernel.blocks import ADJOINT, FORWARD, Bound, bind, pull_back
from vffcli.backends.dense.kernel.fusion import HIGH, LOW, Program
from vffcli.backends.dense.kernel.tiles import (
    add_environment,
    add_inner_residual,
    add_outer_residual,
    add_row_overlaps,
    add_squares,
    apply_block,
    apply_phases,
    copy_runs,
)
from vffcli.backends.dense.kernel.vectors import LANES, aligned_empty
from vffcli.backends.jit import kernel

# Floats between the state and the costate. At a power of two apart they would fight for cache sets.
_STAGGER = 25 * LANES


@kernel
def evaluate(
    target: Complexes, program: Program, parameters: Reals, steps: float, local: bool, slope: bool
) -> tuple[float, Reals]:
    """The cost and, with `slope`, its gradient, in one call on one thread."""
    size = len(target)
    bound = bind(program, parameters, steps, size)
    tiles = empty_tiles(size)
    # Numba would compile the callees a second time for a literal 0.
    first = size & 0
    advance(target, program[2], bound, tiles, first, len(tiles))
    sums = retreat(program[2], bound, tiles, first, len(tiles), local, slope)
    if not slope:
        return sums[-1], sums[:0]
    return sums[-1], pull_back(program, bound[0], sums, steps, size, len(parameters))


@kernel
def empty_tiles(size: int) -> Reals:
    """Room for a d×d matrix, padded to 8×8."""
    rows = max(size, LANES)
    return aligned_empty(2 * rows * rows).reshape(rows // LANES, rows, 2, LANES)


@kernel
def advance(
    target: Complexes, blocks: Integers, bound: Bound, tiles: Reals, start: int, stop: int
) -> None:
    """Fill these tiles with their columns of N."""
    _, matrices, phases = bound
    size, groups = len(target), tiles.shape[1] // 4
    for index in range(start, stop):
        tile = tiles[index]
        if size < LANES:
            tile.fill(0.0)
        for row in range(size):
            for lane in range(min(size, LANES)):
                entry = target[index * LANES + lane, row]
                tile[row, 0, lane], tile[row, 1, lane] = entry.real, -entry.imag
        for b in range(len(blocks) - 1, -1, -1):
            apply_block(tile, matrices[b, ADJOINT], groups, blocks[b, LOW], blocks[b, HIGH])
        apply_phases(tile, phases, size, -1.0)
        for b in range(len(blocks)):
            apply_block(tile, matrices[b, FORWARD], groups, blocks[b, LOW], blocks[b, HIGH])


@kernel
def retreat(
    blocks: Integers, bound: Bound, tiles: Reals, start: int, stop: int, local: bool, slope: bool
) -> Reals:
    """These tiles' share of the sums that `pull_back` takes (with `slope`), then of the cost."""
    _, matrices, phases = bound
    size, rows = len(phases), tiles.shape[1]
    floats = 2 * rows * LANES
    scratch = aligned_empty(2 * floats + _STAGGER)
    state, costate = scratch[:floats], scratch[floats + _STAGGER :]
    count = (16 * len(blocks) + rows if slope else 0) + 1
    lanes = aligned_empty(count * LANES)
    lanes.fill(0.0)
    squares = lanes[-LANES:]
    for index in range(start, stop):
        if local:
            _local_residual(costate, squares, tiles, index, size)
        else:
            _global_residual(costate, squares, tiles, index, size)
        if not slope:
            continue
        copy_runs(state, tiles[index], 2 * rows)
        for b in range(len(blocks) - 1, -1, -1):
            low, high = blocks[b, LOW], blocks[b, HIGH]
            add_environment(lanes[16 * LANES * b :], state, costate, rows // 4, low, high)
            for tile in (state, costate):
                apply_block(tile, matrices[b, ADJOINT], rows // 4, low, high)
        add_row_overlaps(lanes[16 * len(blocks) * LANES :], state, costate, size)
        for tile in (state, costate):
            apply_phases(tile, phases, size, 1.0)
        for b in range(len(blocks)):
            low, high = blocks[b, LOW], blocks[b, HIGH]
            for tile in (state, costate):
                apply_block(tile, matrices[b, FORWARD], rows // 4, low, high)
            # The W† half enters with the other sign, which exchanging state and costate gives.
            add_environment(lanes[16 * LANES * b :], costate, state, rows // 4, low, high)
    # Under LHST the residual is a plain sum over the qubits.
    qubits = np.log2(size) if local else 1.0
    sums = np.empty(count)
    for k in range(count):
        total = 0.0
        for lane in range(LANES):
            total += lanes[k * LANES + lane]
        sums[k] = total / qubits
    sums[-1] /= size
    return sums


@kernel
def _local_residual(residual: Reals, squares: Reals, tiles: Reals, index: int, size: int) -> None:
    rows, column = tiles.shape[1], index * LANES
    residual.fill(0.0)
    present = np.array([1.0, size > 2, size > 4])
    add_inner_residual(residual, squares, tiles[index], rows // LANES, present)
    bit = LANES
    while bit < size:
        partner = tiles[(column ^ bit) // LANES]
        add_outer_residual(residual, squares, tiles[index], partner, rows // 2, bit, column)
        bit *= 2


@kernel
def _global_residual(residual: Reals, squares: Reals, tiles: Reals, index: int, size: int) -> None:
    copy_runs(residual, tiles[index], len(residual) // LANES)
    for part in range(2):
        # Summing the differences from one entry keeps the mean's last digits.
        corner, drift = tiles[0, 0, part, 0], 0.0
        for row in range(size):
            drift += tiles[row // LANES, row, part, row % LANES] - corner
        for lane in range(min(size, LANES)):
            residual[(2 * (index * LANES + lane) + part) * LANES + lane] -= corner + drift / size
    add_squares(squares, residual, len(residual) // LANES)
