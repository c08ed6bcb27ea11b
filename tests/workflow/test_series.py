import json
from pathlib import Path

import pytest

from tests.workflow.folders import read, results, snapshot
from vffcli.config.loading import problem_from
from vffcli.errors import VffError
from vffcli.store.warm_start import WarmStart
from vffcli.workflow.running import run as run_module
from vffcli.workflow.running.job import Job

RUN = ("--out", "run", "--no-plots")
SWEEP = [{"model.u": [0.1, 0.11]}, {"model.tau": [1.01]}]
GRID = {"seed": [0, 1], "model.u": [0.1, 0.2]}


@pytest.fixture
def second_point_fails(monkeypatch):
    compute = run_module.compute

    def failing(stage, job, *rest):
        if job.problem.config.seed == 0 and job.problem.hamiltonian.terms[-1][1] > 0.1:
            raise VffError("the backend is down")
        return compute(stage, job, *rest)

    monkeypatch.setattr(run_module, "compute", failing)
    return lambda: monkeypatch.setattr(run_module, "compute", compute)


def test_each_point_of_a_sweep_starts_from_the_last_and_stands_alone(vff, config):
    case = config(sweep=SWEEP, fastforward={"steps": [1, 10]}, spectrum={"max_steps": 100})
    printed = json.loads(vff("run", case, *RUN, "--json").stdout)
    assert printed == read("run/sweep.json")
    points = printed["points"]
    assert [point["values"] for point in points] == [
        {"model.u": 0.1},
        {"model.u": 0.11},
        {"model.u": 0.11, "model.tau": 1.01},
    ]
    assert all(point["converged"] and point["cost"] <= 1e-6 for point in points)
    assert max(point["initial_cost"] for point in points[1:]) < 1e-4 < points[0]["initial_cost"]
    vff("verify", "run")

    before = snapshot("run")
    vff("run", case, *RUN)
    vff("train", "run/config.yaml", *RUN)
    vff("run", "run/points/002/config.yaml", "--out", "run/points/002", "--no-plots")
    assert snapshot("run") == before
    Path("run/points/002").rename("alone")
    vff("verify", "alone")
    assert "points[2]" in vff("verify", "run", "--no-retrain", code=1).stdout


def test_a_sweep_gets_its_plots_and_grows_in_place(vff, config):
    vff("train", config(sweep=[{"model.u": [0.1]}]), "--out", "run")
    first, picture = snapshot("run/points/000"), Path("run/sweep.png").read_bytes()
    vff("train", config(sweep=[{"model.u": [0.1, 0.2]}]), "--out", "run")
    assert snapshot("run/points/000") == first
    assert len(read("run/sweep.json")["points"]) == 2
    assert Path("run/sweep.png").read_bytes() != picture
    vff("train", config(sweep=[{"model.u": [0.3, 0.2]}]), *RUN, code=2)


def test_between_lies_on_the_line_from_the_start():
    def problem(terms, dt):
        return problem_from({"model": {"kind": "pauli", "terms": terms}, "evolution": {"dt": dt}})

    old = problem([["X0", 1], ["Y1", 4], ["Z0 Z1", 2]], 0.1)
    job = Job(
        problem([["X0", 5], ["Z0 Z1", 2], ["X1", 8]], 0.5), WarmStart(None, old.hamiltonian, 0.1)
    )
    between = job.between(0.25)
    assert between.hamiltonian.labelled() == [("X0", 2), ("Y1", 3), ("Z0 Z1", 2), ("X1", 2)]
    assert between.config.evolution.dt == pytest.approx(0.2)


def test_a_failed_point_ends_a_sweep_in_the_open(vff, config, second_point_fails):
    case = config(sweep=SWEEP)
    vff("train", case, *RUN, code=1)
    errors = [point["error"] for point in read("run/sweep.json")["points"]]
    assert errors == [None, "the backend is down", "not run, because point 1 failed"]
    second_point_fails()
    assert "resuming the sweep at point 1" in vff("train", case, *RUN).stderr


def test_a_failed_point_of_a_grid_loses_no_other(vff, config, second_point_fails):
    case = config(grid=GRID)
    assert "point 1 failed: the backend is down" in vff("train", case, *RUN, code=1).stderr
    assert [p["converged"] for p in read("run/sweep.json")["points"]] == [True, False, True, True]
    second_point_fails()
    assert "3 of 4 points are done" in vff("train", case, *RUN).stderr


def test_a_plain_run_gathers_the_points_of_a_job_array(vff, config):
    case = config(grid=GRID)
    vff("train", case, "--out", "serial", "--no-plots")
    for index in (3, 0, 2):
        vff("train", case, *RUN, "--point", index)
    assert not Path("run/sweep.json").exists()
    done = snapshot("run/points/003")
    vff("train", case, *RUN)
    assert snapshot("run/points/003") == done
    assert results("run") == results("serial")


def test_a_grid_over_files_keeps_copies_of_them(vff, config):
    for name, field in (("a.txt", 0.3), ("b.txt", 0.4)):
        Path(name).write_text(f"1 [X0] +\n{field} [Z0 Z1]\n")
    case = config(model={"kind": "pauli"}, grid={"model.file": ["a.txt", "b.txt"]})
    vff("train", case, *RUN)
    for name in ("a.txt", "b.txt"):
        Path(name).unlink()
    Path("run").rename("moved")
    vff("train", "moved/config.yaml", "--out", "again", "--no-plots")
    assert results("again/points") == results("moved/points")


@pytest.mark.parametrize(
    ("sections", "flags", "cause"),
    [
        ({"grid": GRID}, ["--point", 4], "points 0 to 3"),
        ({"grid": GRID}, ["--point", 0, "--workers", 2], "cannot be combined"),
        ({"grid": GRID}, ["--workers", 0], "--workers"),
        ({"sweep": SWEEP}, ["--point", 0], "depend on each other"),
        ({}, ["--point", 0], "needs a `grid`"),
        ({"grid": {"evolution.dt": [0.1, -1]}}, [], "point 1"),
        ({"model": {"kind": "xy"}, "sweep": [{"model.qubits": [2, 3]}]}, [], "use `grid`"),
        (
            {"model": {"kind": "xy"}, "tomography": {}, "grid": {"model.qubits": [2, 4]}},
            [],
            "point 1",
        ),
    ],
)
def test_every_point_and_flag_is_checked_first(vff, config, sections, flags, cause):
    assert cause in vff("run", config(**sections), *flags, code=2).stderr
    assert not Path("runs").exists()
