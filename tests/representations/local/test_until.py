"""A localised chain with `until`: `auto` takes its circuit for a long time, and it is accurate."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp, random_statevector
from scipy.sparse.linalg import expm_multiply

import vffcli
from vffcli.representations.local import simulator
from vffcli.representations.registry import load_circuit, registry_of

# In these fields a window of ten qubits shows an error that the whole chain does not have.
FIELDS = [0.96, 2.26, -1.83, -2.49, -4.51, -1.73, 6.13, -4.43, 2.17, 1.5, -1.44, 2.32, 3.39, 5.31]
QUBITS, UNTIL = len(FIELDS), 30
MODEL = {"kind": "heisenberg", "qubits": QUBITS, "jx": 0.25, "jy": 0.25, "jz": 0.25, "h": FIELDS}


def test_it_meets_the_default_target_and_wider_windows_settle_a_doubt(monkeypatch):
    problem = vffcli.load_config({"model": MODEL, "ansatz": {"effort": "quick"}}, until=UNTIL)
    trained = vffcli.train(problem)
    report = trained.report
    assert (report.representation, report.converged) == ("local", True)
    assert 5 * report.cx_count < report.best_trotter_cx_count

    terms = [(*pauli, c) for pauli, c in problem.hamiltonian.terms]
    matrix = SparsePauliOp.from_sparse_list(terms, QUBITS).to_matrix(sparse=True)
    start = random_statevector(2**QUBITS, seed=0)
    exact = expm_multiply(-1j * UNTIL * matrix, start.data)
    overlap = np.vdot(exact, start.evolve(trained.circuit(UNTIL)).data)
    assert -np.log(abs(overlap) ** 2) / QUBITS < 1.5 * report.error_per_qubit

    monkeypatch.setattr(simulator, "_SETTLED_SHARE", 0)
    narrower = registry_of(problem)["local"].simulator
    cost = narrower.errors(load_circuit(trained.arrays), [problem.until.steps]).cost
    assert cost[0] > 1e-3
