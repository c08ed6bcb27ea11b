"""Sweeps and grids: ranges, and their observables as a table and a figure."""

import csv
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tests.workflow.folders import read
from vffcli.config.loading import source_from_mapping
from vffcli.config.points import points
from vffcli.errors import InputError
from vffcli.plots.files import figure_bytes
from vffcli.plots.sweep import PointResult, SweptAxis
from vffcli.stages.stage import stage_named
from vffcli.store.folder import RunFolder
from vffcli.store.results import read_result

SPIN = {"kind": "pauli", "terms": {"X0": 1}}


def trainings(count):
    report = SimpleNamespace(iterations=2, threshold=1e-6, cx_count=4)
    arrays = {"history_iteration": np.arange(3), "history_cost": np.array([1e-2, 1e-4, 0])}
    result = SimpleNamespace(report=report, arrays=arrays)
    return [PointResult(k, {"name": rf"$\x{k}$"}, result) for k in range(count)]


@pytest.mark.parametrize(("continued", "starts"), [(True, [0, 2, 4]), (False, [0, 0, 0])])
def test_each_start_is_marked_at_its_iteration(continued, starts):
    _, axes = stage_named("train").sweep_figure(trainings(3), "sweep", continued=continued).axes
    marks = [line for line in axes.lines if line.get_marker() == "o" and len(line.get_xdata())]
    assert [line.get_xdata()[0] for line in marks] == starts
    assert axes.get_yscale() == "log"


@pytest.mark.parametrize("count", [2, 20])
def test_any_label_is_drawn_as_plain_text(count):
    figure = stage_named("train").sweep_figure(trainings(count), r"$\y$", continued=True)
    assert figure_bytes(figure, dpi=30)[1:4] == b"PNG"


def values(**sections):
    source = source_from_mapping({"model": {"kind": "ising", "qubits": 2}, **sections})
    return [point.values for point in points(source)]


def test_a_range_gives_the_points_of_its_list():
    tenths = [k / 10 for k in range(-3, 21)]
    span = {"start": -0.3, "stop": 2, "points": 24}
    assert values(grid={"model.h": span}) == values(grid={"model.h": tenths})
    down = values(sweep=[{"seed": {"start": 6, "stop": 2, "points": 3}, "model.h": [1, 2, 3]}])
    assert [point["seed"] for point in down] == [6, 4, 2]


@pytest.mark.parametrize(
    ("span", "cause"),
    [
        ({"start": 0, "stop": 1}, "model.h.points: this key is required"),
        ({"stop": 1, "points": 1}, "at least 2"),
        ({"start": 1, "stop": 1, "points": 3}, "must differ"),
        ({"stop": 1, "points": 3, "step": 2}, "unknown key"),
        ({"stop": 1, "points": 10**9}, "at most 10,000"),
        ({"from": 0}, "or with a range"),
    ],
)
def test_a_bad_range_is_refused(span, cause):
    with pytest.raises(InputError, match=cause):
        values(grid={"model.h": span})


@pytest.mark.parametrize(
    ("grid", "key"),
    [
        ({"seed": [0, 1, 2], "model.h": [1, 2]}, "model.h"),
        ({"model.h": [1, 2], "model.j": [1, 2, 3]}, "model.j"),
        ({"initial_state": ["01", "++"]}, None),
    ],
)
def test_the_swept_axis_is_the_longest_numeric_key(grid, key):
    found = [PointResult(k, one, None) for k, one in enumerate(values(grid=grid))]
    assert SweptAxis.of(found, continued=False).key == key


def test_observables_are_tabulated_drawn_and_verified_against_the_swept_value(vff, config):
    """Under H = h·X, ⟨Z⟩ is cos(2ht)."""
    grid = {"model.terms.x0": {"start": 0.5, "stop": 1.5, "points": 3}}
    section = {"times": [0.5, 2], "observables": ["Z0"]}
    case = config(model=SPIN, ansatz={}, fastforward=section, grid=grid)
    assert f"{np.cos(6):.4f}" in vff("run", case, "--out", "run", "--no-plots").stdout
    table = Path("run/sweep_fastforward.csv")
    rows = list(csv.DictReader(table.read_text("utf-8").splitlines()))
    h, t, z = (np.array([float(row[k]) for row in rows]) for k in (*grid, "time", "Z0"))
    assert (h.tolist(), t.tolist()) == ([0.5, 0.5, 1, 1, 1.5, 1.5], [0.5, 2] * 3)
    assert z == pytest.approx(np.cos(2 * h * t))

    found = [
        PointResult(k, point["values"], read_result(RunFolder(Path("run")).point(k), "fastforward"))
        for k, point in enumerate(read("run/sweep.json")["points"])
    ]
    first = stage_named("fastforward").sweep_figure(found, "", continued=False).axes[0]
    drawn = {bars.get_label(): bars.lines[0].get_xydata() for bars in first.containers}
    assert drawn["VFF at time 2"] == pytest.approx(np.transpose([h, z])[1::2])

    vff("verify", "run", "--no-retrain")
    table.write_text(table.read_text("utf-8").replace(rows[3]["Z0"], "0.25"), "utf-8")
    assert "sweep_fastforward.csv: different" in vff("verify", "run", "--no-retrain", code=1).stdout


def test_a_grid_with_no_observables_and_no_errors_is_still_drawn(vff, config):
    model = {"kind": "xy", "qubits": 2, "h": {"uniform": [-1, 1]}}
    section = {"steps": [1], "observables": []}
    case = config(model=model, ansatz={}, fastforward=section, grid={"seed": [0, 1]})
    vff("run", case, "--out", "run")
    assert {"sweep_fastforward.png", "average.png"} <= {one.name for one in Path("run").iterdir()}
