"""The lines and the spectral function of a correlation function C(t) = Σ w·exp(−iωt).

Its times are evenly spaced, but need not begin at zero, and its weights may be complex.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import fftfreq, ifft

from vffcli.analysis.lines import fit_lines
from vffcli.analysis.series import ROUNDING, TimeSeries, spectral_density
from vffcli.arrays import Complexes, Reals

LEAST_TIMES = 8
# Of the spacing: where a second series is taken to look for aliasing. As the golden section, it
# is far from a whole number when multiplied by any small one.
PROBE_SHIFT = (3 - math.sqrt(5)) / 2

_SIGMAS = 3  # Standard errors that an uncertainty allows for.
_APART = 3  # Uncertainties between a listed line and the next.
# Times the length of the series: the uncertainty up to which any line counts as sharp. That of a
# lone line is the root of `_LONE_WIDTH` times the relative standard error of its weight.
_SHARP = 0.03
_LONE_WIDTH = 40
# Relative to the largest value: the lightest line that is listed, and what may stay unexplained.
_LEAST_WEIGHT = 1e-6
_UNEXPLAINED = 0.01
# Points of the frequency grid, which is enough to draw a peak as a smooth curve.
_LEAST_GRID = 1024


@dataclass(frozen=True, eq=False)
class ResponseLines:
    """Ascending frequencies, in the units of H, with their uncertainties and weights."""

    frequencies: Reals
    uncertainties: Reals
    weights: Complexes
    is_complete: bool  # Whether they account for the whole series.
    is_aliased: bool = False

    def series(self, times: Reals) -> Complexes:
        return np.asarray(np.exp(-1j * np.outer(times, self.frequencies)) @ self.weights)


def even_spacing(times: Reals) -> float | None:
    """The time between samples; None if they are too few for a spectrum, or unevenly spaced."""
    if len(times) < LEAST_TIMES:
        return None
    spacing = float(times[-1] - times[0]) / (len(times) - 1)
    is_even = np.abs(np.diff(times) - spacing).max() <= 1e-9 * spacing
    return spacing if is_even else None


def find_lines(
    times: Reals,
    values: Complexes,
    *,
    noise: float,
    least: float,
    is_positive: bool,
    is_smooth: bool,
) -> ResponseLines:
    """The lines that stand clear of their neighbours, of the noise, and of the weight `least`.

    `noise` is the standard error of a real or an imaginary part, or the size of an error that
    `is_smooth`. A continuum gives no lines: the fit may follow it, but none of the fitted lines is
    then narrower than the gap to the next.
    """
    spacing, scale = even_spacing(times), float(np.abs(values).max())
    assert spacing is not None
    if scale <= noise:
        return ResponseLines(np.empty(0), np.empty(0), np.empty(0, dtype=complex), True)
    noise = max(noise / scale, ROUNDING)
    is_positive = is_positive and times[0] == 0
    lines = fit_lines(
        TimeSeries(values / scale, math.pi, noise, is_positive=is_positive, is_smooth=is_smooth)
    )
    sizes, least = np.abs(lines.weights), max(least / scale, _LEAST_WEIGHT)
    errors = np.linalg.norm(lines.frequency_noise, axis=1)
    uncertainties = _SIGMAS * errors + np.sqrt(lines.hidden)
    gaps = np.abs(lines.frequencies[:, None] - lines.frequencies)
    np.fill_diagonal(gaps, math.pi)
    room = np.minimum(gaps, math.tau - gaps)[:, sizes > least].min(axis=1, initial=math.pi)
    clear = sizes > np.maximum(least, _SIGMAS * np.linalg.norm(lines.weight_noise, axis=1))
    # Many lines that the fit cannot follow leave each of its own far wider than noise would.
    alone = np.sqrt(_LONE_WIDTH * noise / (np.maximum(sizes, least) * math.sqrt(len(times))))
    is_sharp = uncertainties * len(times) < np.maximum(_SHARP, _APART * alone)
    kept = clear & is_sharp & (_APART * uncertainties < room)
    frequencies = lines.frequencies[kept] / spacing
    weights = scale * lines.weights[kept] * np.exp(1j * frequencies * times[0])
    found = ResponseLines(frequencies, uncertainties[kept] / spacing, weights, True)
    left = math.sqrt(np.mean(np.abs(values - found.series(times)) ** 2) / 2) / scale
    return replace(found, is_complete=left < _UNEXPLAINED + 1.5 * noise + least)


def without_aliases(
    lines: ResponseLines, times: Reals, values: Complexes, probe: Complexes, shift: float
) -> ResponseLines:
    """Drop the lines that stand for a frequency beyond π/spacing, and say if any weight does.

    `values` and `probe` are noiseless series, at the times and `shift` later.
    A true line has the same weight in both. A folded one has its phase turned.
    """
    waves = np.exp(-1j * np.outer(times, lines.frequencies))
    own, later = np.linalg.lstsq(waves, np.column_stack([values, probe]))[0].T
    kept = np.abs(later * np.exp(1j * shift * lines.frequencies) - own) <= np.abs(own) / 4
    # The same test for a continuum: both series sample one tapered function, so their transforms
    # agree. The taper itself folds a peak that is near π/spacing.
    turns = math.tau * fftfreq(len(times), times[1] - times[0])
    share = (times - times[0]) / (times[-1] - times[0])
    first = ifft(_taper(share) * values)
    second = ifft(_taper(share + shift / np.ptp(times)) * probe) * np.exp(1j * shift * turns)
    is_folded = np.abs(first - second).max() > 10 * _UNEXPLAINED * np.abs(first).max()
    is_aliased = bool(is_folded or not kept.all())
    parts = lines.frequencies[kept], lines.uncertainties[kept], lines.weights[kept]
    return ResponseLines(*parts, lines.is_complete and not is_aliased, is_aliased)


def _taper(share: Reals) -> Reals:
    """Blackman's window, at these shares of its length."""
    angles = math.tau * np.minimum(share, 1)
    return np.asarray(0.42 - 0.5 * np.cos(angles) + 0.08 * np.cos(2 * angles))


def spectral_function(times: Reals, values: Complexes) -> tuple[Reals, Reals] | None:
    """ω, and Re ∫ exp(iωt)·C(t) dt/π from zero to the last time, under a window.

    Its integral is Re C(0). None unless enough evenly spaced times begin at zero.
    """
    first = int(np.argmin(np.abs(times)))
    spacing = even_spacing(times[first:])
    if spacing is None or abs(times[first]) > 1e-9 * spacing:
        return None
    grid, density = spectral_density(TimeSeries(values[first:], math.pi), _LEAST_GRID)
    return grid / spacing, density * spacing
