"""The compiled loops over a `CzCircuit`: its matrix, its Jacobian, and a step of its rotations.

The arguments `qubits`, `wires`, `rotations`, `passive` and `free` are the circuit's attributes of
those names. They are passed apart because a fit changes only `rotations`, thousands of times.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.split_complex import add_product, swap_rows, write_factors
from vffcli.vector_code import LANES, Code, Memory, Value, aligned_zeros, vector_code


@kernel
def cz_matrix(qubits: int, wires: Integers, rotations: Complexes, passive: int) -> Complexes:
    """The circuit's unitary, of shape (d, d)."""
    size = 1 << qubits
    width = max(size, LANES)
    product = _identity(size)
    for k in range(len(rotations)):
        _apply_entangler_before(product, k, qubits, wires, passive)
        if not passive >> wires[k] & 1:
            _apply_rotation(product, size, 1 << wires[k], rotations[k, 0, 0], rotations[k, 1, 0])
    matrix = np.empty((size, size), np.complex128)
    for row in range(size):
        for column in range(size):
            place = 2 * row * width + column
            matrix[row, column] = complex(product[place], product[place + width])
    return matrix


@kernel
def cz_jacobian(
    qubits: int,
    wires: Integers,
    rotations: Complexes,
    passive: int,
    entries: Integers,
    scales: Reals,
) -> Reals:
    """How the circuit's unitary W changes as each free rotation tilts about X and about Y.

    With B the part of the circuit before a rotation, a tilt by δ about P takes W to
    W·exp(−iδG/2), where G = B†·P·B. The result has two rows for each free rotation, for P = X and
    P = Y. For each (a, b) in `entries`, of shape (m, 2), a row holds (Re G[a, b] + Im G[a, b])
    times that entry's scale.

    A tilt about Z commutes with the entanglers, so it only repeats a tilt of an earlier rotation,
    or a phase at the very start. Leaving it out makes the rows independent.
    """
    size, free = 1 << qubits, 0
    width = max(size, LANES)
    runs = width // LANES
    for wire in wires:
        free += 1 - (passive >> wire & 1)
    jacobian = np.empty((2 * free, len(entries)))
    before, packed = _identity(size), aligned_zeros(width * width)
    left, right = aligned_zeros(size * width), aligned_zeros(size * width)
    row = 0
    for k in range(len(rotations)):
        _apply_entangler_before(before, k, qubits, wires, passive)
        bit = 1 << wires[k]
        if passive & bit:
            continue
        for axis in range(2):
            # 1 + G = Σ v†v, over the pairs of rows (x, y) of B that `bit` joins, where v is x + y
            # for X, and x − iy for Y.
            for pair in range(size // 2):
                a = pair + (pair & -bit)
                write_factors(
                    left, right, pair, size, before, a, a + bit, runs, 1.0 - axis, -1.0 * axis, 1.0
                )
            packed.fill(0.0)
            for level in range(size):
                packed[level * (width + 1)] = -1.0
            add_product(packed, left, right, size, runs)
            _gather(jacobian[row], packed, width, entries, scales)
            row += 1
        _apply_rotation(before, size, bit, rotations[k, 0, 0], rotations[k, 1, 0])
    return jacobian


@kernel
def tilt_rotations(rotations: Complexes, free: Integers, move: Reals) -> Complexes:
    """A copy in which each free rotation R is R·exp(−i(xX + yY)/2), with (x, y) from `move`.

    The exponential is taken to second order, and the result is normalised to lie in SU(2).
    """
    moved = rotations.copy()
    for k in range(len(free)):
        at, tilt = free[k], complex(move[2 * k + 1] / 2, -move[2 * k] / 2)
        top = rotations[at, 0, 0] + rotations[at, 0, 1] * tilt
        bottom = rotations[at, 1, 0] + rotations[at, 1, 1] * tilt
        squares = (top * top.conjugate() + bottom * bottom.conjugate()).real
        shrink = 1 / np.sqrt(squares)
        moved[at, 0, 0], moved[at, 0, 1] = top * shrink, -bottom.conjugate() * shrink
        moved[at, 1, 0], moved[at, 1, 1] = bottom * shrink, top.conjugate() * shrink
    return moved


@kernel
def _identity(size: int) -> Reals:
    """The d×d identity as a split matrix, flattened."""
    width = max(size, LANES)
    matrix = aligned_zeros(2 * size * width)
    for level in range(size):
        matrix[level * (2 * width + 1)] = 1.0
    return matrix


@kernel
def _gather(row: Reals, packed: Reals, width: int, entries: Integers, scales: Reals) -> None:
    for k in range(len(row)):
        # An unsigned index spares Numba its test for a negative one.
        row[k] = packed[np.uint64(entries[k, 0] * width + entries[k, 1])] * scales[k]


@kernel
def _apply_entangler_before(
    matrix: Reals, k: int, qubits: int, wires: Integers, passive: int
) -> None:
    """If rotation k is the first of the two that follow an entangler, apply that entangler."""
    if k < qubits or (k - qubits) % 2:
        return
    size, target = 1 << qubits, 1 << wires[k + 1]
    both, runs = 1 << wires[k] | target, (size + LANES - 1) // LANES
    for row in range(size):
        if row & both == both:
            if passive & both == both:
                swap_rows(matrix, row, row ^ target, runs)
            else:
                _negate_row(matrix, row, runs)


@kernel
def _apply_rotation(matrix: Reals, size: int, bit: int, top: complex, bottom: complex) -> None:
    """Apply the matrix of SU(2) whose first column is (top, bottom) to the qubit of this bit."""
    column = top.real, top.imag, bottom.real, bottom.imag
    _mix_pairs(matrix, size // 2, bit, (size + LANES - 1) // LANES, column)


@vector_code
def _negate_row(code: Code, matrix: Memory, row: Value, runs: Value) -> None:
    values = matrix.at(row * runs * 2)
    for run in code.range(runs * 2):
        values[run] = values[run] * -1.0


@vector_code
def _mix_pairs(
    code: Code, matrix: Memory, pairs: Value, bit: Value, runs: Value, column: list[Value]
) -> None:
    """(x, y) ← (a·x − b*·y, b·x + a*·y) for each pair of rows that differ in `bit`."""
    ar, ai, br, bi = column
    for pair in code.range(pairs):
        low = pair.insert_zero(bit)
        x, y = matrix.at(low * runs * 2), matrix.at((low + bit) * runs * 2)
        for re in code.range(runs):
            im = re + runs
            xr, xi, yr, yi = x[re], x[im], y[re], y[im]
            x[re] = ar * xr - ai * xi - br * yr - bi * yi
            x[im] = ar * xi + ai * xr - br * yi + bi * yr
            y[re] = br * xr - bi * xi + ar * yr + ai * yi
            y[im] = br * xi + bi * xr + ar * yi - ai * yr
