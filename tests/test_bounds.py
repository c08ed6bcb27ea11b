import numpy as np
import pytest
from qiskit.quantum_info import random_hermitian, random_unitary
from scipy.linalg import expm
from scipy.optimize import linear_sum_assignment

from tests.plain import infidelity
from vffcli import bounds
from vffcli.matrices.distances import lhst_cost

HUBBARD_TROTTER_ERROR = 0.00199110478151


def test_reference_thresholds():
    assert bounds.certifying_threshold(0.99, 2, 0.0, 30) == pytest.approx(6.9662583e-6, rel=1e-7)
    found = bounds.certifying_threshold(0.99, 2, HUBBARD_TROTTER_ERROR, 30)
    assert found == pytest.approx(1.5164628e-6, rel=1e-7)


def test_a_negative_bracket_is_not_squared():
    assert bounds.certifying_threshold(0.99, 2, HUBBARD_TROTTER_ERROR, 100) is None
    assert bounds.certifying_threshold(0.99, 3, 1.44892705124, 100) is None


def test_the_threshold_certifies_exactly_its_target():
    cost = bounds.certifying_threshold(0.9, 4, 1e-4, 200)
    assert bounds.fidelity_bound(cost, 4, 1e-4, 200) == pytest.approx(0.9, abs=1e-12)


def test_no_bound_outside_its_domain():
    assert bounds.fidelity_bound(0.6, 2, 0.0, 1) is None
    assert bounds.fidelity_bound(1e-4, 2, 0.0, 101) is None
    assert bounds.cost_growth_bound(1e-4, 2, 101) is None
    assert bounds.eigenvalue_bound(0.6, 2) is None
    assert bounds.fidelity_bound(1e-4, 2, 0.0, 99) > 0.2


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_no_bound_is_ever_broken(qubits):
    rng, d, checked = np.random.default_rng(qubits), 2**qubits, 0
    for trial in range(40):
        # Errors that commute with the step add up coherently, which tests the bounds hardest.
        exact = random_unitary(d, seed=rng).data if trial % 2 else np.eye(d)
        nudges = [
            expm(1j * 10 ** rng.uniform(-5, -1.5) * random_hermitian(d, seed=rng).data)
            for _ in range(2)
        ]
        step = exact @ nudges[0]
        learned = step @ nudges[1]
        cost, trotter = lhst_cost(step, learned), np.linalg.norm(step - exact, 2)
        for steps in (1, 7, 100, 3000):
            e, u, v = (np.linalg.matrix_power(m, steps) for m in (exact, step, learned))
            if (bound := bounds.fidelity_bound(cost, qubits, trotter, steps)) is not None:
                assert bound <= 1 - infidelity(e, v) + min(1e-12, 1e-15 * steps)
                checked += 1
            if (bound := bounds.cost_growth_bound(cost, qubits, steps)) is not None:
                assert lhst_cost(u, v) <= bound * (1 + 1e-9)
        aligned = learned * np.exp(-1j * np.angle(np.vdot(step, learned)))
        distances = abs(np.linalg.eigvals(step)[:, None] - np.linalg.eigvals(aligned)) ** 2
        matched = distances[linear_sum_assignment(distances)].sum()
        assert matched <= bounds.eigenvalue_bound(cost, qubits) * (1 + 1e-6)
    assert checked > 60
