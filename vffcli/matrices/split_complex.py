"""Vector loops over complex matrices whose real and imaginary parts are stored apart.

A *split matrix* is an array of floats of shape (d, 2, width), where the width is max(d, 8): each
row has its real parts and then its imaginary parts. `runs` is width / 8, the number of vectors in
each of those halves.

A Hermitian matrix G is *packed* as the real matrix Re G + Im G. Nothing is lost, as the first part
is symmetric and the second antisymmetric. Packing keeps inner products, and commutes with partial
traces.
"""

from __future__ import annotations

from vffcli.vector_code import LANES, Code, Memory, Value, vector_code


@vector_code
def mix_rows(
    code: Code,
    matrix: Memory,
    a: Value,
    b: Value,
    runs: Value,
    keep: Value,
    real: Value,
    imaginary: Value,
) -> None:
    """(x, y) ← (keep·x + z·y, keep·y − z*·x) for rows a and b. If a = b, x ← (keep + z)·x."""
    x, y = matrix.at(a * runs * 2), matrix.at(b * runs * 2)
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
def swap_rows(code: Code, matrix: Memory, a: Value, b: Value, runs: Value) -> None:
    """Exchange rows a and b of a split matrix."""
    x, y = matrix.at(a * runs * 2), matrix.at(b * runs * 2)
    for run in code.range(runs * 2):
        x[run], y[run] = y[run], x[run]


@vector_code
def write_factors(
    code: Code,
    left: Memory,
    right: Memory,
    place: Value,
    depth: Value,
    matrix: Memory,
    a: Value,
    b: Value,
    runs: Value,
    real: Value,
    imaginary: Value,
    weight: Value,
) -> None:
    """Write two rows of each factor, so that leftᵀ·right gains weight·v†v, packed.

    v is row a of the split matrix plus z times row b. A factor has the shape (runs, depth, 8).
    """
    x, y = matrix.at(a * runs * 2), matrix.at(b * runs * 2)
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
