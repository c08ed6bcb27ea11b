import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.workflow.folders import edit, read, results, snapshot
from vffcli.errors import InputError

RUN = ("--out", "run", "--no-plots")
STEPS = {"steps": [1, 10]}


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir() if path.name != ".lock")


def test_a_run_fills_its_folder_and_a_rerun_changes_nothing(vff, config):
    case = config(fastforward=STEPS)
    vff("run", case, "--no-plots")
    (folder,) = Path("runs").iterdir()
    assert folder.name == f"case-{read(folder / 'train.json')['key'][:8]}"
    stored = results(folder)
    vff("run", case)
    stages = [f"{s}.{end}" for s in ("fastforward", "train") for end in ("json", "npz", "png")]
    assert names(folder) == sorted(["config.yaml", "manifest.json", "fastforward.csv", *stages])
    assert results(folder) == stored
    manifest = read(folder / "manifest.json")
    assert manifest["versions"]["numpy"] == np.__version__
    assert set(manifest["stages"]) == {"train", "fastforward"}

    (folder / ".lock").unlink()
    before = snapshot(folder)
    for command in ("run", "train", "fastforward"):
        assert "reused" in vff(command, case).stdout
    vff("run", folder / "config.yaml", "--out", folder, "--force")
    assert snapshot(folder) == before


def test_an_unconverged_run_is_stored_goes_on_and_exits_3_every_time(vff, config):
    case = config(training={"max_iterations": 1, "threshold": 1e-14}, fastforward=STEPS)
    for _ in range(2):
        assert "threshold" in vff("run", case, *RUN, code=3).stderr
    assert read("run/train.json")["converged"] is False
    assert read("run/fastforward.json")["steps"] == [1, 10]


def test_another_training_needs_force_and_the_first_is_kept(vff, config):
    case = config(fastforward=STEPS)
    vff("run", case, *RUN)
    before, first = snapshot("run"), results("run")
    assert "--force" in vff("train", case, *RUN, "--set", "model.u=0.2", code=2).stderr
    assert snapshot("run") == before
    vff("train", case, *RUN, "--set", "model.u=0.2", "--force")
    assert read("run/train.json")["hamiltonian"][-1] == ["Z0 Z1", 0.2]
    assert not Path("run/fastforward.json").exists()
    assert results("run/earlier/000") == first


def test_a_changed_section_runs_its_stage_alone(vff, config):
    case = config(fastforward=STEPS)
    vff("run", case, *RUN)
    trained = Path("run/train.json").stat().st_mtime_ns
    vff("run", case, *RUN, "--set", "fastforward.steps=[5]")
    assert Path("run/train.json").stat().st_mtime_ns == trained
    assert read("run/fastforward.json")["steps"] == [5]
    assert read("run/earlier/000/fastforward.json")["steps"] == [1, 10]


def test_the_stored_config_describes_every_stage_that_stays(vff, config):
    case = config()
    vff("fastforward", case, *RUN, "--set", "fastforward={steps: [7], observables: [X0]}")
    vff("spectrum", case, *RUN, "--set", "spectrum.max_steps=100")
    vff("run", "run/config.yaml", "--out", "again", "--no-plots")
    assert results("again") == results("run")

    vff("tomography", case, *RUN, "--set", "initial_state=11", "--set", "tomography.steps=[1]")
    assert Path("run/earlier/000/fastforward.json").exists()
    assert Path("run/spectrum.json").exists()
    vff("verify", "run", "--no-retrain")


def test_an_edited_config_in_the_folder_is_kept(vff, config):
    vff("train", config(), *RUN)
    mine = Path("run/config.yaml").read_text() + "# My note\nfastforward: {steps: [3]}\n"
    Path("run/config.yaml").write_text(mine)
    vff("run", "run/config.yaml", *RUN)
    assert Path("run/earlier/000/config.yaml").read_text() == mine


def test_a_foreign_folder_is_shared_but_never_overwritten(vff, config):
    own = config("config.yaml")
    before = own.read_bytes()
    assert "over yours" in vff("train", own, "--out", ".", "--force", code=2).stderr
    assert "config.yaml" in vff("train", config(), "--out", ".", code=2).stderr
    assert "no folder" in vff("train", own, "--out", "config.yaml/run", code=2).stderr
    assert own.read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == ["case.yaml", "config.yaml"]

    Path("run").mkdir()
    Path("run/slurm.out").write_text("log")
    vff("train", own, *RUN)
    assert Path("run/slurm.out").read_text() == "log"


@pytest.mark.parametrize("name", ["train.json", "train.npz", "fastforward.npz"])
def test_a_damaged_result_is_named_and_force_makes_it_again(vff, config, name):
    case = config(fastforward=STEPS)
    vff("run", case, *RUN)
    whole = results("run")
    Path("run", name).write_bytes(whole[name][:100])
    assert name in vff("run", case, *RUN, code=2).stderr
    vff("run", case, *RUN, "--force")
    assert whole.items() <= results("run").items()


@pytest.mark.parametrize("name", ["train.json", "manifest.json"])
def test_a_newer_format_is_refused_by_every_command(vff, config, name):
    case = config()
    vff("train", case, *RUN)
    edit(f"run/{name}", lambda document: document.update(format_version=2))
    before = snapshot("run")
    for command in (("fastforward", case, *RUN), ("export", "run"), ("verify", "run")):
        assert "newer vffcli" in vff(*command, code=2).stderr
    assert snapshot("run") == before


def test_a_folder_holds_all_that_it_needs(vff, config):
    vff("train", config(), "--out", "old", "--no-plots")
    Path("h.txt").write_text("-1 [X0] +\n-1 [X1] +\n0.11 [Z0 Z1]\n")
    np.save("psi.npy", np.array([1, 2j, 3, 4]) / np.sqrt(30))
    case = config(
        model={"kind": "pauli", "file": "h.txt"},
        training={"warm_start": "old"},
        initial_state={"file": "psi.npy"},
        fastforward=STEPS,
    )
    vff("run", case, *RUN)
    assert read("run/train.json")["initial_cost"] < 1e-4
    shutil.rmtree("old")
    for name in ("h.txt", "psi.npy"):
        Path(name).unlink()
    Path("run").rename("moved")
    vff("run", "moved/config.yaml", "--out", "again", "--no-plots")
    assert results("again") == results("moved")
    vff("verify", "moved")


def test_a_bad_warm_start_is_refused_before_any_folder_is_made(vff, config):
    vff("train", config(), "--out", "old", "--no-plots")
    for start, cause in (("nowhere", "no finished training"), ("old", "2 qubits")):
        case = config(model={"kind": "xy", "qubits": 3}, training={"warm_start": start})
        for command in ("validate", "train"):
            message = vff(command, case, code=2).stderr
            assert "case.yaml:9: training.warm_start" in message
            assert cause in message
    assert not Path("runs").exists()


def test_a_backend_that_refuses_at_once_leaves_no_folder(vff, config, monkeypatch):
    def refuse(*arguments):
        raise InputError("there is no such device", "backend.device")

    monkeypatch.setattr("vffcli.workflow.running.run.compute", refuse)
    message = vff("train", config(backend={"kind": "exact"}), *RUN, code=2).stderr
    assert "case.yaml:8: backend.device" in message
    assert not Path("run").exists()
