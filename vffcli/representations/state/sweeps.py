"""Compiled passes of a circuit over vectors, for real or complex amplitudes alike.

Gate g maps y[b] to cos[g]·y[b] + sin[g]·f[b]·y[s[b]], where s and f are the rows `kinds[g]` of
`sources` and `factors`; it leaves alone a row whose factor is zero. `back[g]` in the place of
`sin[g]` undoes it. Its derivative by parameter `numbers[g]` is rates[g]·f[b]·y[s[b]], after it.
"""

from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.kets import Amplitudes


class GateTables(NamedTuple):
    sources: Integers
    factors: Amplitudes
    kinds: Integers
    numbers: Integers
    rates: Reals
    cos: Reals
    sin: Reals
    back: Reals


@kernel
def run(sweep: GateTables, vectors: Amplitudes) -> None:
    """Apply the circuit in place to the columns of (rows, K)."""
    for gate in range(len(sweep.kinds)):
        _turn(sweep, gate, sweep.sin[gate], vectors)


@kernel
def pull_back(sweep: GateTables, vectors: Amplitudes, pulls: Amplitudes, gradient: Reals) -> None:
    """Add 2·Re⟨pulls|∂y⟩ to the gradient, given the circuit's output y. Spoils both inputs."""
    for gate in range(len(sweep.kinds) - 1, -1, -1):
        if sweep.numbers[gate] >= 0:
            slope = np.vdot(pulls.ravel(), _derivative(sweep, gate, vectors).ravel())
            gradient[sweep.numbers[gate]] += 2 * slope.real
        _turn(sweep, gate, sweep.back[gate], vectors)
        _turn(sweep, gate, sweep.back[gate], pulls)


@kernel
def differentiate_small(sweep: GateTables, vectors: Amplitudes, slopes: Amplitudes) -> None:
    """Add the conjugates of ∂y, transposed, to (parameters, K, rows). Spoils the output y.

    The gates that follow are kept as one matrix, which suits few rows and many gates.
    """
    undone = np.eye(len(vectors), dtype=vectors.dtype)
    for gate in range(len(sweep.kinds) - 1, -1, -1):
        if sweep.numbers[gate] >= 0:
            slope = np.conj(_derivative(sweep, gate, vectors)).T @ undone
            total = slopes[sweep.numbers[gate]]
            total += slope
        _turn(sweep, gate, sweep.back[gate], vectors)
        _turn(sweep, gate, sweep.back[gate], undone)


@kernel
def differentiate_large(sweep: GateTables, vectors: Amplitudes, slopes: Amplitudes) -> None:
    """Carry ∂y, as (rows, parameters·K), through the circuit beside its input, which it spoils."""
    width = vectors.shape[1]
    for gate in range(len(sweep.kinds)):
        _turn(sweep, gate, sweep.sin[gate], vectors)
        _turn(sweep, gate, sweep.sin[gate], slopes)
        if sweep.numbers[gate] >= 0:
            slope = _derivative(sweep, gate, vectors)
            for row in range(len(vectors)):
                for k in range(width):
                    slopes[row, sweep.numbers[gate] * width + k] += slope[row, k]


@kernel
def _turn(sweep: GateTables, gate: int, sin: float, vectors: Amplitudes) -> None:
    kind, cos = sweep.kinds[gate], sweep.cos[gate]
    sources, factors = sweep.sources, sweep.factors
    for row in range(len(vectors)):
        other, up = sources[kind, row], sin * factors[kind, row]
        if other > row:
            down = sin * factors[kind, other]
            for k in range(vectors.shape[1]):
                a, b = vectors[row, k], vectors[other, k]
                vectors[row, k], vectors[other, k] = cos * a + up * b, cos * b + down * a
        elif other == row and factors[kind, row] != 0 and cos + up != 1:
            for k in range(vectors.shape[1]):
                vectors[row, k] *= cos + up


@kernel
def _derivative(sweep: GateTables, gate: int, vectors: Amplitudes) -> Amplitudes:
    kind, slope = sweep.kinds[gate], np.empty_like(vectors)
    for row in range(len(vectors)):
        other, factor = sweep.sources[kind, row], sweep.rates[gate] * sweep.factors[kind, row]
        for k in range(vectors.shape[1]):
            slope[row, k] = factor * vectors[other, k]
    return slope
