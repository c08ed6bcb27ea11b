import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm

from vffcli.circuits.lowering import lower
from vffcli.circuits.native import count_gates, merge, to_qiskit
from vffcli.circuits.trotter import compile_step
from vffcli.config.loading import problem_from
from vffcli.stages.fastforward import qaqc
from vffcli.stages.fastforward.qaqc import compile_qaqc

ISING = {"kind": "ising", "qubits": 3, "h": 1}


def both_steps(model, **evolution):
    problem = problem_from({"model": model, "evolution": evolution})
    compiled = merge(lower(compile_qaqc(problem)), np.empty(0))
    return (
        problem.hamiltonian,
        compiled,
        compile_step(problem.hamiltonian, problem.config.evolution),
    )


def miss(gates, matrix):
    ours = Operator(to_qiskit(gates, len(matrix).bit_length() - 1)).data
    return 1 - abs(np.vdot(matrix, ours) / len(matrix)) ** 2


def exact_step(hamiltonian):
    terms = [(pauli.axes, pauli.qubits, c) for pauli, c in hamiltonian.terms]
    return expm(-0.1j * SparsePauliOp.from_sparse_list(terms, hamiltonian.qubits).to_matrix())


@pytest.mark.parametrize("model", [{"kind": "single_qubit"}, {"kind": "hubbard", "u": 0.3}, ISING])
def test_it_is_no_longer_than_trotter_and_closer_to_an_exact_step(model):
    hamiltonian, compiled, trotter = both_steps(model)
    assert len(compiled) <= len(trotter)
    assert count_gates(compiled).cx <= count_gates(trotter).cx
    assert miss(compiled, exact_step(hamiltonian)) < 0.9 * miss(trotter, exact_step(hamiltonian))


def test_a_long_trotter_step_is_shortened_within_a_tenth_of_its_own_error():
    hamiltonian, compiled, trotter = both_steps(ISING, method="trotter", substeps=3)
    assert count_gates(compiled).cx <= count_gates(trotter).cx / 2
    followed = Operator(to_qiskit(trotter, 3)).data
    assert miss(compiled, followed) <= 0.1 * miss(trotter, exact_step(hamiltonian))


def test_a_fit_on_random_states_holds_for_all_and_is_repeatable(monkeypatch):
    monkeypatch.setattr(qaqc, "_WORK", 2e8)
    hamiltonian, compiled, trotter = both_steps(ISING | {"qubits": 6})
    assert miss(compiled, exact_step(hamiltonian)) < 0.9 * miss(trotter, exact_step(hamiltonian))
    assert both_steps(ISING | {"qubits": 6})[1] == compiled


def test_a_step_that_does_nothing_has_no_gates():
    assert both_steps({"kind": "pauli", "qubits": 2, "terms": [["I", 1]]})[1] == []
