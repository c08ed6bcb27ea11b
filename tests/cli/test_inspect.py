import json
from pathlib import Path

import pytest
import yaml

from tests.workflow.folders import read

XYZ = {"kind": "heisenberg", "jy": 0.8, "jz": 0.5, "h": 0.3}


def inspected(vff, model, **sections):
    Path("case.yaml").write_text(yaml.safe_dump({"model": model, **sections}))
    return json.loads(vff("inspect", "case.yaml", "--json").stdout)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"kind": "ising", "lattice": {"shape": [5, 5]}}, "diagonal"),
        ({"kind": "xy", "qubits": 14, "h": 0.2}, "free fermions with 14 modes"),
        ({"kind": "ising", "qubits": 14, "h": 0.7, "periodic": True}, "two parity sectors"),
        (
            {
                "kind": "heisenberg",
                "bonds": [[2 * k, 2 * k + 1] for k in range(8)],
                "jy": 0,
                "h": 1,
            },
            "free",
        ),
    ],
)
def test_it_foretells_what_training_gives(vff, model, words):
    found = inspected(vff, model)
    vff("train", "case.yaml", "--out", "run", "--no-plots")
    trained = read("run/train.json")
    assert (found["solvable"], trained["converged"]) == (True, True)
    assert words in found["structure"]
    assert found["cx_count"] == pytest.approx(trained["cx_count"], rel=0.1)
    steps, each = trained["break_even_steps"], found["trotter_cx_count"]
    assert (steps - 1) * each <= trained["cx_count"] < steps * each


@pytest.mark.parametrize(("qubits", "solvable"), [(3, True), (9, True), (11, False)])
def test_an_interacting_model_is_solvable_up_to_ten_qubits(vff, qubits, solvable):
    assert inspected(vff, XYZ | {"qubits": qubits})["solvable"] is solvable


def test_a_refusal_gives_the_same_advice(vff):
    found = inspected(vff, XYZ | {"lattice": {"shape": [4, 4]}})
    assert (found["solvable"], found["cx_count"]) == (False, None)
    for way in ("until: T", "one initial state"):
        assert way in found["advice"]
    refusal = vff("train", "case.yaml", code=2).stderr
    assert found["advice"][1:-1] in refusal.replace(" (`vff inspect` says why)", "")
    assert "vff inspect" in refusal
    assert "vff inspect" not in found["advice"]
    assert len(refusal.splitlines()) <= 3
    assert any("do not commute" in reason for reason in found["reasons"])


def test_a_cap_that_rules_the_exact_circuit_out_is_named(vff):
    found = inspected(vff, {"kind": "xy", "qubits": 20}, ansatz={"max_cx": 50})
    assert (found["solvable"], "max_cx" in found["advice"]) == (False, True)


def test_one_state_is_described_by_its_levels(vff):
    model, training = {"kind": "heisenberg", "qubits": 4, "jz": 0.5}, {"cost": "state"}
    found = inspected(vff, model, initial_state="neel", training=training)
    assert (found["solvable"], "5 energy levels" in found["structure"]) == (True, True)


def test_it_takes_a_hamiltonian_file_and_stores_nothing(vff):
    Path("h.txt").write_text("0.5 ZZI\n0.25 IZZ\n")
    assert "diagonal" in vff("inspect", "h.txt").stdout
    assert [path.name for path in Path().iterdir()] == ["h.txt"]
    assert "gone.txt" in vff("inspect", "gone.txt", code=2).stderr


RING = {"kind": "ising", "qubits": 16, "periodic": True, "h": 1}


@pytest.mark.parametrize(
    ("model", "sections", "cause"),
    [
        (RING, {"ansatz": {"coupling": "ring"}}, "coupling"),
        (RING, {"ansatz": {"layers": 2}}, "layers"),
        (RING, {"evolution": {"method": "trotter"}}, "method: exact"),
        (RING | {"h": 0}, {"ansatz": {"layers": 2}}, "layers"),
        ({"kind": "xy", "qubits": 16, "bonds": [[0, 2]]}, {"ansatz": {"kind": "random"}}, "random"),
    ],
)
def test_the_key_that_stands_in_the_way_is_named(vff, model, sections, cause):
    found = inspected(vff, model, **sections)
    assert (found["representation"], cause in found["advice"]) == (None, True)
    assert cause in vff("train", "case.yaml", code=2).stderr


def test_training_from_counts_is_told_apart_and_keeps_its_limit(vff):
    one = {"initial_state": "1".zfill(30), "training": {"cost": "state"}}
    found = inspected(vff, {"kind": "heisenberg", "qubits": 30}, backend="aer", **one)
    assert (found["representation"], "from counts" in found["advice"]) == ("walk", True)
    assert "at most 12 qubits" in vff("train", "case.yaml", code=2).stderr


def test_a_run_folder_is_inspected_by_its_config(vff, config):
    vff("train", config(), "--out", "run", "--no-plots")
    assert vff("inspect", "run", "--json").stdout == vff("inspect", config(), "--json").stdout


def test_a_misspelt_device_is_blamed_on_its_own_key(vff, config):
    flag = "fastforward.backend={kind: ibm, device: fake_manil}"
    said = vff("run", config(), "--set", flag, code=2).stderr
    assert "--set: fastforward.backend: there is no fake device" in said
