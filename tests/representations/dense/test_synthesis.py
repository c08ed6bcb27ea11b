import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.linalg import expm

import vffcli
from tests.plain import matrix
from tests.representations.structured import assert_exact, solve
from vffcli.circuits.gates import Gate
from vffcli.circuits.length import on_coupling
from vffcli.matrices.operators import apply_gates, circuit_matrix
from vffcli.monitor import Progress
from vffcli.representations.dense.synthesis import synthesise, synthesised_cx

XYZ = {"kind": "heisenberg", "jx": 1, "jy": 0.8, "jz": 0.5, "h": 0.3, "periodic": True}


@pytest.mark.parametrize("coupling", [None, "line"])
@pytest.mark.parametrize(
    "model",
    [
        XYZ | {"qubits": 4},
        XYZ | {"qubits": 4, "h": 0},
        {"kind": "ising", "qubits": 3, "h": 0.7, "hz": 0.4},
        {"kind": "ising", "qubits": 3, "hz": 0.4},
    ],
)
def test_synthesis_is_exact_with_any_number_of_symmetries(model, coupling):
    problem = vffcli.load_config({"model": model, "ansatz": {"coupling": coupling}})
    trained = synthesise(problem, Progress())
    assert_exact(problem, trained)
    assert on_coupling(trained.shape, problem.config.ansatz)


def test_seven_interacting_qubits_get_their_exact_circuit_with_no_search():
    problem, result, trained = solve(XYZ | {"qubits": 7})
    assert (result.report.converged, result.report.iterations) == (True, 0)
    assert result.report.cx_count == pytest.approx(
        synthesised_cx(problem.hamiltonian, problem.config.ansatz), rel=0.05
    )
    assert result.report.cx_count < 8000
    state = Statevector.from_int(5, 128).evolve(trained.bound_circuit(1000)).data
    assert abs(np.vdot(expm(-100j * matrix(problem.hamiltonian))[:, 5], state)) > 1 - 1e-9


def test_long_runs_of_gates_are_multiplied_out_rightly():
    rng, gates = np.random.default_rng(0), []
    for wires in (rng.permutation(8)[:4].tolist() for _ in range(4)):
        for _ in range(15):
            a, b = rng.choice(wires, 2, replace=False).tolist()
            gates += [Gate("CX", (a, b)), Gate("XY", (a, b), scale=rng.normal())]
    gates.insert(50, Gate("XYZXYZX", tuple(range(7)), scale=0.3))
    assert np.allclose(circuit_matrix(gates, (), 8), apply_gates(gates, (), np.eye(256)))
