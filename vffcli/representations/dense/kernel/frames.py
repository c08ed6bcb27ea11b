"""The inner loops of the Gauss–Newton matrix.

A frame is a complex matrix stored as floats of shape (d, 2, width): in each row the real parts,
then the imaginary parts. `runs` is width / 8. A Hermitian matrix Ω is packed into the real matrix
Re Ω + Im Ω, which keeps inner products and commutes with partial traces.
"""

from __future__ import annotations

from vffcli.vector_code import LANES, Code, Memory, Value, vector_code


@vector_code
def mix_rows(
    code: Code,
    frame: Memory,
    a: Value,
    b: Value,
    runs: Value,
    keep: Value,
    real: Value,
    imaginary: Value,
) -> None:
    """(x, y) ← (keep·x + z·y, keep·y − z*·x) for rows a and b. If a = b, x ← (keep + z)·x."""
    x, y = frame.at(a * runs * 2), frame.at(b * runs * 2)
    for re in code.range(runs):
        im = re + runs
        xr, xi, yr, yi = x[re], x[im], y[re], y[im]
        y[re], y[im] = (
            keep * yr - real * xr - imaginary * xi,
            keep * yi - real * xi + imaginary * xr,
        )
        x[re], x[im] = (
            keep * xr + real * yr - imaginary * yi,
            keep * xi + real * yi + imaginary * yr,
        )


@vector_code
def swap_rows(code: Code, frame: Memory, a: Value, b: Value, runs: Value) -> None:
    x, y = frame.at(a * runs * 2), frame.at(b * runs * 2)
    for run in code.range(runs * 2):
        x[run], y[run] = y[run], x[run]


@vector_code
def stage_row(
    code: Code,
    left: Memory,
    right: Memory,
    place: Value,
    depth: Value,
    frame: Memory,
    a: Value,
    b: Value,
    runs: Value,
    real: Value,
    imaginary: Value,
    weight: Value,
) -> None:
    """Write two rows of each factor, so that leftᵀ·right gains weight·v†v, packed.

    v is row a of the frame plus z times row b. A factor has the shape (runs, depth, 8).
    """
    x, y = frame.at(a * runs * 2), frame.at(b * runs * 2)
    for re in code.range(runs):
        im = re + runs
        yr, yi = y[re], y[im]
        vr, vi = x[re] + real * yr - imaginary * yi, x[im] + real * yi + imaginary * yr
        row = re * depth + place * 2
        left[row], left[row + 1] = vr, vi
        right[row], right[row + 1] = (vr + vi) * weight, (vi - vr) * weight


@vector_code
def add_product(
    code: Code, total: Memory, left: Memory, right: Memory, depth: Value, runs: Value
) -> None:
    """total += leftᵀ·right, for factors of `depth` rows."""
    # Eight registers of sums hide the latency of a multiply-add.
    height = LANES // len(code.registers())
    for column in code.range(runs):
        for band in code.range(runs):
            for top in range(0, LANES, height):
                sums = code.variables(height)
                for k in code.range(depth):
                    factor, entries = right[column * depth + k], left.at(band * depth + k)
                    for row in range(height):
                        sums[row][0] = sums[row][0] + entries.scalar(top + row) * factor
                for row in range(height):
                    place = (band * LANES + top + row) * runs + column
                    total[place] = total[place] + sums[row][0]


@vector_code
def split_outer_qubit(
    code: Code, packed: Memory, runs: Value, row_bit: Value, run_bit: Value
) -> None:
    """Replace the two diagonal quarters of a qubit above the third by their sum and difference."""
    for pair in code.range(runs * (LANES // 2)):
        row = pair.insert_zero(row_bit)
        for half in code.range(runs >> 1):
            here = row * runs + half.insert_zero(run_bit)
            there = here + row_bit * runs + run_bit
            a, b = packed[here], packed[there]
            packed[here], packed[there] = a + b, a - b


@vector_code
def split_inner_qubits(code: Code, packed: Memory, runs: Value) -> None:
    """The same for the three qubits that number the lanes."""
    for band in code.range(runs):
        for column in code.range(runs):
            square = packed.at(band * runs * LANES + column)
            rows = [square[runs * row] for row in range(LANES)]
            for bit in (1, 2, 4):
                clear = [0.0 if lane & bit else 1.0 for lane in range(LANES)]
                filled, signs = [1 - x for x in clear], [2 * x - 1 for x in clear]
                for low in (row for row in range(LANES) if not row & bit):
                    a, b = rows[low], rows[low + bit]
                    rows[low] = a + b.swap_lanes(bit) * clear
                    rows[low + bit] = b * signs + a.swap_lanes(bit) * filled
            for row, value in enumerate(rows):
                square[runs * row] = value


@vector_code
def scale_entries(code: Code, values: Memory, weights: Memory, runs: Value) -> None:
    for run in code.range(runs):
        values[run] = values[run] * weights[run]
