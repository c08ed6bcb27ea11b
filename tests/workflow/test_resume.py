import errno
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from tests.workflow.folders import read, results
from tests.workflow.processes import environment
from vffcli.monitor import Progress
from vffcli.store.folder import RunFolder
from vffcli.workflow.running import journal

RUN = ("--out", "run", "--no-plots")
DESCENT = {"optimizer": "gd", "max_iterations": 60, "threshold": 1e-14}
CASES = {
    "descent": {"training": DESCENT},
    "auto": {"ansatz": {"effort": "quick"}, "model": {"kind": "heisenberg", "qubits": 2, "h": 1}},
    "state": {"ansatz": {}, "training": {"cost": "state"}},
    "sampled": {
        "model": {"kind": "single_qubit"},
        "ansatz": {"kind": "zx"},
        "training": {"max_iterations": 6},
        "backend": {"kind": "aer", "shots": 500},
        "fastforward": {"steps": [1, 5]},
    },
    "sweep": {"training": DESCENT, "sweep": [{"model.u": [0.1, 0.2, 0.3]}]},
}


@pytest.fixture
def trap(monkeypatch):
    """Counts the journal's calls, and acts at a chosen one."""

    class Trap:
        calls, at, act = 0, None, None

    def watched(method):
        def call(*arguments, **options):
            Trap.calls += 1
            if Trap.calls == Trap.at:
                Trap.act()
            return method(*arguments, **options)

        return call

    for name in ("hold", "recall"):
        monkeypatch.setattr(journal.KeptJournal, name, watched(getattr(journal.KeptJournal, name)))
    return Trap


@pytest.mark.parametrize("name", CASES)
def test_an_interrupted_run_ends_as_an_unbroken_one(vff, config, trap, name):
    case = config(**CASES[name])
    code = vff("run", case, "--out", "unbroken", "--no-plots", code=None).exit_code
    assert code in (0, 3)
    trap.at, trap.act = trap.calls + trap.calls // 2 + 1, lambda: signal.raise_signal(15)
    assert "same command" in vff("run", case, *RUN, code=143).stderr
    assert re.search(r"resuming train from iteration \d", vff("run", case, *RUN, code=code).stderr)
    assert results("run") == results("unbroken")
    assert not list(Path("run").rglob("checkpoints"))


def test_a_full_disk_stops_with_a_message_and_the_run_goes_on_later(vff, config, trap, monkeypatch):
    case = config(training=DESCENT)
    vff("train", case, "--out", "unbroken", "--no-plots", code=3)
    monkeypatch.setattr(journal, "SAVE_SECONDS", 0)

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        trap.at, trap.act = trap.calls + 30, lambda: patch.setattr(os, "fsync", full)
        assert "the disk is full" in vff("train", case, *RUN, code=1).stderr
    message = vff("train", case, *RUN, code=3).stderr
    assert int(re.search(r"resuming train from iteration (\d+)", message)[1]) > 20
    assert results("run") == results("unbroken")


def test_a_killed_process_continues_even_from_a_damaged_checkpoint(vff, config):
    case = config(training=DESCENT | {"max_iterations": 400, "learning_rate": 0.01})
    vff("train", case, "--out", "unbroken", "--no-plots", code=3)
    command = [sys.executable, "-m", "tests.workflow.doomed", "vff", "train", case, *RUN]
    killed = subprocess.run(command, env=environment(), capture_output=True, timeout=300)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert not Path("run/train.json").exists()
    assert "not finished" in vff("export", "run", code=2).stderr
    shutil.copytree("run", "damaged")
    assert "resuming train from iteration 50" in vff("train", case, *RUN, code=3).stderr

    for file in Path("damaged/checkpoints").iterdir():
        file.write_bytes(b"junk")
    assert "damaged" in vff("train", case, "--out", "damaged", "--no-plots", code=3).stderr
    assert results("run") == results("damaged") == results("unbroken")


def test_a_second_process_waits_and_then_reuses_the_work(vff, config, monkeypatch):
    case = config()
    vff("train", case, "--out", "first", "--no-plots")
    locked, waiting = threading.Event(), threading.Event()
    monkeypatch.setattr("vffcli.cli.progress.Log.note", lambda self, text: waiting.set())

    def first_process():
        with RunFolder(Path("run")).locked(Progress()):
            locked.set()
            waiting.wait(60)
            time.sleep(0.1)
            for file in Path("first").glob("[!.]*"):
                file.rename(Path("run", file.name))

    thread = threading.Thread(target=first_process)
    thread.start()
    locked.wait(60)
    assert "reused" in vff("train", case, *RUN).stdout
    thread.join()
    assert read("run/train.json")["converged"]
