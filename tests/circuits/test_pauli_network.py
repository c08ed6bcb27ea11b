import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from vffcli.circuits.gates import count_cx_gates
from vffcli.circuits.pauli_network import pauli_network
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.operators import circuit_matrix


@pytest.mark.parametrize("keep_phase", [False, True])
@pytest.mark.parametrize("qubits", [2, 3, 5])
def test_a_network_makes_the_rotations_in_the_order_that_it_gives(qubits, keep_phase):
    rng = np.random.default_rng(qubits)
    codes = rng.choice(np.arange(1, 4**qubits), min(30, 4**qubits - 1), replace=False).tolist()
    strings = [Pauli.from_masks(*divmod(code, 2**qubits)) for code in codes]
    angles = rng.normal(size=len(strings))
    order, gates = pauli_network(strings, qubits, keep_phase=keep_phase)
    assert sorted(order) == list(range(len(strings)))
    wanted = np.eye(2**qubits)
    for k in order:
        string = SparsePauliOp.from_sparse_list([(*strings[k], 1)], qubits).to_matrix()
        wanted = expm(-0.5j * angles[k] * string) @ wanted
    overlap = np.trace(wanted.conj().T @ circuit_matrix(gates, angles, qubits)) / 2**qubits
    assert (overlap if keep_phase else abs(overlap)) == pytest.approx(1)
    ladders = sum(2 * len(pauli.qubits) - 2 for pauli in strings)
    assert count_cx_gates(gates) <= ladders * (1 if keep_phase else 0.6)
