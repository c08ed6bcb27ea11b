from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator, Pauli
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from tests.devices.rigs import assert_drawn_from, chances, device_for, measured, tangle
from vffcli import limits
from vffcli.config.backends import Aer, Depolarizing, TrappedIon
from vffcli.devices.fakes import fake_device
from vffcli.devices.noise import trapped_ion
from vffcli.errors import InputError

NOISY = Depolarizing(one_qubit=0.03, two_qubit=0.08, readout=0.05)


@pytest.mark.parametrize(("apart", "runs"), [(True, 4), (False, 1)])
def test_each_merged_run_is_depolarized_once(apart, runs):
    circuit = QuantumCircuit(1)
    for _ in range(4):
        circuit.u(0, 0, 0, 0)
        if apart:
            circuit.barrier()
    with device_for(Aer(noise=Depolarizing(one_qubit=0.1))) as device:
        assert chances(device, measured(circuit))[0, 1] == pytest.approx((1 - 0.9**runs) / 2)


def test_each_cx_is_depolarized_once():
    circuit = QuantumCircuit(2)
    for _ in range(3):
        circuit.cx(0, 1)
    with device_for(Aer(noise=Depolarizing(one_qubit=0.5, two_qubit=0.1))) as device:
        assert chances(device, measured(circuit))[0, 1:] == pytest.approx([(1 - 0.9**3) / 4] * 3)


@pytest.mark.parametrize("noise", [Depolarizing(readout=0.1), TrappedIon(readout=0.5, scale=0.2)])
def test_readout_flips_each_measured_bit(noise):
    circuit = QuantumCircuit(3, 3)
    circuit.measure([2, 0], [0, 2])
    with device_for(Aer(noise=noise)) as device:
        assert chances(device, circuit)[0] == pytest.approx([0.81, 0.09, 0, 0, 0.09, 0.01, 0, 0])


@pytest.mark.parametrize("density_qubits", [12, 0], ids=["probabilities", "shot by shot"])
def test_counts_follow_aers_own_shots(density_qubits, monkeypatch):
    monkeypatch.setattr(limits, "DENSITY_QUBITS", density_qubits)
    circuit, values = tangle()
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.03, 1), "u")
    model.add_all_qubit_quantum_error(depolarizing_error(0.08, 2), "cx")
    model.add_all_qubit_readout_error([[0.95, 0.05], [0.05, 0.95]])
    theirs = shots_of(
        AerSimulator(noise_model=model), measured(circuit.assign_parameters(values[0]))
    )
    with device_for(Aer(noise=NOISY)) as device:
        (ours,) = device.sample([(device.compile(measured(circuit)), values)], 10_000)
    assert_drawn_from(ours[0], theirs)


def test_a_fake_device_has_the_noise_that_aer_derives_for_it():
    circuit, values = tangle()
    with device_for(Aer(device="fake_manila")) as device:
        program, ours = (
            device.compile(measured(circuit)),
            chances(device, measured(circuit), values),
        )
    native, _ = program.compiled.build(program.native_angles(values), range(5), register="c")
    assert_drawn_from(
        shots_of(AerSimulator.from_backend(fake_device("fake_manila")), native), ours[0]
    )


def test_every_gate_of_the_ion_trap_has_its_errors_once():
    rates = TrappedIon(scale=20)
    circuit, values = tangle()
    with device_for(Aer(noise=rates)) as device:
        program, ours = (
            device.compile(measured(circuit)),
            chances(device, measured(circuit), values),
        )
    native, _ = program.compiled.build(program.native_angles(values), range(3))
    assert set(native.count_ops()) == {"rx", "ry", "rz", "rxx", "barrier"}
    assert native.count_ops()["rxx"] == circuit.count_ops()["cx"]
    state = DensityMatrix.from_label("000")
    for gate in native.data[:-1]:
        on = [native.find_bit(qubit).index for qubit in gate.qubits]
        flip, mixing, dephasing = (1e-4, 8e-4, 1.5e-4) if len(on) == 1 else (2.25e-3, 8e-4, 7.5e-4)
        state = state.evolve(gate.operation, on)
        state = paulis(state, on, [gate.name[1:].upper()], 20 * flip)
        for qubit in on:
            state = paulis(state, [qubit], "XYZ", 20 * mixing / 4)
            state = paulis(state, [qubit], "Z", 20 * dephasing)
    assert state.purity().real < 0.5
    np.testing.assert_allclose(ours[0], state.probabilities(), atol=1e-12)


def test_a_scale_that_makes_a_rate_exceed_one_is_refused():
    with pytest.raises(InputError, match="two_qubit_flip"):
        trapped_ion(TrappedIon.model_construct(scale=1000.0))


def paulis(state, on, labels, chance):
    turned = (chance * state.evolve(Operator(Pauli(label)), on) for label in labels)
    return reduce(lambda a, b: a + b, turned, (1 - len(labels) * chance) * state)


def shots_of(simulator, circuit):
    result = simulator.run(circuit, shots=200_000, seed_simulator=1).result()
    counts = result.get_counts().int_outcomes()
    return np.array([counts[value] for value in range(1 << circuit.num_clbits)])
