import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2, qpy
from qiskit.quantum_info import Operator, SparsePauliOp, process_fidelity
from scipy.linalg import expm

from tests.workflow.folders import read
from vffcli.cli import progress as progress_module
from vffcli.workflow.running import run as run_module

RUN = ("--out", "run", "--no-plots")


def test_json_is_all_that_is_on_stdout(vff, config, monkeypatch):
    compute = run_module.compute
    monkeypatch.setattr(run_module, "compute", lambda *a: print("chatter") or compute(*a))
    case = config(fastforward={"steps": [1]})
    assert json.loads(vff("train", case, *RUN, "--json").stdout) == read("run/train.json")
    assert json.loads(vff("run", case, *RUN, "--json").stdout) == {
        "format_version": 1,
        "folder": "run",
        "train": read("run/train.json"),
        "fastforward": read("run/fastforward.json"),
    }


def test_quiet_says_nothing_when_all_is_well(vff, config):
    assert vff("train", config(), *RUN, "--quiet").output == ""
    assert vff("verify", "run", "--quiet").output == ""


def test_a_log_gets_plain_and_infrequent_lines(capsys, monkeypatch):
    clock = iter(np.arange(0, 100, 0.01))
    monkeypatch.setattr(progress_module, "monotonic", lambda: next(clock))
    with progress_module.showing_progress(quiet=False) as progress:
        for iteration in range(6000):
            progress.update("training", iteration, 6000, "cost 1e-3")
        progress.warn("\x1b[31m")
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 60 / progress_module.LOG_SECONDS + 1
    assert lines[0].startswith("training: ")
    assert lines[-1] == r"warning: \x1b[31m"


def test_a_terminal_shows_markup_as_text(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    with progress_module.showing_progress(quiet=False) as progress:
        assert isinstance(progress, progress_module.Terminal)
        progress.update("[/red]", 1, 2, "[b]")
        progress.note("[bold]note")
    assert all(text in screen.getvalue() for text in ("[/red]", "[b]", "[bold]note"))


def test_a_hostile_name_stays_plain_text(vff, config):
    name = r"../../[red]$\x$ */ :smile:"
    assert name in vff("train", config(name=name)).stdout
    (folder,) = Path("runs").iterdir()
    assert folder.name.startswith("red_x_smile-")
    assert (folder / "train.png").exists()
    assert qasm2.loads(vff("export", folder, "--steps", 1, "--format", "qasm2").stdout).size()


def test_bad_input_gets_one_line_and_no_folder(vff):
    Path("bad.yaml").write_text("model: {kind: hubbard}\ntraining:\n  treshold: 1e-6\n")
    for command in ("validate", "train", "run"):
        result = vff(command, "bad.yaml", code=2)
        assert result.stdout == ""
        (line,) = result.stderr.splitlines()
        assert line.startswith("error: bad.yaml:3: training.treshold")
    assert "missing.yaml" in vff("train", "missing.yaml", code=2).stderr
    assert not Path("runs").exists()


def test_an_unexpected_failure_is_no_traceback(vff, config, monkeypatch):
    monkeypatch.delenv("VFF_TRACEBACK", raising=False)
    monkeypatch.setattr(run_module, "compute", lambda *arguments: 1 / 0)
    assert "ZeroDivisionError" in vff("train", config(), code=1).stderr


def test_every_example_is_listed_written_and_valid(vff):
    names = [line.split()[0] for line in vff("init").stdout.splitlines()]
    assert "hubbard" in names
    for name in names:
        vff("init", name)
        assert "is valid" in vff("validate", f"{name}.yaml").stdout
    Path("hubbard.yaml").write_text("mine")
    vff("init", "hubbard", code=2)
    assert Path("hubbard.yaml").read_text() == "mine"
    assert "hubbard" in vff("init", "hubard", code=2).stderr


def test_the_schema_is_json(vff):
    assert json.loads(vff("schema").stdout)["required"] == ["model"]


def test_validate_loads_no_numerical_library(config):
    command = [sys.executable, "-X", "importtime", "-m", "vffcli", "validate", config()]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "pydantic" in imported
    assert not imported & {"numpy", "scipy", "numba", "qiskit", "matplotlib", "distributed"}


def test_the_exported_circuit_is_the_evolution(vff, config):
    vff("train", config(training={"threshold": 1e-12}), *RUN)
    h = SparsePauliOp(["IX", "XI", "ZZ"], [-1, -1, 0.1]).to_matrix()
    exact = Operator(expm(-3.7j * h))
    vff("export", "run", "-o", "free.qpy")
    (free,) = qpy.load(io.BytesIO(Path("free.qpy").read_bytes()))
    text = vff("export", "run", "--steps", 37, "--format", "qasm2").stdout
    for circuit in (free.assign_parameters([3.7]), qasm2.loads(text)):
        assert process_fidelity(Operator(circuit), exact) == pytest.approx(1, abs=1e-7)
        assert circuit.count_ops()["cx"] == read("run/train.json")["cx_count"]
    assert "OPENQASM 3" in vff("export", "run").stdout


def test_export_refuses_what_it_cannot_do(vff, config):
    vff("train", config(sweep=[{"model.u": [0.1]}]), *RUN)
    point = "run/points/000"
    assert point in vff("export", "run", code=2).stderr
    assert "--steps" in vff("export", point, "--format", "qasm2", code=2).stderr
    assert "--steps" in vff("export", point, "--steps", "nan", code=2).stderr
    assert "stored run" in vff("export", point, "-o", f"{point}/train.json", code=2).stderr


def test_an_export_for_one_state_says_so(vff, config):
    vff("train", config(ansatz={}, training={"cost": "state"}, initial_state="01"), *RUN)
    result = vff("export", "run", "--steps", 3)
    assert all("one initial state only: 01" in text for text in (result.stdout, result.stderr))


def test_a_grids_summary_says_which_horizons_are_lower_bounds(vff, config):
    # The circuit follows a Trotter step, which is exact only at u = 0.
    path = config(
        ansatz={},
        evolution={"method": "trotter"},
        training={"threshold": 1e-24},
        grid={"model.u": [0, 5]},
    )
    lines = vff("train", path, "--no-plots", code=None).stdout.splitlines()
    exact, inexact = (line for line in lines if "model.u" in line)
    assert "at least 1,000,000,000 steps" in exact
    assert "at least" not in inexact
