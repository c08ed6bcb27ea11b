import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

from tests.representations.fermion.chains import (
    KINDS,
    chain_of,
    circuit_matrix,
    disguised,
    pauli_sum,
    phase_free_gap,
    solve,
    step_matrix,
    traceless_matrix,
)
from vffcli.circuits.gates import GIVENS
from vffcli.config.sections import Evolution
from vffcli.representations.fermion.chain import find_chain
from vffcli.representations.fermion.majorana import as_real
from vffcli.representations.fermion.mesh import _euler_angles, _hopping_angles

EXACT, TROTTER = Evolution(method="exact"), Evolution(method="trotter")


def counts(trained):
    return trained.counts


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_the_circuit_is_the_step(kind, n):
    rng = np.random.default_rng([n, KINDS.index(kind)])
    for method, order, dt in [("exact", 1, 0.3), ("trotter", 1, 0.9), ("trotter", 2, np.pi / 2)]:
        hamiltonian = disguised(chain_of(kind, n, rng), rng, tilt=method == "exact")
        evolution = Evolution(method=method, order=order, dt=dt, substeps=order)
        trained = solve(hamiltonian, evolution)
        assert phase_free_gap(circuit_matrix(trained), step_matrix(hamiltonian, evolution)) < 1e-12
        assert counts(trained).cx <= 2 * n * (n - 1)


@pytest.mark.parametrize("kind", ["uniform", "ising"])
def test_fractions_of_a_long_step_follow_the_hamiltonian(kind):
    hamiltonian = chain_of(kind, 4, np.random.default_rng(0))
    trained = solve(hamiltonian, Evolution(method="exact", dt=7.0))
    expected = expm(-1j * 0.2 * 7.0 * traceless_matrix(hamiltonian))
    assert phase_free_gap(circuit_matrix(trained, 0.2), expected) < 1e-12


def test_a_long_trotter_step_keeps_its_branch():
    trained = solve(pauli_sum(2, [("Z", (0,), 50), ("Z", (1,), -40)]), TROTTER)
    assert trained.gamma == pytest.approx([10, -8])


@pytest.mark.parametrize("evolution", [EXACT, TROTTER])
@pytest.mark.parametrize("kind", ["xy", "uniform", "pairs"])
def test_conserved_number_gives_givens_gates(kind, evolution):
    trained = solve(chain_of(kind, 5, np.random.default_rng(1)), evolution)
    entanglers = [gate for gate in trained.shape.eigenbasis if len(gate.qubits) == 2]
    assert {gate.axes for gate in entanglers} == {GIVENS}
    assert all(gate.qubits[1] == gate.qubits[0] + 1 for gate in entanglers)
    assert counts(trained).cx <= 40


def test_the_two_qubit_hubbard_model_takes_four_cx():
    hubbard = pauli_sum(2, [("X", (0,), -1), ("X", (1,), -1), ("ZZ", (0, 1), 0.1)])
    assert counts(solve(hubbard, TROTTER)).cx == 4


def test_no_gate_crosses_a_zero_coupling():
    trained = solve(chain_of("cut", 9, np.random.default_rng(0)), TROTTER)
    assert counts(trained).cx == 3 * 12


@pytest.mark.parametrize("kind", ["uniform", "critical"])
def test_depth_is_linear(kind):
    trained = solve(chain_of(kind, 24, np.random.default_rng(0)), EXACT)
    assert counts(trained).depth <= 8 * 24 + 3


def test_an_interacting_chain_has_no_construction():
    heisenberg = pauli_sum(3, [(a, (j, j + 1), 1) for a in ("XX", "YY", "ZZ") for j in (0, 1)])
    assert "interacting" in find_chain(heisenberg, EXACT)


def test_a_hopping_block_has_the_angles_of_its_rotation_of_majorana_operators():
    matrices = unitary_group.rvs(2, size=40, random_state=0)
    quick, general = _hopping_angles(matrices), _euler_angles(as_real(matrices))
    # A phase that both sites share may stand before the gate or after it.
    for angles in (quick, general):
        shared = angles[:, 2].mean(axis=1, keepdims=True)
        angles[:, 0], angles[:, 2] = angles[:, 0] + shared, angles[:, 2] - shared
    np.testing.assert_allclose(quick, general, atol=1e-12)
