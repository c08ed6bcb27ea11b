"""W's gates, gathered into blocks on two qubits."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.circuits.gates import GIVENS, as_paulis
from vffcli.circuits.shape import Shape
from vffcli.jit import kernel
from vffcli.matrices.operators import CX_ROW, gate_row, walsh_masks

# The columns of the table of gates, of which the first three are `gate_row`'s.
FLIPS, SIGNS, YS, PARAMETER, LOCAL = range(5)
# The columns of the table of blocks: two bits of the row index, a range of gates, and whether
# the block mixes rows of odd and of even parity, which a Givens gate does not.
LOW, HIGH, START, STOP, MIXES = range(5)
# `LOCAL` names a gate within its block: 4·flips + signs, or this plus the control's position.
LOCAL_CX = 16

# The gates in block order, their scales, the blocks, and the masks of D's terms. Numba unpacks a
# plain tuple several times faster than a named one.
Program = tuple[Integers, Reals, Integers, Integers]


def tabulate(shape: Shape) -> Program:
    """The shape as the tables that kernels read, with its gates in order and no blocks."""
    gates = shape.eigenbasis
    if any(gate.axes == GIVENS for gate in gates):
        gates = tuple(as_paulis(gates))
    axes, qubits, parameters, scales = zip(*gates, strict=True) if gates else ((),) * 4
    rows = np.frombuffer(b"".join(map(_packed_row, axes, qubits)), dtype=np.int64).reshape(-1, 3)
    masks = walsh_masks(shape.diagonal)
    # Kernels check no bounds.
    if max(rows[:, :YS].max(initial=0), masks.max(initial=0)) >> shape.qubits:
        raise ValueError(f"the shape acts on more than its {shape.qubits} qubits")
    table = np.zeros((len(rows), 5), np.int64)
    table[:, :PARAMETER], table[:, PARAMETER] = rows, parameters
    return table, np.array(scales, dtype=float), np.empty((0, 5), np.int64), masks


def fuse(shape: Shape) -> Program:
    """The same tables, with the gates sorted into blocks."""
    gates, scales, _, masks = tabulate(shape)
    return *_gather(gates, scales, shape.qubits), masks


@lru_cache(maxsize=4096)
def _packed_row(axes: str, qubits: tuple[int, ...]) -> bytes:
    if len(qubits) not in (1, 2) or len(set(qubits)) != len(qubits):
        raise ValueError(f"a gate of W acts on one or two qubits, not on {qubits}")
    return np.array(gate_row(axes, qubits), dtype=np.int64).tobytes()


@kernel
def _gather(rows: Integers, scales: Reals, qubits: int) -> tuple[Integers, Reals, Integers]:
    owners, blocks = _assign(rows, qubits)
    for owner in owners:
        blocks[owner, STOP] += 1
    start = 0
    for block in blocks:
        count = block[STOP]
        block[START] = block[STOP] = start
        start += count
    table, ordered_scales = np.empty((len(rows), 5), np.int64), np.empty(len(rows))
    for gate in range(len(rows)):
        block = blocks[owners[gate]]
        place = block[STOP]
        block[STOP] += 1
        flips, signs, ys = rows[gate, FLIPS], rows[gate, SIGNS], rows[gate, YS]
        table[place, FLIPS], table[place, SIGNS], table[place, YS] = flips, signs, ys
        if ys == CX_ROW:
            table[place, LOCAL], table[place, PARAMETER] = LOCAL_CX + (signs == block[HIGH]), -1
        else:
            table[place, LOCAL] = 4 * _local(flips, block) + _local(signs, block)
            table[place, PARAMETER] = rows[gate, PARAMETER]
        ordered_scales[place] = scales[gate]
        if flips and flips != block[LOW] | block[HIGH]:
            block[MIXES] = 1
    return table, ordered_scales, blocks


@kernel
def _assign(rows: Integers, qubits: int) -> tuple[Integers, Integers]:
    """Each gate's block, and the blocks' bits.

    A gate joins the latest block if that holds all its qubits and nothing has touched them since.
    A one-qubit gate with no block before it joins the qubit's first.
    """
    owners = np.empty(len(rows), np.int64)
    blocks = np.zeros((len(rows), 5), np.int64)
    first, latest = np.full(qubits, -1), np.full(qubits, -1)
    count = 0
    for gate in range(len(rows)):
        a, b = _ends(rows[gate, FLIPS] | rows[gate, SIGNS])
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
            a, _ = _ends(rows[gate, FLIPS] | rows[gate, SIGNS])
            if first[a] < 0:
                # No entangler meets this qubit. Any second bit will do, even one that only pads.
                low = max(a - 1, 0)
                blocks[count, LOW], blocks[count, HIGH] = 1 << low, 2 << low
                first[a] = count
                count += 1
            owners[gate] = first[a]
    return owners, blocks[:count]


@kernel
def _ends(mask: int) -> tuple[int, int]:
    """The positions of the lowest and the highest bit."""
    low = high = 0
    while not mask >> low & 1:
        low += 1
    while mask >> high > 1:
        high += 1
    return low, high


@kernel
def _local(mask: int, block: Integers) -> int:
    return (1 if mask & block[LOW] else 0) + (2 if mask & block[HIGH] else 0)
