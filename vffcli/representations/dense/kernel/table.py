"""A circuit W·D·W† as the arrays that kernels read, and the sines and cosines of its angles.

A Pauli string is held as two bit masks: `flips` has the qubits with X or Y, and `signs` those with
Z or Y. For a CX they hold the target and the control.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.circuits.gates import GIVENS, as_paulis
from vffcli.circuits.shape import Shape
from vffcli.jit import kernel
from vffcli.matrices.operators import CX_ROW, gate_row, walsh_masks
from vffcli.representations.dense.kernel.tiles import fill_phases

# The columns of `gates`. The first three are those of `gate_row`. `PARAMETER` is the index of the
# gate's angle, or −1 for a fixed one, and `LOCAL` is filled in by `blocks.fuse`.
FLIPS, SIGNS, YS, PARAMETER, LOCAL = range(5)

# `gates`, of shape (G, 5); `scales`, by which each gate's parameter is multiplied; `blocks`, which
# is empty until `blocks.fuse` fills it; and `masks`, the qubits of each term of D as bits. Numba
# unpacks a plain tuple several times faster than a named one.
CircuitTable = tuple[Integers, Reals, Integers, Integers]


def tabulate(shape: Shape) -> CircuitTable:
    """The shape as arrays, with W's gates in their order and Givens gates as Pauli rotations."""
    gates = shape.eigenbasis
    if any(gate.axes == GIVENS for gate in gates):
        gates = tuple(as_paulis(gates))
    axes, qubits, parameters, scales = zip(*gates, strict=True) if gates else ((),) * 4
    rows = np.frombuffer(b"".join(map(_packed_row, axes, qubits)), dtype=np.int64).reshape(-1, 3)
    masks = walsh_masks(shape.diagonal)
    # Kernels check no bounds.
    if max(rows[:, :YS].max(initial=0), masks.max(initial=0)) >> shape.qubits:
        raise ValueError(f"the shape acts on more than its {shape.qubits} qubits")
    columns = np.zeros((len(rows), 5), np.int64)
    columns[:, :PARAMETER], columns[:, PARAMETER] = rows, parameters
    return columns, np.array(scales, dtype=float), np.empty((0, 5), np.int64), masks


@lru_cache(maxsize=4096)
def _packed_row(axes: str, qubits: tuple[int, ...]) -> bytes:
    """`gate_row` as bytes, since joining those is the quickest way to fill an array."""
    if len(qubits) not in (1, 2) or len(set(qubits)) != len(qubits):
        raise ValueError(f"a gate of W acts on one or two qubits, not on {qubits}")
    return np.array(gate_row(axes, qubits), dtype=np.int64).tobytes()


@kernel
def half_angles(gates: Integers, scales: Reals, parameters: Reals) -> Reals:
    """(cos θ/2, sin θ/2) for each gate, of shape (G, 2). A CX gets (1, 0)."""
    halves = np.empty((len(gates), 2))
    for gate in range(len(gates)):
        index = gates[gate, PARAMETER]
        if gates[gate, YS] == CX_ROW:
            halves[gate, 0], halves[gate, 1] = 1.0, 0.0
            continue
        half = scales[gate] * (parameters[index] if index >= 0 else 1.0) / 2
        halves[gate, 0], halves[gate, 1] = np.cos(half), np.sin(half)
    return halves


@kernel
def phases_of_d(masks: Integers, parameters: Reals, steps: float, size: int) -> Reals:
    """(cos φ, sin φ) for each entry of D(steps·γ) = diag(exp(−iφ)), of shape (d, 2)."""
    angles = np.zeros(size)
    for term in range(len(masks)):
        angles[masks[term]] += steps * parameters[len(parameters) - len(masks) + term] / 2
    phases = np.empty((size, 2))
    fill_phases(phases, angles)
    return phases
