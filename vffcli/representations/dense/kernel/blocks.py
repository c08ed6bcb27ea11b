"""From parameters to 4×4 blocks and phases, and from their environments back to a gradient."""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.operators import CX_ROW, walsh_transform
from vffcli.representations.dense.kernel.fusion import (
    LOCAL,
    LOCAL_CX,
    PARAMETER,
    START,
    STOP,
    YS,
    Program,
)
from vffcli.representations.dense.kernel.tiles import fill_phases

FORWARD, ADJOINT = 0, 1

# Each gate's (cos θ/2, sin θ/2); each block and its adjoint, (blocks, 2, 4, 4, 2); and each level's
# (cos φ, sin φ).
Bound = tuple[Reals, Reals, Reals]


def _local_gates() -> tuple[Integers, Complexes]:
    """Each Pauli string and CX has one entry in a row: its column, and its value."""
    paulis = {(0, 0): [[1, 0], [0, 1]], (1, 0): [[0, 1], [1, 0]], (0, 1): [[1, 0], [0, -1]]}
    one = {bits: np.array(matrix, dtype=complex) for bits, matrix in paulis.items()}
    one[1, 1] = 1j * one[1, 0] @ one[0, 1]
    strings = [np.kron(one[x >> 1, z >> 1], one[x & 1, z & 1]) for x in range(4) for z in range(4)]
    matrices = np.array([*strings, np.eye(4)[[0, 3, 2, 1]], np.eye(4)[[0, 1, 3, 2]]])
    return np.abs(matrices).argmax(axis=2), matrices.sum(axis=2)


_COLUMNS, _VALUES = _local_gates()


@kernel
def bind(program: Program, parameters: Reals, steps: float, size: int) -> Bound:
    """Give the program its values."""
    gates, scales, blocks, masks = program
    turns = gate_turns(gates, scales, parameters)
    matrices = np.empty((len(blocks), 2, 4, 4, 2))
    product = np.empty((4, 4), np.complex128)
    for block in range(len(blocks)):
        for a in range(4):
            for b in range(4):
                product[a, b] = a == b
        for gate in range(blocks[block, START], blocks[block, STOP]):
            _multiply(product, gates[gate, LOCAL], turns[gate, 0], turns[gate, 1])
        for a in range(4):
            for b in range(4):
                entry = product[a, b]
                matrices[block, FORWARD, a, b, 0] = matrices[block, ADJOINT, b, a, 0] = entry.real
                matrices[block, FORWARD, a, b, 1] = entry.imag
                matrices[block, ADJOINT, b, a, 1] = -entry.imag
    return turns, matrices, level_phases(masks, parameters, steps, size)


@kernel
def gate_turns(gates: Integers, scales: Reals, parameters: Reals) -> Reals:
    """(cos θ/2, sin θ/2) for each gate."""
    turns = np.empty((len(gates), 2))
    for gate in range(len(gates)):
        index = gates[gate, PARAMETER]
        if gates[gate, YS] == CX_ROW:
            turns[gate, 0], turns[gate, 1] = 1.0, 0.0
            continue
        half = scales[gate] * (parameters[index] if index >= 0 else 1.0) / 2
        turns[gate, 0], turns[gate, 1] = np.cos(half), np.sin(half)
    return turns


@kernel
def level_phases(masks: Integers, parameters: Reals, steps: float, size: int) -> Reals:
    """(cos φ, sin φ) for each level of D(steps·γ) = diag(exp(−iφ))."""
    angles = np.zeros(size)
    for term in range(len(masks)):
        angles[masks[term]] += steps * parameters[len(parameters) - len(masks) + term] / 2
    phases = np.empty((size, 2))
    fill_phases(phases, angles)
    return phases


@kernel
def pull_back(program: Program, bound: Bound, sums: Reals, steps: float, count: int) -> Reals:
    """The gradient, from a sweep's sums: 16 for each block, then one for each level.

    A block's environment E stands at its output. The last gate, exp(−iθP/2), has the derivative
    Tr(P·E)/2, and undoing that gate on both sides of E gives the environment of the one before.
    """
    gates, scales, blocks, masks = program
    turns, size = bound[0], len(bound[2])
    gradient = np.zeros(count)
    e = np.empty((4, 4), np.complex128)
    for block in range(len(blocks)):
        packed = sums[16 * block : 16 * block + 16]
        for a in range(4):
            e[a, a] = 2 * packed[5 * a]
            for b in range(a + 1, 4):
                e[a, b] = complex(packed[4 * a + b], packed[4 * b + a])
                e[b, a] = e[a, b].conjugate()
        for gate in range(blocks[block, STOP] - 1, blocks[block, START] - 1, -1):
            local, index = gates[gate, LOCAL], gates[gate, PARAMETER]
            if index >= 0:
                trace = 0.0
                for a in range(4):
                    trace += (_VALUES[local, a] * e[_COLUMNS[local, a], a]).real
                gradient[index] += scales[gate] * trace / 2
            # G†·E·G = G†·(G†·E)†, since E is Hermitian.
            _multiply(e, local, turns[gate, 0], -turns[gate, 1])
            for a in range(4):
                for b in range(a + 1):
                    e[a, b], e[b, a] = e[b, a].conjugate(), e[a, b].conjugate()
            _multiply(e, local, turns[gate, 0], -turns[gate, 1])
    levels = sums[16 * len(blocks) : 16 * len(blocks) + size]
    walsh_transform(levels)
    for term in range(len(masks)):
        gradient[count - len(masks) + term] = steps * levels[masks[term]]
    return gradient


@kernel
def _multiply(matrix: Complexes, local: int, cosine: float, sine: float) -> None:
    """matrix ← G·matrix, where G is a CX or cos − i·sin·P."""
    turn = complex(0.0, -sine)
    if local >= LOCAL_CX:
        cosine, turn = 0.0, complex(1.0, 0.0)
    for a in range(4):
        b = _COLUMNS[local, a]
        if b >= a:
            up, down = turn * _VALUES[local, a], turn * _VALUES[local, b]
            for k in range(4):
                x, y = matrix[a, k], matrix[b, k]
                matrix[a, k] = complex(cosine * x.real, cosine * x.imag) + up * y
                matrix[b, k] = complex(cosine * y.real, cosine * y.imag) + down * x
