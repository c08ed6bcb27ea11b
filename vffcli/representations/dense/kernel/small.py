"""The cost and its gradient on few qubits, where whole d×d matrices fit the fastest cache.

W† is multiplied out once, gate by gate, and V = W·D·W† follows from a matrix product. With
N = V·U†, the cost is C = ⟨N, R⟩ for the residual R of `residuals.py`, so dC = 2·Re tr(U†·R†·dV).
Put Q = R·U. A gate exp(−iθP/2) with the gates S after it in W, and a term Z of D, then give

    ∂C/∂θ = −Im tr(S·P·S†·(Q·V† − V†·Q)),    ∂C/∂γ = −steps·Im tr(Z·W†·Q·V†·W).

Products cost d³, so this keeps up with the sweeps only for small d. But it is far less code to
compile, which is most of what a first run waits for. Every matrix is stored as tiles.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.operators import CX_ROW, walsh_transform
from vffcli.representations.dense.kernel.residuals import fill_residual
from vffcli.representations.dense.kernel.table import (
    FLIPS,
    PARAMETER,
    SIGNS,
    YS,
    half_angles,
    phases_of_d,
)
from vffcli.representations.dense.kernel.tiles import apply_phases, copy_runs, trace_phases
from vffcli.vector_code import (
    LANES,
    Code,
    Memory,
    Value,
    aligned_zeros,
    vector_code,
)

# The matrices of one evaluation: U, U†, W†, D†·W†, V†, N, R, Q, S†, and S†·(Q·V† − V†·Q).
_U, _U_DAG, _W_DAG, _DW_DAG, _V_DAG, _N, _R, _Q, _S_DAG, _CARRIED = range(10)


@kernel
def evaluate_small(
    target: Complexes,
    gates: Integers,
    scales: Reals,
    masks: Integers,
    parameters: Reals,
    steps: float,
    local: bool,
    with_gradient: bool,
) -> tuple[float, Reals]:
    """C_LHST if `local`, else C_HST; and its gradient if asked for, else an empty array."""
    size = len(target)
    rows = max(size, LANES)
    tiles, angles = rows // LANES, len(parameters) - len(masks)
    halves = half_angles(gates, scales, parameters)
    phases = phases_of_d(masks, parameters, steps, size)
    room = aligned_zeros(20 * rows * rows)
    m = room.reshape(10, tiles, rows, 2, LANES)
    for a in range(size):
        tile, lane = a // LANES, a % LANES
        m[_W_DAG, tile, a, 0, lane] = m[_S_DAG, tile, a, 0, lane] = 1.0
        for b in range(size):
            m[_U, tile, b, 0, lane], m[_U, tile, b, 1, lane] = target[b, a].real, target[b, a].imag
            m[_U_DAG, tile, b, 0, lane] = target[a, b].real
            m[_U_DAG, tile, b, 1, lane] = -target[a, b].imag
    w_dag = m[_W_DAG]
    for g in range(len(gates) - 1, -1, -1):
        gate = gates[g, FLIPS], gates[g, SIGNS], gates[g, YS]
        _undo_gate(w_dag, tiles * rows, gate, halves[g, 0], halves[g, 1])
    copy_runs(m[_DW_DAG], w_dag, 2 * tiles * rows, 1.0)
    for tile in range(tiles):
        apply_phases(m[_DW_DAG, tile], phases, size, 1.0, 1.0)
    _add_product(m, rows, (_V_DAG, _W_DAG, _DW_DAG), True, 1.0)
    _add_product(m, rows, (_N, _V_DAG, _U_DAG), True, 1.0)
    cost, floats = 0.0, 2 * rows * LANES
    for tile in range(tiles):
        cost += fill_residual(room[(_R * tiles + tile) * floats :], m[_N], tile, size, local)
    gradient, levels = np.zeros(len(parameters) if with_gradient else 0), np.zeros(size)
    if not with_gradient:
        return cost, gradient

    _add_product(m, rows, (_Q, _R, _U), False, 1.0)
    _add_product(m, rows, (_CARRIED, _Q, _V_DAG), False, 1.0)
    # The place of N now takes W†·Q·V†, whose rows meet those of W† in D's derivatives.
    copy_runs(m[_N], m[_N], 2 * tiles * rows, 0.0)
    _add_product(m, rows, (_N, _W_DAG, _CARRIED), False, 1.0)
    for tile in range(tiles):
        trace_phases(levels, m[_N, tile], m[_W_DAG, tile], phases, size, -1.0, 1.0)
    walsh_transform(levels)
    for term in range(len(masks)):
        gradient[angles + term] = steps * levels[masks[term]]

    _add_product(m, rows, (_CARRIED, _V_DAG, _Q), False, -1.0)
    s_dag, carried = m[_S_DAG], m[_CARRIED]
    for g in range(len(gates) - 1, -1, -1):
        gate = gates[g, FLIPS], gates[g, SIGNS], gates[g, YS]
        levels[0] = 0.0
        _undo_and_trace(levels, s_dag, carried, tiles * rows, gate, halves[g, 0], halves[g, 1])
        if gates[g, PARAMETER] >= 0:
            gradient[gates[g, PARAMETER]] -= scales[g] * levels[0]
    return cost, gradient


@vector_code
def _add_product(
    code: Code, matrices: Memory, rows: Value, which: list[Value], adjoint: Value, weight: Value
) -> None:
    """C ← C + weight·A·B, or with A† if `adjoint`, where `which` numbers the matrices C, A, B."""
    total, left, right = (matrices.at(k * (rows * rows >> 2)) for k in which)
    sign = adjoint.parity_sign()
    for tile in code.range(rows >> 3):
        for pair in code.range(rows >> 1):
            sums = code.variables(4)
            for k in code.range(rows):
                x, y = right.entry(tile * rows + k)
                for member in range(2):
                    row = pair * 2 + member
                    swap = (row ^ k) * adjoint
                    i, j = row ^ swap, k ^ swap
                    place = ((j >> 3) * rows + i) * (2 * LANES) + (j & 7)
                    a, b = left.scalar(place), left.scalar(place + LANES) * sign
                    real, imaginary = sums[2 * member : 2 * member + 2]
                    real[0], imaginary[0] = real[0] + a * x - b * y, imaginary[0] + a * y + b * x
            into = total.at(tile * rows * 2 + pair * 4)
            for run, value in enumerate(sums):
                into[run] = into[run] + value[0] * weight


@vector_code
def _undo_gate(
    code: Code, matrix: Memory, rows: Value, gate: list[Value], cosine: Value, sine: Value
) -> None:
    """A ← G†·A, for a CX or G = cos − i·sin·P. `rows` counts the rows of all tiles together."""
    _undo(code, [matrix], rows, gate, cosine, sine)


@vector_code
def _undo_and_trace(
    code: Code,
    trace: Memory,
    first: Memory,
    second: Memory,
    rows: Value,
    gate: list[Value],
    cosine: Value,
    sine: Value,
) -> None:
    """Add Im tr(A†·P·B) to `trace[0]`, and undo the gate on both matrices A and B."""
    trace.add_to_scalar(0, _undo(code, [first, second], rows, gate, cosine, sine).total())


def _undo(
    code: Code, matrices: list[Memory], rows: Value, gate: list[Value], cosine: Value, sine: Value
) -> Value:
    """Write the loops for each kind of gate. The lanes of the result add up to Im tr(A†·P·B)."""
    flips, signs, ys = gate
    (trace,) = code.variables(1)

    def rotate(runs: list[Value], sources: list[int], negated: list[bool], sign: Value) -> None:
        """On these runs, −iP is `sign` times a permutation with some entries negated."""
        values, turn = [[matrix[run] for run in runs] for matrix in matrices], sine * sign
        for matrix, old in zip(matrices, values, strict=True):
            for run, x, source, minus in zip(runs, old, sources, negated, strict=True):
                moved = turn * old[source]
                matrix[run] = cosine * x + moved if minus else cosine * x - moved
        if len(matrices) == 2:
            terms = [x * values[1][source] for x, source in zip(values[0], sources, strict=True)]
            total = terms[0]
            for term, minus in zip(terms[1:], negated[1:], strict=True):
                total = total + term if minus == negated[0] else total - term
            trace[0] = trace[0] - total * sign if negated[0] else trace[0] + total * sign

    def runs_of(*members: Value) -> list[Value]:
        return [row * 2 + part for row in members for part in range(2)]

    def exchange_rows() -> None:
        low = (flips ^ signs) & (flips ^ signs) * -1
        for quarter in code.range(rows >> 2):
            row = quarter.insert_zero(low).insert_zero(flips ^ signs ^ low) + signs
            runs = runs_of(row, row ^ flips)
            for matrix in matrices:
                for k, value in enumerate([matrix[run] for run in runs]):
                    matrix[runs[k ^ 2]] = value

    def rotate_pairs(sources: list[int], negated: list[bool]) -> None:
        for pair in code.range(rows >> 1):
            row = pair.insert_zero(flips & flips * -1)
            sign = (row & signs).parity_sign() * (ys & 2).parity_sign()
            rotate(runs_of(row, row ^ flips), sources, negated, sign)

    for has_flips in code.cases(flips):
        if not has_flips:
            for row in code.range(rows):
                rotate(runs_of(row), [1, 0], [False, True], (row & signs).parity_sign())
            continue
        for is_pauli in code.cases(ys - CX_ROW):
            if not is_pauli:
                exchange_rows()
                continue
            for has_one_y in code.cases(ys & 1):
                if has_one_y:
                    rotate_pairs([2, 3, 0, 1], [True, True, False, False])
                else:
                    rotate_pairs([3, 2, 1, 0], [False, True, False, True])
    return trace[0]
