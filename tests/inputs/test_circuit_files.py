"""Circuit files give the unitary that Qiskit gives, or an error that names the cause."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import Parameter
from qiskit.circuit.library import RYGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_clifford, random_unitary

from vffcli.errors import InputError, InputWarning
from vffcli.inputs.circuit_files import is_circuit, read_circuit
from vffcli.inputs.gate_list import GateList

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\nbit[2] c;\n'


def read(tmp_path, text, **options):
    (tmp_path / "c.qasm").write_text(text)
    return read_circuit(tmp_path / "c.qasm", **options)


@pytest.mark.parametrize("form", ["qasm2", "qasm3", "qpy", "npy"])
def test_each_format_gives_the_circuits_unitary(tmp_path, form):
    circuit, path = random_circuit(3, 6, max_operands=3, seed=4), tmp_path / "period"
    circuit.barrier()
    with path.open("wb") as stream:
        if form == "qpy":
            qpy.dump(circuit, stream)
        elif form == "npy":
            np.save(stream, Operator(circuit).data)
        else:
            stream.write({"qasm2": qasm2, "qasm3": qasm3}[form].dumps(circuit).encode("utf-16"))
    assert is_circuit(path.read_bytes()) == (form != "npy")
    found = Operator(read_circuit(path).to_qiskit())
    assert found.equiv(circuit) if "qasm" in form else found == Operator(circuit)


def test_compound_operations_are_expanded_with_their_phase():
    circuit = QuantumCircuit(3, global_phase=0.3)
    circuit.append(random_clifford(2, seed=1), [2, 0])
    circuit.append(RYGate(0.4).control(2, ctrl_state=1, annotated=True), [1, 2, 0])
    circuit.unitary(random_unitary(4, seed=2), [1, 0])
    circuit.cx(0, 1, ctrl_state=0)
    assert Operator(GateList.of(circuit).to_qiskit()) == Operator(circuit)


def test_a_files_own_definition_comes_before_qiskits(tmp_path):
    listed = read(tmp_path, TWO + "gate rzz(a) x, y { rx(2*a) y; }\nrzz(0.5) q[0], q[1];")
    assert listed.gates == (("rx", (1,), (1.0,)),)


def test_arguments_and_loops_of_openqasm_3(tmp_path):
    text = "gate g(b, a) x { rx(b) x; rz(a) x; }\nfor int i in [1:2] { g(i, 0.5) q[1]; }"
    gates = read(tmp_path, THREE + text).gates
    assert [(name, *angles) for name, _, angles in gates] == [
        ("rx", 1),
        ("rz", 0.5),
        ("rx", 2),
        ("rz", 0.5),
    ]


def test_constants_and_indices_of_openqasm_3(tmp_path):
    text = """const int n = 3; const float kick = 1; qubit[n] r;
        gate g(unused, turn) a, b { crz(turn / 2) a, b; }
        for int i in [n - 1:-1:1] { g(7, kick) r[i], r[(i + 1) % n]; }"""
    assert read(tmp_path, THREE + text).gates == (("crz", (4, 2), (0.5,)), ("crz", (3, 4), (0.5,)))


def test_final_measurements_are_dropped_with_a_note(tmp_path):
    with pytest.warns(InputWarning, match="measurements at the end"):
        listed = read(tmp_path, TWO + "measure q[0] -> c[0]; barrier q; h q[1]; measure q -> c;")
    assert listed.gates == (("h", (1,), ()),)


def test_a_preparation_may_begin_with_resets(tmp_path):
    assert len(read(tmp_path, TWO + "reset q; h q[0];", from_zeros=True).gates) == 1
    with pytest.raises(InputError, match="qubit 0 is reset"):
        read(tmp_path, TWO + "h q[0]; reset q;", from_zeros=True)


DOUBLING = "gate g0 a { x a; }" + "".join(
    f"gate g{k + 1} a {{ g{k} a; g{k} a; }}" for k in range(25)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO + "measure q -> c; x q[1];", "qubit 1 is measured in the middle"),
        (TWO + "reset q[1];", "qubit 1 is reset"),
        (TWO + "if (c == 1) x q[0];", "classical condition"),
        (THREE + "c[0] = measure q[0]; if (c[0]) x q[1];", "classical condition"),
        (THREE + "input float kick; rx(kick) q[0];", r"without values \(kick\)"),
        (TWO + 'include "other.inc";', "c.qasm:5: 'other.inc' is not read"),
        (TWO + "opaque box a; box q[0];", "'box' has no definition"),
        (TWO + "rx(1e999) q[0];", "not finite"),
        (TWO + "gate g(a) b { rx(1/a) b; } g(0) q[0];", "cannot divide by zero"),
        (TWO + "\nfoo q[0];", "c.qasm:6: .*'foo' is not defined"),
        (THREE + "rx(1 q[0];", "c.qasm:5: Qiskit cannot read this OpenQASM 3"),
        (TWO + "qreg r[4000000000];", "1 to 1,024"),
        (TWO + DOUBLING + "g25 q[0];", "limit of 50 gates"),
        ("X0 X1 0.5", "neither OpenQASM"),
        ("QISKIT damaged", "cannot read this QPY"),
    ],
)
def test_bad_files_are_refused_with_the_cause(tmp_path, monkeypatch, capsys, text, message):
    monkeypatch.setattr("vffcli.limits.CIRCUIT_GATES", 50)
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
    assert not capsys.readouterr().err


def test_unbound_parameters_and_other_matrices_are_refused():
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("g"), 0)
    with pytest.raises(InputError, match="assign_parameters"):
        GateList.of(circuit)
    with pytest.raises(InputError, match="not unitary"):
        GateList.of_matrix(np.ones((2, 2)))
    with pytest.raises(InputError, match=r"shape \(4,\)"):
        GateList.of_matrix(np.ones(4))
