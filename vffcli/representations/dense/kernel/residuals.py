"""The costs as quadratic forms.

With N = W·D·W†·U†, C = ⟨N, L(N)⟩/d, where L removes the trace (HST) or averages N − Tr_j(N) ⊗ I/2
over the qubits (LHST). Each is summed from squares of small numbers, so it keeps its digits near 0.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Reals
from vffcli.jit import kernel
from vffcli.representations.dense.kernel.tiles import copy_runs
from vffcli.vector_code import LANES, Code, Memory, Value, vector_code


@kernel
def fill_residual(residual: Reals, tiles: Reals, index: int, size: int, local: bool) -> float:
    """Write one tile of L(N)/d, and return that tile's share of the cost."""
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
    """Σ_j N − Tr_j(N) ⊗ I/2, and the terms' squares, for the three qubits that number the lanes.

    Each is multiplied by `weights[j]`, which is 0 for a qubit that only pads the tile.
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
