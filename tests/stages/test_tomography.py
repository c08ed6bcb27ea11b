import numpy as np
import pytest
from qiskit.quantum_info import Choi, Operator, SparsePauliOp
from scipy.linalg import expm

import vffcli
from vffcli.plots.files import figure_bytes
from vffcli.stages.tomography.plot import draw, process_matrix

ONE_QUBIT = {"model": {"kind": "single_qubit"}, "evolution": {"dt": 0.5, "method": "trotter"}}
TWO_QUBITS = {"model": {"kind": "pauli", "terms": [["Y0", 0.7], ["X0 Z1", 1.0], ["X1", 0.4]]}}


def tomography_of(config, **section):
    defaults = {"training": {"threshold": 1e-12}, "ansatz": {"effort": "quick"}}
    problem = vffcli.load_config(defaults | config | {"tomography": section})
    return vffcli.tomography(problem, vffcli.train(problem))


def noisy(shots=10_000, **rates):
    return {"kind": "aer", "shots": shots, "noise": {"kind": "depolarizing", **rates}}


def test_exact_channels_are_those_of_the_matrices():
    result = tomography_of(TWO_QUBITS, steps=[0, 7, 10**9])
    terms = [SparsePauliOp(p, c).to_matrix() for p, c in (("IY", 0.7), ("ZX", 1), ("XI", 0.4))]
    exact = expm(-0.7j * sum(terms))
    # The baseline applies the fields first.
    step = np.linalg.multi_dot([expm(-0.1j * terms[k]) for k in (1, 2, 0)])
    trotter = np.linalg.matrix_power(step, 7)
    assert np.allclose(result.arrays["choi_exact"][1], Choi(Operator(exact)).data)
    assert np.allclose(result.arrays["choi_vff"][1], Choi(Operator(exact)).data, atol=1e-4)
    assert np.allclose(result.arrays["choi_trotter"][1], Choi(Operator(trotter)).data)
    fidelity = result.report.entanglement_fidelity["trotter"][1]
    assert fidelity == pytest.approx(abs(np.vdot(exact, trotter)) ** 2 / 16)
    assert fidelity < 0.999
    assert result.report.entanglement_fidelity_error is None


def test_vff_outlasts_trotter_under_noise():
    steps = [1, 25, 45, 60, 150, 400, 800]
    result = tomography_of(ONE_QUBIT, steps=steps, backend=noisy(one_qubit=0.01))
    report = result.report
    fidelities, errors = report.entanglement_fidelity, report.entanglement_fidelity_error
    for k, step in enumerate(steps[:-1]):
        # One gate prepares and one measures; the process is one more, or one for each step.
        for name, gates in (("vff", 3), ("trotter", step + 2)):
            assert abs(fidelities[name][k] - (1 + 3 * 0.99**gates) / 4) < 4 * errors[name][k]
    assert fidelities["trotter"][-1] is None
    assert np.isnan(result.arrays["choi_trotter"][-1]).all()
    assert "decayed" in report.warnings[0]
    assert (report.horizon, report.trotter_horizon) == (800, 45)
    assert report.fast_forward_ratio == 800 / 45
    assert report.fast_forward_ratio_is_lower_bound
    assert report.circuits_used == 12 * 13
    assert figure_bytes(draw(result, "$x$"), dpi=30)


def test_an_overlong_baseline_is_null_and_gives_no_bound_on_the_ratio():
    report = tomography_of(ONE_QUBIT, steps=[2, 10**6], backend={"kind": "aer"}).report
    assert report.entanglement_fidelity["trotter"][1] is None
    assert report.trotter_horizon_is_lower_bound
    assert not report.fast_forward_ratio_is_lower_bound


def test_max_shots_ends_the_baseline_and_keeps_the_rest():
    backend = {"kind": "aer", "shots": 100, "max_shots": 3 * 1200}
    report = tomography_of(ONE_QUBIT, steps=[1, 2], backend=backend).report
    assert report.entanglement_fidelity["trotter"][1] is None
    assert report.shots_used == 3600


@pytest.mark.parametrize("backend", [noisy(readout=0.08), {"kind": "aer", "device": "fake_manila"}])
def test_readout_correction(backend):
    plain, corrected = (
        tomography_of(ONE_QUBIT, steps=[3], backend=backend, readout_correction=flag).report
        for flag in (False, True)
    )
    assert plain.entanglement_fidelity["vff"][0] < 0.98
    error = corrected.entanglement_fidelity_error["vff"][0]
    assert corrected.entanglement_fidelity["vff"][0] > 0.998 - 3 * error


def test_three_qubits_at_a_hundred_shots():
    config = {"model": {"kind": "ising", "qubits": 3, "h": [0.3, 0.7, 1.1]}}
    result = tomography_of(config, steps=[2], backend={"kind": "aer", "shots": 100})
    assert 0.98 < result.report.entanglement_fidelity["vff"][0] <= 1
    assert Choi(result.arrays["choi_vff"][0]).is_cptp(atol=1e-9)


def test_the_process_matrix_names_its_paulis():
    chi = process_matrix(Choi(Operator(expm(-0.3j * SparsePauliOp("IY").to_matrix()))).data)
    assert chi[0, 0] == pytest.approx(np.cos(0.3) ** 2)
    assert chi[2, 0] == pytest.approx(-1j * np.sin(0.3) * np.cos(0.3))


def test_refusals():
    with pytest.raises(vffcli.InputError, match="3 qubits"):
        tomography_of({"model": {"kind": "xy", "qubits": 4}})
    with pytest.raises(vffcli.InputError, match="cost: state"):
        tomography_of(TWO_QUBITS | {"training": {"cost": "state"}})
