import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp

from tests.representations.dense import twin
from vffcli.circuits.gates import Gate, cx
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.matrices.operators import (
    apply_gates,
    circuit_matrix,
    diagonal_phases,
    hamiltonian_matrix,
    walsh_signs,
)


def test_a_pauli_sum_is_qiskits():
    terms = [("XY", (0, 2), 0.3), ("YX", (0, 2), -1.1), ("YYY", (0, 1, 3), 2), ("Z", (1,), 0.5)]
    terms.append(("", (), 0.25))
    hamiltonian = PauliSum.of(4, [(Pauli(axes, on), c) for axes, on, c in terms])
    expected = SparsePauliOp.from_sparse_list(terms, 4).to_matrix()
    np.testing.assert_allclose(hamiltonian_matrix(hamiltonian), expected, atol=1e-15)
    np.testing.assert_array_equal(_matrix_of(Pauli("Y", (1,)), 2), twin.pauli("Y", (1,), 2))


def test_signs_and_qubit_order_are_qiskits():
    expected = QuantumCircuit(3)
    expected.ry(0.3, 0)
    expected.cx(0, 2)
    expected.rzx(0.8, 2, 1)
    gates = [Gate("Y", (0,), scale=0.3), cx(0, 2), Gate("ZX", (2, 1), 0, 2.0)]
    found = circuit_matrix(gates, np.array([0.4]), 3)
    np.testing.assert_allclose(found, Operator(expected).data, atol=1e-15)


@pytest.mark.parametrize("columns", [(), (3,)])
def test_gates_of_any_weight_act_on_a_copy(columns):
    rng = np.random.default_rng(0)
    heavy = (Gate("YYYY", (0, 1, 2, 3), 0), Gate("YZYY", (3, 1, 0, 2), 1), Gate("ZZZ", (0, 1, 3)))
    gates = twin.random_shape(rng, 4, gates=40).eigenbasis + heavy
    parameters, array = rng.normal(size=6), rng.normal(size=(16, *columns)) + 0j
    before = array.copy()
    found = apply_gates(gates, parameters, array)
    np.testing.assert_allclose(found, twin.circuit(gates, parameters, 4) @ before, atol=1e-13)
    np.testing.assert_array_equal(array, before)


def test_the_twentieth_qubit_gives_its_sign():
    state = np.zeros(1 << 20)
    state[1 << 19] = 1
    assert apply_gates([Gate("Z", (19,))], [], state)[1 << 19] == pytest.approx(np.exp(0.5j))


def test_a_gate_outside_the_array_is_refused():
    with pytest.raises(ValueError, match="4 rows"):
        apply_gates([cx(0, 2)], [], np.ones(4))


def test_the_diagonal_is_a_product_of_z_rotations():
    terms, gamma = ((0,), (1, 2), (0, 1, 2), (0,)), np.array([0.3, -1.2, 0.7, 0.1])
    gates = [Gate("Z" * len(term), term, k) for k, term in enumerate(terms)]
    phases = diagonal_phases(terms, gamma, 3)
    np.testing.assert_allclose(np.diag(np.exp(-1j * phases)), twin.circuit(gates, gamma, 3))
    np.testing.assert_allclose(gamma @ walsh_signs(terms, 3) / 2, phases)


def _matrix_of(string, qubits):
    return hamiltonian_matrix(PauliSum(qubits, ((string, 1.0),)))
