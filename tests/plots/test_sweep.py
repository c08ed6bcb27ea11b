from types import SimpleNamespace

import numpy as np
import pytest

from vffcli.plots.style import png_bytes
from vffcli.plots.sweep import PointResult
from vffcli.stages.stage import stage_named


def points(count):
    report = SimpleNamespace(
        iterations=2, threshold=1e-6, steps=[0, 1, 10], cost=[0, 0, None], tolerance=0.01
    )
    report.state_fidelity = {}
    arrays = {
        "history_iteration": np.arange(3),
        "history_cost": np.array([1e-2, 1e-4, 0]),
        "energy_grid": np.linspace(-1, 1, 5),
        "density": np.array([0, 1, 4, 1, 0.0]),
    }
    result = SimpleNamespace(report=report, arrays=arrays)
    return [PointResult(k, {"name": r"$\x$", "model.u": k / 10}, result) for k in range(count)]


@pytest.mark.parametrize(("continued", "starts"), [(True, [0, 2, 4]), (False, [0, 0, 0])])
def test_each_start_is_marked_at_its_iteration(continued, starts):
    (axes,) = stage_named("train").sweep_figure(points(3), "sweep", continued=continued).axes
    marks = [line for line in axes.lines if line.get_marker() == "o" and len(line.get_xdata())]
    assert [line.get_xdata()[0] for line in marks] == starts
    assert axes.get_yscale() == "log"


@pytest.mark.parametrize(("stage", "count"), [("train", 20), ("fastforward", 1), ("spectrum", 2)])
def test_any_label_is_drawn_as_plain_text(stage, count):
    figure = stage_named(stage).sweep_figure(points(count), r"$\y$", continued=True)
    assert png_bytes(figure, dpi=30)[1:4] == b"PNG"
