"""A matrix as a circuit, by Qiskit's synthesis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.gates import Gate, Gates, inverse
from vffcli.circuits.native import as_rotations, from_qiskit
from vffcli.matrices.distances import hst_cost
from vffcli.matrices.operators import apply_gates, circuit_matrix

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Qiskit rounds a two-qubit block that lies within an infidelity of 1e-9 of a special form. A turn
# of each qubit, undone by gates, gives other blocks. Each try takes as long as the first.
_TRIES = 4
# The C_HST between a matrix and its circuit that rounding alone leaves.
_EXACT = 1e-22


def synthesise_unitary(matrix: Complexes, rng: np.random.Generator) -> tuple[Gates, Reals]:
    """Gates for a unitary, up to a global phase, and their angles."""
    from qiskit.synthesis import qs_decomposition

    qubits = len(matrix).bit_length() - 1
    tries = []
    for attempt in range(_TRIES if qubits else 0):
        turns = tuple(
            Gate(axis, (qubit,), scale=rng.uniform(-np.pi, np.pi))
            for qubit in range(qubits if attempt else 0)
            for axis in "ZY"
        )
        gates, angles = _gates_of(qs_decomposition(apply_gates(turns, np.empty(0), matrix)))
        gates += inverse(turns)
        tries.append((hst_cost(matrix, circuit_matrix(gates, angles, qubits)), gates, angles))
        if tries[-1][0] <= _EXACT:
            break
    return min(tries, key=lambda found: found[0])[1:] if tries else ((), np.empty(0))


def synthesise_isometry(columns: Complexes) -> tuple[Gates, Reals]:
    """Gates that take basis state k to column k, for a number of columns that is a power of two."""
    from qiskit.circuit.library import Isometry

    return _gates_of(Isometry(columns, 0, 0).definition)


def _gates_of(circuit: QuantumCircuit) -> tuple[Gates, Reals]:
    from qiskit import transpile

    lowered = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    return as_rotations(from_qiskit(lowered))
