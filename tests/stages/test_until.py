"""Training up to a time: the config, the error that each route states, and the later stages."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.linalg import expm

import vffcli
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.representations.registry import registry_of

XYZ = {"kind": "heisenberg", "jy": 0.8, "jz": 0.5, "h": 0.3}
QUICK = {"ansatz": {"effort": "quick"}}


def matrix_of(problem):
    terms = [(p.axes, p.qubits, c) for p, c in problem.hamiltonian.terms]
    return SparsePauliOp.from_sparse_list(terms, problem.hamiltonian.qubits).to_matrix()


def error_of(unitary, hamiltonian, time):
    overlap = np.vdot(expm(-1j * time * hamiltonian), unitary) / len(unitary)
    return -np.log(abs(overlap) ** 2) / np.log2(len(unitary))


def worst_error(trained, until, points=60):
    free, hamiltonian = trained.circuit(), matrix_of(trained.problem)
    times = np.linspace(0, until, points)
    return max(error_of(Operator(free.assign_parameters([t])).data, hamiltonian, t) for t in times)


@pytest.mark.parametrize(
    ("config", "key"),
    [
        ({"training": {"target": {"until": 1, "steps": 5}}}, "keep one"),
        ({"training": {"target": {"until": 1, "fidelity": 0.9, "error_per_qubit": 0.1}}}, "one"),
        ({"training": {"target": {"error_per_qubit": 0.1}}}, "add `until`"),
        ({"training": {"target": {"fidelity": 0.9}}}, "target.steps"),
        ({"training": {"target": {"until": 0}}}, "target.until"),
        ({"training": {"target": {"until": 1e30}}}, "target.until"),
        ({"training": {"target": {"until": 1}}, "fastforward": {"times": [2]}}, "raise `until`"),
    ],
)
def test_what_contradicts_itself_is_refused(config, key):
    with pytest.raises(vffcli.InputError, match=key):
        vffcli.load_config({"model": XYZ | {"qubits": 2}} | config)


def test_a_fidelity_is_the_average_one():
    target = {"until": 1, "fidelity": 0.99}
    problem = vffcli.load_config({"model": XYZ | {"qubits": 2}, "training": {"target": target}})
    assert problem.until.error_per_qubit == pytest.approx(-np.log((5 * 0.99 - 1) / 4) / 2)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_step_suits_any_units(unit):
    model = {"kind": "xy", "qubits": 6, "j": unit}
    problem = vffcli.load_config({"model": model}, until=30 / unit)
    trained = vffcli.train(problem)
    times = vffcli.fastforward(problem, trained).report.times
    assert trained.report.converged
    assert 10 <= len(times) <= 50
    assert times[-1] == pytest.approx(30 / unit)


@pytest.mark.parametrize("until", [0.7, 40])
def test_a_search_is_no_longer_than_for_all_times_and_states_its_error(until):
    config = {"model": XYZ | {"qubits": 3}} | QUICK
    trained = vffcli.train(vffcli.load_config(config, until=until, error_per_qubit=5e-3))
    assert trained.report.converged
    assert trained.report.cx_count <= vffcli.train(vffcli.load_config(config)).report.cx_count
    measured = worst_error(trained, until)
    assert measured - 1e-12 <= trained.report.error_per_qubit <= max(1.2 * measured, 1e-6)


@pytest.mark.parametrize("name", ["dense", "fermion"])
@pytest.mark.parametrize("seed", range(3))
def test_a_peak_before_the_last_time_is_not_understated(name, seed):
    config = {"model": {"kind": "xy", "qubits": 4}}
    exact = Diagonalisation.from_arrays(vffcli.train(vffcli.load_config(config)).arrays)
    noise = np.random.default_rng(seed).normal(0, 0.03, exact.shape.angles)
    wrong = Diagonalisation(exact.shape, np.append(exact.theta + noise, exact.gamma))
    problem = vffcli.load_config(config, until=6)
    measured = max(
        error_of(Operator(wrong.bound_circuit(n)).data, matrix_of(problem), 0.1 * n)
        for n in np.linspace(0, 60, 100)
    )
    stated = registry_of(problem)[name].simulator.error_per_qubit(wrong).value
    assert measured <= stated <= 1.15 * measured


def test_one_state_is_judged_by_its_own_fidelity():
    config = {"model": XYZ | {"qubits": 3}, "training": {"cost": "state"}, "initial_state": "010"}
    trained = vffcli.train(vffcli.load_config(config | QUICK, until=2))
    with pytest.warns(UserWarning, match="one initial state"):
        state = Statevector.from_label("010").evolve(trained.circuit(2)).data
    overlap = np.vdot(expm(-2j * matrix_of(trained.problem))[:, 2], state)
    assert -np.log(abs(overlap) ** 2) / 3 - 1e-12 <= trained.report.error_per_qubit <= 1e-3


def test_an_exact_circuit_is_exported_past_until_with_a_warning():
    trained = vffcli.train(vffcli.load_config({"model": {"kind": "xy", "qubits": 6}}, until=20))
    with pytest.warns(UserWarning, match="past `training.target.until`"):
        trained.circuit(30)


@pytest.mark.parametrize("backend", [{"kind": "exact"}, {"kind": "aer", "shots": 4000}])
def test_the_shortest_circuits_give_the_same_observables(backend):
    section = {"circuit": "shortest", "times": [0, 0.35, 2], "backend": backend}
    config = {"model": {"kind": "xy", "qubits": 4}, "initial_state": "0101", "fastforward": section}
    problem = vffcli.load_config(config)
    report = vffcli.fastforward(problem, trained := vffcli.train(problem)).report
    assert report.shortest_cx_count[0] == 0
    assert report.cx_count == max(report.shortest_cx_count) <= 8 < trained.report.cx_count
    assert report.state_fidelity["vff"] == pytest.approx([1, 1, 1])
    for label, values in report.observables.items():
        assert values == pytest.approx(report.exact_observables[label], abs=0.07)
