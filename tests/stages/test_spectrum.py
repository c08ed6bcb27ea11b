import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

import vffcli
from vffcli.analysis.ancilla import ancilla_circuit
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.shape import Shape
from vffcli.plots.files import figure_bytes
from vffcli.stages.reports import Result
from vffcli.stages.spectrum.plot import draw

HUBBARD = {"kind": "hubbard", "u": 0.6}
HUBBARD_LEVELS = [-np.hypot(2, 0.6), -0.6, 0.6, np.hypot(2, 0.6)]
LAYERED = {"kind": "layered", "layers": 3, "diagonal": 2}
XY_MODES = [0, 2, 2, 12**0.5, 12**0.5]


def config_of(model, **sections):
    return {"model": model, "training": {"threshold": 1e-10}} | sections


def spectrum_of(config, trained=None, **section):
    problem = vffcli.load_config(config | {"spectrum": section})
    return vffcli.spectrum(problem, trained or vffcli.train(problem))


def matrix_of(config):
    hamiltonian = vffcli.load_config(config).hamiltonian
    terms = [(pauli.axes, pauli.qubits, c) for pauli, c in hamiltonian.terms]
    return SparsePauliOp.from_sparse_list(terms, hamiltonian.qubits).to_matrix()


@pytest.fixture(scope="module")
def hubbard():
    config = config_of(HUBBARD, ansatz=LAYERED)
    return config, vffcli.train(vffcli.load_config(config))


def test_the_ancilla_circuit_measures_g():
    gamma, steps = np.array([0.3, -0.7, 0.45]), 1.7
    preparation = QuantumCircuit(2)
    preparation.h([0, 1])
    circuit = ancilla_circuit(Shape(2, (), ((0,), (1,), (0, 1))), preparation)
    circuit.remove_final_measurements()
    phases = [gamma @ (a, b, a * b) / 2 for a in (1, -1) for b in (1, -1)]
    g = np.mean(np.exp(-1j * steps * np.array(phases)))
    assert abs(g.imag) > 0.01
    for turn, part in ((np.pi, g.real), (1.5 * np.pi, g.imag)):
        state = Statevector(circuit.assign_parameters([*(steps * gamma / 2), turn]))
        assert state.probabilities([2]) @ (1, -1) == pytest.approx(part)


def test_xy_has_its_multiplicities_and_modes():
    result = spectrum_of(config_of({"kind": "xy", "qubits": 5}))
    report, positive = result.report, np.array([1.464102, 2, 3.464102, 5.464102])
    assert report.energies == pytest.approx([*-positive[::-1], 0, *positive], abs=1e-3)
    assert report.multiplicities == [2, 4, 4, 2, 8, 2, 4, 4, 2]
    assert report.mode_energies == pytest.approx(XY_MODES, abs=1e-6)
    assert not report.aliased
    assert not report.unresolved
    assert figure_bytes(draw(result, "$x$"), dpi=30)


@pytest.mark.parametrize(
    "model",
    [
        {"kind": "heisenberg", "qubits": 3, "jx": 8, "jy": 10, "jz": 5, "h": 1},
        {"kind": "pauli", "terms": [["I", -75.0], ["Z0", 1.0], ["Z1", 1.0], ["Z0 Z1", 0.8]]},
        {"kind": "ising", "qubits": 9, "h": [0.3, 0.7, 1.1, 0.2, 0.9, 0.5, 1.3, 0.4, 0.8]},
    ],
)
def test_energies_are_those_of_h(model):
    config = config_of(model, ansatz={"effort": "quick"}, evolution={"dt": 0.1})
    result = spectrum_of(config)
    report, exact = result.report, np.linalg.eigvalsh(matrix_of(config))
    deviations = abs(np.repeat(report.energies, report.multiplicities) - exact)
    assert deviations.max() == pytest.approx(report.exact_deviation, abs=1e-10)
    assert np.all(deviations <= np.repeat(report.uncertainties, report.multiplicities) + 1e-12)
    assert max(report.uncertainties) < 1e-3
    times = result.arrays["times"][:50]
    true_series = np.exp(-1j * np.outer(times, exact)).mean(axis=1)
    assert np.allclose(result.arrays["series"][:50], true_series, atol=1e-3)


def test_the_bound_holds_and_the_default_time_is_the_horizon():
    config = {"model": HUBBARD, "ansatz": LAYERED, "training": {"optimizer": "lbfgs"}}
    trained = vffcli.train(vffcli.load_config(config))
    report = spectrum_of(config, trained).report
    assert report.max_steps == trained.report.horizon
    errors = 0.1 * (np.array(report.energies) - HUBBARD_LEVELS)
    assert 0 < np.sum(4 * np.sin(errors / 2) ** 2) <= report.eigenvalue_bound < 1e-4


def test_lines_narrow_with_time_and_a_huge_time_is_capped(hubbard):
    short, long = (spectrum_of(*hubbard, max_steps=steps) for steps in (500, 5000))
    assert short.report.resolution == pytest.approx(2 * np.pi / 50)
    heights = [result.arrays["density"].max() for result in (short, long)]
    assert heights[1] / heights[0] == pytest.approx(10, rel=0.05)
    huge = spectrum_of(*hubbard, max_steps=1e12).report
    assert huge.samples == vffcli.limits.SERIES_SAMPLES
    assert "capped" in huge.warnings[-1]
    assert huge.energies == pytest.approx(HUBBARD_LEVELS, abs=1e-3)


@pytest.mark.parametrize(
    "noise", [None, {"kind": "depolarizing", "one_qubit": 2e-3, "two_qubit": 0.02, "readout": 0.03}]
)
def test_sampled_hubbard(hubbard, noise):
    backend = {"kind": "aer", "shots": 4000} | ({"noise": noise} if noise else {})
    report = spectrum_of(*hubbard, max_steps=300, backend=backend).report
    assert report.multiplicities == [1, 1, 1, 1]
    assert report.energies == pytest.approx(HUBBARD_LEVELS, abs=1e-3)
    assert np.all(abs(np.array(report.energies) - HUBBARD_LEVELS) < report.uncertainties)
    assert report.shots_used == 4000 * report.circuits_used > 2 * 4000 * 1501
    assert (report.contrast < 0.95) == bool(noise)


def test_a_short_sampled_series_is_flagged_and_lists_no_false_level(hubbard):
    report = spectrum_of(*hubbard, max_steps=10, backend={"kind": "aer", "shots": 100}).report
    assert report.unresolved
    assert report.energies == []


def test_aliasing_of_the_increment_and_the_branch(hubbard):
    config, trained = hubbard
    assert "increment" in spectrum_of(config, trained, increment=20).report.warnings[0]
    circuit = Diagonalisation.from_arrays(trained.arrays)
    turned = circuit.with_gamma(circuit.gamma + 2 * np.pi * np.eye(len(circuit.gamma))[0])
    wrong = spectrum_of(config, Result(trained.report, turned.to_arrays())).report
    assert wrong.aliased
    assert "branch" in wrong.warnings[0]


@pytest.mark.parametrize(
    "sections",
    [
        {"model": {"kind": "heisenberg", "qubits": 3, "jx": 40, "jy": 50, "jz": 25}},
        {"model": {"kind": "xy", "qubits": 14, "h": 0.3}, "evolution": {"dt": 1.3}},
        {
            "model": {"kind": "hubbard", "u": 0.6},
            "evolution": {"dt": 2},
            "training": {"cost": "state"},
        },
    ],
)
def test_a_wide_spectrum_is_flagged_only_when_a_phase_is_on_the_wrong_branch(sections):
    config = sections | {"ansatz": {"effort": "quick"}}
    trained = vffcli.train(vffcli.load_config(config))
    right = spectrum_of(config, trained, max_steps=2000).report
    assert not right.aliased
    assert right.exact_deviation is None or right.exact_deviation < 1e-3
    circuit = Diagonalisation.from_arrays(trained.arrays)
    turned = circuit.with_gamma(circuit.gamma + 2 * np.pi * np.eye(len(circuit.gamma))[0])
    wrong = spectrum_of(config, Result(trained.report, turned.to_arrays()), max_steps=2000).report
    assert wrong.aliased
    assert "whole steps are not affected" in wrong.warnings[0]


def test_levels_closer_than_the_training_error_are_flagged():
    config = {"model": {"kind": "hubbard", "u": 1e-4}, "ansatz": LAYERED}
    config |= {"training": {"optimizer": "gd", "learning_rate": 2, "threshold": 1e-4}}
    report = spectrum_of(config).report
    assert report.multiplicities == [1, 2, 1]
    assert report.unresolved


def test_a_long_chain_gives_its_modes():
    report = spectrum_of(config_of({"kind": "xy", "qubits": 40, "h": 0.3})).report
    modes = abs(4 * np.cos(np.arange(1, 41) * np.pi / 41) + 0.6)
    assert report.mode_energies == pytest.approx(np.sort(modes), abs=1e-7)
    assert report.energies is None
    assert not report.aliased


def test_sampled_modes_come_from_the_levels():
    config = config_of({"kind": "xy", "qubits": 3, "h": 0.3})
    report = spectrum_of(config, max_steps=200, backend={"kind": "aer"}).report
    modes = [0.6, 8**0.5 - 0.6, 8**0.5 + 0.6]
    assert np.all(
        abs(np.array(report.mode_energies) - modes) < 5 * np.array(report.mode_energies_error)
    )


@pytest.mark.parametrize("backend", ["exact", "aer"])
def test_one_state_gives_the_levels_that_it_overlaps(backend):
    model = {"kind": "heisenberg", "qubits": 3, "jz": 0.5, "h": 0.3}
    config = {"model": model, "initial_state": "001", "training": {"cost": "state"}}
    report = spectrum_of(config, max_steps=300, backend={"kind": backend}).report
    energies, vectors = np.linalg.eigh(matrix_of(config))
    weights = abs(vectors[1]) ** 2
    assert report.energies == pytest.approx(energies[weights > 1e-9], abs=2e-3)
    assert report.weights == pytest.approx(weights[weights > 1e-9], abs=5e-3)
    assert report.multiplicities is None
    assert report.valid_for != "all states"


def test_refusals(hubbard):
    with pytest.raises(vffcli.InputError, match="max_steps"):
        spectrum_of(*hubbard, max_steps=0.3)
    with pytest.raises(vffcli.InputError, match="up to 12 qubits"):
        spectrum_of(config_of({"kind": "xy", "qubits": 13}), backend={"kind": "aer"})
