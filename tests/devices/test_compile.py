import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

from tests.devices.rigs import device_for, measured, tangle
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate
from vffcli.circuits.shape import Shape
from vffcli.circuits.trotter import baseline
from vffcli.config.backends import Aer, Ibm, TrappedIon
from vffcli.config.loading import problem_from
from vffcli.devices.backends import check_device
from vffcli.devices.evolution import forwarded, repeated
from vffcli.devices.fakes import fake_device
from vffcli.errors import InputError

# CX both ways; ECR one way; CZ; u3; CX and ECR mixed.
FAKES = ["fake_manila", "fake_sherbrooke", "fake_torino", "fake_almaden", "fake_cairo"]
MACHINES = [Aer(), Aer(noise=TrappedIon()), Aer(device="fake_manila")]
TRAINED = Diagonalisation(
    Shape(2, (Gate("XY", (0, 1), 0),), ((0,), (0, 1))), np.array([0.4, 1e-12, np.pi / 2])
)


@pytest.mark.parametrize("backend", [*MACHINES[:2], *(Aer(device=name) for name in FAKES)])
def test_the_native_circuit_has_the_same_outcomes(backend):
    circuit, values = tangle(4, rows=2)  # 24 angles: p[10] sorts before p[2] by name.
    with device_for(backend) as device:
        program = device.compile(measured(circuit))
    compiled = program.compiled
    native, binds = compiled.build(program.native_angles(values), compiled.active)
    read = [compiled.active.index(qubit) for qubit in program.measured]
    for row, bind in zip(values, binds, strict=True):
        expected = Statevector(circuit.assign_parameters(row)).probabilities()
        found = Statevector(native.assign_parameters(bind)).probabilities(read)
        np.testing.assert_allclose(found, expected, atol=1e-12)
    assert program.cx_count > 12 if backend.device else program.cx_count == 12


@pytest.mark.parametrize("name", FAKES)
def test_the_native_circuit_keeps_to_the_devices_gates_and_pairs(name):
    circuit, values = tangle(4, rows=2)
    with device_for(Aer(device=name)) as device:
        program = device.compile(measured(circuit))
    target = fake_device(name).target
    native, _ = program.compiled.build(
        program.native_angles(values), range(target.num_qubits), register="c"
    )
    validate_isa_circuits([native], target)
    assert "rzz" not in native.count_ops()  # Its angle would have to lie in [0, π/2].


@pytest.mark.parametrize("backend", MACHINES)
def test_ten_trotter_steps_are_not_merged(backend):
    problem = problem_from({"model": {"kind": "hubbard", "u": 0.1}})
    step = baseline(problem)
    with device_for(backend) as device:
        one, ten = (device.compile(repeated([], step, 2, {n})) for n in (1, 10))
    assert (one.cx_count, ten.cx_count) == (2, 20)
    assert len(ten.compiled.runs) == 10 * len(one.compiled.runs)


@pytest.mark.parametrize("backend", MACHINES)
def test_tiny_and_clifford_angles_do_not_change_the_gates(backend):
    gates = []
    for steps in (0, 1, 4, 0.37, 10**9):
        with device_for(backend) as device:
            gates.append(device.compile(TRAINED.bound_circuit(steps)).compiled.gates)
    assert all(others == gates[0] for others in gates)


def test_one_parametrised_circuit_serves_every_step():
    circuit, values = forwarded([], TRAINED, [0, 3, 1001])
    for steps, row in zip([0, 3, 1001], values, strict=True):
        assert Statevector(circuit.assign_parameters(row)).equiv(
            Statevector(TRAINED.bound_circuit(steps))
        )


def test_a_calibration_is_read_where_its_program_is():
    blank = QuantumCircuit(4)
    with device_for(Aer(device="fake_cairo")) as device:
        program = device.compile(measured(tangle(4)[0]))
        assert device.compile(measured(blank)).measured != program.measured
        assert device.compile(measured(blank), on=program.measured).measured == program.measured


@pytest.mark.parametrize("gate", ["rzz", "crz", "cp"])
def test_gates_that_would_escape_the_noise_or_bind_wrongly_are_refused(gate):
    circuit = QuantumCircuit(2)
    getattr(circuit, gate)(0.3, 0, 1)
    with device_for(Aer()) as device, pytest.raises(ValueError, match=gate):
        device.compile(circuit)


@pytest.mark.parametrize(
    ("backend", "qubits", "message"),
    [
        (Aer(device="fake_manilla"), 2, "did you mean fake_manila"),
        (Aer(device="ibm_torino"), 2, "did you mean fake_torino"),
        (Ibm(device="fake_zzz"), 2, "choose from fake_a"),
        (Ibm(device="fake_manila"), 6, "need 6 qubits, and fake_manila has 5"),
        (Ibm(device="fake_torino"), 40, "a simulator holds at most"),
        (Aer(), 40, "a simulator holds at most"),
    ],
)
def test_what_cannot_run_is_refused_beforehand(backend, qubits, message):
    with pytest.raises(InputError, match=message):
        check_device(backend, qubits)
