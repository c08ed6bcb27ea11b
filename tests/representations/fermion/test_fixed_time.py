import numpy as np
import pytest
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import expm

from tests.representations.fermion.chains import (
    KINDS,
    chain_of,
    disguised,
    phase_free_gap,
    problem_of,
    solve,
    traceless_matrix,
)
from vffcli.circuits.native import count_gates, to_qiskit
from vffcli.representations.registry import Registry


def offered(hamiltonian, steps, **sections):
    problem = problem_of(hamiltonian, **sections)
    trained, with_state = solve(hamiltonian, problem.config.evolution), "initial_state" in sections
    fermions = Registry(problem)["fermion"]
    (offer,) = fermions.fixed_time_circuits(trained, steps, with_state=with_state)
    return offer


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "tilt"), [(2, False), (4, True), (5, False)])
def test_one_mesh_is_the_evolution(kind, n, tilt):
    rng = np.random.default_rng(n)
    hamiltonian = disguised(chain_of(kind, n, rng), rng, tilt=tilt)
    for steps in (5 * np.pi, 123.4):
        gates = offered(hamiltonian, steps).gates
        exact = expm(-0.1j * steps * traceless_matrix(hamiltonian))
        assert phase_free_gap(Operator(to_qiskit(gates, n)).data, exact) < 1e-10
        assert count_gates(gates).cx <= n * (n - 1)


@pytest.mark.parametrize("kind", ["xy", "uniform", "cut"])
@pytest.mark.parametrize("state", ["000000", "000100", "100100", "010101", "111011", "111111"])
def test_a_basis_state_takes_a_gate_for_each_particle_and_hole(kind, state):
    hamiltonian, ones = chain_of(kind, 6, np.random.default_rng(0)), state.count("1")
    offer = offered(hamiltonian, 37, initial_state=state)
    exact = expm(-3.7j * traceless_matrix(hamiltonian))[:, int(state, 2)]
    assert not offer.takes_state
    assert phase_free_gap(Statevector(to_qiskit(offer.gates, 6)).data, exact) < 1e-10
    assert count_gates(offer.gates).cx <= 2 * ones * (6 - ones)


def test_a_short_time_needs_its_light_cone_alone():
    hamiltonian = chain_of("uniform", 64, np.random.default_rng(0))
    assert count_gates(offered(hamiltonian, 1).gates).cx < 64 * 63 / 2
