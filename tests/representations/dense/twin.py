"""The slow, obvious twin of the dense evaluator: Kronecker products and matrix exponentials."""

from functools import reduce

import numpy as np
from scipy.linalg import expm

from vffcli.circuits.gates import CX, GIVENS, Gate, cx
from vffcli.circuits.shape import Shape

ONE_QUBIT = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
ANY_ENTANGLER = (CX, GIVENS, *(a + b for a in "XYZ" for b in "XYZ"))


def pauli(axes, on, qubits):
    factors = dict(zip(on, axes, strict=True))
    return reduce(np.kron, [ONE_QUBIT[factors.get(q, "I")] for q in reversed(range(qubits))]) + 0j


def generator(gate, qubits):
    if gate.axes == GIVENS:
        return (pauli("XY", gate.qubits, qubits) - pauli("YX", gate.qubits, qubits)) / 2
    return pauli(gate.axes, gate.qubits, qubits)


def gate_matrix(gate, parameters, qubits):
    if gate.axes == CX:
        signs = {"II": 1, "ZI": 1, "IX": 1, "ZX": -1}
        return sum(sign * pauli(axes, gate.qubits, qubits) for axes, sign in signs.items()) / 2
    return expm(-0.5j * gate.angle(parameters) * generator(gate, qubits))


def circuit(gates, parameters, qubits):
    return with_derivatives(gates, parameters, qubits)[0]


def with_derivatives(gates, parameters, qubits):
    """The circuit's matrix, and its derivative in each parameter, by the product rule."""
    matrix = np.eye(1 << qubits, dtype=complex)
    derivatives = np.zeros((len(parameters), *matrix.shape), dtype=complex)
    for gate in gates:
        factor = gate_matrix(gate, parameters, qubits)
        matrix, derivatives = factor @ matrix, factor @ derivatives
        if gate.parameter >= 0:
            derivatives[gate.parameter] += -0.5j * gate.scale * generator(gate, qubits) @ matrix
    return matrix, derivatives


def gates_of_v(shape, steps=1):
    undoing = [g if g.axes == CX else g._replace(scale=-g.scale) for g in shape.eigenbasis[::-1]]
    middle = [Gate("Z" * len(t), t, shape.angles + k, steps) for k, t in enumerate(shape.diagonal)]
    return [*undoing, *middle, *shape.eigenbasis]


def residual(mismatch, cost):
    """The vector whose squared norm is the cost."""
    size = len(mismatch)
    if cost == "hst":
        return (mismatch - np.trace(mismatch) * np.eye(size) / size).ravel() / np.sqrt(size)
    qubits, parts = size.bit_length() - 1, []
    for qubit in range(qubits):
        # Averaging over a qubit's Paulis gives Tr_j(M) ⊗ I/2.
        turns = [pauli(axis, (qubit,), qubits) for axis in "IXYZ"]
        parts.append(mismatch - sum(turn @ mismatch @ turn for turn in turns) / 4)
    return np.ravel(parts) / np.sqrt(qubits * size)


def linearise(target, shape, parameters, cost, steps=1):
    """The cost, its gradient, and the Gauss–Newton matrix that it would have if target were V."""
    v, derivatives = with_derivatives(gates_of_v(shape, steps), parameters, shape.qubits)
    error = residual(target @ v.conj().T, cost)
    slopes = np.array([residual(target @ dv.conj().T, cost) for dv in derivatives])
    at_zero = np.array([residual(v @ dv.conj().T, cost) for dv in derivatives])
    metric = 2 * (at_zero.conj() @ at_zero.T).real
    return np.vdot(error, error).real, 2 * (slopes @ error.conj()).real, metric


def random_shape(rng, qubits, *, gates, entanglers=ANY_ENTANGLER, angles=6):
    """Gates on any qubits, with shared, scaled and fixed angles."""
    drawn = []
    for _ in range(gates):
        pair = qubits > 1 and rng.random() < 0.4
        axes = str(rng.choice(entanglers if pair else list("XYZ")))
        on = tuple(rng.permutation(qubits)[: 1 + pair].tolist())
        parameter = int(rng.integers(-1, angles))
        drawn.append(cx(*on) if axes == CX else Gate(axes, on, parameter, rng.normal()))
    masks = rng.integers(1, 1 << qubits, 4)
    diagonal = tuple(tuple(q for q in range(qubits) if mask >> q & 1) for mask in masks)
    return Shape(qubits, tuple(drawn), diagonal)
