import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Pauli, Statevector

from tests.representations.local.chains import LOCAL, heisenberg
from tests.workflow.folders import read

CLEAN = {"kind": "heisenberg", "qubits": 40}
QUICK = {"effort": "quick"}


def test_auto_runs_a_localised_chain_and_calls_its_figures_estimates(vff, config):
    case = config(
        model=heisenberg(13), ansatz=QUICK, training={"threshold": 1e-3}, initial_state="neel",
        fastforward={"steps": [0, 10, 100]},
    )  # fmt: skip
    assert "not certified" in vff("run", case, "--out", "run").stdout
    training, report = read("run/train.json"), read("run/fastforward.json")
    assert training["representation"] == "local"
    assert training["cost_uncertainty"] < training["cost"]
    assert training["horizon"] > 100
    assert report["cost_bound"] == report["fidelity_bound"] == [None] * 3
    assert np.mean(report["site_cost"], axis=1) == pytest.approx(report["cost"])
    assert report["imbalance"][0] == pytest.approx(1)

    text = vff("export", "run", "--steps", "100", "--format", "qasm2").stdout
    assert "estimated" in text
    circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    state = Statevector.from_label("0101010101010").evolve(circuit)
    found = [state.expectation_value(Pauli("Z"), [q]).real for q in range(13)]
    assert found == pytest.approx([report["observables"][f"Z{q}"][2] for q in range(13)], abs=2e-3)
    vff("verify", "run")


def test_inspect_tells_a_localised_chain_from_a_clean_one(vff, config):
    localised, clean = (
        json.loads(vff("inspect", config(model=model, ansatz={}), "--json").stdout)
        for model in (heisenberg(40), CLEAN)
    )
    assert (localised["representation"], clean["representation"]) == ("local", None)
    assert not localised["solvable"]
    assert "is likely to follow local observables" in localised["advice"]
    assert "representation: local" in clean["advice"]


def test_a_clean_chain_is_refused_with_the_key_that_forces_a_try(vff, config):
    error = vff("train", config(model=CLEAN, ansatz={}), code=2).stderr
    assert "does not look localised" in error
    assert "representation: local" in error


def test_a_forced_clean_chain_is_told_of_its_short_horizon(vff, config):
    case = config(model=CLEAN | {"qubits": 7}, ansatz=QUICK, backend=LOCAL)
    assert "not localised" in vff("train", case, "--out", "run", "--no-plots", code=3).stderr
    assert read("run/train.json")["horizon"] < 10


def test_a_good_circuit_that_misses_the_threshold_says_how_to_accept_it(vff, config):
    for threshold, code in ((1e-9, 3), (1e-3, 0)):
        case = config(
            model=heisenberg(7), ansatz=QUICK, backend=LOCAL, training={"threshold": threshold}
        )
        said = vff("train", case, "--no-plots", code=code).stderr
        assert ("`training.threshold`" in said) == (code == 3)


@pytest.mark.parametrize(
    ("command", "sections", "words"),
    [
        ("train", {"model": heisenberg(20) | {"periodic": True}}, "no open chain"),
        ("train", {"evolution": {"method": "trotter"}}, "method: exact"),
        ("train", {"ansatz": {"layers": 3}}, "max_cx"),
        ("train", {"training": {"target": {"fidelity": 0.9, "steps": 5}}}, "estimates"),
        ("fastforward", {"initial_state": "random"}, "product states"),
        ("fastforward", {"fastforward": {"observables": ["Z0 Z9"]}}, "Z0 Z9"),
        ("spectrum", {}, "no time series"),
    ],
)
def test_what_windows_cannot_do_is_refused(vff, config, command, sections, words):
    case = config(**{"model": heisenberg(20), "ansatz": {}, "backend": LOCAL} | sections)
    assert words in vff(command, case, code=2).stderr


def test_a_grid_over_seeds_averages_over_disorder(vff, config):
    case = config(
        model=heisenberg(4), ansatz=QUICK, backend=LOCAL, training={"threshold": 1e-2},
        initial_state="neel", fastforward={"steps": [10, 100]}, grid={"seed": [0, 1]},
    )  # fmt: skip
    vff("run", case, "--out", "grid")
    a, b = (read(f"grid/points/00{k}/fastforward.json")["imbalance"][1] for k in range(2))
    (average,) = read("grid/average.json")["averages"]
    found = average["curves"]["imbalance"]
    assert (found["mean"][1], found["error"][1]) == pytest.approx(((a + b) / 2, abs(a - b) / 2))
    assert Path("grid/average.png").exists()

    vff("verify", "grid", "--no-retrain")
    text = Path("grid/average.json").read_text()
    Path("grid/average.json").write_text(text.replace(repr(found["mean"][1]), "0.123"))
    assert "average.json" in vff("verify", "grid", "--no-retrain", code=None).stdout
