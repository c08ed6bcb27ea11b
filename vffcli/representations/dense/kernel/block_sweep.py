"""The sweep that applies W as 4×4 blocks, which suits Givens gates and many gates on one pair.

`sweep.py` explains the steps of a sweep, and `blocks.py` how the blocks are made.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.jit import kernel
from vffcli.representations.dense.kernel.blocks import (
    ADJOINT,
    FORWARD,
    HIGH,
    LOW,
    MIXES,
    BlockValues,
    bind,
    gradient_from_sums,
)
from vffcli.representations.dense.kernel.residuals import fill_residual
from vffcli.representations.dense.kernel.sweep import Sweep
from vffcli.representations.dense.kernel.table import CircuitTable
from vffcli.representations.dense.kernel.tiles import (
    add_totals,
    apply_phases,
    copy_runs,
    empty_pair,
    empty_tiles,
    load_adjoint,
    trace_phases,
)
from vffcli.vector_code import (
    LANES,
    Code,
    Memory,
    Value,
    aligned_zeros,
    vector_code,
)

# The cycles that one block takes for a row of a tile, if it mixes parities and if it does not.
_CYCLES, _PAIR_CYCLES = 14, 7
# What multiplying one gate into its block, and taking it out again, costs in the same units.
_GATE_CYCLES = 45
# Which of its four rows a block mixes with each other, if it mixes parities and if it does not.
_ALL, _PAIRS = [(0, 1, 2, 3)], [(0, 3), (1, 2)]


def block_sweep(table: CircuitTable, size: int) -> Sweep[CircuitTable, BlockValues]:
    """The sweep for a table from `fuse`."""
    blocks, mixing = len(table[2]), int(table[2][:, MIXES].sum())
    work, sums = _CYCLES * mixing + _PAIR_CYCLES * (blocks - mixing), 16 * blocks + size
    setup = _GATE_CYCLES * len(table[0])
    return Sweep(table, work, setup, sums, _evaluate, bind, _forward, _backward, gradient_from_sums)


@kernel
def _evaluate(
    target: Complexes,
    table: CircuitTable,
    parameters: Reals,
    steps: float,
    local: bool,
    with_gradient: bool,
) -> tuple[float, Reals]:
    """All four steps of the sweep, on all tiles."""
    size = len(target)
    values, tiles = bind(table, parameters, steps, size), empty_tiles(size)
    # A plain 0 has a type of its own, for which Numba would compile the callees again.
    first = size & 0
    _forward(target, table, values, tiles, first, len(tiles))
    cost, sums = _backward(table, values, tiles, first, len(tiles), local, with_gradient)
    return cost, gradient_from_sums(
        table, values, sums, steps, len(parameters)
    ) if with_gradient else sums


@kernel
def _forward(
    target: Complexes, table: CircuitTable, values: BlockValues, tiles: Reals, start: int, stop: int
) -> None:
    """Fill the tiles from `start` up to `stop` with their columns of N = W·D·W†·U†."""
    blocks, (_, matrices, phases) = table[2], values
    count, rows = len(blocks), tiles.shape[1]
    for index in range(start, stop):
        load_adjoint(tiles, index, target)
        tile = tiles[index]
        for step in range(-count, count + 1):
            if step == 0:
                apply_phases(tile, phases, len(phases), -1.0, 1.0)
                continue
            b, side = abs(step) - 1, FORWARD if step > 0 else ADJOINT
            _apply_block(
                tile, matrices[b, side], rows, (blocks[b, LOW], blocks[b, HIGH]), blocks[b, MIXES]
            )


@kernel
def _backward(
    table: CircuitTable,
    values: BlockValues,
    tiles: Reals,
    start: int,
    stop: int,
    local: bool,
    with_gradient: bool,
) -> tuple[float, Reals]:
    """These tiles' part of the cost, and of the sums that `gradient_from_sums` reads."""
    blocks, (_, matrices, phases) = table[2], values
    count, rows, size = len(blocks), tiles.shape[1], len(phases)
    state, costate = empty_pair(rows)
    environments = aligned_zeros(16 * LANES * count if with_gradient else 0)
    cost, sums = 0.0, np.zeros(16 * count + size if with_gradient else 0)
    for index in range(start, stop):
        cost += fill_residual(costate, tiles, index, size, local)
        if not with_gradient:
            continue
        copy_runs(state, tiles[index], 2 * rows, 1.0)
        for b in range(count - 1, -1, -1):
            bits, mixes = (blocks[b, LOW], blocks[b, HIGH]), blocks[b, MIXES]
            _add_environment(environments[16 * LANES * b :], state, costate, rows, bits, mixes)
            for tile in (state, costate):
                _apply_block(tile, matrices[b, ADJOINT], rows, bits, mixes)
        trace_phases(sums[16 * count :], state, costate, phases, size, 1.0, 1.0)
        for b in range(count):
            bits, mixes = (blocks[b, LOW], blocks[b, HIGH]), blocks[b, MIXES]
            for tile in (state, costate):
                _apply_block(tile, matrices[b, FORWARD], rows, bits, mixes)
            # W† enters with the other sign, which exchanging state and costate gives.
            _add_environment(environments[16 * LANES * b :], costate, state, rows, bits, mixes)
    add_totals(sums, environments, len(environments) // LANES)
    return cost, sums


def _mixed_rows(code: Code, mixes: Value) -> Iterator[tuple[int, ...]]:
    """Write a branch for each kind of block, and give the sets of rows that it mixes."""
    for is_mixing in code.cases(mixes):
        yield from _ALL if is_mixing else _PAIRS


@vector_code
def _apply_block(
    code: Code, tile: Memory, block: Memory, rows: Value, bits: list[Value], mixes: Value
) -> None:
    """tile ← B·tile, for B of shape (4, 4, 2) on two ascending bits of the row.

    Gauss's three products do for four: (a + ib)(x + iy) = t − (a + b)y + i(t + (b − a)x), where
    t = a(x + y).
    """
    for members in _mixed_rows(code, mixes):
        starts = [[2 * (4 * out + k) for k in members] for out in members]
        entries = [[(block.scalar(k), block.scalar(k + 1)) for k in row] for row in starts]
        factors = [[(a, a + b, b - a) for a, b in row] for row in entries]
        for group in code.groups(rows, bits, bits):
            for lanes in code.registers():
                places = [tile.at(group[k] * 2).part(lanes) for k in members]
                inputs = [place.entry(0) for place in places]
                sums = [x + y for x, y in inputs]
                for row, place in zip(factors, places, strict=True):
                    shared = row[0][0] * sums[0]
                    for k in range(1, len(members)):
                        shared = shared + row[k][0] * sums[k]
                    real = imaginary = shared
                    for (_, plus, minus), (x, y) in zip(row, inputs, strict=True):
                        real, imaginary = real - plus * y, imaginary + minus * x
                    place[0], place[1] = real, imaginary


@vector_code
def _add_environment(
    code: Code,
    environment: Memory,
    state: Memory,
    costate: Memory,
    rows: Value,
    bits: list[Value],
    mixes: Value,
) -> None:
    """Add E = (ψλ† − λψ†)/i, traced over all other bits, to (4, 4, 8) sums kept lane by lane.

    E is Hermitian, so it is packed: Re E above the diagonal, E/2 on it, and Im E[a, b] at [b, a].
    No gate of the block has a derivative that needs an entry between rows that it does not mix.
    """
    for members in _mixed_rows(code, mixes):
        for lanes in code.registers():
            places = [4 * a + b for a in members for b in members]
            sums = dict(zip(places, code.variables(len(places), len(lanes)), strict=True))
            for group in code.groups(rows, bits, bits):
                psi = {k: state.part(lanes).entry(group[k]) for k in members}
                # One row of λ at a time leaves the registers to the sums.
                for b in members:
                    x, y = costate.part(lanes).entry(group[b])
                    for a, (real, imaginary) in psi.items():
                        upper, lower = (
                            sums[4 * min(a, b) + max(a, b)],
                            sums[4 * max(a, b) + min(a, b)],
                        )
                        upper[0] = upper[0] + imaginary * x - real * y
                        if a < b:
                            lower[0] = lower[0] - real * x - imaginary * y
                        elif a > b:
                            lower[0] = lower[0] + real * x + imaginary * y
            kept = environment.part(lanes)
            for place, total in sums.items():
                kept[place] = kept[place] + total[0]
