import numpy as np
import pytest
from qiskit.quantum_info import random_unitary
from scipy.linalg import expm

from tests.plain import first_order_step, infidelity, matrix, pauli, same_up_to_phase, vff_unitary
from vffcli.circuits.ansatz import build_shape, walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.shape import Shape
from vffcli.config.loading import problem_from
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.branch import on_branch, right_branch
from vffcli.matrices.distances import lhst_cost
from vffcli.matrices.levels import unitary_levels
from vffcli.matrices.states import state_vector
from vffcli.representations.dense.simulator import DenseSimulator


def simulate(model, dt=0.1, **sections):
    evolution = {"method": "trotter", "dt": dt}
    return DenseSimulator(problem_from({"model": model, "evolution": evolution, **sections}))


@pytest.mark.parametrize(
    ("model", "cost", "error"),
    [
        ({"kind": "hubbard", "u": 0.1}, 0.010065711108204, 0.00199110478151),
        (
            {"kind": "heisenberg", "qubits": 3, "jx": 8, "jy": 10, "jz": 5, "h": 1},
            0.735343121299355,
            1.44892705124,
        ),
        ({"kind": "xy", "qubits": 5}, 0.031381660280699, 0.0482108816128),
    ],
)
def test_reference_values(model, cost, error):
    simulator = simulate(model)
    assert lhst_cost(
        simulator.matrices.step, np.eye(len(simulator.matrices.step))
    ) == pytest.approx(cost, abs=1e-13)
    assert simulator.trotter_error().operator == pytest.approx(error, rel=1e-10)


def test_a_trotter_step_is_not_the_exact_one():
    simulator = simulate({"kind": "pauli", "terms": [["X0", 1], ["Z0", 1]]}, dt=1)
    assert simulator.trotter_error().operator == pytest.approx(0.7992, abs=1e-4)


def test_the_xy_spectrum():
    half = [1.464102] * 2 + [2] * 4 + [3.464102] * 4 + [5.464102] * 2
    expected = sorted([0] * 8 + half + [-energy for energy in half])
    assert simulate({"kind": "xy", "qubits": 5}).reference().levels == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("phases", [[0] * 8, [np.pi] * 4 + [0] * 4, np.arange(8) * np.pi / 4])
def test_levels_of_degenerate_and_evenly_spread_unitaries(phases):
    basis = random_unitary(8, seed=1).data
    generator = basis * np.array(phases) @ basis.conj().T
    levels = unitary_levels(expm(-1j * generator), generator)
    assert levels.phases == pytest.approx(sorted(phases), abs=1e-12)
    assert np.allclose(levels.power(0.3), expm(-0.3j * generator), atol=1e-12)


def test_every_figure_against_plain_matrices():
    terms = [["X0 Y1", 0.7], ["Z0", -0.4], ["I", 3], ["Y0 Z1 X2", 0.3], ["X1", 1.1]]
    simulator = simulate({"kind": "pauli", "terms": terms}, initial_state="random")
    hamiltonian, state = simulator.problem.hamiltonian, state_vector(simulator.problem)
    shape = build_shape(Ansatz(kind="layered", layers=1), 3)
    trained = Diagonalisation(shape, np.random.default_rng(2).uniform(-0.1, 0.1, shape.size))
    steps, observable = [0, 1, 13], Pauli("YZ", (0, 2))
    errors = simulator.errors(trained, steps)
    trajectory = simulator.trajectory(trained, steps, [observable])
    for k, n in enumerate(steps):
        e, v = expm(-0.1j * n * matrix(hamiltonian)), vff_unitary(trained, n)
        u = np.linalg.matrix_power(first_order_step(hamiltonian, 0.1), n)
        assert errors.cost[k] == pytest.approx(lhst_cost(u, v), abs=1e-12)
        assert 1 - errors.average_fidelity[k] == pytest.approx(infidelity(e, v), abs=1e-12)
        assert 1 - errors.trotter_average_fidelity[k] == pytest.approx(infidelity(e, u), abs=1e-12)
        turns = np.exp(1j * np.linspace(0, 2 * np.pi, 4000))[:, None, None]
        scanned = np.linalg.norm(e - turns * v, 2, axis=(1, 2)).min()
        assert errors.worst_case_error[k] == pytest.approx(scanned, abs=1e-3)
        assert trajectory.fidelity[k] == pytest.approx(abs(np.vdot(e @ state, v @ state)) ** 2)
        for found, evolved in ((trajectory.observables, v), (trajectory.exact_observables, e)):
            expected = np.vdot(evolved @ state, pauli(*observable, 3) @ evolved @ state).real
            assert found["Y0 Z2"][k] == pytest.approx(expected, abs=1e-12)


def test_the_branch_is_mended_level_by_level():
    terms = [["Z0", 0.5], ["Z1", 0.9], ["Z0 Z1", 0.2]]
    hamiltonian = simulate({"kind": "pauli", "terms": terms}).matrices.hamiltonian
    right = Diagonalisation(Shape(2, (), walsh_terms(2, 2)), np.array([0.1, 0.18, 0.04]))
    # Half turns of all three terms together are a global phase.
    wrong = right.with_gamma(right.gamma + np.pi * np.array([1, -3, 5]))
    assert same_up_to_phase(vff_unitary(wrong), vff_unitary(right))
    assert not on_branch(wrong, hamiltonian, 0.1)
    assert right_branch(wrong, hamiltonian, 0.1).gamma == pytest.approx(right.gamma)


@pytest.mark.parametrize("extra", [[], [["X0 Y8", 0.3]], [["Y4", 0.3]]])
def test_levels_of_a_large_matrix_with_many_two_or_no_sectors(extra):
    bonds = [
        [f"{a}{q} {a}{q + 1}", c] for q in range(8) for a, c in zip("XYZ", (1, 1, 0.4), strict=True)
    ]
    model = {"kind": "pauli", "terms": bonds + extra}
    problem = problem_from({"model": model, "evolution": {"method": "trotter"}})
    simulator, exact = DenseSimulator(problem), expm(-0.1j * matrix(problem.hamiltonian))
    assert np.allclose(simulator.matrices.exact_levels.power(1), exact, atol=1e-12, rtol=0)
    trotter = first_order_step(problem.hamiltonian, 0.1)
    assert np.allclose(
        simulator.matrices.trotter_levels.power(2), trotter @ trotter, atol=1e-11, rtol=0
    )
    assert np.all(np.diff(simulator.matrices.exact_levels.phases) >= 0)
