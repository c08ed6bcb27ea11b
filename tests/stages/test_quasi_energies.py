"""Quasi-energies against the eigenphases of Qiskit's matrix, or of the Majorana rotation."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator

import vffcli
from tests.periods import kicked, rewritten, trained_on


def spectrum(circuit, **config):
    trained = trained_on(circuit, **config)
    return vffcli.spectrum(trained.problem, trained).report


def apart(found, true):
    """The largest distance on the circle, with each list cut in the middle of the true gap."""
    ordered = np.sort(true % (2 * np.pi))
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    cut = ordered[gaps.argmax()] + gaps.max() / 2
    return np.abs(np.sort((found - cut) % (2 * np.pi)) - np.sort((true - cut) % (2 * np.pi))).max()


@pytest.mark.parametrize(
    "circuit",
    [
        kicked(2, field=True),
        rewritten(kicked(4, angles=(np.pi / 2, np.pi))),
        rewritten(kicked(8, seed=2)),
        kicked(6, angles=(np.pi / 2, np.pi / 2)),  # Its 24 levels are evenly spaced.
    ],
)
def test_levels_hold_modulo_two_pi(circuit):
    report = spectrum(circuit, evolution={"dt": 0.5}, spectrum={"max_steps": 2000})
    assert (report.modulo, report.increment) == (4 * np.pi, 1)
    assert not report.warnings
    assert report.energies == sorted(report.energies)
    assert max(map(abs, report.energies)) < 2 * np.pi + 1e-6
    found = 0.5 * np.repeat(report.energies, report.multiplicities)
    assert apart(found, -np.angle(np.linalg.eigvals(Operator(circuit).data))) < 1e-5


def test_a_sampled_series_has_the_same_levels():
    circuit, backend = kicked(2, field=True, seed=3), {"kind": "aer", "shots": 500}
    report = spectrum(circuit, spectrum={"max_steps": 60, "backend": backend})
    true = -np.angle(np.linalg.eigvals(Operator(circuit).data))
    assert apart(np.array(report.energies), true) < max(report.uncertainties) < 0.02


@pytest.mark.parametrize(
    ("angles", "edge"), [((1.3, 0), 0), ((1.3, np.pi), np.pi), ((1.3, 2.2), None)]
)
def test_modes_of_a_long_chain_include_zero_and_pi(angles, edge):
    turns = []
    for first, angle in zip((1, 0), angles, strict=True):
        turn = np.eye(28)
        for k in range(first, 27, 2):
            turn[k : k + 2, k : k + 2] = [
                [np.cos(angle), -np.sin(angle)],
                [np.sin(angle), np.cos(angle)],
            ]
        turns.append(turn)
    true = np.sort(np.abs(np.angle(np.linalg.eigvals(turns[1] @ turns[0]))))[::2]
    report = spectrum(rewritten(kicked(14, angles=angles)))
    assert report.mode_energies == pytest.approx(true, abs=1e-8)
    assert edge is None or min(abs(np.array(report.mode_energies) - edge)) < 1e-12
