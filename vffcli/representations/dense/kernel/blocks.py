"""W as a product of *blocks*: 4×4 matrices, each the product of some gates on two qubits.

`fuse` sorts the gates into blocks, once for a circuit. For each set of parameters, `bind`
multiplies the blocks out, `block_sweep.py` applies them, and `gradient_from_sums` gets the
derivatives of the single gates back from those of the blocks.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.shape import Shape
from vffcli.jit import kernel
from vffcli.matrices.operators import CX_ROW, walsh_transform
from vffcli.representations.dense.kernel.table import (
    FLIPS,
    LOCAL,
    PARAMETER,
    SIGNS,
    YS,
    CircuitTable,
    half_angles,
    phases_of_d,
    tabulate,
)

# The columns of `blocks`: the bits of its two qubits, its range of gates, and whether it mixes
# states of odd and of even parity, which a Givens gate does not.
LOW, HIGH, START, STOP, MIXES = range(5)
# The column `LOCAL` names a gate within its block. For a Pauli string it is 4·flips + signs, on the
# block's two qubits. For a CX it is this number, plus 1 if the higher qubit controls.
LOCAL_CX = 16
FORWARD, ADJOINT = 0, 1

# What `bind` works out from the parameters: (cos θ/2, sin θ/2) for each gate; each block's matrix
# and its adjoint, of shape (blocks, 2, 4, 4, 2); and (cos φ, sin φ) for each basis state of D.
BlockValues = tuple[Reals, Reals, Reals]


def _two_qubit_gates() -> tuple[Integers, Complexes]:
    """The 16 Pauli strings and the two CX gates on two qubits, in the order of `LOCAL`.

    Each has one entry in a row. The results, of shape (18, 4), are its column and its value.
    """
    paulis = {(0, 0): [[1, 0], [0, 1]], (1, 0): [[0, 1], [1, 0]], (0, 1): [[1, 0], [0, -1]]}
    one = {bits: np.array(matrix, dtype=complex) for bits, matrix in paulis.items()}
    one[1, 1] = 1j * one[1, 0] @ one[0, 1]
    strings = [np.kron(one[x >> 1, z >> 1], one[x & 1, z & 1]) for x in range(4) for z in range(4)]
    matrices = np.array([*strings, np.eye(4)[[0, 3, 2, 1]], np.eye(4)[[0, 1, 3, 2]]])
    return np.abs(matrices).argmax(axis=2), matrices.sum(axis=2)


_COLUMNS, _VALUES = _two_qubit_gates()


def fuse(shape: Shape) -> CircuitTable:
    """The table of `tabulate`, with the gates sorted into blocks."""
    gates, scales, _, masks = tabulate(shape)
    return *_sort_by_block(gates, scales, shape.qubits), masks


@kernel
def _sort_by_block(rows: Integers, scales: Reals, qubits: int) -> tuple[Integers, Reals, Integers]:
    """The gates and their scales with each block's in one range, and the blocks."""
    owners, blocks = _assign_blocks(rows, qubits)
    for owner in owners:
        blocks[owner, STOP] += 1
    start = 0
    for block in blocks:
        count = block[STOP]
        block[START] = block[STOP] = start
        start += count
    ordered, ordered_scales = np.empty((len(rows), 5), np.int64), np.empty(len(rows))
    for gate in range(len(rows)):
        block = blocks[owners[gate]]
        place = block[STOP]
        block[STOP] += 1
        flips, signs, ys = rows[gate, FLIPS], rows[gate, SIGNS], rows[gate, YS]
        ordered[place, FLIPS], ordered[place, SIGNS], ordered[place, YS] = flips, signs, ys
        if ys == CX_ROW:
            ordered[place, LOCAL], ordered[place, PARAMETER] = LOCAL_CX + (signs == block[HIGH]), -1
        else:
            ordered[place, LOCAL] = 4 * _within_block(flips, block) + _within_block(signs, block)
            ordered[place, PARAMETER] = rows[gate, PARAMETER]
        ordered_scales[place] = scales[gate]
        if flips and flips != block[LOW] | block[HIGH]:
            block[MIXES] = 1
    return ordered, ordered_scales, blocks


@kernel
def _assign_blocks(rows: Integers, qubits: int) -> tuple[Integers, Integers]:
    """The index of each gate's block, and the blocks with their qubits filled in.

    A gate joins the latest block if that holds all its qubits and nothing has touched them since. A
    one-qubit gate with no block before it joins the first block on its qubit.
    """
    owners = np.empty(len(rows), np.int64)
    blocks = np.zeros((len(rows), 5), np.int64)
    first, latest = np.full(qubits, -1), np.full(qubits, -1)
    count = 0
    for gate in range(len(rows)):
        a, b = _bit_range(rows[gate, FLIPS] | rows[gate, SIGNS])
        if a != b and (latest[a] < 0 or latest[a] != latest[b]):
            blocks[count, LOW], blocks[count, HIGH] = 1 << a, 1 << b
            for qubit in (a, b):
                latest[qubit] = count
                if first[qubit] < 0:
                    first[qubit] = count
            count += 1
        owners[gate] = latest[a]
    for gate in range(len(rows)):
        if owners[gate] < 0:
            a, _ = _bit_range(rows[gate, FLIPS] | rows[gate, SIGNS])
            if first[a] < 0:
                # No entangler meets this qubit. Any second bit will do, even one that only pads.
                low = max(a - 1, 0)
                blocks[count, LOW], blocks[count, HIGH] = 1 << low, 2 << low
                first[a] = count
                count += 1
            owners[gate] = first[a]
    return owners, blocks[:count]


@kernel
def _bit_range(mask: int) -> tuple[int, int]:
    """The positions of the lowest and the highest bit."""
    low = high = 0
    while not mask >> low & 1:
        low += 1
    while mask >> high > 1:
        high += 1
    return low, high


@kernel
def _within_block(mask: int, block: Integers) -> int:
    """A mask of all qubits as a mask of the block's two, from 0 to 3."""
    return (1 if mask & block[LOW] else 0) + (2 if mask & block[HIGH] else 0)


@kernel
def bind(table: CircuitTable, parameters: Reals, steps: float, size: int) -> BlockValues:
    """Multiply out each block, and D's phases, for these parameters."""
    gates, scales, blocks, masks = table
    halves = half_angles(gates, scales, parameters)
    matrices = np.empty((len(blocks), 2, 4, 4, 2))
    product = np.empty((4, 4), np.complex128)
    for block in range(len(blocks)):
        for a in range(4):
            for b in range(4):
                product[a, b] = a == b
        for gate in range(blocks[block, START], blocks[block, STOP]):
            _multiply(product, gates[gate, LOCAL], halves[gate, 0], halves[gate, 1])
        for a in range(4):
            for b in range(4):
                entry = product[a, b]
                matrices[block, FORWARD, a, b, 0] = matrices[block, ADJOINT, b, a, 0] = entry.real
                matrices[block, FORWARD, a, b, 1] = entry.imag
                matrices[block, ADJOINT, b, a, 1] = -entry.imag
    return halves, matrices, phases_of_d(masks, parameters, steps, size)


@kernel
def gradient_from_sums(
    table: CircuitTable, values: BlockValues, sums: Reals, steps: float, count: int
) -> Reals:
    """The gradient, from a sweep's sums: 16 for each block, then one for each basis state.

    The 16 are the block's *environment*: the Hermitian 4×4 matrix E for which a further rotation
    exp(−iδP/2) after the block changes the cost by δ·Tr(P·E)/2. That gives the derivative of the
    block's last gate G, and G†·E·G is the environment of the gate before it.
    """
    gates, scales, blocks, masks = table
    halves, size = values[0], len(values[2])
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
            _multiply(e, local, halves[gate, 0], -halves[gate, 1])
            for a in range(4):
                for b in range(a + 1):
                    e[a, b], e[b, a] = e[b, a].conjugate(), e[a, b].conjugate()
            _multiply(e, local, halves[gate, 0], -halves[gate, 1])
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
