"""The preparations and measurements of process tomography, as one `u` gate on each qubit.

Settings are listed with the highest qubit varying slowest, as in a Kronecker product.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from vffcli.arrays import Complexes, Reals

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# (θ, φ, λ). The states are a tetrahedron's corners, which cover the Bloch sphere evenly and so
# need fewer shots than 0, 1, + and +i. The bases are X, Y and Z.
PREPARATIONS = ((0.0, 0.0, 0.0), *((math.acos(-1 / 3), k * math.tau / 3, 0.0) for k in range(3)))
BASES = ((math.pi / 2, 0.0, math.pi), (math.pi / 2, 0.0, math.pi / 2), (0.0, 0.0, 0.0))


def tomography_circuit(process: QuantumCircuit) -> QuantumCircuit:
    """Prepare, run the process, turn to a basis and measure; `setting_values` fills it in."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import ParameterVector

    qubits = process.num_qubits
    angles = ParameterVector("angle", 4 * qubits)
    circuit = QuantumCircuit(qubits, qubits)
    for qubit in range(qubits):
        circuit.u(angles[4 * qubit], angles[4 * qubit + 1], 0, qubit)
    circuit.barrier()
    circuit.compose(process, inplace=True)
    circuit.barrier()
    for qubit in range(qubits):
        circuit.u(angles[4 * qubit + 2], 0, angles[4 * qubit + 3], qubit)
    circuit.measure(range(qubits), range(qubits))
    return circuit


@cache
def setting_values(qubits: int) -> Reals:
    """The circuit's parameters for each preparation and basis, of shape (4ⁿ·3ⁿ, 4n)."""
    return np.array(
        [
            [
                angle
                for state, basis in zip(states[::-1], bases[::-1], strict=True)
                for angle in (state[0], state[1], basis[0], basis[2])
            ]
            for states in product(PREPARATIONS, repeat=qubits)
            for bases in product(BASES, repeat=qubits)
        ]
    )


def exact_outcomes(process: Complexes) -> Reals:
    """The probability of each outcome for a unitary process, without shots.

    The shape is (preparations, bases, outcomes) = (4ⁿ, 3ⁿ, 2ⁿ).
    """
    qubits = len(process).bit_length() - 1
    before, after = (
        np.array(
            [
                tensor([u_matrix(*angles) for angles in layer])
                for layer in product(gates, repeat=qubits)
            ]
        )
        for gates in (PREPARATIONS, BASES)
    )
    return np.asarray(np.abs(np.einsum("boi,ij,pj->pbo", after, process, before[:, :, 0])) ** 2)


def calibration_circuits(qubits: int) -> list[QuantumCircuit]:
    """For each basis state a circuit that prepares and measures it, to find the readout errors."""
    from qiskit import QuantumCircuit

    circuits = [QuantumCircuit(qubits, qubits) for _ in range(1 << qubits)]
    for state, circuit in enumerate(circuits):
        for qubit in range(qubits):
            if state >> qubit & 1:
                circuit.u(math.pi, 0, math.pi, qubit)
        circuit.measure(range(qubits), range(qubits))
    return circuits


def tensor(factors: Iterable[Complexes]) -> Complexes:
    """The Kronecker product, the first factor on the highest qubit."""
    total = np.ones((1, 1), dtype=complex)
    for factor in factors:
        total = np.asarray(np.kron(total, factor))
    return total


def u_matrix(theta: float, phi: float, lam: float) -> Complexes:
    """The matrix of Qiskit's gate U(θ, φ, λ)."""
    c, s = math.cos(theta / 2), math.sin(theta / 2)
    left, right = cmath.exp(1j * phi), cmath.exp(1j * lam)
    return np.array([[c, -right * s], [left * s, left * right * c]])
