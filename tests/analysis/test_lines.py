import itertools

import numpy as np
import pytest

from vffcli.analysis.levels import (
    count_levels,
    equal_levels,
    mode_sums,
    separate_modes,
    weigh_levels,
)
from vffcli.analysis.lines import fit_lines
from vffcli.analysis.series import ROUNDING, TimeSeries, spectral_density, synthesise

UNIT = 0.02  # Radians per sample for an energy of 1, at dt = 0.1 and an increment of 0.2.
HUBBARD = np.array([-np.hypot(2, 0.6), -0.6, 0.6, np.hypot(2, 0.6)])
XY_MODES = np.array([0, 2, 2, 12**0.5, 12**0.5])
XY = np.sort([XY_MODES @ signs for signs in itertools.product((-0.5, 0.5), repeat=5)])


def series_of(energies, samples, *, weights=None, noise=0.0, seed=0):
    weights = np.full(len(energies), 1 / len(energies)) if weights is None else np.array(weights)
    values = np.exp(-1j * UNIT * np.outer(np.arange(samples), energies)) @ weights
    values += noise * np.random.default_rng(seed).normal(size=2 * samples).view(complex)
    return TimeSeries(values, UNIT * np.abs(energies).max(), noise or ROUNDING)


def levels_of(energies, samples, *, blur=0.0, **options):
    lines = fit_lines(series_of(energies, samples, **options))
    return count_levels(lines, states=len(energies), blur=blur * UNIT)


def energies_of(levels):
    return np.array([level.frequency for level in levels.found]) / UNIT


def test_the_fast_series_is_the_plain_sum():
    fast = synthesise(UNIT * HUBBARD, np.full(4, 0.25), 1001)
    assert np.allclose(fast, series_of(HUBBARD, 1001).values, atol=1e-13)


def test_levels_far_inside_the_fourier_width_are_told_apart():
    energies = np.array([-2.0, 0.3, 0.31, 1.39])
    assert 2 * np.pi / (UNIT * 500) > 60 * 0.01
    assert np.allclose(energies_of(levels_of(energies, 500)), energies, atol=1e-7)


@pytest.mark.parametrize("samples", [300, 2500, 60_000])
def test_states_split_by_training_are_one_level(samples):
    split = XY + 1e-5 * np.random.default_rng(0).normal(size=32)
    levels = levels_of(split, samples, blur=1e-4)
    assert [level.multiplicity for level in levels.found] == [2, 4, 4, 2, 8, 2, 4, 4, 2]
    assert np.allclose(energies_of(levels), np.unique(XY.round(9)), atol=3e-5)
    assert not levels.blended


def test_many_levels():
    energies = np.sort(4 * np.random.default_rng(1).normal(size=128))
    assert np.allclose(energies_of(levels_of(energies, 30_000)), energies, atol=1e-8)


@pytest.mark.parametrize("period", [16, 24, 36, 60])
def test_a_series_that_repeats_itself_has_all_its_lines(period):
    frequencies = 2 * np.pi * (np.arange(period) + 0.3) / period - np.pi
    weights = np.random.default_rng(period).dirichlet(np.full(period, 9))
    lines = fit_lines(TimeSeries(synthesise(frequencies, weights, 3000), np.pi, ROUNDING))
    assert lines.frequencies == pytest.approx(frequencies)
    assert lines.weights == pytest.approx(weights)


def test_error_bars_match_the_scatter():
    pulls = []
    for seed in range(40):
        levels = levels_of(HUBBARD, 600, noise=0.016, seed=seed)
        assert [level.multiplicity for level in levels.found] == [1, 1, 1, 1]
        errors = np.array([level.frequency_error for level in levels.found]) / UNIT
        pulls += list((energies_of(levels) - HUBBARD) / errors)
    assert 0.8 < np.std(pulls) < 1.2
    assert abs(np.mean(pulls)) < 0.3


@pytest.mark.parametrize("noise", [0.0, 0.02])
@pytest.mark.parametrize("samples", [4, 12, 50, 200, 500])
def test_a_short_series_invents_no_level(samples, noise):
    for seed in range(3):
        energies = 3 * np.random.default_rng(seed).normal(size=32)
        levels = levels_of(energies, samples, noise=noise, seed=seed)
        for level in levels.found:
            reach = level.width + 4 * level.frequency_error + 1e-9
            assert np.abs(UNIT * energies - level.frequency).min() < reach
        assert len(levels.found) == 32 or not levels.complete or levels.blended


def test_noise_alone_has_no_lines():
    for seed in range(5):
        silent = series_of(HUBBARD, 1000, weights=[0] * 4, noise=0.1, seed=seed)
        assert not len(fit_lines(silent).frequencies)


def test_faint_false_lines_of_a_noisy_device_are_dropped():
    weights = [0.235] * 4 + [0.03, 0.03]
    series = series_of([*HUBBARD, -1.3, 1.3], 2000, weights=weights, noise=0.02)
    lines = fit_lines(series)
    assert len(lines.weights) == 6
    levels = count_levels(lines, states=4, blur=0, contrast=0.85)
    assert levels.complete
    assert np.allclose(energies_of(levels), HUBBARD, atol=1e-3)


def test_weights_of_one_state():
    series = series_of(HUBBARD, 2000, weights=[0.7, 0.29, 0.00999, 1e-5])
    levels = weigh_levels(fit_lines(series), least=1e-4, blur=0)
    assert levels.complete
    assert np.allclose([level.weight for level in levels.found], [0.7, 0.29, 0.00999])


def test_modes_and_levels_convert_both_ways():
    levels = equal_levels(mode_sums(XY_MODES), blur=1e-9)
    assert [level.multiplicity for level in levels.found] == [2, 4, 4, 2, 8, 2, 4, 4, 2]
    assert np.allclose(separate_modes(levels.found)[0], XY_MODES)
    modes = np.sort(np.random.default_rng(0).uniform(0, 3, size=6))
    assert np.allclose(separate_modes(equal_levels(mode_sums(modes), blur=0).found)[0], modes)


def test_the_density_is_a_distribution_with_its_peak_at_the_energy():
    grid, density = spectral_density(series_of([-1.0, 2.0], 2000, weights=[0.25, 0.75]))
    assert np.trapezoid(density, grid) == pytest.approx(1, abs=2e-3)
    assert density.min() > -1e-6 * density.max()
    assert grid[density.argmax()] / UNIT == pytest.approx(2, abs=0.01)
