"""The cost and its adjoint gradient as a sweep of phases and X rotations over tiles.

V is read from the outside in and out again, in steps from −L to L. A step applies the X layer that
leads to Φ_|step|, then that Φ with the cosines that the rotations left out.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.shape import Shape
from vffcli.jit import kernel
from vffcli.representations.dense.kernel.fusion import Program
from vffcli.representations.dense.kernel.layers import (
    LEAST_PRODUCT,
    MASK,
    PIVOT,
    SLOTS,
    Bound,
    Layers,
    bind,
    pull_back,
    stratify,
)
from vffcli.representations.dense.kernel.residuals import fill_residual
from vffcli.representations.dense.kernel.rotations import rotate, trace_rotations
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
from vffcli.vector_code import LANES, aligned_zeros

# The cycles that a pass, or a layer of phases, takes for a row of a tile.
_CYCLES = 6
# What the sine and cosine of one level of one layer cost in the same units.
_LEVEL_CYCLES = 8


def layer_sweep(program: Program, shape: Shape) -> Sweep[Layers, Bound]:
    layers = stratify(program, shape.qubits, shape.angles)
    passes, diagonals = len(layers[2]), len(layers[4])
    work, sums = _CYCLES * (passes + diagonals - 1), SLOTS * passes + (diagonals << shape.qubits)
    setup = _LEVEL_CYCLES * diagonals << shape.qubits
    return Sweep(layers, work, setup, sums, _evaluate, bind, _advance, _retreat, pull_back)


@kernel
def _evaluate(
    target: Complexes, layers: Layers, parameters: Reals, steps: float, local: bool, slope: bool
) -> tuple[float, Reals]:
    size = len(target)
    bound, tiles = bind(layers, parameters, steps, size), empty_tiles(size)
    first = size & 0  # For a literal 0, Numba would compile the callees a second time.
    _advance(target, layers, bound, tiles, first, len(tiles))
    cost, sums = _retreat(layers, bound, tiles, first, len(tiles), local, slope)
    return cost, pull_back(layers, bound, sums, steps, len(parameters)) if slope else sums


@kernel
def _advance(
    target: Complexes, layers: Layers, bound: Bound, tiles: Reals, start: int, stop: int
) -> None:
    slots, ends, (phases, tangents, cosines) = layers[2], layers[4], bound
    depth, rows, size = len(ends) - 1, tiles.shape[1], len(target)
    for index in range(start, stop):
        load_adjoint(tiles, index, target)
        tile = tiles[index]
        for step in range(-depth, depth + 1):
            scale = 1.0
            if step > -depth:
                layer, sense = (step, 1.0) if step > 0 else (1 - step, -1.0)
                for turn in range(ends[layer - 1], ends[layer]):
                    a, b, c = slots[turn, 0, MASK], slots[turn, 1, MASK], slots[turn, 2, MASK]
                    p, q, r = slots[turn, 0, PIVOT], slots[turn, 1, PIVOT], slots[turn, 2, PIVOT]
                    if abs(scale) < LEAST_PRODUCT:
                        copy_runs(tile, tile, 2 * rows, scale)
                    if c:
                        rotate(tile, tangents[turn], sense, rows, (a, b, c), (p, q, r))
                    else:
                        rotate(tile, tangents[turn], sense, rows, (a, b), (p, q))
                    scale = cosines[turn]
            apply_phases(tile, phases[abs(step)], size, 1.0 if step < 0 else -1.0, scale)


@kernel
def _retreat(
    layers: Layers, bound: Bound, tiles: Reals, start: int, stop: int, local: bool, slope: bool
) -> tuple[float, Reals]:
    slots, ends, (phases, tangents, cosines) = layers[2], layers[4], bound
    depth, rows, size, first = len(ends) - 1, tiles.shape[1], phases.shape[1], SLOTS * len(slots)
    psi, lam = empty_pair(rows)
    overlaps = aligned_zeros(first * LANES if slope else 0)
    cost, sums = 0.0, np.zeros(first + len(ends) * size if slope else 0)
    for index in range(start, stop):
        cost += fill_residual(lam, tiles, index, size, local)
        if not slope:
            continue
        copy_runs(psi, tiles[index], 2 * rows, 1.0)
        for step in range(-depth, depth + 1):
            layer, sense = (step, 1.0) if step > 0 else (1 - step, -1.0)
            scale = 1.0
            if step > -depth:
                for turn in range(ends[layer - 1], ends[layer]):
                    a, b, c = slots[turn, 0, MASK], slots[turn, 1, MASK], slots[turn, 2, MASK]
                    p, q, r = slots[turn, 0, PIVOT], slots[turn, 1, PIVOT], slots[turn, 2, PIVOT]
                    if abs(scale) < LEAST_PRODUCT:
                        for tile in (psi, lam):
                            copy_runs(tile, tile, 2 * rows, scale)
                    into = overlaps[turn * SLOTS * LANES :]
                    if c:
                        trace_rotations(
                            into, psi, lam, tangents[turn], sense, rows, (a, b, c), (p, q, r)
                        )
                    else:
                        trace_rotations(into, psi, lam, tangents[turn], sense, rows, (a, b), (p, q))
                    scale = cosines[turn]
            levels = sums[first + abs(step) * size :]
            trace_phases(levels, psi, lam, phases[abs(step)], size, -sense, scale)
    add_totals(sums, overlaps, len(overlaps) // LANES)
    return cost, sums
