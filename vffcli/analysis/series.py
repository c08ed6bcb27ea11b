"""A series g(k) = Σ w·exp(−iωk), k = 0, 1, …, and its spectral density."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import fftfreq, fftshift, ifft, next_fast_len

from vffcli.arrays import Complexes, Reals

# The noise that a computed series is taken to have: well above the rounding of its phases.
ROUNDING = 1e-9

# Enough points that a short series still draws as a smooth density.
_LEAST_GRID = 2**15

# Of lines: real, or complex where the series is not positive.
Weights = NDArray[Any]


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """g at every increment, scaled so that |g| ≤ 1, and what it took to measure it."""

    values: Complexes
    band: float  # No line is beyond this many radians per sample.
    noise: float = ROUNDING  # The standard error of a real or an imaginary part.
    contrast: float | None = None
    contrast_error: float | None = None
    shots_used: int = 0
    circuits_used: int = 0
    # Whether the weights are known to be positive, which makes g(−k) the conjugate of g(k).
    is_positive: bool = True
    # Whether `noise` is the size of an error that varies smoothly, as that of a circuit does.
    is_smooth: bool = False

    @property
    def is_scattered(self) -> bool:
        """Whether the values scatter at random, so that a fit has to average many of them."""
        return self.noise > ROUNDING and not self.is_smooth


def synthesise(frequencies: Reals, weights: Weights, samples: int) -> Complexes:
    """g(k) = Σ w·exp(−iωk) for k = 0 … samples − 1.

    Each k is written as a + b, with a a multiple of about √samples and b less than that. Then g is
    one matrix product, and takes few exponentials.
    """
    block = math.isqrt(samples) + 1
    coarse = np.exp(-1j * np.outer(np.arange(0, samples, block), frequencies))
    fine = np.exp(-1j * np.outer(frequencies, np.arange(block)))
    return np.asarray(((coarse * weights) @ fine).ravel()[:samples])


def spectral_density(series: TimeSeries, least_grid: int = _LEAST_GRID) -> tuple[Reals, Reals]:
    """ω over the series' band, and S(ω), whose integral over a period is g(0).

    Bohman's window has a transform that is nowhere negative, with side lobes under 0.5%.
    """
    samples = len(series.values)
    x = np.arange(samples) / samples
    tapered = series.values * ((1 - x) * np.cos(np.pi * x) + np.sin(np.pi * x) / np.pi)
    tapered[0] /= 2
    size = next_fast_len(max(4 * samples, least_grid))
    grid = math.tau * fftshift(fftfreq(size))
    density = fftshift(ifft(tapered, size).real) * size / math.pi
    shown = np.abs(grid) <= 1.15 * series.band + 3 * math.tau / samples
    return grid[shown], density[shown]
