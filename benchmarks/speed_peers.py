"""The same cost and gradient in other libraries, each used as well as we know how.

Each function takes a `Case` and gives back a function from parameters to (C_LHST, gradient).
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from vffcli.circuits.ansatz import build_shape
from vffcli.circuits.gates import CX, GIVENS, Gate, Gates, as_paulis, inverse
from vffcli.circuits.shape import Shape
from vffcli.circuits.trotter import trotter_step
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.pauli import Pauli, PauliSum

LAYERS = 6
ENTANGLERS = ("zz", "xx", "cx", "givens")


@dataclass(frozen=True)
class Case:
    """A first-order step of a Heisenberg chain, and the layered ansatz at random angles."""

    step: Gates
    shape: Shape
    parameters: np.ndarray
    entangler: str

    @classmethod
    def of(cls, qubits, entangler):
        couplings = {"ZZ": 0.5, "XX": 1.0, "YY": 0.8}
        terms = [(Pauli(a, (q, q + 1)), c) for a, c in couplings.items() for q in range(qubits - 1)]
        terms += [(Pauli("Z", (q,)), 0.3) for q in range(qubits)]
        ansatz = Ansatz(kind="layered", layers=LAYERS, diagonal=2, entangler=entangler)
        shape = build_shape(ansatz, qubits)
        parameters = np.random.default_rng(qubits).uniform(-0.5, 0.5, shape.size)
        return cls(trotter_step(PauliSum.of(qubits, terms), 0.1), shape, parameters, entangler)

    def target(self):
        from vffcli.matrices.operators import circuit_matrix

        return circuit_matrix(self.step, np.empty(0), self.shape.qubits)


def with_jax(case):
    """Reverse mode under jit, on d×d matrices.

    W is formed once and the rest is matrix products, which beats applying W† and W to U† in turn.
    """
    import jax

    jax.config.update("jax_enable_x64", True)
    import jax.numpy as jnp

    from benchmarks.speed_jax import factors_of_w
    from vffcli.matrices.operators import walsh_signs

    n, shape = case.shape.qubits, case.shape
    d, terms = 1 << n, walsh_signs(shape.diagonal, n)

    def cost(parameters, target):
        factors = factors_of_w(case, parameters[: shape.angles], LAYERS)
        diagonal = jnp.exp(-0.5j * parameters[shape.angles :] @ terms)[:, None]

        w = reduce(lambda matrix, factor: factor(matrix), factors, jnp.eye(d, dtype=complex))
        mismatch = w @ (diagonal * w.conj().T) @ target
        fidelity = 0.0
        for qubit in range(n):
            m = mismatch.reshape((d >> qubit + 1, 2, 1 << qubit) * 2)
            traced = m[:, 0, :, :, 0] + m[:, 1, :, :, 1]
            fidelity += jnp.sum(traced.real**2 + traced.imag**2) / (2 * d * n)
        return 1 - fidelity

    compiled, target = jax.jit(jax.value_and_grad(cost)), jnp.array(case.target().conj().T)

    def evaluate(parameters):
        value, gradient = compiled(parameters, target)
        return float(value), np.asarray(gradient)

    return evaluate


def with_qulacs(case):
    """Backpropagation through one 2n-qubit circuit that gives all n fidelities."""
    import qulacs

    n = case.shape.qubits
    gates, chain = _conjugate_circuit(case.shape, as_paulis)
    circuit = qulacs.ParametricQuantumCircuit(2 * n)
    for qubit in range(n):
        circuit.add_H_gate(qubit)
        circuit.add_CNOT_gate(qubit, n + qubit)
    # Qulacs turns by exp(+iθP/2).
    for gate in case.step:
        ids = [" XYZ".index(axis) for axis in gate.axes]
        circuit.add_multi_Pauli_rotation_gate(gate.qubits, ids, -gate.scale)
    for gate in gates:
        if gate.axes == CX:
            circuit.add_CNOT_gate(*gate.qubits)
        elif len(gate.qubits) == 1:
            getattr(circuit, f"add_parametric_R{gate.axes}_gate")(*gate.qubits, 0.0)
        else:
            ids = [" XYZ".index(axis) for axis in gate.axes]
            circuit.add_parametric_multi_Pauli_rotation_gate(gate.qubits, ids, 0.0)
    observable = qulacs.Observable(2 * n)
    for qubit in range(n):
        for axis, weight in _bell_terms(n):
            observable.add_operator(weight, f"{axis} {qubit} {axis} {n + qubit}")
    state = qulacs.QuantumState(2 * n)

    def evaluate(parameters):
        for index, angle in enumerate((-chain @ parameters).tolist()):
            circuit.set_parameter(index, angle)
        state.set_zero_state()
        circuit.update_quantum_state(state)
        value = 0.75 + observable.get_expectation_value(state)
        return value, -chain.T @ circuit.backprop(observable)

    return evaluate


def with_lightning(case):
    """The adjoint method, on a tape handed straight to the device, with U's Choi state given."""
    import pennylane as qml

    n = case.shape.qubits
    gates, chain = _conjugate_circuit(case.shape)
    device = qml.device("lightning.qubit", wires=2 * n)
    # PennyLane's first wire is the most significant.
    wires = [2 * n - 1 - qubit for qubit in range(2 * n)]
    choi = qml.StatePrep(case.target().T.ravel() / 2 ** (n / 2), wires=range(2 * n))
    kinds = {"X": qml.RX, "Z": qml.RZ, "ZZ": qml.IsingZZ, "XX": qml.IsingXX}
    kinds |= {CX: qml.CNOT, GIVENS: lambda angle, on: qml.SingleExcitation(angle, on[::-1])}
    places = [(kinds[gate.axes], [wires[q] for q in gate.qubits]) for gate in gates]
    terms = [
        (weight, getattr(qml, axis)(wires[q]) @ getattr(qml, axis)(wires[n + q]))
        for q in range(n)
        for axis, weight in _bell_terms(n)
    ]
    measurement = qml.expval(qml.Hamiltonian(*zip(*terms, strict=True)))
    config = device.setup_execution_config(qml.devices.ExecutionConfig(gradient_method="adjoint"))

    def evaluate(parameters):
        angles = iter((chain @ parameters).tolist())
        turns = [kind(on) if kind is qml.CNOT else kind(next(angles), on) for kind, on in places]
        tape = qml.tape.QuantumScript(
            [choi, *turns], [measurement], trainable_params=range(1, len(chain) + 1)
        )
        (value,), (slopes,) = device.execute_and_compute_derivatives([tape], config)
        return 0.75 + float(value), chain.T @ np.array(slopes)

    return evaluate


def _conjugate_circuit(shape, rewrite=tuple):
    """V* on the second register, and the matrix that gives its angles from the parameters.

    Conjugation negates the angle of a real generator, and keeps that of an imaginary one.
    """
    diagonal = [Gate("Z" * len(t), t, shape.angles + k) for k, t in enumerate(shape.diagonal)]
    gates = list(rewrite([*inverse(shape.eigenbasis), *diagonal, *shape.eigenbasis]))
    rotations = [gate for gate in gates if gate.axes != CX]
    chain = np.zeros((len(rotations), shape.size))
    for row, gate in zip(chain, rotations, strict=True):
        is_real = gate.axes != GIVENS and gate.axes.count("Y") % 2 == 0
        row[gate.parameter] = -gate.scale if is_real else gate.scale
    return [g._replace(qubits=[q + shape.qubits for q in g.qubits]) for g in gates], chain


def _bell_terms(qubits):
    """A pair's Bell projector is (II + XX − YY + ZZ)/4, so C_LHST is 3/4 plus these terms."""
    return [(axis, sign / (4 * qubits)) for axis, sign in (("X", -1), ("Y", 1), ("Z", -1))]
