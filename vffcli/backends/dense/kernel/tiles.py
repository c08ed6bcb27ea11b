"""The inner loops of the cost and its gradient.

A tile is eight columns of a complex matrix, stored as floats of shape (rows, 2, 8): in each row
the real parts, then the imaginary parts. Gates mix rows, so all eight columns move alike.
"""

from __future__ import annotations

from collections.abc import Iterator

from vffcli.backends.dense.kernel.vectors import LANES, Code, Memory, Value, vector_code


@vector_code
def apply_block(
    code: Code, tile: Memory, block: Memory, groups: Value, low: Value, high: Value
) -> None:
    """tile ← B·tile, for B of shape (4, 4, 2) on the row bits `low` < `high`.

    Gauss's three products do for four: (a + ib)(x + iy) = t − (a + b)y + i(t + (b − a)x), where
    t = a(x + y).
    """
    entries = [(block.scalar(2 * k), block.scalar(2 * k + 1)) for k in range(16)]
    factors = [(a, a + b, b - a) for a, b in entries]
    for rows in _groups(code, groups, low, high):
        for lanes in code.registers():
            places = [tile.at(row * 2).part(lanes) for row in rows]
            inputs = [_load(place) for place in places]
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
def add_environment(
    code: Code,
    environment: Memory,
    state: Memory,
    costate: Memory,
    groups: Value,
    low: Value,
    high: Value,
) -> None:
    """Add E = (ψλ† − λψ†)/i, traced over all other bits, to (4, 4, 8) sums kept lane by lane.

    E is Hermitian, so it is packed: Re E above the diagonal, E/2 on it, and Im E[a, b] at [b, a].
    """
    for rows in _groups(code, groups, low, high):
        for lanes in code.registers():
            sums = environment.part(lanes)
            psi = [_load(state.at(row * 2).part(lanes)) for row in rows]
            # Loading λ again for each pair is cheaper than the spills of holding it.
            lam = [costate.at(row * 2).part(lanes) for row in rows]
            for a in range(4):
                (ar, ai), (cr, ci) = psi[a], _load(lam[a])
                sums[5 * a] = sums[5 * a] + ai * cr - ar * ci
                for b in range(a + 1, 4):
                    (br, bi), (dr, di) = psi[b], _load(lam[b])
                    sums[4 * a + b] = sums[4 * a + b] + ai * dr - ar * di + bi * cr - br * ci
                    sums[4 * b + a] = sums[4 * b + a] - ar * dr - ai * di + br * cr + bi * ci


@vector_code
def apply_phases(code: Code, tile: Memory, phases: Memory, rows: Value, sign: Value) -> None:
    """Multiply row r by cos φ + i·sign·sin φ, where `phases[r]` holds the cosine and the sine."""
    for row in code.range(rows):
        cosine, sine = phases.scalar(row * 2), phases.scalar(row * 2 + 1) * sign
        entry = tile.at(row * 2)
        real, imaginary = _load(entry)
        entry[0], entry[1] = cosine * real - sine * imaginary, cosine * imaginary + sine * real


@vector_code
def add_row_overlaps(code: Code, sums: Memory, state: Memory, costate: Memory, rows: Value) -> None:
    """Add Im(λ*·ψ) to sums of shape (rows, 8)."""
    for row in code.range(rows):
        (ar, ai), (br, bi) = _load(state.at(row * 2)), _load(costate.at(row * 2))
        sums[row] = sums[row] + ai * br - ar * bi


@vector_code
def copy_runs(code: Code, copy: Memory, source: Memory, runs: Value) -> None:
    for run in code.range(runs):
        copy[run] = source[run]


@vector_code
def add_squares(code: Code, squares: Memory, values: Memory, runs: Value) -> None:
    for run in code.range(runs):
        squares[0] = squares[0] + values[run] * values[run]


@vector_code
def add_inner_residual(
    code: Code, residual: Memory, squares: Memory, tile: Memory, eighths: Value, weights: Memory
) -> None:
    """Add M − Tr_j(M) ⊗ I/2, and its squares, for the three qubits that number a tile's columns.

    Each is multiplied by `weights[j]`, which is 0 for a qubit that only pads the tile.
    """
    for eighth in code.range(eighths):
        entries, sums, total = tile.at(eighth * 16), residual.at(eighth * 16), squares[0]
        for run in range(2 * LANES):
            entry, added = entries[run], sums[run]
            for qubit in range(3):
                bit = 1 << qubit
                halves = [0.0 if (run // 2 ^ lane) & bit else 0.5 for lane in range(LANES)]
                partner = entries[run ^ 2 * bit].swap_lanes(bit)
                part = (entry - (entry + partner) * halves) * weights.scalar(qubit)
                added, total = added + part, total + part * part
            sums[run] = added
        squares[0] = total


@vector_code
def add_outer_residual(
    code: Code,
    residual: Memory,
    squares: Memory,
    tile: Memory,
    partner: Memory,
    pairs: Value,
    bit: Value,
    column: Value,
) -> None:
    """The same for a higher qubit, whose `bit` tells this tile's columns from its `partner`'s."""
    for pair in code.range(pairs):
        alike = pair.insert_zero(bit) + (column & bit)
        total = squares[0]
        for part in range(2):
            here, there = alike * 2 + part, (alike ^ bit) * 2 + part
            gap, flipped = (tile[here] - partner[there]) * 0.5, tile[there]
            residual[here], residual[there] = residual[here] + gap, residual[there] + flipped
            total = total + (gap * gap + flipped * flipped)
        squares[0] = total


def _groups(code: Code, groups: Value, low: Value, high: Value) -> Iterator[list[Value]]:
    """Each set of four rows that differ only in two bits."""
    for group in code.range(groups):
        first = group.insert_zero(low).insert_zero(high)
        yield [first, first + low, first + high, first + low + high]


def _load(row: Memory) -> tuple[Value, Value]:
    return row[0], row[1]
