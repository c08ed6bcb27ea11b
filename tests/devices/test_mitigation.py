from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit

from tests.devices.rigs import Listener, device_for
from tests.stages.test_race import AER, XY, X, depolarizing, posed, race
from vffcli.config.backends import Aer, Ibm
from vffcli.config.loading import problem_from
from vffcli.devices.mitigation import chosen_methods
from vffcli.devices.mitigation.estimator import Estimator, Sample
from vffcli.devices.mitigation.method import BasisMeasurement
from vffcli.devices.mitigation.postselection import PostSelection
from vffcli.devices.mitigation.readout import Readout
from vffcli.devices.mitigation.symmetries import find_symmetries
from vffcli.devices.program import Tally
from vffcli.errors import InputError
from vffcli.monitor import Monitor
from vffcli.stages.fastforward.compute import fastforward
from vffcli.stages.train.compute import train

AUTO = {"mitigation": "auto"}
ALL = ["readout", "postselection", "calibration"]
# All the XX terms come first, so the Trotter step does not conserve what H does.
SORTED_XY = {"kind": "pauli", "terms": [[f"{a}{q} {a}{q + 1}", 1] for a in "XY" for q in (0, 1)]}


def run(problem, monitor=None):
    return fastforward(problem, train(problem), monitor=monitor).report


def table(report, name):
    return np.array(list(getattr(report, name).values()), dtype=float)


def gaps(report, name="observables"):
    return np.abs(table(report, name) - table(report, "exact_observables"))


@pytest.mark.parametrize(("fields", "state"), [(0, "00101"), ([2, -3, 0.9, 3, -1.2], "01110")])
def test_on_manila_the_error_falls_at_least_fivefold(fields, state):
    model, backend = (
        {"kind": "xy", "qubits": 5, "h": fields},
        AER | AUTO | {"device": "fake_manila"},
    )
    report = run(posed(model, backend, state, steps=[1, 3, 10, 30, 100, 1000], compare=[]))
    assert report.mitigation == {"vff": ALL}
    assert gaps(report, "raw_observables").mean() > 5 * gaps(report).mean()


@pytest.mark.parametrize("state", ["001", "+-1", "random"])
def test_without_noise_nothing_changes(state):
    labels = ["Z0", "Z1 Z2", "X0 Y1", "Y2", "I"]
    report = run(posed(XY, AER | AUTO, state, steps=[0, 2, 9], observables=labels))
    for name in ("observables", "trotter_observables"):
        assert table(report, name) == pytest.approx(table(report, f"raw_{name}"), abs=1e-9)
        bars = table(report, f"raw_{name}_error")
        assert table(report, f"{name}_error") == pytest.approx(bars, rel=0.25, abs=1e-3)


def test_an_observable_that_starts_at_zero_is_calibrated_and_the_bars_include_that():
    """Depolarizing noise on one qubit is undone exactly, so all that is left is chance."""
    noise = depolarizing(one_qubit=0.2, readout=0.1) | {"mitigation": "calibration", "shots": 2000}
    problem = posed(X, noise, steps=[8], observables=["Y0"], compare=[])
    values, bars, raw_bars = [], [], []
    for seed in range(40):
        config = problem.config.model_copy(update={"seed": seed})
        found = race(replace(problem, config=config))
        values.append(found.observables["Y0"][0])
        bars.append(found.observables_error["Y0"][0])
        raw, raw_bar = (found.further[f"raw_observables{k}"]["Y0"][0] for k in ("", "_error"))
        raw_bars.append(raw_bar / abs(raw))
    assert np.median(values) == pytest.approx(-np.sin(1.6), abs=0.03)
    # Near ±1 the value rests on one calibration circuit, which is as uncertain as its own.
    assert np.mean(bars) == pytest.approx(np.sqrt(2) * np.mean(raw_bars), rel=0.1)


def test_weighted_shots_agree_with_inverting_the_whole_readout_matrix():
    rng, problem = np.random.default_rng(0), posed(XY, AER, "011")
    bits = np.arange(8)[:, None] >> np.arange(3) & 1 == 1
    matrices = [np.array([[1 - a, a], [b, 1 - b]]) for a, b in rng.uniform(0.02, 0.15, (3, 2))]
    whole, counts = reduce(np.kron, matrices[::-1]), rng.uniform(1e3, 1e4, 8)
    sample, zeros, ones = (Sample(bits, c[None], (0, 1, 2)) for c in (counts, whole[0], whole[7]))
    parities = [(0,), (2,), (0, 1), (0, 1, 2)]
    with device_for(Aer()) as device:
        blank = device.compile(QuantumCircuit(3).measure_all(inplace=False))
        measurement = BasisMeasurement(
            problem, device, "ZZZ", [(blank, None)], False, None, parities
        )
        estimator = Readout(measurement).improve(Estimator(parities), [zeros, ones], [sample])
        estimator = PostSelection(measurement).improve(estimator, [], [sample])
    kept = counts @ np.linalg.inv(whole) * (bits.sum(axis=1) == 2)
    expected = [kept @ (-1.0) ** bits[:, p].sum(axis=1) / kept.sum() for p in parities]
    assert estimator.means(sample).values[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "state", "axes", "stepwise", "expected"),
    [
        (XY, "011", "ZZZ", True, [((0, 1, 2), 4, 2)]),
        (XY, "011", "XZZ", False, []),
        (XY, "+11", "XZZ", False, []),
        (XY, "random", "ZZZ", False, []),
        (SORTED_XY, "001", "ZZZ", False, [((0, 1, 2), 4, 1)]),
        (SORTED_XY, "001", "ZZZ", True, [((0, 1, 2), 4, 1)]),  # The baseline goes bond by bond.
        ({"kind": "ising", "qubits": 3, "h": 1}, "+-+", "XXX", True, [((0, 1, 2), 2, 1)]),
        ({"kind": "ising", "qubits": 3, "h": 1}, "010", "ZZZ", True, []),
        (
            {"kind": "pauli", "terms": [[f"{a}{q} {a}{q + 2}", 1] for q in (0, 1) for a in "XY"]},
            "1110",
            "ZZZZ",
            True,
            [((0, 2), 3, 1), ((1, 3), 3, 2)],
        ),
    ],
)
def test_symmetries_are_those_of_the_evolution_and_the_state(
    model, state, axes, stepwise, expected
):
    assert find_symmetries(posed(model, AER, state), axes, of_trotter_step=stepwise) == expected


def test_a_number_that_the_listed_trotter_step_breaks_leaves_only_its_parity():
    keys = {"model": SORTED_XY, "initial_state": "001", "evolution": {"method": "trotter"}}
    assert find_symmetries(problem_from(keys), "ZZZ", of_trotter_step=True) == [((0, 1, 2), 2, 1)]


def test_where_noise_has_won_it_says_so_and_amplifies_nothing():
    backend = depolarizing(two_qubit=0.6, readout=0.45) | AUTO
    report = run(posed(XY, backend, "001", steps=[1, 5], compare=[]))
    assert report.mitigation == {"vff": []}
    assert ["too little signal" in warning for warning in report.warnings] == [True] * 3
    assert "random bits do (38%)" in report.warnings[1]  # 3 of 8 outcomes have a single one.
    assert table(report, "observables") == pytest.approx(table(report, "raw_observables"))


def test_trotter_gets_the_methods_that_apply_to_it():
    backend = depolarizing(two_qubit=0.005, readout=0.05) | AUTO
    monitor = Monitor(Listener())
    report = run(posed(XY, backend, "001", steps=[1, 2]), monitor)
    assert report.mitigation == {"vff": ALL, "trotter": ALL[:2]}
    assert "mitigation by readout, postselection, calibration" in monitor.progress.lines
    before, after = (gaps(report, f"{k}trotter_observables").mean() for k in ("raw_", ""))
    assert before > 4 * after


def test_a_wide_register_is_mitigated_from_its_list_of_shots():
    """2¹⁰ outcomes are more than the shots, and the sector is too large to be run whole."""
    model = {"kind": "pauli", "terms": [[f"X{q}", 1 + q / 9] for q in range(10)]}
    backend = depolarizing(readout=0.1) | AUTO | {"shots": 1000}
    found = race(posed(model, backend, steps=[1], compare=[]))
    exact = np.cos(0.2 * (1 + np.arange(10) / 9))
    values, raw = (
        np.ravel([*v.values()]) for v in (found.observables, found.further["raw_observables"])
    )
    assert raw == pytest.approx(0.8 * exact, abs=0.09)
    assert np.abs(values - exact).mean() < 0.05
    assert found.circuits_used < 15


def test_listed_shots_survive_being_joined():
    tally, bits = Tally(70, listed=True), np.random.default_rng(0).random((3, 70)) < 0.5
    outcomes, counts = tally.outcomes(tally.joined(tally.of_shots(bits), tally.of_shots(bits[:1])))
    found = {row.tobytes(): count for row, count in zip(outcomes, counts, strict=True)}
    assert found == {bits[0].tobytes(): 2, bits[1].tobytes(): 1, bits[2].tobytes(): 1}


def test_runtimes_methods_are_harmless_in_local_mode():
    plain = {"kind": "ibm", "device": "fake_manila", "shots": 2002}
    model = {"kind": "xy", "qubits": 2, "h": [0.4, 0]}
    before, after = (
        race(posed(model, plain | {"mitigation": methods}, "01", steps=[3], compare=[]))
        for methods in ([], ["twirling", "dynamical_decoupling"])
    )
    assert after.further["mitigation"] == {"vff": ["dynamical_decoupling", "twirling"]}
    for label, values in before.observables.items():
        assert after.observables[label] == pytest.approx(values, abs=0.1)


def test_which_methods_a_backend_gets():
    def names(backend):
        return [method.name() for method in chosen_methods(backend)]

    assert names(Aer(mitigation="none")) == []
    assert names(Aer(**AUTO)) == names(Ibm(device="fake_manila", **AUTO)) == ALL
    assert names(Ibm(device="ibm_test", **AUTO)) == ["dynamical_decoupling", "twirling", *ALL]
    assert "twirling" in names(Ibm(device="ibm_test", shots=1009, **AUTO))
    assert "twirling" not in names(Ibm(device="ibm_test", shots=7, **AUTO))
    with pytest.raises(InputError, match="twirling is done by Runtime"):
        names(Aer(mitigation=["twirling"]))
    with pytest.raises(InputError, match="`auto` stands alone"):
        posed(X, AER | {"mitigation": ["auto", "readout"]})
