"""Every true level lies within its stated uncertainty, or a flag is set."""

import numpy as np
import pytest

import vffcli
from tests.stages.test_spectrum import matrix_of, spectrum_of
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.representations.registry import Registry


def tiny(rng):
    return float(rng.choice([0, 1, -1]) * 10 ** rng.uniform(-12, -3))


def edge_modes(rng):
    qubits = int(rng.integers(4, 10))
    return {"kind": "ising", "qubits": qubits, "h": float(rng.uniform(0.02, 0.3))}


def close_modes(rng):
    qubits = int(rng.integers(3, 10))
    return {"kind": "xy", "qubits": qubits, "h": [tiny(rng) for _ in range(qubits)]}


def close_levels(rng):
    labels = ["Z0", "Z1", "Z2", "Z3", "Z0 Z1", "Z1 Z2 Z3"]
    terms = [[label, float(rng.integers(1, 3)) + tiny(rng)] for label in labels]
    return {"kind": "pauli", "terms": [["I", 0.7], *terms]}


def check_claims(config):
    """Returns whether the report claims anything."""
    report, exact = spectrum_of(config).report, np.linalg.eigvalsh(matrix_of(config))
    if report.unresolved:
        assert any("unresolved" in warning for warning in report.warnings)
        return False
    counts = report.multiplicities
    off = abs(np.repeat(report.energies, counts) - exact)
    assert np.all(off <= np.repeat(report.uncertainties, counts) + 1e-13)
    cuts = np.cumsum(counts)[:-1]
    assert np.all(exact[cuts] - exact[cuts - 1] > 1e-13), "a degenerate level is listed twice"
    return True


@pytest.mark.parametrize("family", [edge_modes, close_modes, close_levels])
def test_true_levels_lie_within_the_uncertainty_or_the_flag_is_set(family):
    claims = [check_claims({"model": family(np.random.default_rng(seed))}) for seed in range(8)]
    assert sum(claims) >= 3, "flagging everything would pass too"


def test_an_edge_mode_that_is_set_to_zero_keeps_its_width():
    report = spectrum_of({"model": {"kind": "ising", "qubits": 11, "h": 0.2}}).report
    modes = 2 * np.linalg.svd(0.2 * np.eye(11) + np.eye(11, k=1), compute_uv=False)[::-1]
    assert not report.unresolved
    assert np.all(abs(report.mode_energies - modes) <= report.mode_uncertainties)
    for level in (-modes.sum() / 2, modes[0] - modes.sum() / 2):
        assert abs(report.energies[0] - level) <= report.uncertainties[0] < 1e-7


@pytest.mark.parametrize("split", np.geomspace(1e-8, 1e-5, 7))
def test_two_close_doublets_are_never_counted_as_three_and_one(split):
    terms = [["Z0", 1.0], ["Z0 Z1", float(split)], ["Z2", 0.0]]
    report = spectrum_of({"model": {"kind": "pauli", "terms": terms}}).report
    assert report.unresolved or set(report.multiplicities) <= {2, 4}


def test_a_split_from_rounded_coefficients_gets_no_warning():
    terms = [["Z0", 0.3333333333], ["Z1", 0.3333333337]]
    report = spectrum_of({"model": {"kind": "pauli", "terms": terms}}, max_steps=500).report
    assert report.multiplicities == [1, 2, 1]
    assert not report.warnings


def test_chains_that_share_a_qubit_give_their_modes():
    bonds = [[0 if k % 4 == 0 else k, k + 1] for k in range(12)]
    report = spectrum_of({"model": {"kind": "ising", "bonds": bonds, "h": [0] + [1] * 12}}).report
    arm = 2 * np.linalg.svd(np.eye(4, 5) + np.eye(4, 5, k=1), compute_uv=False)
    assert report.mode_energies == pytest.approx(sorted([0, *arm.repeat(3)]), abs=1e-8)
    assert not report.unresolved
    assert not report.aliased


def test_a_simulator_without_modes_refuses():
    problem = vffcli.load_config({"model": {"kind": "xy", "qubits": 14, "periodic": True}})
    circuit = Diagonalisation.from_arrays(vffcli.train(problem).arrays)
    with pytest.raises(vffcli.InputError, match="no sums of single-particle energies"):
        Registry(problem).trainer.simulator.phases(circuit)
