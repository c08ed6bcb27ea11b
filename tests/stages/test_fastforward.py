import numpy as np
import pytest

from vffcli.config.loading import problem_from
from vffcli.plots.files import figure_bytes
from vffcli.stages.fastforward import plot as fastforward_plot
from vffcli.stages.fastforward.compute import fastforward
from vffcli.stages.train import plot as train_plot
from vffcli.stages.train.compute import train
from vffcli.training.horizon import listed_horizon, ratio


def run(model, **sections):
    problem = problem_from({"model": model, **sections})
    trained = train(problem)
    return trained, fastforward(problem, trained)


def test_the_factor_and_the_sign_of_time():
    section = {"steps": [3], "observables": ["Z0", "Y0"]}
    report = run({"kind": "pauli", "terms": [["X0", 1]]}, fastforward=section)[1].report
    for observed in (report.observables, report.exact_observables):
        assert observed["Z0"] == pytest.approx([0.825336], abs=1e-6)
        assert observed["Y0"] == pytest.approx([-0.564642], abs=1e-6)


def test_qubit_zero_is_rightmost():
    report = run({"kind": "hubbard"}, initial_state="01", fastforward={"steps": [0]})[1].report
    assert report.observables == {"Z0": pytest.approx([-1]), "Z1": pytest.approx([1])}


def test_a_billion_steps_against_the_solution_by_hand():
    # From 00, the states (00 ± 11)/√2 have the energies ±√(4 + u²) in their plane, and u.
    u, steps = 0.1, [1, 10**9]
    section = {"steps": steps, "observables": ["Z0"]}
    report = run({"kind": "hubbard", "u": u}, fastforward=section)[1].report
    t, omega = 0.1 * np.array(steps), np.hypot(2, u)
    expected = np.cos(u * t) * np.cos(omega * t) + u / omega * np.sin(u * t) * np.sin(omega * t)
    assert report.observables["Z0"] == pytest.approx(expected, abs=1e-5)
    assert (report.horizon, report.horizon_is_lower_bound) == (10**9, True)
    assert report.trotter_cx_count == [2, 2 * 10**9]


@pytest.mark.parametrize("seed", range(8))
def test_no_certificate_exceeds_the_truth(seed):
    rng = np.random.default_rng(seed)
    report = run(
        {"kind": "heisenberg", "qubits": 2, "jx": rng.normal(), "h": rng.normal(size=2).tolist()},
        evolution={"method": ("trotter", "exact")[seed % 2], "order": 2},
        ansatz={"kind": "layered"},
        training={"threshold": 10 ** rng.uniform(-12, -4), "cost": ("lhst", "hst")[seed // 4]},
    )[1].report
    fidelity, bound, cost, growth = np.array(
        [report.average_fidelity, report.fidelity_bound, report.cost, report.cost_bound], float
    )
    assert np.isfinite(bound).sum() > 10
    assert not (bound > fidelity).any()
    assert not (growth < cost).any()


@pytest.mark.parametrize("qubits", [5, 40])
def test_rounding_does_not_lift_the_certificate_over_a_perfect_fidelity(qubits):
    section = {"steps": [1, 7, 1000, 10**6], "observables": []}
    report = run({"kind": "xy", "qubits": qubits, "h": 0.3}, fastforward=section)[1].report
    assert np.all(np.array(report.fidelity_bound) <= report.average_fidelity)
    assert report.average_fidelity == pytest.approx([1] * 4, abs=3e-15, rel=0)


def test_following_u_is_not_following_h():
    report = run({"kind": "xy", "qubits": 4}, evolution={"method": "trotter"})[1].report
    assert (report.cost_horizon, report.cost_horizon_is_lower_bound) == (10**6, True)
    assert report.horizon == report.trotter_horizon < 100
    assert report.fast_forward_ratio == 1


def test_horizons():
    steps = [1, 5, 10, 50]
    assert listed_horizon(steps, [0, 0.1, 0.3, 0], 0.1) == (5, False)
    assert listed_horizon(steps, [0.2, 0, 0, 0], 0.1) == (0, False)
    assert listed_horizon(steps, [0, 0, None, None], 0.1) == (5, True)
    assert listed_horizon(steps, [None] * 4, 0.1) is None
    assert ratio(listed_horizon(steps, [0] * 4, 0.1), listed_horizon(steps, [1] * 4, 0.1)) == 50


@pytest.mark.parametrize(
    ("qubits", "section"), [(2, {}), (2, {"steps": [0], "observables": []}), (7, {"steps": [1, 9]})]
)
def test_plots_have_labelled_axes_and_a_plain_title(qubits, section):
    trained, forwarded = run({"kind": "xy", "qubits": qubits}, fastforward=section)
    for figure in (train_plot.draw(trained, r"$\x$"), fastforward_plot.draw(forwarded, r"$\x$")):
        assert figure_bytes(figure, dpi=30).startswith(b"\x89PNG")
        for axes in figure.axes:
            assert any(one.get_ylabel() for one in axes.get_shared_y_axes().get_siblings(axes))
