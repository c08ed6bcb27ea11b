"""A matrix pencil on strided Hankel matrices, whose size does not grow with the series."""

import math

import numpy as np

from vffcli.analysis.series import ROUNDING
from vffcli.arrays import Complexes, Integers, Reals

# The pencil's rows bound the lines that it can find, and its time grows as their cube.
_FIRST_ROWS = 48
_MOST_ROWS = 1536
# Under shot noise few lines can be found, and more columns average that noise.
_NOISY_ROWS = 192
_NOISY_COLUMNS = 1024
_STREAM = 0  # Which samples are read is the same for every series of one length.


def find_frequencies(
    series: Complexes, *, noise: float, band: float, is_positive: bool = True
) -> Reals:
    """The ω of g(k) = Σ w·exp(−iωk), for |ω| ≤ `band`. Positive w double the series.

    H₀[i, j] = g(aᵢ + bⱼ) has one singular value above the noise for each line, and the pencil
    of H₁[i, j] = g(aᵢ + bⱼ + m) and H₀ has the eigenvalues exp(−iωm). The stride m is the longest
    that aliases nothing. A noiseless series with more lines than rows gives none.
    """
    whole = np.concatenate([series[:0:-1].conj(), series]) if is_positive else series
    stride = max(1, min(int(0.8 * math.pi / max(band, 1e-12)), len(series) // _FIRST_ROWS))
    span = (len(whole) - stride + 1) // 2
    if noise > ROUNDING:
        # With evenly spaced rows H₁ is H₀ moved by one row, and most of their noise cancels.
        rows = np.arange(0, span, stride, dtype=np.int64)[:_NOISY_ROWS]
        columns = spread(len(whole) - stride - int(rows[-1]), _NOISY_COLUMNS)
        return _solve(whole, rows, columns, stride, noise)
    count = _FIRST_ROWS
    while True:
        # Rows from all over the series tell the closest lines apart.
        rows, columns = spread(span, count), spread(span, count + count // 2)
        singular = np.linalg.svd(whole[rows[:, None] + columns], compute_uv=False)
        rank = _rank(singular, len(rows), len(columns), noise)
        if rank <= 0.75 * len(rows) or len(rows) == span:
            return _solve(whole, rows, columns, stride, noise)
        if count >= _MOST_ROWS:
            return np.empty(0)
        count *= 2


def spread(span: int, count: int) -> Integers:
    """Up to `count` ascending integers in [0, span), one at an irregular place in each stretch."""
    if span <= count:
        return np.arange(span, dtype=np.int64)
    edges = np.arange(count + 1) * span // count
    return np.random.default_rng([_STREAM, count]).integers(edges[:-1], edges[1:])


def _solve(whole: Complexes, rows: Integers, columns: Integers, stride: int, noise: float) -> Reals:
    index = rows[:, None] + columns
    left, singular, right = np.linalg.svd(whole[index], full_matrices=False)
    rank = _rank(singular, len(rows), len(columns), noise)
    shift = left[:, :rank].conj().T @ whole[index + stride] @ right[:rank].conj().T
    root = np.sqrt(singular[:rank])
    return np.asarray(-np.angle(np.linalg.eigvals(shift / np.outer(root, root))) / stride)


def _rank(singular: Reals, rows: int, columns: int, noise: float) -> int:
    return int(np.sum(singular > 3 * noise * (math.sqrt(rows) + math.sqrt(columns))))
