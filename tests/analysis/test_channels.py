import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Choi, Operator, Statevector, process_fidelity, random_unitary

from vffcli.analysis.channels import fit_channel, unitary_choi
from vffcli.analysis.settings import exact_outcomes, setting_values, tomography_circuit


def circuit_of(name):
    circuit = QuantumCircuit(2)
    {"x": lambda: circuit.x(0), "cx": lambda: circuit.cx(0, 1), "s": lambda: circuit.s(1)}[name]()
    return circuit


def drawn(chances, shots, seed):
    return np.random.default_rng(seed).multinomial(shots, chances.clip(0, 1)) / shots


def depolarized(unitary, strength):
    return (1 - strength) * exact_outcomes(unitary) + strength / len(unitary)


@pytest.mark.parametrize("name", ["x", "cx", "s"])
def test_qiskit_runs_the_circuits_to_the_right_choi_matrix(name):
    process = circuit_of(name)
    circuit = tomography_circuit(process).remove_final_measurements(inplace=False)
    rows = [Statevector(circuit.assign_parameters(v)).probabilities() for v in setting_values(2)]
    chances, unitary = np.reshape(rows, (16, 9, 4)), Operator(process).data
    assert np.allclose(chances, exact_outcomes(unitary))
    channel = fit_channel(chances, unitary, shots=None)
    assert np.allclose(channel.choi, Choi(process).data, atol=1e-9)
    assert channel.fidelity == pytest.approx(1)
    assert fit_channel(chances, Operator(process.reverse_bits()).data, shots=None).fidelity < 0.3


def test_a_complex_unitary_follows_qiskits_convention():
    unitary = random_unitary(8, seed=1)
    assert np.allclose(unitary_choi(unitary.data), Choi(unitary).data)
    channel = fit_channel(depolarized(unitary.data, 0.2), unitary.data, shots=None)
    assert channel.fidelity == pytest.approx(0.8 + 0.2 / 64)


@pytest.mark.parametrize("shots", [1, 100])
@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_few_shots_give_a_physical_channel(qubits, shots):
    unitary = random_unitary(2**qubits, seed=qubits)
    for seed in range(5):
        frequencies = drawn(exact_outcomes(unitary.data), shots, seed)
        channel = fit_channel(frequencies, unitary.data, shots=shots)
        assert Choi(channel.choi).is_cptp(atol=1e-9)
        assert 1 - 5 * channel.fidelity_error - 0.5 / shots < channel.fidelity <= 1
        assert channel.fidelity == pytest.approx(process_fidelity(Choi(channel.choi), unitary))


@pytest.mark.parametrize("strength", [0.02, 0.5])
@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_fidelity_is_unbiased_and_its_error_bar_is_right(qubits, strength):
    unitary = random_unitary(2**qubits, seed=7).data
    chances, true = depolarized(unitary, strength), 1 - strength + strength / 4**qubits
    channels = [fit_channel(drawn(chances, 4000, s), unitary, shots=4000) for s in range(50)]
    pulls = [(channel.fidelity - true) / channel.fidelity_error for channel in channels]
    assert abs(np.mean(pulls)) < 0.6
    assert 0.7 < np.std(pulls) < 1.3


def test_readout_correction_and_its_share_of_the_error_bar():
    unitary = random_unitary(4, seed=3).data
    confusion = np.kron([[0.95, 0.1], [0.05, 0.9]], [[0.98, 0.2], [0.02, 0.8]])
    chances, true = depolarized(unitary, 0.1) @ confusion.T, 0.9 + 0.1 / 16
    assert fit_channel(chances, unitary, shots=None).fidelity < 0.7
    pulls = []
    for seed in range(80):
        measured = drawn(confusion.T, 2000, seed + 1000).T
        channel = fit_channel(drawn(chances, 2000, seed), unitary, shots=2000, confusion=measured)
        pulls.append((channel.fidelity - true) / channel.fidelity_error)
    assert abs(np.mean(pulls)) < 0.5
    assert 0.75 < np.std(pulls) < 1.25
