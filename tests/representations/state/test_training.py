import numpy as np
import pytest
import yaml
from qiskit.quantum_info import Statevector
from scipy.linalg import expm

from tests.plain import matrix, vff_unitary
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.loading import problem_from, read_example
from vffcli.errors import InputError
from vffcli.matrices.states import state_vector
from vffcli.stages.checks import check
from vffcli.stages.train.compute import train

HYDROGEN = yaml.safe_load(read_example("h2").text)["model"]
XXZ = {"kind": "heisenberg", "qubits": 4, "jz": 0.5}
TARGET = {"target": {"fidelity": 0.99, "steps": 1000}}


def run(model, state, training=TARGET, effort="quick", **sections):
    ansatz = {"effort": effort} | sections.pop("ansatz", {})
    given = {"initial_state": state, "training": {"cost": "state", **training}, "ansatz": ansatz}
    problem = problem_from({"model": model, **given, **sections})
    check(problem, ["train"])
    result = train(problem)
    return problem, result.report, Diagonalisation.from_arrays(result.arrays)


def fidelities(problem, trained, steps):
    exact, v = expm(-0.1j * matrix(problem.hamiltonian)), vff_unitary(trained)
    true = found = state_vector(problem)
    series = []
    for _ in range(steps):
        true, found = exact @ true, v @ found
        series.append(abs(np.vdot(true, found)) ** 2)
    return np.array(series)


@pytest.mark.parametrize(
    ("model", "state", "levels", "most_cx"),
    [
        (HYDROGEN, "0011", 2, 6),
        (XXZ, "0101", 5, 40),
        (XXZ | {"qubits": 6}, "010101", 12, 400),
        ({"kind": "heisenberg", "qubits": 3, "jx": 0.3, "h": 0.4}, "random", 8, 40),
    ],
)
def test_the_target_holds_at_every_step(model, state, levels, most_cx):
    problem, report, trained = run(model, state)
    series = fidelities(problem, trained, 1000)
    assert series.min() >= 0.99
    assert (report.converged, report.states) == (True, levels)
    assert report.target_fidelity == pytest.approx(series[-1], abs=1e-8)
    assert report.cx_count <= most_cx
    assert (report.valid_for, report.initial_state[:6]) == ("one initial state", state)


@pytest.mark.parametrize("optimizer", ["auto", "lbfgs"])
def test_a_fixed_ansatz_reaches_a_plain_threshold(optimizer):
    ansatz = {"kind": "layered", "layers": 2}
    training = {"threshold": 1e-8, "optimizer": optimizer}
    problem, report, trained = run({"kind": "hubbard", "u": 0.7}, "01", training, ansatz=ansatz)
    assert report.converged
    assert sum(len(gate.qubits) == 2 for gate in trained.shape.eigenbasis) == 2
    assert 1 - fidelities(problem, trained, 1000).mean() < 2e-8


def test_a_cap_that_is_too_low_is_kept_and_told():
    problem, report, trained = run(XXZ, "0101", ansatz={"max_cx": 4})
    assert (report.converged, report.cx_count <= 4) == (False, True)
    assert "max_cx" in report.warnings[0]
    assert report.target_fidelity == pytest.approx(fidelities(problem, trained, 1000)[-1], abs=1e-8)


@pytest.mark.parametrize("site", [0, 6])
def test_one_magnon_on_thirteen_interacting_qubits(site):
    qubits, model = 13, XXZ | {"qubits": 13}
    _, report, trained = run(model, f"{1 << site:013b}")
    # It hops with amplitude 2, and breaks one bond at an end of the chain and two elsewhere.
    hopping = 2 * (np.eye(qubits, k=1) + np.eye(qubits, k=-1)) + np.diag([1] + [0] * 11 + [1])
    found = Statevector.from_int(1 << site, 2**qubits).evolve(trained.bound_circuit(1000))
    overlap = np.vdot(expm(-100j * hopping)[:, site], found.data[1 << np.arange(qubits)])
    assert abs(overlap) ** 2 == pytest.approx(report.target_fidelity, abs=1e-8)
    assert report.target_fidelity >= 0.99


def test_a_target_that_trotter_steps_cannot_meet_is_refused():
    with pytest.raises(InputError, match=r"out of reach.*method: exact.*order"):
        run(XXZ, "0101", evolution={"method": "trotter"})


@pytest.mark.parametrize(
    ("model", "state"),
    [
        (XXZ, "0101"),
        (XXZ | {"qubits": 6}, "010101"),
        (HYDROGEN, "0011"),
        (XXZ, "0000"),
        (XXZ | {"qubits": 6}, "+00000"),
    ],
)
def test_where_the_search_finds_nothing_the_levels_are_synthesised(model, state, monkeypatch):
    monkeypatch.setattr("vffcli.representations.state.training._search", lambda *_: None)
    problem, report, trained = run(model, state)
    assert (report.converged, report.iterations) == (True, 0)
    assert fidelities(problem, trained, 1000).min() >= 0.99
