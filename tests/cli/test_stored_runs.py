"""Continuing a run folder, reading its tables, and showing it."""

import csv
import json
import re
from pathlib import Path

import pytest

from tests.workflow.folders import read
from vffcli import jit
from vffcli.cli.progress import showing_progress

STORED = Path(__file__).parents[1] / "stored" / "format1"
XY = {"model": {"kind": "xy", "qubits": 2}, "ansatz": {}, "initial_state": "01"}


def table(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_stage_continues_a_folder_wherever_it_lies(vff, config):
    vff("run", config(**XY, fastforward={"steps": [1]}), "--out", "first", "--no-plots")
    trained = Path("first").rename("moved") / "train.npz"
    before = trained.stat().st_mtime_ns
    vff("fastforward", "moved", "--set", "fastforward.times=[0.25, 1]", "--no-plots")
    vff("spectrum", "moved", "--set", "spectrum.max_steps=100", "--no-plots")
    assert trained.stat().st_mtime_ns == before
    assert not Path("runs").exists()
    rows, report = table("moved/fastforward.csv"), read("moved/fastforward.json")
    assert [(row["time"], row["steps"]) for row in rows] == [("0.25", "2.5"), ("1.0", "10")]
    assert [float(row["Z0"]) for row in rows] == report["observables"]["Z0"]
    assert rows[0]["trotter_state_fidelity"] == ""
    assert len(table("moved/earlier/000/fastforward.csv")) == 1
    energies = [float(row["energy"]) for row in table("moved/spectrum.csv")]
    assert energies == read("moved/spectrum.json")["energies"]
    vff("verify", "moved")
    assert (
        "different training"
        in vff(
            "run", "moved", "--set", "model.qubits=3", "--set", "initial_state=001", code=2
        ).stderr
    )
    Path("empty").mkdir()
    assert "no run is stored" in vff("run", "empty", code=2).stderr


def test_names_stay_text_in_a_spreadsheet(vff, config):
    names = ["=1+1", "-M", "@a", "1e5", "TRUE", 'a,"b";=c', "time", "⟨M⟩"]
    section = {"steps": [1], "observables": [{"name": n, "terms": {"Z0": 1}} for n in names]}
    vff("run", config(**XY, fastforward=section), "--out", "run", "--no-plots")
    (row,), values = table("run/fastforward.csv"), read("run/fastforward.json")["observables"]
    assert list(values) == names
    for column in ["'=1+1", "'-M", "'@a", "'1e5", "'TRUE", 'a,"b";=c', "time_", "⟨M⟩"]:
        assert float(row[column]) == values["time"][0] < 0
    assert row["time"] == "0.1"


def test_a_grid_is_continued_and_tabulated(vff, config):
    grid = {"initial_state": ["01", "+-"], "evolution.dt": [0.2]}
    vff("train", config(**XY, grid=grid), "--out", "grid", "--no-plots")
    vff("fastforward", "grid", "--set", "fastforward.steps=[5]", "--no-plots")
    rows = table("grid/sweep.csv")
    assert [row["initial_state"] for row in rows] == ["'01", "'+-"]
    assert {(row["evolution.dt"], row["horizon"], row["converged"]) for row in rows} == {
        ("0.2", "5", "true")
    }


def test_show_prints_a_run_and_its_circuit_and_changes_nothing(vff, config):
    case = config(**XY, fastforward={"times": [2.5]}, spectrum={"max_steps": 1})
    warnings = vff("run", case, "--out", "run", "--no-plots").stderr
    before = {path: path.stat().st_mtime_ns for path in Path("run").rglob("*")}
    text = vff("show", "run", "--circuit").stdout
    assert "at least 25 steps (time 2.5)" in text
    warning, *_ = read("run/spectrum.json")["warnings"]
    assert warning in text
    assert warning in warnings
    assert text.count("■") == read("run/train.json")["cx_count"]
    # XX + YY has the single-particle energies ±2.
    assert len(re.findall(r"Rz\(-?2 t\)", text)) == 2
    assert json.loads(vff("show", "run", "--json").stdout)["train"] == read("run/train.json")
    assert before == {path: path.stat().st_mtime_ns for path in Path("run").rglob("*")}
    Path("run/train.json").unlink()
    assert "not finished" in vff("show", "run", code=2).stderr


@pytest.mark.parametrize("folder", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_the_first_release_s_folders_are_shown(vff, folder):
    assert "converged" in vff("show", folder).stdout


def test_the_race_of_make_run(vff):
    vff("init", "race")
    quick = ("--set", "fastforward.times=[0.2, 1, 6]")
    words = " ".join(vff("run", "race.yaml", "--out", "run", *quick).stdout.split())
    assert read("run/train.json")["iterations"] > 0
    fidelity = read("run/fastforward.json")["state_fidelity"]
    assert fidelity["trotter"][-1] < 0.3 < 0.85 < min(fidelity["vff"])
    assert f"is then {fidelity['trotter'][-1]:.3g}, and VFF's is {fidelity['vff'][-1]:.3g}" in words
    assert f"The figure is {Path('run/race.png')}" in words
    vff(
        "fastforward",
        "run",
        "--set",
        "fastforward.backend.kind=exact",
        "--set",
        "fastforward.backend.mitigation=null",
        "--no-plots",
    )
    assert not Path("run/race.png").exists()
    assert Path("run/earlier/000/race.png").exists()


def test_compiling_is_announced_once(capsys):
    def double(x):
        return 2 * x

    double.__module__ = "vffcli.kernels"
    with showing_progress(quiet=False):
        assert jit.numba.njit(double)(1) == jit.numba.njit(double)(1.0) == 2
    assert capsys.readouterr().err.count("compiling kernels") == 1
