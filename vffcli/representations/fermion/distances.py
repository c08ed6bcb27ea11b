"""Costs and distances between free unitaries, from their rotations, all accurate near zero.

If the rotation of M = U·V† turns n planes by the angles θ_k, then M has the 2ⁿ eigenphases
Σ ±θ_k/2, up to a sign that the rotation does not know.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import svdvals

from vffcli.arrays import Reals
from vffcli.jit import kernel
from vffcli.representations.fermion.modes import Modes
from vffcli.representations.simulator import Distance

# Eigenphases closer than this count as one arc. If no wider gap is left, which takes more than 12
# qubits, the distance is within 1e-7 of 2.
_SMALLEST_GAP = 1e-3


def angles_between(u: Reals, v: Reals) -> Reals:
    """The n angles θ in [0, π], descending: u − v has the singular values 2·sin(θ/2), twice."""
    sines = svdvals(u - v)[::2] / 2
    if sines[0] < 0.99:
        return np.asarray(2 * np.arcsin(sines))
    return np.asarray(2 * np.arctan2(sines, svdvals(u + v)[::-2] / 2))


def hst_cost(angles: Reals) -> float:
    """C_HST = 1 − Π cos²(θ/2)."""
    return abs(math.expm1(2 * _log_overlap(angles)))


def average_fidelity(u: Reals, v: Reals) -> float:
    """(d·F + 1)/(d + 1), with F = |Tr M|²/d² = det((u + v)/2)."""
    # Near 1 the determinant's rounding is larger than its distance from 1, Σ sin²(θ/2).
    deficit = float(np.sum((u - v) ** 2)) / 8
    logarithm = -deficit if deficit < 1e-8 else np.linalg.slogdet((u + v) / 2)[1]
    overlap = math.exp(min(logarithm, 0.0))
    inverse_size = math.ldexp(1.0, -len(u) // 2)
    return (overlap + inverse_size) / (1 + inverse_size)


def distance(angles: Reals) -> Distance:
    """‖U − exp(iα)·V‖, each norm at its best α."""
    arc = _shortest_arc(angles)
    operator = 2.0 if arc is None else 2 * math.sin(arc / 4)
    return Distance(operator, _hilbert_schmidt(angles), operator_is_bound=arc is None)


def distance_in_phase(angles: Reals) -> Distance:
    """‖U − V‖ with no phase freed, given that Tr M is positive."""
    spread = float(angles.sum())
    operator = 2 * math.sin(min(spread, math.tau) / 4)
    return Distance(operator, _hilbert_schmidt(angles), operator_is_bound=spread > math.tau)


def lhst_cost(u: Reals, v: Reals) -> float:
    """C_LHST = Σ (1 − det R[S]) / 4n, over the Majorana sets S of every X_j, Y_j and Z_j.

    R = u·vᵀ = I + Δ. The cost is of second order in Δ, so Δ's symmetric part is taken from
    orthogonality, as −ΔᵀΔ/2, and no 1 is added where it would round that away.
    """
    delta = (u - v) @ v.T
    delta = (delta - delta.T - delta.T @ delta) / 2
    even, odd = delta.diagonal()[::2], delta.diagonal()[1::2]
    total = np.sum(delta.diagonal(1)[::2] * delta.diagonal(-1)[::2] - even - odd - even * odd)
    # X_j is made of the first 2j + 1 operators, and so is Y_j once each site's two are swapped.
    swapped = np.arange(len(u)) ^ 1
    total += _minor_deficits(delta[np.ix_(swapped, swapped)].copy())[::2].sum()
    total += _minor_deficits(delta)[::2].sum()
    return max(float(total) / (2 * len(u)), 0.0)


def _log_overlap(angles: Reals) -> float:
    """log(|Tr M|/d), through cos(θ/2) = 1 − 2·sin²(θ/4)."""
    with np.errstate(divide="ignore"):
        return float(np.log1p(-np.minimum(2 * np.sin(angles / 4) ** 2, 1)).sum())


def _hilbert_schmidt(angles: Reals) -> float:
    """√(2 − 2·|Tr M|/d), which is the normalised distance at the best global phase."""
    return math.sqrt(abs(2 * math.expm1(_log_overlap(angles))))


def _shortest_arc(angles: Reals) -> float | None:
    """The length of the shortest arc of the circle that holds all 2ⁿ subset sums of the angles.

    These are M's eigenphases, up to a shift. Sums that lie close together are merged into arcs, so
    that they are never all listed. None if they cover nearly the whole circle.
    """
    if angles.sum() <= math.pi:
        return float(angles.sum())
    starts, lengths = np.zeros(1), np.zeros(1)
    for angle in angles[::-1]:
        starts = np.concatenate([starts, starts + angle]) % math.tau
        order = np.argsort(starts)
        starts = starts[order]
        ends = starts + np.tile(lengths, 2)[order]
        # How far the arcs before each one reach, beginning with those that wrap around.
        reach = np.maximum.accumulate(np.append(ends.max() - math.tau, ends[:-1]))
        wide = starts - reach >= _SMALLEST_GAP
        if not wide.any():
            return None
        starts, reach = starts[wide], reach[wide]
        lengths = np.append(reach[1:], reach[0] + math.tau) - starts
    return math.tau - float((starts - reach).max())


@kernel
def _minor_deficits(delta: Reals) -> Reals:
    """1 − det of each leading submatrix of I + Δ, in O(n³) for them all. Overwrites Δ.

    Row k is reduced by the rows above it, and swapped with one where that gives a larger pivot.
    Near the identity there are no swaps, and `excess` holds each pivot less 1 to full precision.
    """
    size = len(delta)
    excess, deficits = np.empty(size), np.empty(size)
    for k in range(size):
        excess[k] = delta[k, k]
        delta[k, k] += 1
    near, logarithm = True, 0.0
    for k in range(size):
        for i in range(k):
            upper, lower = delta[i, i:], delta[k, i:]
            if abs(lower[0]) > abs(upper[0]):
                near = False
                for j in range(size - i):
                    upper[j], lower[j] = lower[j], -upper[j]
            if abs(lower[0]) > 1e-100:  # Smaller entries do nothing but underflow, slowly.
                factor = lower[0] / upper[0]
                excess[k] -= factor * upper[k - i]
                for j in range(size - i):
                    lower[j] -= factor * upper[j]
        near = near and excess[k] > -0.5
        if near:
            logarithm += np.log1p(excess[k])
            deficits[k] = -np.expm1(logarithm)
        else:
            minor = 1.0
            for i in range(k + 1):
                minor *= delta[i, i]
            deficits[k] = 1 - minor
    return deficits


def generator_distance(modes: Modes, generator: Reals) -> float:
    """A bound on the operator norm between two quadratic Hamiltonians, the first given by modes.

    One with the matrix A has the norm ‖A‖₁/4, which is at most √(2n)·‖A‖₂/4.
    """
    half = (modes.basis[:, 1::2] * modes.gamma) @ modes.basis[:, ::2].T
    return math.sqrt(len(half)) * float(np.linalg.norm(half - half.T - generator)) / 4
