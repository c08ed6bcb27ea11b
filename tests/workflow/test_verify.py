import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.workflow.folders import edit, read, snapshot
from vffcli.circuits import rotations, trotter
from vffcli.config.loading import problem_from
from vffcli.workflow.verifying import recompute
from vffcli.workflow.verifying.compare import Tolerance, compare_fields

RUN = ("--out", "run", "--no-plots")


@pytest.fixture
def stored(vff, config):
    vff("run", config(training={"threshold": 1e-10}, fastforward={"steps": [1, 10, 10**9]}), *RUN)


@pytest.fixture
def other_processor(monkeypatch):
    """Stages give other results, as if they had drawn other numbers."""
    compute = recompute.compute

    def reseeded(stage, job, *rest):
        config = job.problem.config.model_copy(update={"seed": 7})
        problem = replace(job.problem, config=config)
        return compute(stage, replace(job, problem=problem), *rest)

    monkeypatch.setattr(recompute, "compute", reseeded)


def statuses(vff, *flags, code=0):
    verdict = json.loads(vff("verify", "run", "--json", *flags, code=code).stdout)
    assert verdict["verified"] == (code == 0)
    return {(check["question"], check["subject"]): check["status"] for check in verdict["checks"]}


@pytest.mark.usefixtures("stored")
def test_an_untouched_run_is_identical_and_stays_untouched(vff):
    before = snapshot(".")
    assert set(statuses(vff).values()) == {"identical"}
    assert snapshot(".") == before


@pytest.mark.usefixtures("stored")
def test_each_difference_is_named(vff):
    def double(name):
        return lambda document: document.update({name: 2 * document[name]})

    changes = [
        ("train.json", double("cost"), "cost: stored"),
        ("train.json", double("cx_count"), "cx_count: stored"),
        ("train.json", double("iterations"), "iterations: stored"),
        ("train.json", lambda d: d["hamiltonian"].reverse(), "hamiltonian[0][0]"),
        ("fastforward.json", lambda d: d["average_fidelity"].reverse(), "average_fidelity[0]"),
        ("fastforward.json", lambda d: d.update(horizon=5), "horizon: stored 5"),
    ]
    for file, change, named in changes:
        shutil.copytree("run", "copy", dirs_exist_ok=True)
        edit(f"copy/{file}", change)
        assert named in vff("verify", "copy", code=1).stdout


@pytest.mark.usefixtures("stored")
def test_a_changed_circuit_fails_without_training_again(vff):
    arrays = dict(np.load("run/train.npz"))
    np.savez("run/train.npz", **arrays | {"gamma": arrays["gamma"] + 1e-4})
    assert statuses(vff, "--no-retrain", code=1)["stored figures", "train.json"] == "different"
    np.savez("run/train.npz", **arrays | {"gate_qubits": arrays["gate_qubits"] * 50})
    assert "is no gate" in vff("verify", "run", code=1).stdout


@pytest.mark.usefixtures("stored")
def test_a_changed_config_is_named(vff):
    path = Path("run/config.yaml")
    path.write_text(path.read_text().replace("seed: 0", "seed: 1"))
    assert statuses(vff, code=1)["stored figures", "config.yaml"] == "different"


@pytest.mark.usefixtures("stored", "other_processor")
def test_another_solution_passes_and_changed_versions_are_named(vff):
    edit("run/manifest.json", lambda manifest: manifest["versions"].update(numpy="1.0"))
    assert statuses(vff)["training again", "train.json"] == "equally good"
    assert f"numpy: stored 1.0, now {np.__version__}" in vff("verify", "run").stdout


@pytest.fixture
def sampled(vff, config):
    backend = {"kind": "aer", "shots": 1000}
    vff("run", config(fastforward={"steps": [3, 8], "backend": backend}), *RUN)


@pytest.mark.usefixtures("sampled", "other_processor")
def test_other_shots_are_judged_by_their_error_bars(vff):
    found = statuses(vff, "--no-retrain")
    assert found["stored figures", "fastforward.json"] == "within tolerance"
    value = read("run/fastforward.json")["observables"]["Z0"][0]
    edit("run/fastforward.json", lambda d: d["observables"]["Z0"].__setitem__(0, value - 0.3))
    assert "observables.Z0[0]" in vff("verify", "run", "--no-retrain", code=1).stdout


@pytest.mark.usefixtures("sampled")
def test_paid_jobs_are_not_submitted_unasked(vff, monkeypatch):
    for device, paid in (("ibm_fez", True), ("fake_manila", False)):
        problem = problem_from({"model": "hubbard", "backend": {"kind": "ibm", "device": device}})
        assert recompute.is_paid(problem, "train") == paid
    monkeypatch.setattr(recompute, "is_paid", lambda problem, stage: stage == "fastforward")
    assert statuses(vff, "--submit")["stored figures", "fastforward.json"] == "identical"
    monkeypatch.setattr("vffcli.devices.device.Device.sample", None)
    assert statuses(vff)["stored figures", "fastforward.json"] == "skipped"
    edit("run/fastforward.json", lambda d: d.update(cost=[0.5, 0.5]))
    assert "cost[0]" in vff("verify", "run", code=1).stdout


def test_a_small_cost_is_not_lost_in_the_absolute_tolerance():
    assert compare_fields({"cost": 1e-16}, {"cost": 1e-14}, Tolerance())
    assert not compare_fields({"cost": 1e-31}, {"cost": 1e-29}, Tolerance())


def test_a_folder_that_is_no_run_is_refused(vff):
    assert "does not exist" in vff("verify", "nowhere", code=2).stderr
    assert "no train.json" in vff("verify", ".", code=2).stderr


def test_a_run_that_raced_a_longer_trotter_step_still_verifies(vff, config, monkeypatch):
    terms = [["Z0 Z1 Z2", 0.5], ["Z1 Z2", 0.3], ["Z0 Z2", 0.7], ["Z0 Z1", 0.2]]
    noisy = {"kind": "aer", "shots": 100, "noise": {"kind": "depolarizing", "two_qubit": 0.05}}
    section = {"steps": [1, 3], "backend": noisy}
    given = config(
        model={"kind": "pauli", "terms": terms},
        fastforward={**section, "compare": ["trotter"]},
        tomography={**section, "steps": [2]},
    )
    with monkeypatch.context() as patch:
        patch.setattr(rotations, "_SYNTHESISED_GATES", 0)
        patch.setattr(trotter, "_is_order_free", lambda problem: False)
        vff("run", given, *RUN)
    for stage in ("train", "fastforward", "tomography"):
        edit(f"run/{stage}.json", lambda document: document.pop("trotter_order"))
    edit("run/train.json", lambda document: document.pop("break_even_steps"))
    edit("run/tomography.json", lambda document: document.pop("trotter_cx_count"))
    today = json.loads(vff("inspect", given, "--json").stdout)["trotter_cx_count"]
    assert read("run/fastforward.json")["trotter_cx_count"][0] > today
    found = statuses(vff)
    assert {found[key] for key in found if key[1] != "train.json"} == {"identical"}
