"""A first estimate of the frequencies of a series, by the matrix pencil method.

The method takes the frequencies from the eigenvalues of two matrices of samples, one shifted
against the other. Here the matrices hold a selection of the samples, so their size does not grow
with the series.
"""

import math

import numpy as np

from vffcli.analysis.series import TimeSeries
from vffcli.arrays import Complexes, Integers, Reals

# The pencil's rows bound the lines that it can find, and its time grows as their cube.
_FIRST_ROWS = 48
_MOST_ROWS = 1536
# Under shot noise few lines can be found, and more columns average that noise.
_NOISY_ROWS = 192
_NOISY_COLUMNS = 1024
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
    count = _FIRST_ROWS
    while True:
        # Rows from all over the series tell the closest lines apart.
        rows, columns = scattered_samples(span, count), scattered_samples(span, count + count // 2)
        singular = np.linalg.svd(whole[rows[:, None] + columns], compute_uv=False)
        rank = _rank(singular, len(rows), len(columns), noise)
        if rank <= 0.75 * len(rows) or len(rows) == span:
            return _solve(whole, rows, columns, stride, noise)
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
