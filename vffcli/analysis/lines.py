"""The lines of a series g(k) = Σ w·exp(−iωk): a matrix pencil finds them, least squares refines.

The matrix pencil method takes the frequencies from the eigenvalues of two matrices of samples, one
shifted against the other. Here the matrices hold a selection of the samples, so their size does not
grow with the series.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import ifft, next_fast_len
from scipy.linalg import solve_triangular

from vffcli.analysis.series import ROUNDING, TimeSeries, Weights, synthesise
from vffcli.arrays import Complexes, Integers, Reals

SIGNIFICANCE = 6.0  # Standard errors. Noise alone passes this once in 10⁹ frequencies.

# The samples that a fit uses. More of them average shot noise; without noise a few suffice.
_FITTED_SAMPLES = 2**16
_NOISELESS_SAMPLES = 2048
# The fit converges quadratically, so one that needs more steps has the wrong lines.
_ITERATIONS = 30
# Lines that the pencil missed are added one by one, at the price of a fit each.
_ADDED_LINES = 64
# A refinement ends after so many samples × lines² in all, which trades accuracy for time.
_WORK = 2e9


@dataclass(frozen=True, eq=False)
class Lines:
    """Frequencies in radians per sample, ascending, and their weights.

    The errors of lines are correlated. Row j of a `_noise` array says how line j moves with each of
    a set of independent errors of unit size. The standard error of any sum of lines is thus the
    norm of the same sum of rows.
    """

    frequencies: Reals
    weights: Weights
    frequency_noise: Reals
    weight_noise: Weights
    hidden: Reals  # For each line, the largest variance of frequencies that would go unseen.
    floor: float  # The standard error of a lone line's weight.
    samples: int
    band: float


def fit_lines(measured: TimeSeries) -> Lines:
    """Fit g(0), g(1), … with real weights if the series is positive, and else with complex ones.

    Only lines that stand clear of the noise are kept. A large residual counts as more noise.
    """
    series, noise, band = measured.values, measured.noise, measured.band
    sampled = measured.is_scattered
    frequencies = find_frequencies(measured)
    count = _FITTED_SAMPLES if sampled else max(_NOISELESS_SAMPLES, 4 * len(frequencies))
    times = scattered_samples(len(series), count)
    fit = _Fit(series[times], times, noise, measured.is_positive)
    frequencies, weights = fit.refine(frequencies)
    if sampled:
        frequencies, weights = _prune(fit, frequencies, weights)
        for _ in range(_ADDED_LINES):
            missed = _strongest_residual(measured, frequencies, weights)
            if missed is None:
                break
            more = _prune(fit, *fit.refine(np.append(frequencies, missed)))
            if fit.misfit(*more) > fit.misfit(frequencies, weights) - SIGNIFICANCE**2:
                break
            frequencies, weights = more
    order = np.argsort(frequencies)
    frequencies, weights = frequencies[order], weights[order]
    responses, hidden = fit.errors(frequencies, weights)
    noises = responses[: len(weights)], fit.as_weights(responses[len(weights) :])
    floor = fit.scatter(frequencies, weights) / math.sqrt(len(times))
    return Lines(frequencies, weights, noises[0], noises[1], hidden, floor, len(series), band)


@dataclass(frozen=True, eq=False)
class _Fit:
    """A least-squares fit to the `values` of a series at the samples `times`.

    The unknown for a frequency is its phase at the last sample, which is as large as a weight.
    """

    values: Complexes
    times: Integers
    noise: float
    is_positive: bool

    def as_weights(self, unknowns: Reals) -> Weights:
        """Complex weights are fitted as all their real parts, and then all their imaginary ones."""
        if self.is_positive:
            return unknowns
        real, imaginary = np.split(unknowns, 2)
        return real + 1j * imaginary

    def refine(self, frequencies: Reals) -> tuple[Reals, Weights]:
        """Damped Gauss–Newton from these frequencies, until only noise is left to fit."""
        lines = len(frequencies)
        if not lines:
            return frequencies, frequencies
        waves = _stack(self._by_unknown(self._waves(frequencies)))
        unknowns = np.linalg.lstsq(waves, _stack(self.values), rcond=1e-13)[0].astype(float)
        weights = self.as_weights(unknowns)
        misfit, damping = self.misfit(frequencies, weights), 1e-8
        for _ in range(min(_ITERATIONS, 2 + int(_WORK / (len(self.times) * lines**2)))):
            if self.noise <= ROUNDING and misfit < len(self.times):
                break
            jacobian = self._jacobian(frequencies, weights)
            normal = jacobian.T @ jacobian
            gradient = jacobian.T @ self._residual(frequencies, weights)
            scale = np.diag(np.diag(normal) + 1e-12 * normal.max())
            while damping < 1e4:
                step = np.linalg.solve(normal + damping * scale, gradient)
                moved = frequencies + step[:lines] / self.times[-1]
                trial = moved, weights + self.as_weights(step[lines:])
                if (lower := self.misfit(*trial)) < misfit:
                    break
                damping *= 30
            else:
                break
            gain, misfit, damping = misfit - lower, lower, max(damping / 30, 1e-14)
            frequencies, weights = trial
            if gain < 1e-2 + 1e-7 * misfit:
                break
        return (frequencies + math.pi) % math.tau - math.pi, weights

    def misfit(self, frequencies: Reals, weights: Weights) -> float:
        """χ²: the sum of the squared residuals, in units of the noise."""
        return float(np.sum(self._residual(frequencies, weights) ** 2)) / self.noise**2

    def scatter(self, frequencies: Reals, weights: Weights) -> float:
        """The noise as stated, or as the residual shows it, if that is more."""
        freedom = max(2 * len(self.times) - self._unknowns * len(frequencies) - 1, 1)
        return self.noise * math.sqrt(max(1.0, self.misfit(frequencies, weights) / freedom))

    def errors(self, frequencies: Reals, weights: Weights) -> tuple[Reals, Reals]:
        """The errors of the fit: a matrix L, and the variance that each line may hide.

        L·Lᵀ is the covariance of the frequencies and weights. A line that is really a cluster of
        spread σ fades by (σk)²/2 at sample k. That goes unseen if the other parameters can imitate
        it to within the noise, so a line with close neighbours can hide the most.
        """
        lines, last = len(frequencies), self.times[-1]
        if not lines:
            return np.empty((0, 0)), np.empty(0)
        waves = self._waves(frequencies)
        dimming = _stack(np.outer((self.times / last) ** 2, weights / 2) * waves)
        columns = np.hstack([self._jacobian(frequencies, weights), dimming])
        # That no weight exceeds 1, nor a frequency π, keeps coincident lines from being singular.
        fitted, scales = self._unknowns * lines, [1 / (math.pi * last), 1.0, (math.pi * last) ** -2]
        prior = np.diag(np.repeat(scales, [lines, fitted - lines, lines]))
        scaled = np.vstack([columns / self.scatter(frequencies, weights), prior])
        triangle = np.asarray(np.linalg.qr(scaled, mode="r"))
        responses: Reals = solve_triangular(triangle[:fitted, :fitted], np.eye(fitted))
        responses[:lines] /= last
        visible = np.linalg.norm(triangle[fitted:, fitted:], axis=0)
        return responses, SIGNIFICANCE / visible / last**2

    @property
    def _unknowns(self) -> int:
        """The real numbers that one line has."""
        return 2 if self.is_positive else 3

    def _by_unknown(self, waves: Complexes) -> Complexes:
        return waves if self.is_positive else np.hstack([waves, 1j * waves])

    def _waves(self, frequencies: Reals) -> Complexes:
        return np.exp(-1j * np.outer(self.times, frequencies))

    def _residual(self, frequencies: Reals, weights: Weights) -> Reals:
        return _stack(self.values - self._waves(frequencies) @ weights)

    def _jacobian(self, frequencies: Reals, weights: Weights) -> Reals:
        waves = self._waves(frequencies)
        slopes = -1j * np.outer(self.times / self.times[-1], weights) * waves
        return _stack(np.hstack([slopes, self._by_unknown(waves)]))


def _prune(fit: _Fit, frequencies: Reals, weights: Weights) -> tuple[Reals, Weights]:
    """Drop the least significant line and fit again, until every line is significant."""
    while len(frequencies):
        responses = fit.as_weights(fit.errors(frequencies, weights)[0][len(weights) :])
        errors = np.linalg.norm(responses, axis=1)
        sizes = weights if fit.is_positive else np.abs(weights)
        weakest = np.argmin(sizes / errors)
        if sizes[weakest] > SIGNIFICANCE * errors[weakest]:
            break
        fewer = fit.refine(np.delete(frequencies, weakest))
        # Close lines trade weight freely, and yet the data may need every one of them.
        scale = (fit.scatter(frequencies, weights) / fit.noise) ** 2
        loss = fit.misfit(*fewer) - fit.misfit(frequencies, weights)
        if sizes[weakest] > 0 and loss > SIGNIFICANCE**2 * scale:
            break
        frequencies, weights = fewer
    return frequencies, weights


def _strongest_residual(measured: TimeSeries, frequencies: Reals, weights: Weights) -> float | None:
    """The frequency at which the residual has the most weight, if that is significant."""
    series, noise, samples = measured.values, measured.noise, len(measured.values)
    size = next_fast_len(8 * samples)
    residual = series - synthesise(frequencies, weights, samples)
    transform = ifft(residual, size) * size / samples
    heights = transform.real if measured.is_positive else np.abs(transform)
    level = max(noise / math.sqrt(samples), float(np.median(np.abs(transform.real))) / 0.6745)
    peak = int(np.argmax(heights))
    return math.tau * peak / size if heights[peak] > SIGNIFICANCE * level else None


def _stack(values: Complexes) -> Reals:
    """The real parts over the imaginary ones, so that a real solver can take complex data."""
    return np.concatenate([values.real, values.imag])


# The pencil's rows bound the lines that it can find, and its time grows as their cube.
_FIRST_ROWS = 48
_MOST_ROWS = 1536
# Under shot noise few lines can be found, and more columns average that noise.
_NOISY_ROWS = 192
_NOISY_COLUMNS = 1024
# Up to so many rows, more are taken if the lines miss a sample by more than this share of the
# largest, plus so many times the noise. Lower margins take time for lines that are merely faint.
_CHECKED_ROWS = 384
_UNEXPLAINED = 1e-3
_NOISE_MARGIN = 100
# The seed is fixed, so that the same samples are read in every series of one length.
_SEED = 0


def find_frequencies(measured: TimeSeries) -> Reals:
    """The ω of g(k) = Σ w·exp(−iωk), for |ω| ≤ `band`.

    H₀[i, j] = g(aᵢ + bⱼ) has one singular value above the noise for each line, and the pencil of
    H₁[i, j] = g(aᵢ + bⱼ + m) and H₀ has the eigenvalues exp(−iωm). The stride m is the longest that
    aliases nothing. If all w are positive, g(−k) is the conjugate of g(k), which doubles the
    series. The result is empty for a noiseless series that has more lines than the matrices can
    have rows.
    """
    series, noise, band = measured.values, measured.noise, measured.band
    whole = np.concatenate([series[:0:-1].conj(), series]) if measured.is_positive else series
    stride = max(1, min(int(0.8 * math.pi / max(band, 1e-12)), len(series) // _FIRST_ROWS))
    span = (len(whole) - stride + 1) // 2
    if measured.is_scattered:
        # With evenly spaced rows H₁ is H₀ moved by one row, and most of their noise cancels.
        rows = np.arange(0, span, stride, dtype=np.int64)[:_NOISY_ROWS]
        columns = scattered_samples(len(whole) - stride - int(rows[-1]), _NOISY_COLUMNS)
        return _solve(whole, rows, columns, stride, noise)
    count, has_failed = _FIRST_ROWS, False
    while True:
        # Rows from all over the series tell the closest lines apart.
        rows, columns = scattered_samples(span, count), scattered_samples(span, count + count // 2)
        if has_failed:
            # A series that repeats itself, as a Clifford circuit's does, gives equal rows. The rank
            # is then too low although rows are to spare. Successive rows all differ.
            first = np.arange(min(count // 2, span))
            rows, columns = np.union1d(first, rows), np.union1d(first, columns)
        singular = np.linalg.svd(whole[rows[:, None] + columns], compute_uv=False)
        rank = _rank(singular, len(rows), len(columns), noise)
        if rank <= 0.75 * len(rows) or len(rows) == span:
            found = _solve(whole, rows, columns, stride, noise)
            if len(rows) == span or count > _CHECKED_ROWS or _explains(found, measured):
                return found
            has_failed = True
        if count >= _MOST_ROWS:
            return np.empty(0)
        count *= 2


def scattered_samples(span: int, count: int) -> Integers:
    """Up to `count` ascending indices in [0, span), one at random in each of equal stretches.

    Evenly spaced samples could not tell a frequency from its aliases.
    """
    if span <= count:
        return np.arange(span, dtype=np.int64)
    edges = np.arange(count + 1) * span // count
    return np.random.default_rng([_SEED, count]).integers(edges[:-1], edges[1:])


def _explains(frequencies: Reals, measured: TimeSeries) -> bool:
    """Whether these lines can make the first samples, where errors of frequency hardly show."""
    values = measured.values[: 2 * len(frequencies) + _FIRST_ROWS]
    waves = np.exp(-1j * np.outer(np.arange(len(values)), frequencies))
    left = np.abs(values - waves @ np.linalg.lstsq(waves, values)[0]).max()
    return bool(left <= _UNEXPLAINED * np.abs(values).max() + _NOISE_MARGIN * measured.noise)


def _solve(whole: Complexes, rows: Integers, columns: Integers, stride: int, noise: float) -> Reals:
    index = rows[:, None] + columns
    left, singular, right = np.linalg.svd(whole[index], full_matrices=False)
    rank = _rank(singular, len(rows), len(columns), noise)
    shift = left[:, :rank].conj().T @ whole[index + stride] @ right[:rank].conj().T
    root = np.sqrt(singular[:rank])
    return np.asarray(-np.angle(np.linalg.eigvals(shift / np.outer(root, root))) / stride)


def _rank(singular: Reals, rows: int, columns: int, noise: float) -> int:
    """The number of singular values above the largest that a matrix of pure noise would have."""
    return int(np.sum(singular > 3 * noise * (math.sqrt(rows) + math.sqrt(columns))))
