"""Warnings are true, name a mend that works, and are shown again when a run is reused."""

import json
import re
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import vffcli
from tests.plain import infidelity, matrix, vff_unitary
from tests.workflow.folders import read
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.trotter import baseline_hamiltonian

WEAK = {"kind": "pauli", "terms": {"X0 X1": 0.004, "Z0": 0.003, "Y0 Y1": 0.001, "X1": 0.002}}
RUN = ("--out", "run", "--no-plots")


def warnings(result):
    return [line for line in result.stderr.splitlines() if line.startswith("warning:")]


def test_a_circuit_that_does_nothing_is_warned_of_and_the_mend_works(vff, config):
    file = config(model=WEAK, ansatz={})
    (warning,) = warnings(vff("train", file, *RUN))
    assert read("run/train.json")["cx_count"] == 0
    assert "`evolution.dt: auto`, which is 100" in warning
    assert "period" in vff("export", "run", "--steps", 1).stderr
    assert not warnings(vff("train", file, *RUN, "--force", "--set", "evolution.dt=auto"))
    report = read("run/train.json")
    assert report["evolution"]["dt"] == pytest.approx(1 / 0.01)
    assert report["horizon"] > 1000
    assert "reused" in vff("train", "run/config.yaml", *RUN).stdout


def test_an_automatic_step_follows_each_point_and_does_not_shrink_with_size(vff, config):
    grid = {"model.qubits": [3, 20, 40]}
    vff("train", config(model="xy", ansatz={}, evolution={"dt": "auto"}, grid=grid), *RUN)
    steps = [read(f"run/points/00{k}/train.json")["evolution"]["dt"] for k in range(3)]
    assert steps == pytest.approx([1 / 4, 1 / 24, 1 / 24])


@pytest.mark.parametrize("series", [{}, {"sweep": [{"seed": [0, 1]}]}, {"grid": {"seed": [0, 1]}}])
def test_a_reused_run_repeats_its_warnings(vff, config, series):
    file = config(model=WEAK, ansatz={}, spectrum={"max_steps": 100}, **series)
    trained = warnings(vff("train", file, *RUN))
    partly, wholly = (warnings(vff("run", file, *RUN, "--quiet")) for _ in range(2))
    assert set() < set(trained) < set(partly)
    assert wholly == partly


def test_a_run_with_the_false_flag_of_the_first_release_still_verifies(vff, config):
    vff("spectrum", config(evolution={"dt": 2}, spectrum={"max_steps": 200}), *RUN)
    report = read("run/spectrum.json")
    assert not report["aliased"]
    Path("run/spectrum.json").write_text(json.dumps(report | {"aliased": True}))
    vff("verify", "run", "--no-retrain", code=1)
    reason = "the spectrum is aliased: and one step fixes a phase only modulo 2π; take"
    Path("run/spectrum.json").write_text(
        json.dumps(report | {"aliased": True, "warnings": [reason]})
    )
    vff("verify", "run", "--no-retrain")


@pytest.mark.parametrize(("dt", "is_resonant"), [(2 * np.pi, True), (6.0, False)])
def test_levels_a_whole_turn_apart_put_fractional_steps_in_doubt(dt, is_resonant):
    sections = {"model": {"kind": "hubbard", "u": 0.5}, "ansatz": {"kind": "layered"}}
    problem = vffcli.load_config(sections, {"evolution.dt": dt})
    trained = vffcli.train(problem)
    half = vff_unitary(Diagonalisation.from_arrays(trained.arrays), 0.5)
    is_wrong = infidelity(half, expm(-0.5j * dt * matrix(problem.hamiltonian))) > 0.01
    is_warned = any("fractional steps" in warning for warning in trained.report.warnings)
    assert is_warned == is_wrong
    assert is_resonant or not is_wrong


@pytest.mark.parametrize(
    ("steps", "tolerance"),
    [([1, 1000], 0.01), ([1, 30, 3000], 0.01), (list(range(1, 400)), 0.01), ([1, 2], 0.5)],
)
def test_the_printed_ratio_holds_for_the_true_horizons(vff, config, steps, tolerance):
    terms = {"X0 X1": 0.8, "Z0": 0.5, "Z0 Z1": 0.3, "Y1": 0.4}
    evolution = {"dt": 0.2, "method": "exact"}
    file = config(
        model={"kind": "pauli", "terms": terms},
        evolution=evolution,
        ansatz={},
        training={"threshold": 1e-20},
        fastforward={"steps": steps, "tolerance": tolerance},
    )
    vff("run", file, *RUN)
    said = re.search(r"ratio to Trotter +at least (\S+)", vff("show", "run").stdout)
    hamiltonian = vffcli.load_config(file).hamiltonian
    applied = baseline_hamiltonian(vffcli.load_config(file)).terms
    step = np.linalg.multi_dot(
        [expm(-0.2j * matrix(replace(hamiltonian, terms=(term,)))) for term in applied[::-1]]
    )
    exact = expm(-0.2j * matrix(hamiltonian))
    overlaps = (
        abs(np.vdot(*(np.linalg.matrix_power(u, n) for u in (exact, step)))) for n in count(1)
    )
    trotter = sum(1 for _ in takewhile(lambda x: (x**2 + 4) / 20 >= 1 - tolerance, overlaps))
    assert bool(said) == (trotter < steps[-1])
    if said:
        assert float(said[1].replace(",", "")) <= 1.005 * steps[-1] / trotter


def test_each_sum_has_its_own_error_in_the_summary(vff, config):
    section = {"steps": [1, 5], "observables": ["Z0", "energy"], "backend": {"kind": "aer"}}
    printed = vff("run", config(fastforward=section), *RUN).stdout
    report = read("run/fastforward.json")
    for name, label in {"Pauli observables": "Z0", "energy": "energy"}.items():
        gaps = np.subtract(report["observables"][label], report["exact_observables"][label])
        assert re.search(rf"{name} +{abs(gaps).mean():.2g} from the exact", printed)


@pytest.mark.parametrize("dt", [np.pi / 2, 1.5])
def test_one_state_is_told_when_fractional_steps_are_wrong(dt):
    model = {"kind": "heisenberg", "qubits": 2}
    sections = {"model": model, "initial_state": "+0", "training": {"cost": "state"}}
    problem = vffcli.load_config(sections, {"evolution.dt": dt})
    trained, start = vffcli.train(problem), np.array([1, 0, 1, 0]) / np.sqrt(2)
    half = vff_unitary(Diagonalisation.from_arrays(trained.arrays), 0.5) @ start
    is_wrong = abs(np.vdot(half, expm(-0.5j * dt * matrix(problem.hamiltonian)) @ start)) < 0.99
    assert any("fractional steps" in warning for warning in trained.report.warnings) == is_wrong


def test_listed_steps_that_miss_a_peak_of_the_error_are_warned_of():
    """With W = 1 this pair swaps in part, and is back where it began every 1.5."""
    terms = {"Z0": 1, "Z1": -1, "X0 X1": 0.3, "Y0 Y1": 0.3}
    sections = {"model": {"kind": "pauli", "terms": terms}, "ansatz": {"max_cx": 0}}
    trained = vffcli.train(problem := vffcli.load_config(sections, {"fastforward.times": [1.5]}))
    report = vffcli.fastforward(problem, trained).report
    assert trained.report.horizon < report.horizon == 15
    assert f"at step {trained.report.horizon + 1}" in report.warnings[0]
    # Aer judges one state, which may well stay right where the average over all states does not.
    sampled = {"fastforward.times": [1.5], "fastforward.backend": "aer", "initial_state": "00"}
    report = vffcli.fastforward(vffcli.load_config(sections, sampled), trained).report
    assert (report.horizon, report.warnings) == (15, [])
