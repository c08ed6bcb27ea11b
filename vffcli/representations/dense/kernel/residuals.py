"""The cost, and its derivative by the entries of N = W·D·W†·U†.

Both costs are quadratic forms C = ⟨N, R⟩, with the *residual* R = L(N)/d. For C_HST, L subtracts
Tr(N)·1/d. For C_LHST, it averages N − Tr_j(N) ⊗ 1/2 over the qubits j. So dC = 2·Re⟨R, dN⟩. The
cost is summed from squares of small numbers, which keeps its digits near zero.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Reals
from vffcli.jit import kernel
from vffcli.representations.dense.kernel.tiles import copy_runs
from vffcli.vector_code import LANES, Code, Memory, Value, vector_code


@kernel
def fill_residual(residual: Reals, tiles: Reals, index: int, size: int, local: bool) -> float:
    """Write the tile `index` of R, from the tiles of N, and return its part of the cost."""
    rows, column = tiles.shape[1], index * LANES
    tile, squares = tiles[index], np.zeros(LANES)
    if local:
        present = np.array([1.0, size > 2, size > 4])
        _write_inner_qubits(residual, squares, tile, rows // LANES, present)
        bit = LANES
        while bit < size:
            partner = tiles[(column ^ bit) // LANES]
            _add_outer_qubit(residual, squares, tile, partner, rows // 2, bit, column)
            bit *= 2
    else:
        copy_runs(residual, tile, 2 * rows, 1.0)
        for part in range(2):
            # Summing the differences from one entry keeps the mean's last digits.
            corner, drift = tiles[0, 0, part, 0], 0.0
            for row in range(size):
                drift += tiles[row // LANES, row, part, row % LANES] - corner
            for lane in range(min(size, LANES)):
                residual[(2 * (column + lane) + part) * LANES + lane] -= corner + drift / size
        _add_squares(squares, residual, 2 * rows)
    weight: float = 1 / (size * np.log2(size)) if local else 1 / size
    copy_runs(residual, residual, 2 * rows, weight)
    total = 0.0
    for lane in range(LANES):
        total += squares[lane]
    return weight * total


@vector_code
def _add_squares(code: Code, squares: Memory, values: Memory, runs: Value) -> None:
    for run in code.range(runs):
        squares[0] = squares[0] + values[run] * values[run]


@vector_code
def _write_inner_qubits(
    code: Code, residual: Memory, squares: Memory, tile: Memory, eighths: Value, weights: Memory
) -> None:
    """Write Σ_j (N − Tr_j(N) ⊗ 1/2) for the lowest three qubits, and add up the terms' squares.

    Those qubits number the eight columns of a tile, so no other tile is needed. Each term is
    multiplied by `weights[j]`, which is 0 for a qubit that only pads the tile.
    """
    for eighth in code.range(eighths):
        entries, sums, total = tile.at(eighth * 16), residual.at(eighth * 16), squares[0]
        for run in range(2 * LANES):
            entry, parts = entries[run], []
            for qubit in range(3):
                bit = 1 << qubit
                halves = [0.0 if (run // 2 ^ lane) & bit else 0.5 for lane in range(LANES)]
                partner = entries[run ^ 2 * bit].swap_lanes(bit)
                part = (entry - (entry + partner) * halves) * weights.scalar(qubit)
                parts.append(part)
            x, y, z = parts
            sums[run], total = x + y + z, total + (x * x + y * y + z * z)
        squares[0] = total


@vector_code
def _add_outer_qubit(
    code: Code,
    residual: Memory,
    squares: Memory,
    tile: Memory,
    partner: Memory,
    pairs: Value,
    bit: Value,
    column: Value,
) -> None:
    """Add the same for a higher qubit, whose `bit` tells this tile from its `partner`."""
    for pair in code.range(pairs):
        alike = pair.insert_zero(bit) + (column & bit)
        total = squares[0]
        for part in range(2):
            here, there = alike * 2 + part, (alike ^ bit) * 2 + part
            gap, flipped = (tile[here] - partner[there]) * 0.5, tile[there]
            residual[here], residual[there] = residual[here] + gap, residual[there] + flipped
            total = total + (gap * gap + flipped * flipped)
        squares[0] = total
