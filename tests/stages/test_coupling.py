"""A circuit that is found without the coupling map, and then routed, is a candidate."""

import json

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Operator
from scipy.linalg import expm

import vffcli
from tests.plain import matrix
from tests.workflow.folders import read

TINY_TERM = [
    ["Z0 X2 X3 X4", -1.0],
    ["Z0 Z1 Y2 Z3 X4", 1.0],
    ["X0 Z1 Y2 Z3 Y4 Y5", -1.0],
    ["Z0 X2 Z3 Y4", -1.0],
    ["Z4 Y5", 0.0001],
]
# Two parts that commute and share qubits, so the circuit has two W and two D.
SHARED = {"Z0 Z3": 1, "X0": 0.4, "X3": 0.7, "Y1 Y6": 0.5, "Z1 X0 X3": 0.3, "Z6": 0.9}


@pytest.mark.parametrize(
    ("model", "coupling", "most_cx"),
    [
        ({"kind": "pauli", "terms": TINY_TERM}, "ring", 60),
        ({"kind": "pauli", "terms": SHARED}, "line", 80),
        ({"kind": "xy", "qubits": 7, "periodic": True, "h": 0.3}, "ring", 400),
    ],
    ids=["tiny term", "parts", "ring"],
)
def test_the_routed_circuit_is_short_right_and_on_the_map(vff, config, model, coupling, most_cx):
    file = config(model=model, ansatz={"coupling": coupling, "effort": "quick"})
    vff("train", file, "--out", "run", "--no-plots")
    report, foreseen = read("run/train.json"), json.loads(vff("inspect", file, "--json").stdout)
    assert "routed onto the coupling map" in foreseen["structure"]
    assert report["cx_count"] <= most_cx
    assert 1 / 3 < foreseen["cx_count"] / report["cx_count"] < 3
    circuit = qasm2.loads(vff("export", "run", "--time", 2.37, "--format", "qasm2").stdout)
    qubits = circuit.num_qubits
    links = {1, qubits - 1} if coupling == "ring" else {1}
    for gate in circuit.get_instructions("cx"):
        first, second = (circuit.find_bit(qubit).index for qubit in gate.qubits)
        assert abs(first - second) in links
    exact = expm(-2.37j * matrix(vffcli.load_config(file).hamiltonian))
    assert abs(np.vdot(exact, Operator(circuit).data)) / 2**qubits > 1 - 1e-4
    whole = Operator(vffcli.open_run("run").circuit(2.37)).data
    assert np.vdot(exact, whole) / 2**qubits == pytest.approx(1, abs=1e-3)
    vff("verify", "run", "--no-retrain")
