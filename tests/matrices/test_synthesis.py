"""Qiskit's own preparation is wrong, or raises an error, for about a fifth of these states."""

import numpy as np
import pytest
from qiskit.circuit.library import Isometry
from qiskit.quantum_info import Statevector, random_statevector, random_unitary
from scipy.linalg import expm

from tests import plain
from vffcli.circuits.native import count_gates, to_qiskit
from vffcli.config.loading import problem_from
from vffcli.matrices.synthesis import synthesise_isometry, synthesise_state

MODELS = [{"kind": "ising", "h": 0.2}, {"kind": "ising"}, {"kind": "xy"}]


def evolution(model, qubits, time):
    hamiltonian = problem_from({"model": model | {"qubits": qubits}}).hamiltonian
    return expm(-1j * time * plain.matrix(hamiltonian))


def assert_prepares(gates, state):
    found = Statevector(to_qiskit(gates, len(state).bit_length() - 1)).data
    assert abs(np.vdot(found, state)) ** 2 > 1 - 1e-8


@pytest.mark.parametrize("qubits", [5, 6, 7])
@pytest.mark.parametrize("model", MODELS)
def test_every_circuit_prepares_a_state_that_has_hardly_evolved(model, qubits):
    for time in (1e-6, 1e-3, 0.1, 0.4):
        state = evolution(model, qubits, time)[:, 0b101]
        for gates in synthesise_state(state):
            assert_prepares(gates, state)


@pytest.mark.parametrize(("qubits", "cx"), [(1, 0), (2, 1), (3, 4), (4, 9), (5, 25), (6, 45)])
def test_a_general_state_takes_no_more_cx_than_schmidts_form(qubits, cx):
    state = random_statevector(2**qubits, seed=0).data
    gates = min(synthesise_state(state), key=count_gates)
    assert_prepares(gates, state)
    assert count_gates(gates).cx <= cx


@pytest.mark.parametrize("model", MODELS)
def test_an_isometry_of_such_states_is_right(model):
    for time in (1e-3, 0.1):
        assert_isometry(evolution(model, 5, time))


@pytest.mark.parametrize("fault", ["wrong", "error"])
def test_a_fault_of_qiskits_is_never_passed_on(fault, monkeypatch):
    def define(self):
        if fault == "error":
            raise ValueError("Input matrix is not unitary.")
        self.definition = to_qiskit([], self.num_qubits)

    monkeypatch.setattr(Isometry, "_define", define)
    matrix = random_unitary(16, seed=0).data
    assert_prepares(next(synthesise_state(matrix[:, 0])), matrix[:, 0])
    assert_isometry(matrix)


def assert_isometry(matrix):
    gates, angles = synthesise_isometry(matrix, 4, np.random.default_rng(0))
    found = plain.unitary(gates, angles, len(matrix).bit_length() - 1)
    assert abs(np.vdot(found[:, :4], matrix[:, :4])) / 4 > 1 - 1e-8
