"""How each parameter moves V, as rows whose Gram matrix is the Gauss–Newton matrix.

A parameter's step δ takes V to exp(iΩδ)·V. For a gate exp(−iθP/2) with the gates S after it,
Ω = (V·K·V† − K)/2, where K = S·P·S†. One sweep, gate by gate, carries S† and S†·V† along.

C_HST does not change under conjugation, so there one frame is enough. In the eigenbasis Ω is
B†·P·B/2, with B the gates before, times exp(i(φ_b − φ_a)) − 1, of which only the modulus matters.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.operators import CX_ROW, parity_sign
from vffcli.matrices.split_complex import add_product, mix_rows, swap_rows, write_factors
from vffcli.representations.dense.kernel.blocks import gate_turns, level_phases
from vffcli.representations.dense.kernel.fusion import FLIPS, PARAMETER, SIGNS, YS, Program
from vffcli.vector_code import LANES, Code, Memory, Value, aligned_empty, aligned_zeros, vector_code

# P[row, row ^ flips] is this, by the count of Y, times the sign of the row.
_PAULI_PHASES = np.array([1, -1j, -1])


@kernel
def tangents(program: Program, parameters: Reals, steps: float, size: int, local: bool) -> Reals:
    """J, of shape (parameters, max(d, 8)²), such that J·Jᵀ is the Hessian of C(V(p), V(p + δ))."""
    gates, scales, _, masks = program
    turns = gate_turns(gates, scales, parameters)
    phases = level_phases(masks, parameters, steps, size)
    width, angles = max(size, LANES), len(parameters) - len(masks)
    rows = aligned_zeros(len(parameters) * width * width).reshape(len(parameters), width * width)
    factors = aligned_empty(4 * size * width).reshape(2, 2 * size * width)
    frames = _first_frames(gates, turns, phases, local)
    for term in range(len(masks)):
        row, mask = rows[angles + term], masks[term]
        if local:
            none = mask & 0  # For a literal 0, Numba would compile the callee a second time.
            _add_generator(row, frames[:1], factors, none, mask, none, -steps / 2)
        elif mask:
            for level in range(size):
                row[level * (width + 1)] = steps / np.sqrt(2 * size) * parity_sign(level & mask)
    for gate in range(len(gates)):
        flips, signs, ys = gates[gate, FLIPS], gates[gate, SIGNS], gates[gate, YS]
        if gates[gate, PARAMETER] >= 0:
            row = rows[gates[gate, PARAMETER]]
            _add_generator(row, frames, factors, flips, signs, ys, -scales[gate] / 2)
        _apply_gate(frames, flips, signs, ys, turns[gate, 0], turns[gate, 1])
    weights = _local_weights(size) if local else _global_weights(phases)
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
def _first_frames(gates: Integers, turns: Reals, phases: Reals, local: bool) -> Reals:
    """W† and D†·W† for LHST; the identity for HST."""
    size, count = len(phases), 2 if local else 1
    width = max(size, LANES)
    frames = aligned_zeros(count * size * 2 * width).reshape(count, size, 2, width)
    for level in range(size):
        frames[0, level, 0, level] = 1.0
    if local:
        first = frames[:1]
        for gate in range(len(gates) - 1, -1, -1):
            flips, signs, ys = gates[gate, FLIPS], gates[gate, SIGNS], gates[gate, YS]
            _apply_gate(first, flips, signs, ys, turns[gate, 0], -turns[gate, 1])
        for level in range(size):
            cosine, sine = phases[level, 0], phases[level, 1]
            for k in range(size):
                x, y = frames[0, level, 0, k], frames[0, level, 1, k]
                frames[1, level, 0, k] = cosine * x - sine * y
                frames[1, level, 1, k] = cosine * y + sine * x
    return frames


@kernel
def _apply_gate(frames: Reals, flips: int, signs: int, ys: int, cosine: float, sine: float) -> None:
    """The frames lie end to end, and their number is one more bit that no gate touches."""
    rows, runs = frames.shape[0] * frames.shape[1], frames.shape[3] // LANES
    if ys == CX_ROW:
        for a in range(rows):
            if a & signs and not a & flips:
                swap_rows(frames, a, a ^ flips, runs)
        return
    turn = complex(0.0, -sine) * _PAULI_PHASES[ys]
    lowest = flips & -flips
    for pair in range(rows // 2 if flips else rows):
        a = pair + (pair & -lowest)
        sign = parity_sign(a & signs)
        mix_rows(frames, a, a ^ flips, runs, cosine, sign * turn.real, sign * turn.imag)


@kernel
def _add_generator(
    row: Reals, frames: Reals, factors: Reals, flips: int, signs: int, ys: int, weight: float
) -> None:
    """Add weight·T†·(I + P)·T for the first frame T, and take away the same for the second.

    I + P has rank d/2, which halves the product, and the identity has no weight in either cost.
    """
    if not flips | signs:
        return
    size, runs = frames.shape[1], frames.shape[3] // LANES
    left, right, phase = factors[0], factors[1], _PAULI_PHASES[ys]
    lowest = flips & -flips if flips else signs & -signs
    # Without flips a row is added to itself, which counts it twice over.
    weight = weight if flips else weight / 2
    depth = len(frames) * size
    for place in range(depth // 2):
        a = place + (place & -lowest)
        sign = parity_sign(a & signs)
        if not flips and sign < 0:
            a, sign = a + lowest, 1.0
        real, imaginary = sign * phase.real, sign * phase.imag
        signed = weight if a < size else -weight
        write_factors(
            left, right, place, depth, frames, a, a ^ flips, runs, real, imaginary, signed
        )
    add_product(row, left, right, depth, runs)


@kernel
def _local_weights(size: int) -> Reals:
    """After the splits, entry (a, b) acts on the qubits in a | b, and LHST charges for each."""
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
def _global_weights(phases: Reals) -> Reals:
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
def _scale_entries(code: Code, values: Memory, weights: Memory, runs: Value) -> None:
    for run in code.range(runs):
        values[run] = values[run] * weights[run]
