"""The sweep that applies W as layers of phases and of X rotations.

`sweep.py` explains the steps of a sweep, and `layers.py` the layers. V = W·D·W† is applied in steps
from −L to L: the negative ones are W†, step 0 ends with D, and the positive ones are W. A step
applies the X rotations that lead to Φ_|step|, and then that Φ, with the cosines that the rotations
left out.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.shape import Shape
from vffcli.jit import kernel
from vffcli.representations.dense.kernel.layers import (
    LEAST_PRODUCT,
    MASK,
    PASS_WIDTH,
    PIVOT,
    Layers,
    LayerValues,
    bind,
    gradient_from_sums,
    sort_into_layers,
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
from vffcli.vector_code import LANES, Code, Memory, Value, aligned_zeros, vector_code

# The cycles that a pass, or a layer of phases, takes for a row of a tile.
_CYCLES = 6
# What the sine and cosine of one level of one layer cost in the same units.
_LEVEL_CYCLES = 8


def layer_sweep(table: CircuitTable, shape: Shape) -> Sweep[Layers, LayerValues]:
    """The sweep for this shape, whose table is given."""
    layers = sort_into_layers(table, shape.qubits, shape.angles)
    count, diagonals = len(layers[2]), len(layers[4])
    work, sums = _CYCLES * (count + diagonals - 1), PASS_WIDTH * count + (diagonals << shape.qubits)
    setup = _LEVEL_CYCLES * diagonals << shape.qubits
    return Sweep(
        layers, work, setup, sums, _evaluate, bind, _forward, _backward, gradient_from_sums
    )


@kernel
def _evaluate(
    target: Complexes,
    layers: Layers,
    parameters: Reals,
    steps: float,
    local: bool,
    with_gradient: bool,
) -> tuple[float, Reals]:
    """All four steps of the sweep, on all tiles."""
    size = len(target)
    values, tiles = bind(layers, parameters, steps, size), empty_tiles(size)
    # A plain 0 has a type of its own, for which Numba would compile the callees again.
    first = size & 0
    _forward(target, layers, values, tiles, first, len(tiles))
    cost, sums = _backward(layers, values, tiles, first, len(tiles), local, with_gradient)
    return cost, gradient_from_sums(
        layers, values, sums, steps, len(parameters)
    ) if with_gradient else sums


@kernel
def _forward(
    target: Complexes, layers: Layers, values: LayerValues, tiles: Reals, start: int, stop: int
) -> None:
    """Fill the tiles from `start` up to `stop` with their columns of N = W·D·W†·U†."""
    passes, ends, (phases, tangents, cosines) = layers[2], layers[4], values
    depth, rows, size = len(ends) - 1, tiles.shape[1], len(target)
    for index in range(start, stop):
        load_adjoint(tiles, index, target)
        tile = tiles[index]
        for step in range(-depth, depth + 1):
            scale = 1.0
            if step > -depth:
                layer, sense = (step, 1.0) if step > 0 else (1 - step, -1.0)
                for at in range(ends[layer - 1], ends[layer]):
                    a, b, c = passes[at, 0, MASK], passes[at, 1, MASK], passes[at, 2, MASK]
                    p, q, r = passes[at, 0, PIVOT], passes[at, 1, PIVOT], passes[at, 2, PIVOT]
                    if abs(scale) < LEAST_PRODUCT:
                        copy_runs(tile, tile, 2 * rows, scale)
                    if c:
                        rotate(tile, tangents[at], sense, rows, (a, b, c), (p, q, r))
                    else:
                        rotate(tile, tangents[at], sense, rows, (a, b), (p, q))
                    scale = cosines[at]
            apply_phases(tile, phases[abs(step)], size, 1.0 if step < 0 else -1.0, scale)


@kernel
def _backward(
    layers: Layers,
    values: LayerValues,
    tiles: Reals,
    start: int,
    stop: int,
    local: bool,
    with_gradient: bool,
) -> tuple[float, Reals]:
    """These tiles' part of the cost, and of the sums that `gradient_from_sums` reads."""
    passes, ends, (phases, tangents, cosines) = layers[2], layers[4], values
    depth, rows, size, first = (
        len(ends) - 1,
        tiles.shape[1],
        phases.shape[1],
        PASS_WIDTH * len(passes),
    )
    psi, lam = empty_pair(rows)
    overlaps = aligned_zeros(first * LANES if with_gradient else 0)
    cost, sums = 0.0, np.zeros(first + len(ends) * size if with_gradient else 0)
    for index in range(start, stop):
        cost += fill_residual(lam, tiles, index, size, local)
        if not with_gradient:
            continue
        copy_runs(psi, tiles[index], 2 * rows, 1.0)
        for step in range(-depth, depth + 1):
            layer, sense = (step, 1.0) if step > 0 else (1 - step, -1.0)
            scale = 1.0
            if step > -depth:
                for at in range(ends[layer - 1], ends[layer]):
                    a, b, c = passes[at, 0, MASK], passes[at, 1, MASK], passes[at, 2, MASK]
                    p, q, r = passes[at, 0, PIVOT], passes[at, 1, PIVOT], passes[at, 2, PIVOT]
                    if abs(scale) < LEAST_PRODUCT:
                        for tile in (psi, lam):
                            copy_runs(tile, tile, 2 * rows, scale)
                    into = overlaps[at * PASS_WIDTH * LANES :]
                    if c:
                        trace_rotations(
                            into, psi, lam, tangents[at], sense, rows, (a, b, c), (p, q, r)
                        )
                    else:
                        trace_rotations(into, psi, lam, tangents[at], sense, rows, (a, b), (p, q))
                    scale = cosines[at]
            levels = sums[first + abs(step) * size :]
            trace_phases(levels, psi, lam, phases[abs(step)], size, -sense, scale)
    add_totals(sums, overlaps, len(overlaps) // LANES)
    return cost, sums


@vector_code
def rotate(
    code: Code,
    tile: Memory,
    tangents: Memory,
    sense: Value,
    rows: Value,
    masks: list[Value],
    pivots: list[Value],
) -> None:
    """One pass: apply 1 − i·sense·tan(θ/2)·X for each mask's string X, where `sense` is ±1."""
    factors = [tangents.scalar(member) * sense for member in range(len(masks))]
    for group in code.groups(rows, masks, pivots):
        for parity in range(2):
            for lanes in code.registers():
                places = _half_group(tile.part(lanes), group, parity)
                _rotate_group(places, [place[0] for place in places], factors, parity)


@vector_code
def trace_rotations(
    code: Code,
    overlaps: Memory,
    state: Memory,
    costate: Memory,
    tangents: Memory,
    sense: Value,
    rows: Value,
    masks: list[Value],
    pivots: list[Value],
) -> None:
    """Subtract sense·Im(λ†·X·ψ) from each string's overlap, and then rotate both ψ and λ."""
    factors = [tangents.scalar(member) * sense for member in range(len(masks))]
    register = code.registers()[0]
    sums = code.variables(len(masks), len(register))
    for group in code.groups(rows, masks, pivots):
        for parity in range(2):
            for lanes in code.registers():
                psi, lam = (_half_group(t.part(lanes), group, parity) for t in (state, costate))
                values = [place[0] for place in psi]
                for k, place in enumerate(lam):
                    weight = place[0]
                    for member, total in enumerate(sums):
                        term = weight * values[k ^ 1 << member]
                        total[0] = total[0] - term if _imaginary(k, parity) else total[0] + term
                _rotate_group(psi, values, factors, parity)
                _rotate_group(lam, [place[0] for place in lam], factors, parity)
    kept = overlaps.part(register)
    for member, total in enumerate(sums):
        kept[member] = kept[member] - total[0] * sense


def _half_group(tile: Memory, group: list[Value], parity: int) -> list[Memory]:
    """One of the two halves of a group of rows that the rotations mix.

    −iX pairs a row's real part with its partner's imaginary part. So the real parts of the even
    rows and the imaginary parts of the odd ones mix only with each other, and so do the rest.
    """
    return [tile.at(row * 2 + _imaginary(k, parity)) for k, row in enumerate(group)]


def _imaginary(member: int, parity: int) -> int:
    """1 if the half `parity` holds the imaginary part of this row of the group, else 0."""
    return member.bit_count() + parity & 1


def _rotate_group(
    places: list[Memory], values: list[Value], factors: list[Value], parity: int
) -> None:
    """Apply each rotation in turn to the values of a half group, and store them."""
    values = list(values)
    for member, factor in enumerate(factors):
        for real in range(len(values)):
            if not _imaginary(real, parity):
                other = real ^ 1 << member
                x, y = values[real], values[other]
                values[real], values[other] = x + factor * y, y - factor * x
    for place, value in zip(places, values, strict=True):
        place[0] = value
