import numpy as np
import pytest

import vffcli
from vffcli.plots import fastforward, train
from vffcli.plots.style import png_bytes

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
