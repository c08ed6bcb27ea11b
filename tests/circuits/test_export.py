import io

import numpy as np
import pytest
from qiskit import qasm2, qpy
from qiskit.quantum_info import Operator

from tests.plain import same_up_to_phase, vff_unitary
from vffcli.circuits.ansatz import build_shape
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.export import export_circuit
from vffcli.config.sections import Ansatz
from vffcli.errors import InputError

SHAPE = build_shape(Ansatz(kind="layered", layers=2), 3)
TRAINED = Diagonalisation(SHAPE, np.random.default_rng(0).uniform(-1, 1, SHAPE.size))


def export(format, steps, name="run"):
    return export_circuit(TRAINED, steps=steps, dt=0.1, format=format, name=name)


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


def test_qasm2_needs_a_step():
    with pytest.raises(InputError, match="Give --steps"):
        export("qasm2", None)


def test_a_name_cannot_add_gates():
    hostile = qasm2.loads(export("qasm2", 1, name="a\nqreg r[1];\rx r[0];").decode())
    assert hostile == qasm2.loads(export("qasm2", 1).decode())
