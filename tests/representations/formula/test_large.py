"""What stands in for state vectors on large systems: patches for the error, windows for values."""

import numpy as np
import pytest
from scipy.linalg import expm

import vffcli
from tests.representations.formula.cases import FORMULA, random_graph
from vffcli.circuits.clifford import QUARTER_TURN, conjugate
from vffcli.circuits.gates import Gate, cx
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.models.spins import Ising
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.formula import corrections, simulator
from vffcli.representations.formula.error_checks import ErrorChecks, EstimatedError, MeasuredError
from vffcli.representations.formula.formula import SCHEMES, Formula
from vffcli.representations.formula.layers import LayerCompiler
from vffcli.representations.formula.search import FormulaSearch
from vffcli.representations.formula.splitting import splittings, with_corrections, without_weakest
from vffcli.representations.formula.vectors import ChebyshevEvolution
from vffcli.representations.formula.windows import in_windows

RNG = np.random.default_rng(0)
CHAIN = Ising(qubits=12, h=1.05, hz=0.5).build(seed=0).active
SCRAMBLING = [
    gate
    for a, b in (RNG.choice(12, 2, replace=False).tolist() for _ in range(30))
    for gate in (cx(a, b), Gate("Y", (a,), scale=QUARTER_TURN))
]
CASES = {
    "chain": (CHAIN, 4),
    "encoded chain": (conjugate(CHAIN, SCRAMBLING, 12), 4),
    "graph": (random_graph(12, RNG, letters=("XX", "ZZ"), share=0.2), 1.5),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(("scheme", "repeats"), [(SCHEMES[0], 30), (SCHEMES[1], 5)])
def test_patches_tell_the_error_of_the_whole(name, scheme, repeats):
    terms, time = CASES[name]
    terms = tuple((pauli, c * time) for pauli, c in terms)
    splitting = splittings(terms, 12, LayerCompiler(12, Ansatz(effort="quick")))[0]
    formula = Formula.plain(scheme, repeats)
    measured = MeasuredError(terms, 12, [1.0], 12).worst(splitting, formula)
    estimated = EstimatedError(terms, 12, [1.0], 4, 8).worst(splitting, formula)
    assert measured.uncertainty is None
    assert 0.8 * measured.value < estimated.value < 2.5 * measured.value
    assert 0 < estimated.uncertainty < estimated.value


def test_a_formula_learned_on_patches_holds_at_the_ends_of_a_chain():
    """Patches in the middle leave open what the ends need. A short chain feels its ends most."""
    long, short = (
        tuple((pauli, 5 * c) for pauli, c in Ising(qubits=n, h=1.05, hz=0.5).build(seed=0).active)
        for n in (60, 10)
    )
    best = FormulaSearch(ErrorChecks(long, 60), LayerCompiler(60, Ansatz()), 1e-3, 1).shortest()
    compiler = LayerCompiler(10, Ansatz())
    splitting = with_corrections(splittings(short, 10, compiler)[0], compiler)
    assert best.formula.multipliers.any()
    assert MeasuredError(short, 10, [1.0], 12).worst(splitting, best.formula).value < 1e-3


def test_patches_use_no_commutators_that_the_whole_circuit_lacks(monkeypatch):
    """The chain has 34 pairs of terms that anticommute, and its patches have fewer."""
    monkeypatch.setattr(corrections, "_MOST_PAIRS", 30)
    splitting = splittings(CHAIN, 12, LayerCompiler(12, Ansatz()))[0]
    plain = Formula.plain(SCHEMES[0], 5)
    moved = Formula.plain(SCHEMES[0], 5)
    moved.multipliers[..., :-1] = 0.05
    for check in (MeasuredError(CHAIN, 12, [1.0], 12), EstimatedError(CHAIN, 12, [1.0], 2, 6)):
        before, after = (check.worst(splitting, one).value for one in (plain, moved))
        assert after == pytest.approx(before, rel=0.1)


def test_terms_that_are_left_out_count_in_the_estimate():
    terms = tuple((p, c * 0.01 if p.axes == "Z" else c) for p, c in CHAIN)
    kept = without_weakest(terms, 1e-3)
    assert {pauli.axes for pauli, _ in kept} == {"ZZ", "X"}
    splitting = splittings(kept, 12, LayerCompiler(12, Ansatz()))[0]
    formula = Formula.plain(SCHEMES[1], 4)
    measured = MeasuredError(terms, 12, [1.0], 12).worst(splitting, formula).value
    estimated = EstimatedError(terms, 12, [1.0], 2, 8).worst(splitting, formula).value
    assert 1e-6 < measured < estimated == pytest.approx(0.005**2, rel=0.01)


@pytest.mark.parametrize("coupling", [0, 1e-4])
def test_a_strong_field_on_a_spectator_does_not_hide_the_error(coupling):
    chain = Ising(qubits=4, h=1.05, hz=0.5).build(seed=0).active
    terms = (*chain, (Pauli("Z", (4,)), 1e3), (Pauli("ZZ", (3, 4)), coupling))
    terms = tuple(term for term in terms if term[1])
    splitting = splittings(terms, 5, LayerCompiler(5, Ansatz()))[0]
    formula = Formula.plain(SCHEMES[0], 6)
    measured = MeasuredError(terms, 5, [1.0], 12).worst(splitting, formula).value
    estimated = EstimatedError(terms, 5, [1.0], 2, 8).worst(splitting, formula).value
    assert 1e-5 < measured < estimated < 2 * measured


def test_windows_hold_the_truth_within_their_uncertainty(monkeypatch):
    """An XY chain is free, so that ⟨Z⟩ follows from the hopping matrix."""
    monkeypatch.setattr(simulator, "_WINDOW_QUBITS", [12])
    qubits, times = 30, [0.2, 0.6, 1.5, 2.5]
    problem = vffcli.load_config(
        {
            "model": {"kind": "xy", "qubits": qubits},
            "training": {"target": {"until": 2.5, "error_per_qubit": 1e-4}},
            "ansatz": {"effort": "quick"},
            "backend": FORMULA,
            "initial_state": "01" * 15,
            "fastforward": {"times": times, "observables": ["Z14", "Z0 Z29"], "compare": []},
        }
    )
    run = vffcli.train(problem)
    assert 0 < run.report.error_per_qubit_uncertainty < run.report.error_per_qubit <= 1e-4
    report = vffcli.fastforward(problem, run).report
    hopping = 2 * (np.eye(qubits, k=1) + np.eye(qubits, k=-1))
    truth = [1 - 2 * np.sum(abs(expm(-1j * t * hopping)[14, ::2]) ** 2) for t in times]
    exact, spread = report.exact_observables["Z14"], report.exact_observables_uncertainty["Z14"]
    assert np.all(np.abs(np.subtract(exact, truth)) <= np.add(spread, 1e-9))
    assert max(spread[:2]) < 0.01
    assert report.observables["Z14"][:2] == pytest.approx(truth[:2], abs=0.02)
    assert not report.errors_are_bounds
    assert 0 < report.average_fidelity_uncertainty[-1] < 1 - report.average_fidelity[-1]


def test_a_window_at_rest_is_uncertain_of_a_front_from_outside():
    """Three windows of zeros agree on ⟨Z⟩ = 1, while the ones of a domain wall come in."""
    qubits, times = 30, [0.1, 2.0]
    terms = [(Pauli(axes, (k, k + 1)), 1.0) for k in range(qubits - 1) for axes in ("XX", "YY")]

    def evolve(window):
        inside = [(*window.restrict(pauli), c) for pauli, c in terms]
        own = [(pauli, mean * c) for pauli, mean, c in inside if mean]
        return ChebyshevEvolution(own).states(window.start, times)

    z = Pauli("Z", (9,))
    values, spread = in_windows(terms, "1" * 15 + "0" * 15, [z], 11, evolve)[z]
    hopping = 2 * (np.eye(qubits, k=1) + np.eye(qubits, k=-1))
    truth = [1 - 2 * np.sum(abs(expm(-1j * t * hopping)[9, 15:]) ** 2) for t in times]
    assert np.all(np.abs(values - truth) <= spread + 1e-9)
    assert spread[0] < 1e-4 < 0.1 < values[1] - truth[1]
