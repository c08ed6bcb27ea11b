import logging
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, Parameter
from qiskit.circuit.library import PauliEvolutionGate, XGate
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from scipy.linalg import expm

import vffcli
from vffcli.workflow.interface import evolution_gate
from vffcli.workflow.plugin import FastForwardSynthesis


def chain(qubits, axes, field=0.4, periodic=False):
    bonds = [(q, (q + 1) % qubits) for q in range(qubits - (not periodic))]
    terms = [(2 * a, bond, 1 + 0.1 * (k + bond[0])) for k, a in enumerate(axes) for bond in bonds]
    terms += [("Z", [q], field * (q + 1)) for q in range(qubits)]
    return SparsePauliOp.from_sparse_list([*terms, ("", [], -0.35)], qubits)


def synthesise(operator, time, **options):
    return FastForwardSynthesis().run(PauliEvolutionGate(operator, time), **options)


def holding(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def distance(circuit, operator, time):
    """With no phase freed, from the eigenvectors of Qiskit's matrix."""
    if isinstance(operator, list):
        operator = sum(map(SparseObservable, operator[1:]), SparseObservable(operator[0]))
    if isinstance(operator, SparseObservable):
        operator = SparsePauliOp.from_sparse_observable(operator)
    energies, vectors = np.linalg.eigh(operator.to_matrix())
    exact = vectors * np.exp(-1j * time * energies) @ vectors.conj().T
    return np.linalg.norm(Operator(circuit).data - exact, 2)


SOLVABLE = {
    "one qubit": SparsePauliOp(["X", "Z", "I"], [1.0, 0.5, 2.0]),
    "identity": SparsePauliOp(["II", "XZ"], [1.5, 0.0]),
    "commuting": SparsePauliOp(["XXX", "ZZI", "IZZ", "III"], [1.0, 0.3, -0.8, 0.1]),
    "free": chain(5, "XY"),
    "ring": chain(5, "X", periodic=True),
    "interacting": chain(3, "XYZ"),
    "parts": chain(2, "XYZ").expand(SparsePauliOp("III"))
    + chain(3, "X").tensor(SparsePauliOp("II")),
    "idle qubits": SparsePauliOp(["IXIXI", "IIIZI"], [1.0, 0.6]),
    "list": [SparsePauliOp("XX"), SparseObservable("Z0"), SparsePauliOp("IY", 0.3)],
    "projectors": SparseObservable.from_list([("1X+", 0.7), ("1ZI", 0.4), ("III", 0.2)]),
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_the_circuit_is_the_gate_with_its_phase_at_any_time(name):
    operator, own = SOLVABLE[name], Parameter("own")
    template = synthesise(operator, 3 * own - 1)
    for time in (0.013, -41.7, 12345.6):
        assert distance(synthesise(operator, time), operator, time) < 1e-5
        assert distance(template.assign_parameters([(time + 1) / 3]), operator, time) < 1e-5


@pytest.mark.parametrize("unit", [1e-18, 1e10])
def test_units_do_not_matter(unit):
    operator = SOLVABLE["free"]
    scaled = SparsePauliOp(operator.paulis, unit * operator.coeffs)
    template = synthesise(scaled, Parameter("t"))
    for circuit in (synthesise(scaled, 7 / unit), template.assign_parameters([7 / unit])):
        assert distance(circuit, operator, 7) < 1e-8


@pytest.mark.parametrize("level", [0, 2])
def test_the_transpiler_finds_the_plugin_by_name(level):
    operator, plugins = SOLVABLE["free"], HLSConfig(PauliEvolution=["vff"])
    circuit = holding(PauliEvolutionGate(operator, 300.0))
    compiled = transpile(
        circuit, basis_gates=["u", "cx"], hls_config=plugins, optimization_level=level
    )
    assert distance(compiled, operator, 300.0) < 1e-5


def test_a_controlled_gate_is_right():
    gate = PauliEvolutionGate(chain(2, "X"), 9.0)
    evolved = expm(-9j * gate.operator.to_matrix())
    expected = np.kron(np.eye(4), np.diag([1, 0])) + np.kron(evolved, np.diag([0, 1]))
    plugins = HLSConfig(PauliEvolution=[FastForwardSynthesis()])
    for controlled in (gate.control(), AnnotatedOperation(gate, ControlModifier(1))):
        compiled = transpile(holding(controlled), basis_gates=["u", "cx"], hls_config=plugins)
        np.testing.assert_allclose(Operator(compiled).data, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("operator", "options", "reason"),
    [
        (chain(30, "XYZ", field=0.0), {}, "30"),
        (chain(11, "XYZ"), {}, "no exact circuit"),
        (chain(8, "XYZ"), {"max_cx": 1000}, "max_cx"),
        (SparseObservable("1" * 40), {}, "projectors"),
    ],
)
def test_the_next_plugin_gets_what_cannot_be_solved(operator, options, reason, monkeypatch, caplog):
    class Next:
        def run(self, gate, **_):
            return QuantumCircuit(gate.num_qubits, global_phase=1.0)

    monkeypatch.setattr(evolution_gate, "train", lambda _: pytest.fail("it was trained"))
    plugins = HLSConfig(PauliEvolution=[(FastForwardSynthesis(), options), Next()])
    with caplog.at_level(logging.INFO, "vffcli"):
        compiled = HighLevelSynthesis(plugins)(holding(PauliEvolutionGate(operator, 1.0)))
    assert compiled.global_phase == 1.0
    assert reason in caplog.text


def test_it_declines_a_time_at_which_it_would_be_wrong():
    operator = SOLVABLE["free"]
    for time in (1e14, -1e14, np.inf, np.nan):
        assert synthesise(operator, time) is None
    assert synthesise(operator, Parameter("t"), max_time=1e14) is None
    assert synthesise(operator, 1e6, tolerance=1e-13) is None
    assert distance(synthesise(operator, 10.0, tolerance=1e-11), operator, 10.0) < 1e-11
    assert FastForwardSynthesis().run(XGate()) is None


def test_gates_with_one_hamiltonian_share_a_training(monkeypatch):
    synthesise(SparsePauliOp(["XX", "IZ"], [1.0, 0.6]), 1.0)
    monkeypatch.setattr(evolution_gate, "train", lambda _: pytest.fail("it was trained again"))
    assert synthesise(SOLVABLE["idle qubits"], 50.0).num_qubits == 5


def test_a_bad_option_is_an_error():
    with pytest.raises(vffcli.InputError, match=r"tolerance: .* got -1"):
        synthesise(SOLVABLE["free"], 1.0, tolerance=-1)
    with pytest.raises(vffcli.InputError, match="is it tolerance"):
        synthesise(SOLVABLE["free"], 1.0, tolerence=1e-3)


def test_finding_the_plugin_loads_little():
    code = (
        "import sys, vffcli.workflow.plugin; sys.exit(any(m in sys.modules for m in sys.argv[1:]))"
    )
    subprocess.run([sys.executable, "-c", code, "numba", "pydantic"], check=True)
