import io
import re

import numpy as np
import pytest
from qiskit import qasm2, qasm3, qpy
from qiskit.quantum_info import Operator

from tests.plain import same_up_to_phase, vff_unitary
from vffcli.circuits.ansatz import build_shape
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.export import Export
from vffcli.circuits.native import Native
from vffcli.config.sections import Ansatz

SHAPE = build_shape(Ansatz(kind="layered", layers=2), 3)
TRAINED = Diagonalisation(SHAPE, np.random.default_rng(0).uniform(-1, 1, SHAPE.size))


def export(format, steps, name="run", dt=0.1):
    return Export(TRAINED.gates(), 3, steps, dt, name).to_bytes(format)


@pytest.mark.parametrize("steps", [0, 0.2, 1000])
def test_a_strict_reader_gets_every_angle_back_from_qasm2(steps):
    circuit = qasm2.loads(export("qasm2", steps).decode(), strict=True)
    assert same_up_to_phase(Operator(circuit).data, vff_unitary(TRAINED, steps), 1e-9)


def test_time_is_the_one_free_parameter():
    (circuit,) = qpy.load(io.BytesIO(export("qpy", None)))
    assert [parameter.name for parameter in circuit.parameters] == ["time"]
    bound = circuit.assign_parameters([3.7])
    assert same_up_to_phase(Operator(bound).data, vff_unitary(TRAINED, 37))
    assert "input float[64] time;" in export("qasm3", None).decode()


def test_qasm3_has_the_same_gates_for_every_step():
    def gates(steps):
        lines = export("qasm3", steps).decode().splitlines()
        return [(line[:2], line[line.index(" q[") :]) for line in lines if " q[" in line]

    assert len(gates(1)) > 40
    assert gates(0) == gates(1) == gates(10**9)


@pytest.mark.parametrize("dt", [1e-31, 1e-15, 1e-12, 1e11, 1e13, 1e22, 1e29])
def test_time_stays_a_parameter_in_any_units(dt):
    (circuit,) = qpy.load(io.BytesIO(export("qpy", None, dt=dt)))
    circuits = [circuit]
    if dt > 1e-16:  # Qiskit binds a shorter time wrongly in any formula that OpenQASM can hold.
        circuits.append(qasm3.loads(export("qasm3", None, dt=dt).decode()))
    for free in circuits:
        bound = free.assign_parameters([37 * dt])
        assert same_up_to_phase(Operator(bound).data, vff_unitary(TRAINED, 37))
    formulas = re.findall(r"rz\((.*time.*)\) q", export("qasm3", None, dt=dt).decode())
    angles = [eval(formula, {"time": 37 * dt}) for formula in formulas]
    assert sorted(angles) == pytest.approx(sorted(37 * TRAINED.gamma), abs=1e-12)


@pytest.mark.parametrize("steps", [None, 37])
def test_braket_gets_the_same_unitary_in_its_own_gates(steps):
    text = export("braket", steps).decode()
    assert set(re.findall(r"^\w+", text, re.MULTILINE)) - {"input"} == {
        *("OPENQASM", "qubit", "rz", "ry", "cnot")
    }
    standard = text.replace("cnot", "cx").replace("3.0;", '3.0; include "stdgates.inc";', 1)
    circuit = qasm3.loads(standard).assign_parameters([] if steps else [3.7])
    assert same_up_to_phase(Operator(circuit).data, vff_unitary(TRAINED, 37))


def test_braket_gets_a_gate_on_every_qubit():
    text = Export([Native("cx", (0, 2))], 3, 1, 0.1, "run").to_bytes("braket").decode()
    assert "rz(0.0) q[1];" in text


def test_a_small_angle_is_kept_and_has_a_decimal_point():
    text = Export([Native("rz", (0,), (1e-20,))], 1, 1, 0.1, "run").to_bytes("qasm2").decode()
    assert qasm2.loads(text, strict=True).data[0].params == [1e-20]


def test_a_name_cannot_add_gates():
    hostile = qasm2.loads(export("qasm2", 1, name="a\nqreg r[1];\rx r[0];").decode())
    assert hostile == qasm2.loads(export("qasm2", 1).decode())
