"""Every command serves every way of finding a circuit, or refuses with the reason."""

import json
from pathlib import Path

import pytest

from tests.representations.operators import model_of, paulis, toric_code
from tests.workflow.folders import read, snapshot
from vffcli.representations.commuting.representation import CommutingTerms

DRAWN = {"uniform": [0.5, 1.5]}
BLOCKS = [[2 * k, 2 * k + 1] for k in range(7)]
ROUTES = {
    "commuting": {"model": model_of(toric_code(3))},
    "ring": {"model": {"kind": "ising", "qubits": 13, "periodic": True, "h": DRAWN}},
    "blocks": {"model": {"kind": "heisenberg", "bonds": BLOCKS, "jx": 0.4, "h": [0.3, 0.8] * 7}},
    "walk": {
        "model": {"kind": "heisenberg", "lattice": {"shape": [3, 7]}},
        "initial_state": f"{4:021b}",
        "training": {"cost": "state"},
    },
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_sweep_runs_is_reused_exports_and_verifies(vff, config, route):
    sections = {"ansatz": {"effort": "quick"}, "fastforward": {"steps": [1, 1000]}}
    case = config(**ROUTES[route], **sections, sweep=[{"evolution.dt": [0.1, 0.2]}])
    vff("run", case, "--out", "run", "--no-plots")
    before, point = snapshot(Path("run")), "run/points/001"
    vff("run", case, "--out", "run", "--no-plots")
    assert snapshot(Path("run")) == before
    assert read(f"{point}/fastforward.json")["horizon"] == 1000
    text = vff("export", point).stdout
    assert "input float[64] time" in text
    assert text.count("cx q") == read(f"{point}/train.json")["cx_count"]
    vff("verify", "run")


@pytest.mark.parametrize("route", ["commuting", "ring"])
def test_a_spectrum_of_too_many_levels_is_refused_before_training(vff, config, route):
    refused = vff("spectrum", config(**ROUTES[route], ansatz={}), code=2)
    assert "no time series can tell apart" in refused.stderr
    assert not Path("runs").exists()


def test_parts_on_shared_qubits_serve_the_sampled_stages(vff, config):
    terms = [("XX", [0, 1], 0.7), ("ZI", [0, 1], 0.4), ("XZ", [1, 2], 0.5), ("Y", [2], 0.3)]
    aer = {"kind": "aer", "shots": 4000}
    case = config(
        model=model_of(paulis(terms, 3)),
        ansatz={"effort": "quick"},
        training={"backend": {"representation": "parts"}},
        fastforward={"steps": [50], "backend": aer},
        spectrum={"max_steps": 300, "increment": 2, "backend": aer},
        tomography={"steps": [50]},
    )
    found = json.loads(vff("run", case, "--json", "--no-plots", "--out", "run").stdout)
    assert (found["train"]["parts"], found["train"]["format_version"]) == (2, 2)
    assert found["fastforward"]["state_fidelity"]["vff"] == pytest.approx([1])
    assert found["tomography"]["entanglement_fidelity"]["vff"] == pytest.approx([1], abs=1e-6)
    first, second = (0.7**2 + 0.4**2) ** 0.5, (0.5**2 + 0.3**2) ** 0.5
    levels = [-first - second, second - first, first - second, first + second]
    assert found["spectrum"]["energies"] == pytest.approx(levels, abs=5e-3)
    vff("verify", "run", "--no-retrain")


def test_a_run_verifies_where_a_later_release_finds_a_better_circuit(vff, config, monkeypatch):
    case = config(
        model={"kind": "ising", "qubits": 14, "j": DRAWN}, ansatz={}, fastforward={"steps": [9]}
    )
    with monkeypatch.context() as earlier:
        earlier.setattr(CommutingTerms, "why_not_preferred", lambda _: "it did not exist")
        vff("run", case, "--out", "run", "--no-plots")
    assert read("run/train.json")["representation"] == "fermion"
    assert "a better solution was found" in vff("verify", "run").stdout
