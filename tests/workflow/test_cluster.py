import logging
import signal
import socket
from pathlib import Path

import numpy as np
from distributed import LocalCluster

from tests.workflow.folders import results
from tests.workflow.processes import REFUSED, background, run_vff, wait_for
from vffcli.errors import VffError
from vffcli.store.checkpoint import decode

RUN = ("--out", "run", "--no-plots")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
GRID = {"seed": [0, 1], "model.u": [0.1, 0.2]}


def test_local_workers_give_the_serial_files_and_stay_on_loopback(vff, config):
    case = config(grid=GRID, fastforward={"steps": [1, 10]})
    vff("run", case, "--out", "serial", "--no-plots")
    messages = run_vff("run", case, *RUN, "--workers", 2).stderr
    assert results("run") == results("serial")
    assert all(line.startswith("point ") for line in messages.splitlines()), messages
    assert not Path(REFUSED).exists()


def test_a_cluster_outlives_a_worker_that_is_killed_midway(vff, config):
    case = config(grid=GRID, training={"optimizer": "gd", "max_iterations": 80, "threshold": 1e-14})
    vff("train", case, "--out", "serial", "--no-plots", code=3)
    with background("dask", "scheduler", "--port", "0", *LOOPBACK, folder="head") as scheduler:
        address = wait_for(scheduler, "Scheduler at:").split()[-1]
        worker = ("worker", address, "--no-nanny", "--nthreads", "1", *LOOPBACK)
        with (
            background("dask", *worker, folder="sound") as sound,
            background("tests.workflow.doomed", "dask", *worker, folder="doomed") as doomed,
        ):
            for process in (sound, doomed):
                wait_for(process, "Registered to:")
            run_vff("train", case, *RUN, "--scheduler", address, code=3)
            assert doomed.wait(60) == -signal.SIGKILL
    assert results("run") == results("serial")
    assert not [*Path("sound").iterdir(), *Path("doomed").iterdir()]
    assert not Path(REFUSED).exists()


def test_more_checkpoints_than_dask_keeps_events_all_reach_the_disk(vff, config, monkeypatch):
    def compute(stage, job, trained, monitor):
        for step in range(550):
            monitor.journal.recall(f"step {step}", lambda _: {"x": np.zeros(1)})
        raise VffError("stopped, so that the checkpoint stays")

    monkeypatch.setattr("vffcli.workflow.batches.worker.compute", compute)
    monkeypatch.setattr("vffcli.workflow.running.journal.SAVE_SECONDS", 0)
    with LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    ) as cluster:
        case = config(grid={"seed": [0, 1]})
        vff("train", case, *RUN, "--scheduler", cluster.scheduler_address, code=1)
        assert "VFF1" not in repr(cluster.scheduler.get_events())  # It retains no checkpoint.
    files = Path("run").rglob("*.steps")
    assert [len(decode(file.read_bytes())) for file in files] == [550, 550]


def test_a_scheduler_that_does_not_answer_is_named(vff, config):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        flags = ("train", config(grid=GRID), "--scheduler", address)
        result = run_vff(*flags, code=1, DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT="0.2s")
    assert f"cannot reach the Dask scheduler at {address}" in result.stderr


def test_batch_flags_are_refused_where_they_cannot_work(vff, config, monkeypatch):
    assert "tcp://HOST:PORT" in vff("run", config(grid=GRID), "--scheduler", "", code=2).stderr
    case = config(grid=GRID, fastforward={"backend": {"kind": "ibm", "device": "ibm_fez"}})
    monkeypatch.setattr("vffcli.workflow.running.plan.check", lambda problem, stages, **_: None)
    monkeypatch.setattr("vffcli.workflow.execute.execute", None)
    assert "paid for twice" in vff("run", case, "--workers", 2, code=2).stderr
    monkeypatch.setattr("vffcli.workflow.running.plan.find_spec", lambda name: None)
    assert 'pip install ".[cluster]"' in vff("train", case, "--workers", 2, code=2).stderr
    assert not Path("runs").exists()
