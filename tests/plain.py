"""Slow, obvious matrices from Qiskit and SciPy, sharing no code with the product's kernels."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm


def pauli(axes, wires, qubits):
    return SparsePauliOp.from_sparse_list([(axes, list(wires), 1)], qubits).to_matrix()


def matrix(hamiltonian):
    return sum(c * pauli(*p, hamiltonian.qubits) for p, c in hamiltonian.terms)


def unitary(gates, parameters, qubits):
    product = np.eye(2**qubits, dtype=complex)
    for gate in gates:
        if gate.axes == "CX":
            circuit = QuantumCircuit(qubits)
            circuit.cx(*gate.qubits)
            product = Operator(circuit).data @ product
            continue
        if gate.axes == "G":
            generator = (pauli("XY", gate.qubits, qubits) - pauli("YX", gate.qubits, qubits)) / 2
        else:
            generator = pauli(gate.axes, gate.qubits, qubits)
        product = expm(-0.5j * gate.angle(parameters) * generator) @ product
    return product


def vff_unitary(trained, steps=1):
    qubits = trained.shape.qubits
    w = unitary(trained.shape.eigenbasis, trained.parameters, qubits)
    phases = np.zeros(2**qubits)
    for term, gamma in zip(trained.shape.diagonal, trained.gamma, strict=True):
        phases += gamma / 2 * pauli("Z" * len(term), term, qubits).diagonal().real
    return w * np.exp(-1j * steps * phases) @ w.conj().T


def first_order_step(hamiltonian, dt):
    step = np.eye(2**hamiltonian.qubits, dtype=complex)
    for term, coefficient in hamiltonian.terms:
        step = expm(-1j * dt * coefficient * pauli(*term, hamiltonian.qubits)) @ step
    return step


def same_up_to_phase(a, b, tolerance=1e-10):
    overlap = np.vdot(b, a)
    return abs(overlap) > 0.5 and np.allclose(a, b * overlap / abs(overlap), 0, tolerance)


def infidelity(a, b):
    """1 − the average fidelity."""
    d = len(a)
    return 1 - (d + abs(np.vdot(a, b)) ** 2) / (d * (d + 1))
