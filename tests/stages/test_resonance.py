"""At a dt that puts levels whole turns apart, the circuit is still right between the steps."""

from math import pi, sqrt

import numpy as np
import pytest
from qiskit.quantum_info import Operator
from scipy.linalg import expm

import vffcli
from tests.plain import matrix
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.matrices.states import state_vector

HEISENBERG = {"kind": "heisenberg", "qubits": 3}
ONE_QUBIT = {"kind": "pauli", "terms": {"X0": 0.6, "Z0": 0.8}}
QUICK = {"ansatz": {"effort": "quick"}}
ONE_STATE = {"training": {"cost": "state"}, "initial_state": "0+1"}


@pytest.mark.parametrize(
    ("model", "dt", "sections"),
    [
        (HEISENBERG, pi / 4, QUICK),
        (HEISENBERG, pi / 4 * (1 + 1e-7), QUICK),
        (HEISENBERG, pi, QUICK),
        (ONE_QUBIT, pi, {}),
        (ONE_QUBIT, 2 * pi, {}),
        (HEISENBERG, pi, ONE_STATE),
    ],
)
def test_fractional_steps_follow_h(model, dt, sections):
    problem = vffcli.load_config({"model": model, "evolution": {"dt": dt}, **sections})
    trained = vffcli.train(problem)
    assert trained.report.converged
    assert not trained.report.warnings
    circuit, hamiltonian = Diagonalisation.from_arrays(trained.arrays), matrix(problem.hamiltonian)
    states = state_vector(problem) if sections is ONE_STATE else np.eye(len(hamiltonian))
    for steps in (0.5, 0.29, 3.6):
        found = Operator(circuit.bound_circuit(steps)).data @ states
        exact = expm(-1j * steps * dt * hamiltonian) @ states
        assert abs(np.vdot(exact, found)) / np.vdot(states, states).real > 1 - 1e-5


def test_a_cap_that_allows_whole_steps_only_is_warned_of():
    """One step is a reflection that 4 CX can give, but the three modes need 8."""
    sections = {"model": {"kind": "xy", "qubits": 3}, "evolution": {"dt": pi / sqrt(2)}}
    sections |= {"ansatz": {"max_cx": 4}, "backend": {"representation": "fermion"}}
    report = vffcli.train(vffcli.load_config(sections)).report
    assert report.converged
    assert any("fractional steps are not" in warning for warning in report.warnings)
