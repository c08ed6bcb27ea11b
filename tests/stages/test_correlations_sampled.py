"""Correlation functions from Hadamard tests, and the stage as a command."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import vffcli
from tests.stages.test_correlations import by_scipy, run
from tests.workflow.folders import read

CHAIN = {"model": {"kind": "xy", "qubits": 3, "h": [0.3, -0.8, 0.5]}, "initial_state": "0+1"}
MIXED = {"name": "ab", "a": [["X0 Y2", 1j], ["Z1", 0.5]], "b": [["Y1", 1], ["Z0 X2", 1 - 1j]]}
FUNCTIONS = [MIXED, {"name": "g", "green": [2, 1]}, {"name": "s", "structure_factor": "Z"}]
TIMES = [-1.3, 0.0, 0.7, 25.0]
NOISE = {"kind": "depolarizing", "one_qubit": 0.001, "two_qubit": 0.015, "readout": 0.04}


@pytest.fixture(scope="module")
def trained():
    return vffcli.train(vffcli.load_config(CHAIN))


def pulls(config, report, functions, temperature=None):
    """How many error bars each real and imaginary part lies from SciPy's."""
    found = []
    for entry in functions:
        function = report.functions[entry["name"]]
        off = function.series() - by_scipy(config, entry, report.times, temperature)
        found.append((off.view(float) / function.series("", "_error").view(float)).ravel())
    return np.concatenate(found)


@pytest.mark.parametrize(
    ("state", "section", "mitigation"),
    [
        ("0+1", {}, None),
        ("ground", {}, "auto"),
        (None, {"temperature": 1.5}, "auto"),
        (None, {"temperature": "infinite"}, None),
    ],
)
def test_without_noise_the_error_bars_hold(trained, state, section, mitigation):
    config, functions = CHAIN | {"initial_state": state}, FUNCTIONS[: 2 if section else 3]
    backend = {"kind": "aer", "shots": 2000, "mitigation": mitigation}
    report = run(
        config, trained, times=TIMES, functions=functions, backend=backend, **section
    ).report
    found = pulls(config, report, functions, **section)
    assert np.abs(found).max() < 4.5
    assert 0.5 < found.std() < 1.4
    assert report.shots_used == 2000 * report.circuits_used
    assert np.abs(report.functions["ab"].series("", "_error")).max() < 0.1


def test_drawn_states_widen_the_error_bars(trained):
    entry = {"name": "zz", "a": [["Z0", 1]], "b": [["Z1", 1]]}
    section = {"temperature": 3, "thermal_states": 6, "backend": {"kind": "aer", "shots": 5000}}
    report = run(
        CHAIN, trained, times={"stop": 9, "points": 30}, functions=[entry], **section
    ).report
    assert 0.6 < pulls(CHAIN, report, [entry], 3).std() < 1.8
    assert np.mean(report.functions["zz"].real_error) > 5 / np.sqrt(6 * 5000)


@pytest.mark.parametrize("state", ["ground", "011"])
def test_mitigation_undoes_most_of_the_noise(trained, state):
    backend = {"kind": "aer", "shots": 8000, "noise": NOISE, "mitigation": "auto"}
    functions = [{"name": "g", "green": [0, 0]}]
    section = {"times": {"stop": 20, "points": 51}, "functions": functions, "backend": backend}
    report = run(CHAIN | {"initial_state": state}, trained, **section).report
    found = report.functions["g"]
    raw = np.abs(found.series("raw_") - found.series("exact_")).mean()
    assert found.mean_deviation < 0.035 < raw / 3
    assert ("postselection" in report.mitigation) == (state == "ground")
    modes = np.linalg.eigvalsh(
        2 * (np.eye(3, k=1) + np.eye(3, k=-1)) - 2 * np.diag([0.3, -0.8, 0.5])
    )
    assert found.frequencies == pytest.approx(modes, abs=0.01)


def test_a_verified_test_is_rescaled_from_a_low_contrast(trained):
    noise = {"kind": "depolarizing", "two_qubit": 0.13}
    backend = {"kind": "aer", "shots": 10**5, "noise": noise, "mitigation": "auto"}
    functions = [{"name": "g", "green": [0, 0]}]
    section = {"times": TIMES, "functions": functions, "backend": backend}
    report = run(CHAIN | {"initial_state": "ground"}, trained, **section).report
    assert report.contrast < 0.1
    assert not report.warnings
    assert report.functions["g"].mean_deviation < 0.15


def test_a_run_is_stored_priced_reused_and_verified(vff, config):
    backend = {"kind": "ibm", "device": "fake_manila", "shots": 200, "mitigation": "auto"}
    functions = [{"name": "ab", "a": {"X0": "1j", "I": 0.5}, "b": "Y1"}, FUNCTIONS[2]]
    section = {"times": [0.5, 1], "functions": functions, "backend": backend}
    path = config(**CHAIN, ansatz={}, correlations=section)
    quote = json.loads(vff("correlations", path, "--dry-run", "--json").stdout)
    vff("run", path, "--out", "run")
    report = read("run/correlations.json")
    assert (quote["shots"], quote["routed_cx_count"]) == (
        report["shots_used"],
        report["routed_cx_count"],
    )
    assert Path("run/correlations.png").exists()
    rows = list(csv.DictReader(Path("run/correlations.csv").read_text("utf-8").splitlines()))
    assert [float(row["s_q2_imag"]) for row in rows] == report["functions"]["s"]["imag"][2]
    assert "correlations reused" in " ".join(vff("correlations", "run").stdout.split())
    vff("verify", "run", "--no-retrain")
    report["functions"]["ab"]["real"][1] += 3
    Path("run/correlations.json").write_text(json.dumps(report), "utf-8")
    assert "real.ab[1]" in vff("verify", "run", "--no-retrain", code=1).stdout


def test_another_state_runs_the_stage_again_unless_there_is_a_temperature(vff, config):
    for temperature, outcome in ((None, "done"), (2, "reused")):
        path = config(**CHAIN, ansatz={}, correlations={"temperature": temperature})
        vff("run", path, "--no-plots")
        said = vff("run", path, "--no-plots", "--set", "initial_state=111").stdout
        assert f"correlations {outcome}" in " ".join(said.split())


def test_python_takes_qiskits_operators(trained):
    a = SparsePauliOp(["YIX", "IZI"], [1j, 0.5])
    report = run(CHAIN, trained, times=TIMES, functions=[MIXED | {"a": a}]).report
    assert report.functions["ab"].series() == pytest.approx(by_scipy(CHAIN, MIXED, TIMES))
