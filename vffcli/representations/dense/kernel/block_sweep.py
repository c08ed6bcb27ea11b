"""The cost and its adjoint gradient for any W, as a sweep of 4×4 blocks over tiles."""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.jit import kernel
from vffcli.representations.dense.kernel.blocks import ADJOINT, FORWARD, Bound, bind, pull_back
from vffcli.representations.dense.kernel.fusion import HIGH, LOW, Program
from vffcli.representations.dense.kernel.residuals import fill_residual
from vffcli.representations.dense.kernel.sweep import Sweep
from vffcli.representations.dense.kernel.tiles import (
    add_totals,
    apply_phases,
    copy_runs,
    empty_pair,
    empty_tiles,
    load_adjoint,
    trace_phases,
)
from vffcli.representations.dense.kernel.vectors import (
    LANES,
    Code,
    Memory,
    Value,
    aligned_zeros,
    vector_code,
)

# The cycles that one block takes for a row of a tile.
_CYCLES = 18


def block_sweep(program: Program, size: int) -> Sweep[Program, Bound]:
    blocks = len(program[2])
    work, sums = _CYCLES * blocks, 16 * blocks + size
    return Sweep(program, work, sums, _evaluate, bind, _advance, _retreat, pull_back)


@kernel
def _evaluate(
    target: Complexes, program: Program, parameters: Reals, steps: float, local: bool, slope: bool
) -> tuple[float, Reals]:
    size = len(target)
    bound, tiles = bind(program, parameters, steps, size), empty_tiles(size)
    first = size & 0  # For a literal 0, Numba would compile the callees a second time.
    _advance(target, program, bound, tiles, first, len(tiles))
    cost, sums = _retreat(program, bound, tiles, first, len(tiles), local, slope)
    return cost, pull_back(program, bound, sums, steps, len(parameters)) if slope else sums


@kernel
def _advance(
    target: Complexes, program: Program, bound: Bound, tiles: Reals, start: int, stop: int
) -> None:
    blocks, (_, matrices, phases) = program[2], bound
    count, rows = len(blocks), tiles.shape[1]
    for index in range(start, stop):
        load_adjoint(tiles, index, target)
        tile = tiles[index]
        for step in range(-count, count + 1):
            if step == 0:
                apply_phases(tile, phases, len(phases), -1.0, 1.0)
                continue
            b, side = abs(step) - 1, FORWARD if step > 0 else ADJOINT
            _apply_block(tile, matrices[b, side], rows, blocks[b, LOW], blocks[b, HIGH])


@kernel
def _retreat(
    program: Program, bound: Bound, tiles: Reals, start: int, stop: int, local: bool, slope: bool
) -> tuple[float, Reals]:
    """The sums are 16 for each block's environment, then one for each level."""
    blocks, (_, matrices, phases) = program[2], bound
    count, rows, size = len(blocks), tiles.shape[1], len(phases)
    state, costate = empty_pair(rows)
    environments = aligned_zeros(16 * LANES * count if slope else 0)
    cost, sums = 0.0, np.zeros(16 * count + size if slope else 0)
    for index in range(start, stop):
        cost += fill_residual(costate, tiles, index, size, local)
        if not slope:
            continue
        copy_runs(state, tiles[index], 2 * rows, 1.0)
        for b in range(count - 1, -1, -1):
            low, high = blocks[b, LOW], blocks[b, HIGH]
            _add_environment(environments[16 * LANES * b :], state, costate, rows, low, high)
            for tile in (state, costate):
                _apply_block(tile, matrices[b, ADJOINT], rows, low, high)
        trace_phases(sums[16 * count :], state, costate, phases, size, 1.0, 1.0)
        for b in range(count):
            low, high = blocks[b, LOW], blocks[b, HIGH]
            for tile in (state, costate):
                _apply_block(tile, matrices[b, FORWARD], rows, low, high)
            # W† enters with the other sign, which exchanging state and costate gives.
            _add_environment(environments[16 * LANES * b :], costate, state, rows, low, high)
    add_totals(sums, environments, len(environments) // LANES)
    return cost, sums


@vector_code
def _apply_block(
    code: Code, tile: Memory, block: Memory, rows: Value, low: Value, high: Value
) -> None:
    """tile ← B·tile, for B of shape (4, 4, 2) on the row bits `low` < `high`.

    Gauss's three products do for four: (a + ib)(x + iy) = t − (a + b)y + i(t + (b − a)x), where
    t = a(x + y).
    """
    entries = [(block.scalar(2 * k), block.scalar(2 * k + 1)) for k in range(16)]
    factors = [(a, a + b, b - a) for a, b in entries]
    for group in code.groups(rows, [low, high]):
        for lanes in code.registers():
            places = [tile.at(row * 2).part(lanes) for row in group]
            inputs = [place.entry(0) for place in places]
            sums = [x + y for x, y in inputs]
            for out, place in enumerate(places):
                row = factors[4 * out : 4 * out + 4]
                shared = row[0][0] * sums[0]
                for k in range(1, 4):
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
    low: Value,
    high: Value,
) -> None:
    """Add E = (ψλ† − λψ†)/i, traced over all other bits, to (4, 4, 8) sums kept lane by lane.

    E is Hermitian, so it is packed: Re E above the diagonal, E/2 on it, and Im E[a, b] at [b, a].
    """
    for group in code.groups(rows, [low, high]):
        for lanes in code.registers():
            sums = environment.part(lanes)
            psi = [state.part(lanes).entry(row) for row in group]
            # Loading λ again for each pair is cheaper than the spills of holding it.
            lam = [costate.at(row * 2).part(lanes) for row in group]
            for a in range(4):
                (ar, ai), (cr, ci) = psi[a], lam[a].entry(0)
                sums[5 * a] = sums[5 * a] + ai * cr - ar * ci
                for b in range(a + 1, 4):
                    (br, bi), (dr, di) = psi[b], lam[b].entry(0)
                    sums[4 * a + b] = sums[4 * a + b] + ai * dr - ar * di + bi * cr - br * ci
                    sums[4 * b + a] = sums[4 * b + a] - ar * dr - ai * di + br * cr + bi * ci
