from itertools import chain, combinations
from pathlib import Path

import numpy as np
import pytest

import vffcli
from vffcli.plots.files import figure_bytes
from vffcli.plots.style import COLOURS, new_figure
from vffcli.stages.stage import stage_named

COMMUTING = {"kind": "pauli", "terms": {f"X{q} X{q + 1}": 1 + q for q in range(13)}}
RING = {"kind": "xy", "qubits": 14, "periodic": True}
WALK = {
    "initial_state": "0" * 13 + "1",
    "training": {"cost": "state"},
    "backend": {"representation": "walk"},
}
HEISENBERG = {"kind": "heisenberg", "qubits": 2, "jx": 8, "jy": 10, "jz": 5, "h": 1}
NOISY = {"kind": "aer", "shots": 200, "device": "fake_manila", "mitigation": ["readout"]}


def figures(config):
    """By name, as a run would draw them."""
    problem = vffcli.load_config(config)
    trained = vffcli.train(problem)
    results = {"train": trained, "fastforward": vffcli.fastforward(problem, trained)}
    drawn = (
        stage_named(k).figures(result, "title", problem.config) for k, result in results.items()
    )
    return dict(chain(*drawn))


def points(axes):
    """The most points of any curve."""
    return max((np.isfinite(line.get_ydata()).sum() for line in axes.lines), default=0)


def labelled(figure):
    """The label and colour of every curve that has a label."""
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            yield label, getattr(handle, "lines", [handle])[0].get_color()


def collisions(figure):
    """The pairs of texts that are drawn over each other."""
    figure_bytes(figure, dpi=figure.dpi)
    texts = list(figure.texts)
    for axes in figure.axes:
        texts += [axes.title, *(axes.get_legend().get_texts() if axes.get_legend() else ())]
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = (*axis.get_major_ticks(), *axis.get_minor_ticks())
            texts += [axis.label, *(one.label1 for one in ticks if low <= one.get_loc() <= high)]
    boxes = [
        (t.get_text(), t.get_window_extent())
        for t in texts
        if t.get_visible() and t.get_text().strip()
    ]
    return [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]


@pytest.mark.parametrize(
    "config",
    [{"model": COMMUTING}, {"model": RING}, {"model": {"kind": "heisenberg", "qubits": 14}} | WALK],
)
def test_a_constructed_circuit_has_no_empty_panel(config):
    drawn = figures(config | {"fastforward": {"observables": ["Z0", "energy"]}})
    assert all(points(axes) >= 2 for axes in drawn["train"].axes)
    assert all(points(axes) >= 20 for axes in drawn["fastforward"].axes)
    assert all(points(axes) > 200 for axes in drawn["fastforward"].axes[:4])


def test_far_apart_steps_are_drawn_as_curves_at_both_ends_and_rounding_is_not_drawn():
    section = {"steps": [1, 10, 100, 1000], "observables": ["Z0"]}
    config = {"model": HEISENBERG, "initial_state": "01", "fastforward": section}
    figure = figures(config | {"training": {"threshold": 1e-20}})["fastforward"]
    for axes, edge in zip(figure.axes[:2], (0, 100), strict=True):
        times, values = next(line for line in axes.lines if line.get_label() == "VFF").get_data()
        assert min(abs(times - edge)) < 1e-9
        # The flipped spin hops with the amplitude jx + jy.
        assert values == pytest.approx(-np.cos(36 * times), abs=1e-6)
    assert all(axes.get_ylim()[0] > 1e-13 for axes in figure.axes if axes.get_yscale() == "log")
    assert collisions(figure) == []


def test_no_baseline_is_drawn_that_was_not_asked_for():
    for compare in ([], ["trotter"]):
        drawn = figures({"model": RING, "fastforward": {"compare": compare, "steps": [1, 2]}})
        for figure in drawn.values():
            assert (COLOURS["trotter"] in dict(labelled(figure)).values()) == bool(compare)


def test_a_race_shows_every_observable_with_error_bars_in_the_colours_of_the_methods():
    section = {"steps": [1, 2, 5], "observables": ["Z0", "X0 X1", "energy"], "backend": NOISY}
    drawn = figures({"model": HEISENBERG, "initial_state": "01", "fastforward": section})
    *rows, _ = drawn["race"].axes
    assert [axes.get_ylabel() for axes in rows][1:] == [r"$\langle X_{0} X_{1}\rangle$", "energy"]
    assert all([bars.has_yerr for bars in axes.containers] == [True, True] for axes in rows)
    for label, colour in chain(labelled(drawn["race"]), labelled(drawn["fastforward"])):
        for method in ("VFF", "Trotter", "exact"):
            assert label.startswith(method) == (colour == COLOURS[method.lower()]), label
    assert collisions(drawn["race"]) == collisions(drawn["fastforward"]) == []


def test_a_wide_legend_does_not_part_the_two_windows_of_time():
    section = {"steps": [1, 2, 1000], "observables": ["Z0"], "backend": NOISY}
    figure = figures({"model": HEISENBERG, "fastforward": section})["fastforward"]
    assert collisions(figure) == []
    early, late = (axes.get_window_extent() for axes in figure.axes[:2])
    assert 0 < late.x0 - early.x1 < 0.05 * figure.bbox.width


def test_a_period_is_drawn_against_whole_periods():
    evolution, section = {"method": "floquet", "dt": 0.5}, {"steps": [1, 7], "observables": ["Z0"]}
    figure = figures({"model": RING, "evolution": evolution, "fastforward": section})["fastforward"]
    assert {axes.get_xlabel() for axes in figure.axes} == {"periods $N$"}
    assert figure.axes[0].lines[0].get_xdata().tolist() == list(range(8))


def test_a_name_is_drawn_as_it_is_written():
    section = {"times": [0], "observables": [{"name": r"_$\M$", "terms": {"Z0": 1}}]}
    figure = figures({"model": COMMUTING, "fastforward": section})["fastforward"]
    assert [axes.get_ylabel() for axes in figure.axes] == [r"_$\M$"]
    assert figure_bytes(figure, dpi=20)


def test_another_format_is_added_to_a_stored_run_and_names_the_device(vff, config):
    case = config(fastforward={"steps": [1, 2], "observables": ["Z0"], "backend": NOISY})
    vff("run", case, "--out", "run", "--set", "plots.format=svg")
    assert "fake_manila" in Path("run/race.svg").read_text("utf-8")
    assert "done" not in vff("train", "run", "--set", "plots.format=pdf").stdout.split()
    pdf = Path("run/train.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert not any(mark in pdf for mark in (b"/Type3", b"CreationDate"))
    assert not list(Path("run").glob("*.png"))
    assert "png, pdf, svg" in vff("run", case, "--set", "plots.format=word", code=2).stderr


@pytest.mark.parametrize(
    "ends",
    [(2, 40), (5, 80), (11, 19), (1, 95), (0.02, 0.7), (3000, 90_000), (1e8, 3e8), (150, 8000)],
)
def test_labels_on_a_short_log_axis_stay_apart(ends):
    figure, axes = new_figure("title")
    axes[0, 0].semilogx(ends, [1, 2])
    figure_bytes(figure)
    low, high = axes[0, 0].get_xlim()
    labels = axes[0, 0].get_xticklabels(which="both")
    shown = [one for one in labels if one.get_text() and low <= one.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in shown]
    assert len(boxes) > 1
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
