from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.primitives import BitArray
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.linalg import expm

from tests.devices.rigs import Listener
from tests.devices.service import service  # noqa: F401
from tests.representations.fermion.chains import solve
from vffcli import limits
from vffcli.config.loading import problem_from
from vffcli.devices.cost import ShotsExhausted
from vffcli.devices.fakes import fake_device
from vffcli.devices.observables import group_observables
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.states import state_vector
from vffcli.monitor import Monitor
from vffcli.representations.dense.simulator import DenseSimulator
from vffcli.representations.registry import Registry
from vffcli.stages.fastforward.compute import fastforward
from vffcli.stages.fastforward.defaults import chosen_observables, chosen_steps
from vffcli.stages.fastforward.race import check_race, run_race
from vffcli.stages.train.compute import train

XY = {"kind": "xy", "qubits": 3, "h": [0.3, -0.5, 0.9]}
X = {"kind": "pauli", "terms": [["X0", 1]]}
AER = {"kind": "aer"}
MANILA = {"kind": "ibm", "device": "fake_manila", "shots": 2000}


def posed(model, backend, state=None, **section):
    state = {"initial_state": state} if state else {}
    return problem_from({"model": model, "fastforward": section | {"backend": backend}} | state)


def solved(problem):
    return solve(problem.hamiltonian, problem.config.evolution)


def race(problem, *, snapshots=(), spent=0, monitor=None):
    steps, observables = chosen_steps(problem), chosen_observables(problem)
    options = {"snapshots": snapshots, "spent": spent, "monitor": monitor or Monitor()}
    return run_race(
        Registry(problem).for_stage("fastforward").simulator,
        solved(problem),
        steps,
        observables,
        **options,
    )


def depolarizing(**rates):
    return AER | {"noise": {"kind": "depolarizing"} | rates}


def test_the_sign_of_time_and_the_error_bars():
    found = race(posed(X, AER | {"shots": 10**8}, steps=[0, 3], observables=["Z0", "Y0", "I"]))
    assert found.observables["Z0"] == pytest.approx([1, 0.825336], abs=3e-4)
    assert found.observables["Y0"] == pytest.approx([0, -0.564642], abs=4e-4)
    assert found.observables_error["Y0"] == pytest.approx([1e-4, 0.825336e-4], rel=1e-3)
    assert 0 < found.observables_error["Z0"][0] < 1e-7
    assert (found.observables["I"], found.observables_error["I"]) == ([1, 1], [0, 0])
    assert (found.circuits_used, found.shots_used) == (4, 4 * 10**8)


@pytest.mark.parametrize("state", ["001", "+-1", "random"])
def test_without_noise_it_agrees_with_matrices(state):
    labels = ["Z0", "Z2", "X0 Y1", "Y1 Z2", "X0 X2"]
    problem = posed(XY, AER | {"shots": 10**6}, state, steps=[0, 1, 7, 40], observables=labels)
    wrong = solved(problem).with_gamma(0.98 * solved(problem).gamma)
    found = race(problem, snapshots=[wrong])
    terms = [(pauli.axes, pauli.qubits, c) for pauli, c in problem.hamiltonian.terms]
    matrix, start = SparsePauliOp.from_sparse_list(terms, 3).to_matrix(), state_vector(problem)
    for k, steps in enumerate([0, 1, 7, 40]):
        exact = Statevector(expm(-0.1j * steps * matrix) @ start)
        for pauli in problem.observables:
            value = exact.expectation_value(SparsePauliOp.from_sparse_list([(*pauli, 1)], 3)).real
            error = found.observables_error[pauli.label][k]
            assert found.observables[pauli.label][k] == pytest.approx(value, abs=5 * error)
        drifted = Statevector(start).evolve(wrong.bound_circuit(steps))
        assert found.snapshot_fidelity[0][k] == pytest.approx(abs(exact.inner(drifted)) ** 2)
    expected = DenseSimulator(problem).trajectory(wrong, [0, 1, 7, 40], ()).trotter_fidelity
    assert found.state_fidelity["vff"] == pytest.approx([1] * 4)
    assert found.state_fidelity["trotter"] == pytest.approx(expected)
    assert min(expected) < 0.999
    assert (found.state_fidelity_error, found.warnings) == (None, [])


def test_baselines_pay_for_every_step_and_end_once_decayed():
    steps = [1, 10, 50, 10**6]
    found = race(posed(X, depolarizing(one_qubit=0.02), steps=steps, compare=["trotter", "qaqc"]))
    assert found.state_fidelity["vff"] == pytest.approx([0.99] * 4)
    for name in ("trotter", "qaqc"):
        assert found.state_fidelity[name][:3] == pytest.approx(
            [(1 + 0.98**n) / 2 for n in steps[:3]]
        )
        assert found.state_fidelity[name][3] is None
    assert (found.qaqc_cx_per_step, found.warnings) == (0, [])


def test_a_decayed_baseline_is_still_followed_to_the_first_step_that_misses():
    found = race(posed(X, depolarizing(one_qubit=0.01), steps=[1, 2000, 3000]))
    assert found.state_fidelity["trotter"] == [pytest.approx(0.995), pytest.approx(0.5), None]


def test_a_baseline_that_never_decays_ends_with_a_warning():
    found = race(posed(X, AER, steps=[10, 100, 10**9]))
    assert found.state_fidelity["trotter"] == [pytest.approx(1), pytest.approx(1), None]
    assert "null from step 1,000,000,000 on" in found.warnings[0]


def test_fidelity_follows_the_qubits_through_routing(monkeypatch):
    from qiskit_aer.noise import NoiseModel

    monkeypatch.setattr("vffcli.devices.noise.Calibrated.gate_errors", lambda *_: NoiseModel())
    ring = posed(
        XY | {"periodic": True}, AER | {"device": "fake_manila"}, "+01", steps=[1, 2, 3, 20]
    )
    trained = solved(posed(XY, AER))
    found = run_race(
        DenseSimulator(ring), trained, [1, 2, 3, 20], (), snapshots=(), spent=0, monitor=Monitor()
    )
    expected = DenseSimulator(ring).trajectory(trained, [1, 2, 3, 20], ())
    assert found.state_fidelity["vff"] == pytest.approx(expected.fidelity)
    assert found.state_fidelity["trotter"] == pytest.approx(expected.trotter_fidelity)


def test_xy_on_five_qubits_outlasts_trotter_a_hundredfold_on_the_ion_trap():
    ions = AER | {"noise": {"kind": "trapped_ion", "scale": 0.2}}
    steps = [*range(1, 17), 100, 1000, 10_000]
    problem = posed({"kind": "xy", "qubits": 5}, ions, "random", steps=steps, tolerance=0.2)
    report = fastforward(problem, train(problem)).report
    assert report.fast_forward_ratio >= 100
    assert 1 < report.trotter_horizon < 16
    assert not report.trotter_horizon_is_lower_bound
    assert max(report.state_fidelity["vff"]) < 0.95


def test_on_ibm_fidelity_is_measured_and_errs_low():
    model, steps = {"kind": "xy", "qubits": 2, "h": 0.4}, [1, 8]
    monitor = Monitor(Listener())
    found = race(posed(model, MANILA, "+1", steps=steps), monitor=monitor)
    simulated = race(posed(model, AER | {"device": "fake_manila"}, "+1", steps=steps))
    for name in ("vff", "trotter"):
        gaps = np.subtract(simulated.state_fidelity[name], found.state_fidelity[name])
        assert ((gaps > 0) & (gaps < 0.12)).all()
        assert all(0.003 < error < 0.012 for error in found.state_fidelity_error[name])
    assert found.routed_cx_count == 4
    assert found.shots_used == 12_000
    assert monitor.progress.lines == [
        "fastforward expects up to 12,000 shots on fake_manila, in about 9 QPU seconds"
    ]
    assert "lowers them" in found.warnings[0]


def test_max_shots_refuses_vff_at_once_and_cuts_baselines_short():
    problem = posed(X, MANILA | {"shots": 10, "max_shots": 50}, steps=[1, 100])
    found = race(problem)
    assert found.shots_used == 50
    assert found.state_fidelity["trotter"][1] is None
    assert "max_shots" in found.warnings[1]
    with pytest.raises(ShotsExhausted, match="needs 40 more shots"):
        race(problem, spent=11)
    with pytest.raises(InputError, match="needs 40 shots"):
        check_race(posed(X, MANILA | {"shots": 10, "max_shots": 39}, steps=[1, 100]))


def test_without_a_density_matrix_observables_remain(monkeypatch):
    monkeypatch.setattr(limits, "DENSITY_QUBITS", 2)
    found = race(posed(XY, depolarizing(two_qubit=0.001) | {"shots": 200}, "001", steps=[0]))
    assert found.state_fidelity == {"vff": [None], "trotter": [None]}
    assert [found.observables[f"Z{q}"][0] for q in range(3)] == pytest.approx([-1, 1, 1], abs=0.1)
    assert "density matrix" in found.warnings[0]


def test_past_the_dense_limit_a_noiseless_race_uses_state_vectors():
    found = race(posed({"kind": "xy", "qubits": 13}, AER, "0000001000000", steps=[3]))
    assert found.state_fidelity["vff"] == pytest.approx([1])
    assert 0.9 < found.state_fidelity["trotter"][0] < 0.9999


def test_a_wide_chain_runs_on_a_device_with_null_fidelities(service):  # noqa: F811
    def all_ones(_, pubs, shots):
        ones = (np.ones((len(values), shots, 70), dtype=bool) for _, values in pubs)
        return [SimpleNamespace(data={"c": BitArray.from_bool_array(bits)}) for bits in ones]

    service.device, service.execute = fake_device("fake_torino"), all_ones
    model = {"kind": "pauli", "terms": [[f"Z{q}", 1 + q] for q in range(70)] + [["X0 X1", 1]]}
    labels = [f"Z{q}" for q in range(70)] + ["Z0 Z69"]
    backend = {"kind": "ibm", "device": "ibm_test", "shots": 5}
    found = race(posed(model, backend, steps=[1, 2], observables=labels))
    assert (found.observables["Z69"], found.observables["Z0 Z69"]) == ([-1, -1], [1, 1])
    assert found.state_fidelity == {"vff": [None] * 2, "trotter": [None] * 2}
    assert len(service.paid) == 1


def test_a_large_general_state_is_refused():
    with pytest.raises(InputError, match="give a product state"):
        check_race(posed({"kind": "xy", "qubits": 14}, AER, "random"))


def test_observables_that_agree_on_shared_qubits_share_a_circuit():
    paulis = [Pauli("Z", (0,)), Pauli("X", (1,)), Pauli("XX", (0, 1)), Pauli("ZY", (0, 2)), Pauli()]
    axes = [setting.axes for setting in group_observables(paulis)]
    assert axes == [{0: "X", 1: "X"}, {0: "Z", 2: "Y"}]
