import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector, random_statevector
from scipy.sparse.linalg import expm_multiply

import vffcli
from tests.representations.structured import (
    alone,
    assert_same_trajectory,
    product_state,
    random_strings,
    solve,
)
from vffcli.circuits.gates import cx
from vffcli.representations.fermion.fourier import construct_uniform_ring
from vffcli.representations.fermion.ring import find_ring
from vffcli.representations.registry import Registry
from vffcli.representations.simulator import ForeignCircuitError


def uniform_ring(qubits, strings, rng):
    """These strings at every site with one coefficient each, and every site turned about Z."""
    terms = [
        (axes, [(site + k) % qubits for k in range(len(axes))], c)
        for axes, c in strings.items()
        for site in range(qubits)
    ]
    operator = SparsePauliOp.from_sparse_list(terms, qubits)
    for site, angle in enumerate(rng.uniform(0, np.pi, qubits)):
        parts = [("", [], np.cos(angle)), ("Z", [site], 1j * np.sin(angle))]
        turn = SparsePauliOp.from_sparse_list(parts, qubits)
        operator = (turn @ operator @ turn.adjoint()).simplify(atol=1e-14)
    return SparsePauliOp(operator.paulis, operator.coeffs.real)


def constructed(operator):
    terms = [[label, float(c.real)] for label, c in operator.to_list()]
    problem = vffcli.load_config({"model": {"kind": "pauli", "terms": terms}})
    return construct_uniform_ring(find_ring(problem.hamiltonian), 0.1)


KINDS = {
    "hopping": {"XX": 1, "YY": 1, "Z": 0.3},
    "flux": {"XX": 1, "YY": 1, "XY": 0.4, "YX": -0.4},
    "critical Ising": {"XX": -1, "Z": -1},
    "all at once": {"XX": 1, "YY": -0.3, "XY": 0.5, "YX": 0.1, "XZX": 0.2, "XZY": 0.3, "Z": 0.7},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("qubits", [5, 6, 8, 9, 12])
def test_the_circuit_evolves_a_random_state_as_scipy_does(qubits, kind):
    operator = uniform_ring(qubits, KINDS[kind], np.random.default_rng(qubits))
    state = random_statevector(2**qubits, seed=qubits)
    exact = expm_multiply(-3.7j * operator.to_matrix(sparse=True), state.data)
    found = state.evolve(constructed(operator).bound_circuit(37))
    assert abs(np.vdot(exact, found.data)) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("term", [("Z", [2]), ("XX", [2, 3]), ("XZY", [0, 1, 2])])
def test_one_weak_term_that_breaks_the_symmetry_is_noticed(term):
    operator = uniform_ring(8, KINDS["critical Ising"], np.random.default_rng(0))
    assert constructed(operator + SparsePauliOp.from_sparse_list([(*term, 1e-8)], 8)) is None


@pytest.mark.parametrize(("kind", "per_halving"), [("xy", 8), ("ising", 14)])
@pytest.mark.parametrize("qubits", [27, 32, 128])
def test_the_length_grows_as_n_log_n(kind, per_halving, qubits):
    report = solve({"kind": kind, "qubits": qubits, "periodic": True, "h": 0.7})[1].report
    assert report.converged
    assert report.cx_count <= per_halving * qubits * math.log2(qubits)


@pytest.mark.parametrize("letters", ["01", "01+-"])
@pytest.mark.parametrize("jy", [1, 0.4])
def test_the_figures_of_a_spoilt_circuit_agree_with_matrices(jy, letters):
    rng = np.random.default_rng(0)
    model = {"kind": "heisenberg", "qubits": 8, "periodic": True, "jy": jy, "jz": 0, "h": 0.3}
    problem, _, trained = solve(model, "fermion", initial_state=product_state(8, rng, letters))
    ours, dense = alone(problem, "fermion"), Registry(problem)["dense"].simulator
    wrong = replace(trained, parameters=rng.normal(trained.parameters, 1e-2))
    arguments = wrong, [0, 3, 40], random_strings(25, 8, rng)
    found = ours.trajectory(*arguments)
    assert_same_trajectory(found, dense.trajectory(*arguments), may_be_null=bool(found.warnings))
    assert ours.fit(wrong).total_error.operator >= dense.fit(wrong).total_error.operator > 1e-3


@pytest.mark.parametrize("place", [0, 50, -1])
def test_a_circuit_with_a_stray_cx_is_not_taken_for_free_fermions(place):
    problem, _, trained = solve({"kind": "xy", "qubits": 16, "periodic": True})
    gates = list(trained.shape.eigenbasis)
    gates.insert(place, cx(3, 9))
    with pytest.raises(ForeignCircuitError):
        alone(problem, "fermion").fit(
            replace(trained, shape=replace(trained.shape, eigenbasis=tuple(gates)))
        )


@pytest.mark.parametrize("qubits", [13, 14])
def test_an_ising_ring_has_the_observables_of_its_circuit(qubits):
    state = product_state(qubits, np.random.default_rng(0), "+-")
    model = {"kind": "ising", "qubits": qubits, "periodic": True, "h": 0.7}
    problem, result, trained = solve(model, initial_state=state, fastforward={"steps": [25]})
    found = vffcli.fastforward(problem, result).report.observables
    evolved = Statevector.from_label(state).evolve(trained.bound_circuit(25))
    expected = [evolved.expectation_value(Pauli("X"), [q]).real for q in range(qubits)]
    assert [found[f"X{q}"][0] for q in range(qubits)] == pytest.approx(expected, abs=1e-9)
