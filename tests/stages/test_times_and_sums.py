"""Times between steps and sums of Paulis, against SciPy's evolution of Qiskit's matrices."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.sparse.linalg import expm_multiply

import vffcli
from vffcli.config.loading import problem_from
from vffcli.errors import InputError
from vffcli.hamiltonians.observables import NamedSum
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.representations.simulator import Trajectory
from vffcli.stages.fastforward.trajectories import summed
from vffcli.workflow.running.job import Job, at_tolerance

TIMES = [0, 0.25, 0.3, 1.234]
M = {"name": "M", "terms": [["Z0", 0.5], ["Z1 Z2", -0.25], ["I", 2]]}
XY = {"kind": "xy", "qubits": 3}
AER = {"kind": "aer", "shots": 1000}


def pauli(*terms):
    return {"kind": "pauli", "terms": [list(term) for term in terms]}


def forwarded(model, state, config=None, **section):
    section = {"times": TIMES, "observables": ["Z0", "energy", M]} | section
    given = {"model": model, "initial_state": state, "fastforward": section} | (config or {})
    problem = vffcli.load_config(given)
    return problem, vffcli.fastforward(problem, vffcli.train(problem))


def expected(problem, times):
    def matrix(terms):
        sparse = [(p.axes, p.qubits, c) for p, c in terms]
        return SparsePauliOp.from_sparse_list(sparse, qubits).to_matrix(sparse=True)

    qubits, h = problem.hamiltonian.qubits, problem.hamiltonian.terms
    z0 = Pauli("Z", (0,))
    operators = {
        "Z0": matrix([(z0, 1)]),
        "energy": matrix(h),
        "M": matrix([(z0, 0.5), (Pauli("ZZ", (1, 2)), -0.25), (Pauli(), 2)]),
    }
    start = Statevector.from_label(problem.initial_state).data
    states = [expm_multiply(-1j * time * operators["energy"], start) for time in times]
    return {k: [np.vdot(s, o @ s).real for s in states] for k, o in operators.items()}


ONE_STATE = {"training": {"cost": "state", "threshold": 1e-12}}
HEISENBERG = {"kind": "heisenberg", "jx": 1, "jy": 1, "jz": 0.5, "h": 0.3}
PAIRS = [
    (f"{a}{q} {b}{q + 1}", c)
    for q in range(0, 14, 2)
    for a, b, c in (("X", "X", 1), ("Z", "I", 0.4), ("I", "Z", 0.7))
]


@pytest.mark.parametrize(
    ("name", "model", "state", "config"),
    [
        (
            "dense",
            HEISENBERG | {"qubits": 3},
            "0+1",
            {"training": {"threshold": 1e-12}, "ansatz": {"effort": "quick"}},
        ),
        ("fermion", {"kind": "xy", "qubits": 13}, "neel", {}),
        ("auto", {"kind": "ising", "qubits": 13, "periodic": True}, "neel", {}),
        (
            "commuting",
            pauli(*((f"X{q} X{q + 1}", 1 + q / 7) for q in range(12)), ("I", 3)),
            "+" + "01" * 6,
            {},
        ),
        ("parts", pauli(*PAIRS), "neel", {}),
        ("walk", HEISENBERG | {"qubits": 13}, "0" * 12 + "1", ONE_STATE),
        ("state", HEISENBERG | {"qubits": 4}, "neel", ONE_STATE),
    ],
)
def test_each_representation_reaches_any_time(name, model, state, config):
    problem, result = forwarded(model, state, config | {"backend": {"representation": name}})
    report = result.report
    assert report.times == TIMES
    assert report.steps == pytest.approx([0, 2.5, 3, 12.34])
    for label, values in expected(problem, TIMES).items():
        assert report.exact_observables[label] == pytest.approx(values, abs=1e-9)
        assert report.observables[label] == pytest.approx(values, abs=1e-4)
    last = expected(problem, result.arrays["curve_times"][-1:])
    assert result.arrays["curve_exact_observables"][:, -1:] == pytest.approx(
        np.array([*last.values()])
    )


@pytest.mark.parametrize("method", ["exact", "trotter"])
def test_trotter_has_figures_at_whole_steps_only(method):
    config = {"evolution": {"method": method}}
    report = forwarded(XY, "001", config)[1].report
    whole = forwarded(XY, "001", config, times=None, steps=[0, 3, 13])[1].report
    ours, theirs = report.state_fidelity["trotter"], whole.state_fidelity["trotter"]
    assert ours == [theirs[0], None, theirs[1], None]
    assert report.whole_steps.state_fidelity["trotter"] == theirs
    assert report.whole_steps.trotter_average_fidelity == whole.trotter_average_fidelity
    assert report.trotter_horizon == whole.trotter_horizon
    assert report.trotter_cx_count == [0, 12, 12, 52]
    assert (report.cost[1] is None) == (method == "trotter")
    assert report.fidelity_bound[1] is None


@pytest.mark.parametrize("mitigation", ["none", "auto"])
def test_a_race_at_times_between_steps(mitigation):
    noise = {"kind": "depolarizing", "two_qubit": 0.002 * (mitigation == "auto")}
    backend = AER | {"noise": noise, "mitigation": mitigation}
    problem, result = forwarded(XY, "+01", backend=backend)
    report = result.report
    for label, values in expected(problem, TIMES).items():
        gaps = np.abs(np.subtract(report.observables[label], values))
        assert (gaps < 5 * np.array(report.observables_error[label])).all()
    assert [f is None for f in report.state_fidelity["trotter"]] == [False, True, False, True]
    if mitigation == "auto":
        assert [v is None for v in report.trotter_observables["M"]] == [False, True, False, True]
    assert report.whole_steps.steps == [0, 3, 13]
    assert at_tolerance("fastforward", result, report.tolerance).report == report


@pytest.mark.parametrize("mitigation", ["none", ["readout"]])
def test_the_error_bar_of_a_sum_knows_its_correlations(mitigation):
    """At this time the state is (|01⟩ − i|10⟩)/√2, in which Z1 = −Z0 on every shot."""
    sums = [{"name": n, "terms": {"Z0": 1, "Z1": c}} for n, c in (("sum", 1), ("gap", -1))]
    backend = AER | {"mitigation": mitigation, "noise": {"kind": "depolarizing", "readout": 1e-6}}
    model = pauli(("X0 X1", 1), ("Y0 Y1", 1))
    report = forwarded(model, "01", times=[np.pi / 8], observables=sums, backend=backend)[1].report
    for errors in filter(None, (report.observables_error, report.raw_observables_error)):
        assert errors["gap"] == pytest.approx([2 / 1000**0.5], rel=0.2)
        assert 0 < errors["sum"][0] < 0.005


def test_a_sum_is_null_where_a_term_is_and_uncertainties_add():
    x, z = Pauli("X", (0,)), Pauli("Z", (0,))
    values, spread = {"X0": [0.5, None], "Z0": [0.25, 1]}, {"X0": [0.1, 0.1], "Z0": [0.2, 0.2]}
    strings = Trajectory(values, values, uncertainties=spread, exact_uncertainties=spread)
    found = summed(strings, [NamedSum("M", PauliSum(1, ((x, 2), (z, -1), (Pauli(), 3))))], 2)
    assert found.observables == {"M": [3.75, None]}
    assert found.uncertainties == {"M": pytest.approx([0.4, 0.4])}


def test_a_range_of_times_has_both_its_ends():
    report = forwarded(XY, "001", times={"stop": 0.9, "points": 4})[1].report
    assert (report.times, report.steps, report.whole_steps) == (
        [0, 0.3, 0.6, 0.9],
        [0, 3, 6, 9],
        None,
    )


def test_the_terms_of_a_sum_are_in_its_key():
    def key(coefficient):
        observables = [{"name": "M", "terms": {"Z0": coefficient}}]
        return Job(problem_from({"model": XY, "fastforward": {"observables": observables}})).key(
            "fastforward"
        )

    assert key(1) == key("1.0") != key(2)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"times": [1], "steps": [1]}, "keep one"),
        ({"times": [-1]}, "times"),
        ({"times": [1e300]}, "rounding decides"),
        ({"times": {"start": 2, "stop": 1}}, "later than"),
        ({"observables": ["enrgy"]}, "may also be energy"),
        ({"observables": [M | {"name": "Z0"}]}, "another name"),
        ({"observables": ["energy", M | {"name": "energy"}]}, "two observables"),
        ({"observables": [M | {"terms": {"Z3": 1}}]}, "does not fit"),
        ({"observables": [M | {"terms": {"Z0": "1j"}}]}, "real coefficients"),
        ({"observables": [M | {"terms": []}]}, "empty"),
    ],
)
def test_mistakes_are_named(section, message):
    with pytest.raises(InputError, match=message):
        problem_from({"model": XY, "fastforward": section})
