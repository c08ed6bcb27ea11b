from dataclasses import replace

import numpy as np
import pytest

from tests.plain import pauli, same_up_to_phase, unitary
from vffcli.circuits.gates import GIVENS, Gate, cx
from vffcli.matrices.cz_circuit import CzCircuit
from vffcli.matrices.cz_kernels import cz_jacobian, tilt_rotations


def drawn(length, passive, rng, qubits=3):
    pairs = np.array([rng.permutation(qubits)[:2] for _ in range(length)])
    return CzCircuit.random(qubits, pairs, passive, rng)


@pytest.mark.parametrize("passive", [0, 0b100, 0b110])
def test_the_kernel_and_the_gate_list_agree(passive):
    circuit = drawn(7, passive, np.random.default_rng(passive))
    assert same_up_to_phase(circuit.matrix(), unitary(*circuit.to_gates(), 3))


def test_any_circuit_can_be_written_with_cz_gates():
    gates = (Gate(GIVENS, (0, 1), 0), cx(2, 1), Gate("YZ", (1, 2), 1), Gate("X", (0,), 0))
    angles = np.array([0.4, -1.3])
    assert same_up_to_phase(
        CzCircuit.from_gates(gates, angles, 3).matrix(), unitary(gates, angles, 3)
    )


def test_moves_keep_the_parity_of_a_passive_qubit():
    rng = np.random.default_rng(0)
    circuit = drawn(5, 0b100, rng).with_entangler(2, np.array([2, 1]), rng).without(0, rng)
    w, z = circuit.matrix(), pauli("Z", [2], 3)
    assert np.allclose(w @ z, z @ w)


@pytest.mark.parametrize(("qubits", "passive"), [(2, 0), (3, 0), (4, 0), (4, 0b1010)])
def test_the_jacobian_against_finite_differences(qubits, passive):
    rng = np.random.default_rng(1)
    circuit, scales = drawn(6, passive, rng, qubits), rng.normal(size=4**qubits)
    entries = np.array(list(np.ndindex(2**qubits, 2**qubits)))
    jacobian = cz_jacobian(qubits, circuit.wires, circuit.rotations, passive, entries, scales)
    for row, move in zip(jacobian, 1e-7 * np.eye(len(jacobian)), strict=True):
        moved = replace(circuit, rotations=tilt_rotations(circuit.rotations, circuit.free, move))
        change = circuit.matrix().conj().T @ moved.matrix() - np.eye(2**qubits)
        generator = 2j * change.ravel() / 1e-7
        assert (generator.real + generator.imag) * scales == pytest.approx(row, abs=1e-5)
