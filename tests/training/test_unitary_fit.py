import numpy as np
import pytest
from qiskit.quantum_info import Operator
from scipy.linalg import expm

from vffcli.circuits.native import count_gates, to_qiskit
from vffcli.training.unitary_fit import fit_unitary


def evolution(qubits, time, seed=0):
    matrix = np.random.default_rng(seed).normal(size=(2**qubits, 2 * 2**qubits)).view(complex)
    return expm(-1j * time * (matrix + matrix.conj().T) / 2 ** (qubits / 2 + 1))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("qubits", "time", "most"), [(3, 5.0, 14), (3, 0.01, 15), (4, 5.0, 61), (4, 0.1, 64)]
)
def test_a_general_unitary_is_fitted_on_a_line_near_the_lower_bound(qubits, time, most, seed):
    unitary = evolution(qubits, time, seed)
    gates = fit_unitary(unitary, fewer_than=1000)
    assert count_gates(gates).cx <= most
    assert all(abs(gate.qubits[0] - gate.qubits[-1]) <= 1 for gate in gates)
    overlap = np.vdot(unitary, Operator(to_qiskit(gates, qubits)).data) / 2**qubits
    assert 1 - abs(overlap) ** 2 < 1e-10


def test_there_is_no_fit_where_it_cannot_win_or_would_be_slow():
    assert fit_unitary(evolution(3, 5.0), fewer_than=14) is None
    assert fit_unitary(evolution(6, 5.0), fewer_than=10_000) is None
