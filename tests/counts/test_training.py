from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm

from tests.plain import first_order_step, infidelity, matrix, vff_unitary
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.loading import problem_from
from vffcli.counts.history import NoiselessHistory
from vffcli.stages.tomography.compute import tomography
from vffcli.stages.train.compute import train

HUBBARD = {"kind": "hubbard", "u": 0.3}
QUBIT = {"model": {"kind": "single_qubit"}, "evolution": {"dt": 0.5}, "ansatz": {"kind": "zx"}}


def aer(shots, **rates):
    return {
        "kind": "aer",
        "shots": shots,
        "noise": {"kind": "depolarizing", **rates} if rates else None,
    }


def run(**sections):
    problem = problem_from(sections)
    result = train(problem)
    return problem, result, Diagonalisation.from_arrays(result.arrays)


@pytest.mark.parametrize("seed", range(3))
def test_hubbard_is_learned_from_counts_on_the_right_branch(seed):
    problem, result, trained = run(
        seed=seed, model=HUBBARD, training={"threshold": 1e-4}, backend=aer(10**5)
    )
    report = result.report
    assert report.converged
    assert report.cost <= report.measured_cost_upper_bound <= 1e-4
    assert abs(report.measured_cost - report.cost) < 5 * report.measured_cost_error
    assert infidelity(first_order_step(problem.hamiltonian, 0.1), vff_unitary(trained)) < 2e-4
    assert infidelity(expm(-0.03j * matrix(problem.hamiltonian)), vff_unitary(trained, 0.3)) < 1e-4


def test_the_noiseless_cost_steers_nothing(monkeypatch):
    sections = {**QUBIT, "training": {"threshold": 1e-3}, "backend": aer(1000)}
    seeing = run(**sections)[2]
    monkeypatch.setattr(
        NoiselessHistory, "_matrices", SimpleNamespace(step=np.eye(2, dtype=complex))
    )
    assert np.array_equal(run(**sections)[2].parameters, seeing.parameters)


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_qubit_ends_on_its_plateau_with_sharp_phases(seed):
    problem, result, _ = run(
        seed=seed,
        **QUBIT,
        backend=aer(10**4, one_qubit=0.01, two_qubit=0.02, readout=0.02),
        tomography={"steps": [150], "backend": aer(10**4, one_qubit=0.01)},
    )
    report = result.report
    assert not report.converged
    assert "floor" in report.warnings[0]
    assert report.measured_cost == pytest.approx(0.1, abs=0.02)
    assert report.cost < report.measured_cost / 100
    fidelities = tomography(problem, result).report.entanglement_fidelity
    assert fidelities["vff"][0] >= 0.9
    assert fidelities["trotter"][0] == pytest.approx(0.25 + 0.75 * 0.99**152, abs=0.02)


def test_the_papers_descent_converges():
    training = {"optimizer": "gd", "learning_rate": 1, "threshold": 1e-3}
    problem, result, trained = run(**QUBIT, training=training, backend=aer(10**4))
    assert result.report.converged
    assert infidelity(first_order_step(problem.hamiltonian, 0.5), vff_unitary(trained)) < 1e-3


def test_max_shots_is_never_passed():
    _, result, _ = run(model=HUBBARD, backend=aer(10**4) | {"max_shots": 200_000})
    assert not result.report.converged
    assert 0 < result.report.shots_used <= 200_000
    assert "max_shots ran out" in result.report.warnings[0]


def test_one_state_is_learned_from_counts():
    training = {"cost": "state", "target": {"fidelity": 0.95, "steps": 200}}
    problem, result, trained = run(
        model=HUBBARD, initial_state="++", training=training, backend=aer(10**4)
    )
    start = np.full(4, 0.5)
    true = expm(-20j * matrix(problem.hamiltonian)) @ start
    fidelity = abs(np.vdot(true, vff_unitary(trained, 200) @ start)) ** 2
    assert result.report.converged
    assert result.report.target_fidelity == pytest.approx(fidelity)
    assert fidelity >= 0.95


def test_the_simulation_of_a_target_changes_the_verdict_and_nothing_else(monkeypatch):
    training = {"cost": "state", "target": {"fidelity": 0.9, "steps": 10}}
    sections = {**QUBIT, "initial_state": "+", "training": training, "backend": aer(1000)}
    _, met, seeing = run(**sections)
    monkeypatch.setattr(NoiselessHistory, "infidelity", lambda *_: 0.5)
    _, missed, blind = run(**sections)
    assert np.array_equal(blind.parameters, seeing.parameters)
    assert missed.report.shots_used == met.report.shots_used
    assert (met.report.converged, missed.report.converged) == (True, False)
    assert "misses the target" in missed.report.warnings[0]


def test_training_runs_through_runtime():
    backend = {"kind": "ibm", "device": "fake_manila", "shots": 500}
    _, result, _ = run(**QUBIT, training={"max_iterations": 6}, backend=backend)
    report = result.report
    assert (report.cx_count, report.routed_cx_count) == (0, 0)
    assert report.noise_floor > 0.01
    assert report.cost < report.initial_cost / 3


def test_the_expected_shots_are_not_called_a_bound(vff, config):
    file = config(backend=aer(100), training={"max_iterations": 1})
    said = vff("train", file, "--no-plots", code=3).stderr
    assert "train expects about" in said
    assert "unless max_shots is set" in said
