from itertools import pairwise, permutations

import pytest
from qiskit import QuantumCircuit

from tests.devices.rigs import device_for, measured, tangle
from vffcli.config.backends import Aer, Ibm
from vffcli.devices.backends import check_device
from vffcli.devices.fakes import fake_device
from vffcli.errors import InputError


def ladder(qubits, pairs=None):
    circuit = QuantumCircuit(qubits)
    for pair in pairs or pairwise(range(qubits)):
        circuit.cx(*pair)
    return measured(circuit)


def errors(program, name):
    target = fake_device(name).target
    gates = (gate for gate in program.compiled.gates if gate.name in ("cz", "ecr"))
    return [target[gate.name][gate.qubits].error for gate in gates]


@pytest.mark.parametrize(("name", "qubits"), [("fake_fez", 70), ("fake_sherbrooke", 20)])
def test_a_long_chain_lies_on_working_couplers_without_swaps(name, qubits):
    with device_for(Aer(device=name)) as device:
        found = errors(device.compile(ladder(qubits)), name)
    assert len(found) == qubits - 1
    assert max(found) < 0.1


def test_a_short_chain_gets_the_best_of_all_layouts():
    target = fake_device("fake_lima").target

    def fidelity(layout):
        value = 1.0
        for pair in pairwise(layout):
            value *= 1 - target["cx"][pair].error if pair in target["cx"] else 0
        for qubit in layout:
            value *= 1 - target["measure"][qubit,].error
        return value

    with device_for(Aer(device="fake_lima")) as device:
        program = device.compile(ladder(3))
        expected = device.machine.properties.expected_fidelity(program.compiled)
    assert expected == pytest.approx(fidelity(program.measured))
    assert expected == pytest.approx(max(map(fidelity, permutations(range(5), 3))))


def test_circuits_that_need_swaps_keep_to_the_same_qubits():
    with device_for(Aer(device="fake_fez")) as device:
        first = device.compile(ladder(5, [(0, 1), (3, 4)]))
        second = device.compile(measured(tangle(5)[0]))
    assert second.cx_count > 20
    assert second.compiled.active == first.compiled.active


def test_named_qubits_are_used_and_a_broken_coupler_between_them_is_not():
    with device_for(Aer(device="fake_manila", qubits=[3, 2, 1, 0])) as device:
        assert device.compile(ladder(3)).measured == (3, 2, 1)
    couplers = {p for p, g in fake_device("fake_fez").target["cz"].items() if g.error < 1}
    working = {qubit for pair in couplers for qubit in pair}
    pair = next(
        p for p in fake_device("fake_fez").target["cz"] if p not in couplers and working >= set(p)
    )
    with device_for(Aer(device="fake_fez", qubits=list(pair))) as device:
        found = errors(device.compile(ladder(2)), "fake_fez")
    assert len(found) > 1
    assert max(found) < 1


@pytest.mark.parametrize(
    ("name", "qubits", "message"),
    [
        ("fake_manila", [0, 1], "need 3 qubits, and the backend's `qubits` lists 2"),
        ("fake_manila", [0, 1, 5], "has qubits 0 to 4"),
        ("fake_sherbrooke", [4, 5, 6], "qubit 6 of fake_sherbrooke"),
    ],
)
def test_named_qubits_that_cannot_serve_are_refused(name, qubits, message):
    with pytest.raises(InputError, match=message):
        check_device(Ibm(device=name, qubits=qubits), 3)
