import numpy as np
import pytest
from scipy.linalg import expm

import vffcli
from tests.representations.structured import (
    alone,
    assert_exact,
    assert_same_trajectory,
    product_state,
    random_strings,
    solve,
)
from vffcli.representations.registry import Registry

DRAWN = {"uniform": [0.5, 1.5]}


def ring(kind, qubits):
    return {"kind": kind, "qubits": qubits, "periodic": True, "j": DRAWN, "h": DRAWN}


@pytest.mark.parametrize("letters", ["01", "01+-"])
@pytest.mark.parametrize("qubits", [3, 4, 5, 6])
def test_an_xy_ring_agrees_with_matrices(qubits, letters):
    rng = np.random.default_rng(qubits)
    state = product_state(qubits, rng, letters)
    problem, _, trained = solve(ring("xy", qubits), "fermion", initial_state=state)
    assert_exact(problem, trained)
    ours, dense = alone(problem, "fermion"), Registry(problem)["dense"].simulator
    wrong = trained.with_gamma(trained.gamma + rng.normal(0, 1e-3, len(trained.gamma)))
    arguments = wrong, [0, 3, 40], random_strings(25, qubits, rng)
    found = ours.trajectory(*arguments)
    assert_same_trajectory(found, dense.trajectory(*arguments), may_be_null=bool(found.warnings))
    assert ours.fit(wrong).total_error.operator >= dense.fit(wrong).total_error.operator > 1e-4


@pytest.mark.parametrize("qubits", [15, 16])
@pytest.mark.parametrize("kind", ["xy", "ising"])
def test_a_ring_takes_little_more_than_four_n_squared_cx(kind, qubits):
    report = solve(ring(kind, qubits))[1].report
    assert (report.converged, report.iterations) == (True, 0)
    assert report.cx_count <= 4 * qubits**2 + 14 * qubits


@pytest.mark.parametrize("disorder", [0, 1])
@pytest.mark.parametrize("ones", [3, 4])
def test_particles_on_a_long_ring_feel_the_boundary_of_their_parity(ones, disorder):
    qubits, fields = 30, 0.3 + disorder * np.random.default_rng(0).normal(size=30)
    model = {"kind": "xy", "qubits": qubits, "periodic": True, "h": fields.tolist()}
    state = "0" * (qubits - ones) + "1" * ones
    problem, result, _ = solve(model, initial_state=state, fastforward={"steps": [1000]})
    hopping = -2 * (np.eye(qubits, k=1) + np.eye(qubits, k=-1) + np.diag(fields))
    hopping[0, -1] = hopping[-1, 0] = -2 * (-1) ** (ones - 1)
    expected = 1 - 2 * np.sum(abs(expm(-100j * hopping)[:, :ones]) ** 2, axis=1)
    found = np.ravel(list(vffcli.fastforward(problem, result).report.observables.values()))
    assert found == pytest.approx(expected, abs=1e-9)
