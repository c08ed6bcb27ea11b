"""A horizon that holds at every step, although the error may peak between samples.

Where W is not exact, each level of H overlaps several of the circuit's, and the phases of each such
pair drift apart at a rate ω of their own. The error up to a step is bounded by taking every pair at
its worst so far.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from vffcli.arrays import Reals
from vffcli.matrices.levels import wrap
from vffcli.training.horizon import FARTHEST, TOLERANCE, Horizon, find_horizon

# The steps that are tried one by one, and the multiplications that they may take: about a second.
_MOST_STEPS = 10**5
_MOST_WORK = 3e9
# What a complex exponential and the work around it take, in those multiplications.
EXPONENTIAL = 300
# Steps are tried in batches of this size, which trades memory and an early end against calls.
_BATCH = 256
# Pairs of less weight, relative to the heaviest, are not followed but taken at their worst.
_FAINT = 1e-12


def checked_horizon(
    bound: Callable[[int], float], errors: Callable[[Sequence[int]], Iterable[float]], work: float
) -> Horizon:
    """The horizon: as far as a bound guarantees it, and from there by trying every step.

    `bound(N)` is at least the error of every step up to N, and `errors` gives the true errors of
    some steps. One of those takes as long as `work` multiplications in a product of matrices, which
    decides how many are tried.
    """
    safe = find_horizon(bound, growth=4, within=1e-5).step
    steps = range(safe + 1, min(safe + int(min(_MOST_WORK / work, _MOST_STEPS)) + 1, FARTHEST) + 1)
    for first in range(0, len(steps), _BATCH):
        batch = steps[first : first + _BATCH]
        for step, error in zip(batch, errors(batch), strict=True):
            if error > TOLERANCE:
                return Horizon(step - 1)
    return Horizon(steps.stop - 1, is_lower_bound=True)


def largest_phase_errors(
    rates: Reals, weights: Reals, steps: int, *, frees_phase: bool = True
) -> Reals:
    """For each rate ω, the largest |exp(iωN) − 1| for N up to `steps`.

    With `frees_phase`, a global phase does not count. The rates are then taken relative to the
    weighted mean of those that stay within a radian of the heaviest pair's.
    """
    if frees_phase:
        rates = wrap(rates - rates.flat[weights.argmax()])
        rates = rates - np.average(rates, weights=weights * (steps * np.abs(rates) < 1))
    return np.asarray(2 * np.sin(np.minimum(steps * np.abs(wrap(rates)), np.pi) / 2))


def distance_bound(
    weights: Reals, first: Reals, second: Reals, *, frees_phase: bool
) -> Callable[[int], float]:
    """A bound on the squared Frobenius distance of two unitaries' powers, up to a step.

    They have these eigenphases, and `weights` holds the squared overlaps of their eigenvectors.
    """
    is_faint = weights < _FAINT * weights.max()
    rest, (rows, columns) = 4 * weights[is_faint].sum(), np.nonzero(~is_faint)
    rates, kept = first[rows] - second[columns], weights[rows, columns]
    return lambda n: float(
        rest + kept @ largest_phase_errors(rates, kept, n, frees_phase=frees_phase) ** 2
    )
