from itertools import combinations

import numpy as np
import pytest

import vffcli
from vffcli.plots.style import new_figure, png_bytes
from vffcli.stages.fastforward import plot as fastforward
from vffcli.stages.train import plot as train

COMMUTING = {"kind": "pauli", "terms": {f"X{q} X{q + 1}": 1 + q for q in range(13)}}
RING = {"kind": "xy", "qubits": 14, "periodic": True}
WALK = {
    "initial_state": "0" * 13 + "1",
    "training": {"cost": "state"},
    "backend": {"representation": "walk"},
}


def figures(config):
    problem = vffcli.load_config(config)
    trained = vffcli.train(problem)
    return train.draw(trained, ""), fastforward.draw(vffcli.fastforward(problem, trained), "")


def points(axes):
    """The most points of any curve other than a dotted threshold or a dashed bound."""
    solid = [line for line in axes.lines if line.get_linestyle() == "-"]
    return max((np.isfinite(line.get_ydata()).sum() for line in solid), default=0)


@pytest.mark.parametrize(
    "config",
    [{"model": COMMUTING}, {"model": RING}, {"model": {"kind": "heisenberg", "qubits": 14}} | WALK],
)
def test_a_constructed_circuit_has_no_empty_panel(config):
    training, evolution = figures(config | {"fastforward": {"observables": ["Z0", "energy"]}})
    assert all(points(axes) >= 2 for axes in training.axes)
    assert all(points(axes) >= 20 for axes in evolution.axes)
    assert sum(points(axes) > 200 for axes in evolution.axes) == 2
    is_bound = any("upper bound" in line.get_label() for line in evolution.axes[0].lines)
    assert is_bound == (config["model"] is RING)


def test_a_name_is_drawn_as_it_is_written():
    section = {"times": [0], "observables": [{"name": r"_$\M$", "terms": {"Z0": 1}}]}
    _, figure = figures({"model": COMMUTING, "fastforward": section})
    (axes,) = figure.axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [r"_$\M$"]
    assert png_bytes(figure, dpi=20)


@pytest.mark.parametrize(
    "ends",
    [(2, 40), (5, 80), (11, 19), (1, 95), (0.02, 0.7), (3000, 90_000), (1e8, 3e8), (150, 8000)],
)
def test_labels_on_a_short_log_axis_stay_apart(ends):
    figure, axes = new_figure("title")
    axes[0, 0].semilogx(ends, [1, 2])
    png_bytes(figure)
    low, high = axes[0, 0].get_xlim()
    labels = axes[0, 0].get_xticklabels(which="both")
    shown = [one for one in labels if one.get_text() and low <= one.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in shown]
    assert len(boxes) > 1
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
