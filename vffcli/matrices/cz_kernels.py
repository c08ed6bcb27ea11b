"""The compiled loops of the search. Arguments are the fields of a `CzCircuit`."""

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.jit import kernel


@kernel
def layout_matrix(qubits: int, wires: Integers, turns: Complexes, passive: int) -> Complexes:
    matrix = np.zeros((1 << qubits, 1 << qubits), dtype=np.complex128)
    for row in range(len(matrix)):
        matrix[row, row] = 1
    for turn in range(len(turns)):
        _link_before(turn, qubits, wires, passive, matrix)
        if not passive >> wires[turn] & 1:
            _turn(turns[turn], 1 << wires[turn], matrix)
    return matrix


@kernel
def layout_jacobian(
    qubits: int, wires: Integers, turns: Complexes, passive: int, pairs: Integers, scales: Reals
) -> Complexes:
    """Two rows for each free turn: the entries `pairs` of B†XB and of B†YB, times `scales`.

    B is the circuit before the turn. A Z there would pass back through the links into the turns
    before it, and in the end into D, so X and Y span every move, with no gimbal lock.
    """
    size = 1 << qubits
    free = 0
    for wire in wires:
        free += 1 - (passive >> wire & 1)
    jacobian = np.empty((2 * free, len(pairs)), dtype=np.complex128)
    matrix = layout_matrix(qubits, wires[:0], turns[:0], passive)
    low = np.empty((size // 2, size), dtype=np.complex128)
    high, product = np.empty_like(low), np.empty_like(matrix)
    row = 0
    for turn in range(len(turns)):
        _link_before(turn, qubits, wires, passive, matrix)
        bit = 1 << wires[turn]
        if passive & bit:
            continue
        for half in range(size // 2):
            source = 2 * half - (half & bit - 1)
            for column in range(size):
                low[half, column] = matrix[source, column].conjugate()
                high[half, column] = matrix[source + bit, column]
        np.dot(low.T, high, product)
        for k in range(len(pairs)):
            forth = product[pairs[k, 0], pairs[k, 1]] * scales[k]
            back = product[pairs[k, 1], pairs[k, 0]].conjugate() * scales[k]
            jacobian[row, k] = forth + back
            jacobian[row + 1, k] = complex(forth.imag - back.imag, back.real - forth.real)
        row += 2
        _turn(turns[turn], bit, matrix)
    return jacobian


@kernel
def nudge_turns(turns: Complexes, free: Integers, move: Reals) -> Complexes:
    """Each free turn times exp(−i(xX + yY)/2), to second order and exactly in SU(2)."""
    moved = turns.copy()
    for k, turn in enumerate(free):
        tilt = complex(move[2 * k + 1], -move[2 * k]) / 2
        top = turns[turn, 0, 0] + turns[turn, 0, 1] * tilt
        bottom = turns[turn, 1, 0] + turns[turn, 1, 1] * tilt
        shrink = 1 / np.sqrt(top.real**2 + top.imag**2 + bottom.real**2 + bottom.imag**2)
        moved[turn, 0, 0], moved[turn, 0, 1] = top * shrink, -bottom.conjugate() * shrink
        moved[turn, 1, 0], moved[turn, 1, 1] = bottom * shrink, top.conjugate() * shrink
    return moved


@kernel
def _link_before(turn: int, qubits: int, wires: Integers, passive: int, matrix: Complexes) -> None:
    if turn < qubits or (turn - qubits) % 2:
        return
    target = 1 << wires[turn + 1]
    both = 1 << wires[turn] | target
    for row in range(len(matrix)):
        if row & both != both:
            continue
        if passive & both == both:
            for k in range(len(matrix)):
                matrix[row, k], matrix[row ^ target, k] = matrix[row ^ target, k], matrix[row, k]
        else:
            for k in range(len(matrix)):
                matrix[row, k] = -matrix[row, k]


@kernel
def _turn(gate: Complexes, bit: int, matrix: Complexes) -> None:
    a, b, c, d = gate[0, 0], gate[0, 1], gate[1, 0], gate[1, 1]
    for row in range(len(matrix)):
        if not row & bit:
            low, high = matrix[row], matrix[row + bit]
            for k in range(len(low)):
                low[k], high[k] = a * low[k] + b * high[k], c * low[k] + d * high[k]
