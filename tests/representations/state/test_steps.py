"""The steps of training for one state, each against what it should give by hand."""

import numpy as np
import pytest

from tests.plain import unitary
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate
from vffcli.circuits.shape import Shape
from vffcli.config.loading import problem_from
from vffcli.matrices.sparse_vectors import SparseVectors
from vffcli.representations.state.diagonal import (
    assign_slots,
    candidate_terms,
    choose_terms,
    fit_phases,
)
from vffcli.representations.state.gate_sets import find_gate_sets
from vffcli.representations.state.leak import SlotLeak
from vffcli.representations.state.levels import StateLevels, select_levels
from vffcli.representations.state.simulator import StateSimulator
from vffcli.representations.state.subspace import Subspace
from vffcli.representations.state.tapering import taper

LINE = ((0, 1), (1, 2), (2, 3))


def neel_levels(**keys):
    model = {"kind": "heisenberg", "qubits": 4, "jz": 0.5} | keys
    problem = problem_from({"model": model, "initial_state": "neel", "training": {"cost": "state"}})
    return StateSimulator(problem).exact.levels


def test_light_levels_are_dropped_and_close_ones_joined():
    weights = np.array([0.5, 0.3, 0.2 - 1e-6, 1e-6])
    levels = StateLevels(
        np.array([0, 1e-9, 1, 2]), SparseVectors(2, np.arange(4), np.diag(weights**0.5))
    )
    kept = select_levels(levels, time=100, allowance=1e-4)
    assert kept.weights == pytest.approx([0.8, 0.2], abs=1e-5)
    assert kept.energies == pytest.approx([0, 1], abs=1e-8)


@pytest.mark.parametrize(("labels", "free"), [(False, 3), (True, 2)])
def test_tapering_moves_the_parity_and_the_spin_flip_onto_qubits(labels, free):
    levels = neel_levels()
    tapered = taper(levels, LINE, slack=1e-9, labels=labels)
    assert len(tapered.free) <= free
    turned = unitary(tapered.frame, (), 4) @ levels.parts.on(np.arange(16))
    assert np.allclose(turned, tapered.levels.parts.on(np.arange(16)))
    for qubit in set(range(4)) - set(tapered.free):
        ones = (np.arange(16) >> qubit & 1) @ abs(turned) ** 2 / levels.weights
        assert np.allclose(ones * (1 - ones), 0)


def test_givens_gates_are_offered_only_where_the_number_is_conserved():
    def names(levels):
        return {gate_set.name for gate_set in find_gate_sets(levels, LINE, slack=1e-9)}

    assert names(neel_levels()) - names(neel_levels(jx=0.4)) == {"number-conserving gates"}


def test_the_leak_and_its_derivatives_match_matrices_and_differences():
    levels, rng = neel_levels(), np.random.default_rng(0)
    gates = tuple(Gate("G", edge, k) for k, edge in enumerate(LINE * 2))
    subspace, theta = Subspace(levels, (), gates), rng.normal(size=6)
    slots, outside = assign_slots(
        subspace, subspace.undo(Diagonalisation(Shape(4, gates, ()), theta))
    )
    undone = unitary(gates, theta, 4).conj().T @ levels.parts.on(np.arange(16))
    inside = abs(undone[subspace.states[slots], np.arange(len(slots))]) ** 2
    leak = SlotLeak(subspace, Shape(4, gates, ()), slots)
    assert leak.cost(theta) == pytest.approx(outside) == 1 - inside.sum()
    slopes = [(leak.cost(theta + d) - leak.cost(theta - d)) / 2e-6 for d in 1e-6 * np.eye(6)]
    assert leak.gradient(theta)[1] == pytest.approx(slopes, abs=1e-8)
    assert leak.linearise(theta)[1] == pytest.approx(slopes, abs=1e-8)


def test_d_takes_the_one_term_with_a_cx_that_the_phases_need():
    states, weights = np.arange(8), np.full(8, 1 / 8)
    z = 1 - 2 * (states[:, None] >> np.arange(3) & 1)
    phases = 0.3 * z[:, 1] + 0.2 * z[:, 0] * z[:, 2]
    terms = choose_terms(candidate_terms((0, 1, 2)), states, phases, weights, allowance=1e-20)[-1]
    assert terms == ((), (0,), (1,), (2,), (0, 2))
    assert fit_phases(terms, states, phases, weights) == pytest.approx([0, 0, 0.6, 0, 0.4])
