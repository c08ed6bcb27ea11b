import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

from tests.representations.dense import twin
from vffcli.matrices.distances import (
    frobenius_distance,
    hst_cost,
    lhst_cost,
    operator_distance,
)


def pair_apart(phases):
    """Two complex unitaries whose quotient has these eigenphases."""
    u, basis = unitary_group.rvs(len(phases), size=2, random_state=0)
    return u, u @ basis * np.exp(1j * np.array(phases)) @ basis.conj().T


def test_the_costs_follow_their_definitions():
    u, v = unitary_group.rvs(8, size=2, random_state=1)
    mismatch = u @ v.conj().T
    assert hst_cost(u, v) == pytest.approx(1 - abs(np.trace(mismatch)) ** 2 / 64)
    assert lhst_cost(u, v) == pytest.approx(np.linalg.norm(twin.residual(mismatch, "lhst")) ** 2)


def test_tiny_costs_keep_their_digits():
    v = unitary_group.rvs(8, random_state=2)
    u = 1j * expm(-1e-12j * twin.pauli("XY", (0, 2), 3)) @ v
    assert hst_cost(u, v) == pytest.approx(1e-24, rel=1e-3, abs=0)
    assert lhst_cost(u, v) == pytest.approx(2e-24 / 3, rel=1e-3, abs=0)


@pytest.mark.parametrize("spread", [0.05, 0.5, 1.0, 2.0])
def test_a_free_phase_is_the_best_phase(spread):
    u, v = pair_apart(2.9 + spread * np.array([-1.0, -0.9, -0.7, 1.4]))
    gaps = u - np.exp(1j * np.linspace(0, 2 * np.pi, 4001))[:, None, None] * v
    for distance, order in ((operator_distance, 2), (frobenius_distance, "fro")):
        norms = np.linalg.norm(gaps, order, axis=(1, 2))
        assert distance(u, v, free_phase=False) == pytest.approx(norms[0])
        assert norms.min() - 1e-3 < distance(u, v, free_phase=True) <= norms.min() + 1e-12


def test_tiny_distances_keep_their_digits():
    u, v = pair_apart(np.pi + 1e-11 * np.array([-1, -1, -1, 3]))
    assert operator_distance(u, v, free_phase=True) == pytest.approx(2e-11, rel=1e-3, abs=0)
    assert frobenius_distance(u, v, free_phase=True) == pytest.approx(12**0.5 * 1e-11, abs=1e-14)


def test_orthogonal_unitaries_have_no_preferred_phase():
    x, identity = twin.pauli("X", (0,), 1), np.eye(2)
    assert operator_distance(x, identity, free_phase=True) == pytest.approx(2**0.5)
    assert frobenius_distance(x, identity, free_phase=True) == pytest.approx(2)
