"""Locales, systems and file systems unlike the developer's."""

import errno
import fcntl
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import yaml

import vffcli
from vffcli.plots.files import figure_bytes
from vffcli.plots.style import new_figure
from vffcli.store import lock

ASCII = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
AS_ON_WINDOWS = """
import os, signal, time
del os.getuid, os.sched_getaffinity, os.sysconf, signal.SIGUSR1, signal.pthread_kill
from vffcli import jit, resources
from vffcli.workflow.running import signals
assert jit._private_folder() and resources.cores() and resources.available_memory()
signals.GRACE_SECONDS = 0.01
try:
    with signals.handling_signals():
        signals.requests.deferred = True
        signal.raise_signal(signal.SIGTERM)
        for _ in range(6000):
            time.sleep(0.01)
except signals.Interrupted as stop:
    print(stop.name)
from vffcli.cli import main
main()
"""


def python(folder, *arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(Path(vffcli.__file__).parents[1])} | variables
    command = [sys.executable, *arguments]
    ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended


def test_a_run_from_a_node_with_no_display_and_other_blas_kernels_verifies(tmp_path, vff, config):
    case = config(model={"kind": "single_qubit"}, ansatz={}, backend={"kind": "aer"})
    node = {"MPLBACKEND": "TkAgg", "DISPLAY": "", "OPENBLAS_CORETYPE": "Nehalem"}
    python(tmp_path, "-m", "vffcli", "train", str(case), "--out", "run", **node)
    assert (tmp_path / "run" / "train.png").read_bytes().startswith(b"\x89PNG")
    assert "Verified" in vff("verify", tmp_path / "run").stdout


def test_names_and_paths_in_chinese_in_an_ascii_locale(tmp_path):
    folder = tmp_path / "项目"
    folder.mkdir()
    (folder / "项.txt").write_text("ZZ 1\nXI 0.5")
    (folder / "氢.yaml").write_text("model: {kind: pauli, file: 项.txt}", encoding="utf-8")
    ended = python(folder, "-m", "vffcli", "train", "氢.yaml", **ASCII)
    (run,) = folder.glob("runs/*")
    assert f"runs/{run.name}" in ended.stdout
    assert "Glyph" not in ended.stderr
    assert yaml.safe_load((run / "config.yaml").read_bytes())["name"] == "氢"


def test_a_character_that_no_font_has_becomes_a_box():
    figure, _ = new_figure("Δ 氢 \U0010fffd")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure_bytes(figure, dpi=20)
    assert figure.get_suptitle() in ("Δ 氢 □", "Δ □ □")


def test_without_what_only_posix_has(tmp_path, config):
    printed = python(tmp_path, "-c", AS_ON_WINDOWS, "validate", config()).stdout
    assert printed.startswith("SIGTERM")
    assert "is valid" in printed


@pytest.fixture
def train(vff, config, monkeypatch):
    monkeypatch.setattr(lock, "_warned", set())
    return lambda: vff("train", config(), "--out", "run", "--no-plots").stderr


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_run_without_flock_says_that_it_is_not_safe(train, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    assert "has no file locks (flock), so it is not safe" in train()
    assert Path("run/train.json").exists()


@pytest.mark.parametrize(("option", "warned"), [("localflock", True), ("flock", False)])
def test_locks_that_other_machines_do_not_see(train, monkeypatch, tmp_path, option, warned):
    mounts = f"a / nfs rw,nolock 0 0\nb {tmp_path.resolve()} lustre rw,{option} 0 0\n"
    (tmp_path / "mounts").write_text(mounts)
    monkeypatch.setattr(lock, "_MOUNTS", tmp_path / "mounts")
    assert ("not safe" in train()) == warned
