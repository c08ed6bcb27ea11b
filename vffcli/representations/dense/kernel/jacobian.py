"""The Jacobian J of the cost's residual, so that J·Jᵀ is the Gauss–Newton matrix.

A parameter's step δ takes V to exp(iΩδ)·V, and that parameter's row of J is Ω, packed as in
`split_complex.py` and weighted as the cost weighs it. For a gate exp(−iθP/2) with the gates S after
it, Ω = (V·K·V† − K)/2, where K = S·P·S†. So C_LHST needs two matrices, S† and S†·V†, which are
*carried* through the circuit gate by gate.

C_HST does not change under conjugation, so there one carried matrix is enough. In the eigenbasis Ω
is B†·P·B/2, with B the gates before, times exp(i(φ_b − φ_a)) − 1, of which only the modulus
matters.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.operators import CX_ROW, parity_sign
from vffcli.matrices.split_complex import add_product, mix_rows, swap_rows, write_factors
from vffcli.representations.dense.kernel.table import (
    FLIPS,
    PARAMETER,
    SIGNS,
    YS,
    CircuitTable,
    half_angles,
    phases_of_d,
)
from vffcli.vector_code import LANES, Code, Memory, Value, aligned_empty, aligned_zeros, vector_code

# P[row, row ^ flips] is this, by the count of Y, times the sign of the row.
_PAULI_PHASES = np.array([1, -1j, -1])


@kernel
def cost_jacobian(
    table: CircuitTable, parameters: Reals, steps: float, size: int, local: bool
) -> Reals:
    """J, of shape (parameters, max(d, 8)²), such that J·Jᵀ is the Hessian of C(V(p), V(p + δ))."""
    gates, scales, _, masks = table
    halves = half_angles(gates, scales, parameters)
    phases = phases_of_d(masks, parameters, steps, size)
    width, angles = max(size, LANES), len(parameters) - len(masks)
    rows = aligned_zeros(len(parameters) * width * width).reshape(len(parameters), width * width)
    factors = aligned_empty(4 * size * width).reshape(2, 2 * size * width)
    carried = _carried_at_start(gates, halves, phases, local)
    for term in range(len(masks)):
        row, mask = rows[angles + term], masks[term]
        if local:
            none = mask & 0  # For a literal 0, Numba would compile the callee a second time.
            _add_generator(row, carried[:1], factors, none, mask, none, -steps / 2)
        elif mask:
            for level in range(size):
                row[level * (width + 1)] = steps / np.sqrt(2 * size) * parity_sign(level & mask)
    for gate in range(len(gates)):
        flips, signs, ys = gates[gate, FLIPS], gates[gate, SIGNS], gates[gate, YS]
        if gates[gate, PARAMETER] >= 0:
            row = rows[gates[gate, PARAMETER]]
            _add_generator(row, carried, factors, flips, signs, ys, -scales[gate] / 2)
        _apply_gate(carried, flips, signs, ys, halves[gate, 0], halves[gate, 1])
    weights = _lhst_weights(size) if local else _hst_weights(phases)
    runs = width // LANES
    for index in range(len(parameters) if local else angles):
        row = rows[index]
        if local:
            _split_inner_qubits(row, runs)
            bit = LANES
            while bit < size:
                _split_outer_qubit(row, runs, bit, bit // LANES)
                bit *= 2
        _scale_entries(row, weights, width * runs)
    return rows


@kernel
def _carried_at_start(gates: Integers, halves: Reals, phases: Reals, local: bool) -> Reals:
    """The carried matrices before the first gate: W† and D†·W† for C_LHST, and 1 for C_HST."""
    size, count = len(phases), 2 if local else 1
    width = max(size, LANES)
    carried = aligned_zeros(count * size * 2 * width).reshape(count, size, 2, width)
    for level in range(size):
        carried[0, level, 0, level] = 1.0
    if local:
        first = carried[:1]
        for gate in range(len(gates) - 1, -1, -1):
            flips, signs, ys = gates[gate, FLIPS], gates[gate, SIGNS], gates[gate, YS]
            _apply_gate(first, flips, signs, ys, halves[gate, 0], -halves[gate, 1])
        for level in range(size):
            cosine, sine = phases[level, 0], phases[level, 1]
            for k in range(size):
                x, y = carried[0, level, 0, k], carried[0, level, 1, k]
                carried[1, level, 0, k] = cosine * x - sine * y
                carried[1, level, 1, k] = cosine * y + sine * x
    return carried


@kernel
def _apply_gate(
    carried: Reals, flips: int, signs: int, ys: int, cosine: float, sine: float
) -> None:
    """Multiply the carried matrices by a gate, from the left.

    They lie end to end, so which one a row belongs to is one more bit that no gate touches.
    """
    rows, runs = carried.shape[0] * carried.shape[1], carried.shape[3] // LANES
    if ys == CX_ROW:
        for a in range(rows):
            if a & signs and not a & flips:
                swap_rows(carried, a, a ^ flips, runs)
        return
    turn = complex(0.0, -sine) * _PAULI_PHASES[ys]
    lowest = flips & -flips
    for pair in range(rows // 2 if flips else rows):
        a = pair + (pair & -lowest)
        sign = parity_sign(a & signs)
        mix_rows(carried, a, a ^ flips, runs, cosine, sign * turn.real, sign * turn.imag)


@kernel
def _add_generator(
    row: Reals, carried: Reals, factors: Reals, flips: int, signs: int, ys: int, weight: float
) -> None:
    """Add weight·T†·(1 + P)·T for the first carried matrix T, and subtract it for the second.

    1 + P has rank d/2, which halves the work of the product, and the identity has no weight in
    either cost. `factors` is room to work in.
    """
    if not flips | signs:
        return
    size, runs = carried.shape[1], carried.shape[3] // LANES
    left, right, phase = factors[0], factors[1], _PAULI_PHASES[ys]
    lowest = flips & -flips if flips else signs & -signs
    # Without flips a row is added to itself, which counts it twice over.
    weight = weight if flips else weight / 2
    depth = len(carried) * size
    for place in range(depth // 2):
        a = place + (place & -lowest)
        sign = parity_sign(a & signs)
        if not flips and sign < 0:
            a, sign = a + lowest, 1.0
        real, imaginary = sign * phase.real, sign * phase.imag
        signed = weight if a < size else -weight
        write_factors(
            left, right, place, depth, carried, a, a ^ flips, runs, real, imaginary, signed
        )
    add_product(row, left, right, depth, runs)


@kernel
def _lhst_weights(size: int) -> Reals:
    """The factor of each entry (a, b) of a row, after every qubit has been split.

    Splitting a qubit separates the identity on it from Z. The entry then belongs to Pauli strings
    on the qubits in a | b, and C_LHST weighs a string by its number of qubits.
    """
    width, qubits = max(size, LANES), np.log2(size)
    counts = np.zeros(size, np.int64)
    for bits in range(1, size):
        counts[bits] = counts[bits >> 1] + (bits & 1)
    weights = aligned_zeros(width * width)
    for a in range(size):
        for b in range(size):
            # Each split doubled the squares of the entries on which it acted.
            growth = size >> counts[a ^ b]
            weights[a * width + b] = np.sqrt(2 * counts[a | b] / (qubits * size * growth))
    return weights


@kernel
def _hst_weights(phases: Reals) -> Reals:
    """The factor of each entry (a, b) of a row: |exp(iφ_a) − exp(iφ_b)|·√(2/d)."""
    size = len(phases)
    width = max(size, LANES)
    weights = aligned_zeros(width * width)
    for a in range(size):
        for b in range(size):
            x, y = phases[a, 0] - phases[b, 0], phases[a, 1] - phases[b, 1]
            weights[a * width + b] = np.sqrt(2 * (x * x + y * y) / size)
    return weights


@vector_code
def _split_outer_qubit(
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
def _split_inner_qubits(code: Code, packed: Memory, runs: Value) -> None:
    """The same for the lowest three qubits, whose columns lie within one vector."""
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
def _scale_entries(code: Code, values: Memory, weights: Memory, runs: Value) -> None:
    for run in code.range(runs):
        values[run] = values[run] * weights[run]
