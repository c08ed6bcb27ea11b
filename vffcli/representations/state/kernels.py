"""Compiled loops that apply a circuit to real or complex vectors y, and differentiate it."""

from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.sparse_vectors import Amplitudes


class GateTables(NamedTuple):
    """A circuit at given angles, on the rows of a `Subspace`.

    With s and f the rows `kinds[g]` of `sources` and `factors`, gate g does

        y[b] ← cos[g]·y[b] + sin[g]·f[b]·y[s[b]],

    and leaves alone a row whose factor is zero. With `sin_back` in place of `sin` it is undone. Its
    derivative by the parameter `indices[g]` is rates[g]·f[b]·y[s[b]], with y taken after the gate.
    """

    sources: Integers
    factors: Amplitudes
    kinds: Integers
    indices: Integers
    rates: Reals
    cos: Reals
    sin: Reals
    sin_back: Reals


@kernel
def apply_circuit(tables: GateTables, vectors: Amplitudes) -> None:
    """Apply the circuit in place to `vectors`, of shape (rows, levels)."""
    for gate in range(len(tables.kinds)):
        _apply_gate(tables, gate, tables.sin[gate], vectors)


@kernel
def add_gradient(
    tables: GateTables, vectors: Amplitudes, costate: Amplitudes, gradient: Reals
) -> None:
    """Add 2·Re⟨costate|∂y/∂θ⟩ to the gradient, where `vectors` is the circuit's output y.

    The gates are undone on both arrays, which are so overwritten.
    """
    for gate in range(len(tables.kinds) - 1, -1, -1):
        if tables.indices[gate] >= 0:
            slope = np.vdot(costate.ravel(), _derivative(tables, gate, vectors).ravel())
            gradient[tables.indices[gate]] += 2 * slope.real
        _apply_gate(tables, gate, tables.sin_back[gate], vectors)
        _apply_gate(tables, gate, tables.sin_back[gate], costate)


@kernel
def differentiate_small(tables: GateTables, vectors: Amplitudes, slopes: Amplitudes) -> None:
    """Add the conjugate of ∂y/∂θ to `slopes`, of shape (parameters, levels, rows).

    `vectors` is the circuit's output y, and is overwritten. The gates after the current one are
    kept as one matrix, which suits few rows and many gates.
    """
    undone = np.eye(len(vectors), dtype=vectors.dtype)
    for gate in range(len(tables.kinds) - 1, -1, -1):
        if tables.indices[gate] >= 0:
            slope = np.conj(_derivative(tables, gate, vectors)).T @ undone
            total = slopes[tables.indices[gate]]
            total += slope
        _apply_gate(tables, gate, tables.sin_back[gate], vectors)
        _apply_gate(tables, gate, tables.sin_back[gate], undone)


@kernel
def differentiate_large(tables: GateTables, vectors: Amplitudes, slopes: Amplitudes) -> None:
    """Add ∂y/∂θ to `slopes`, of shape (rows, parameters·levels), which starts as zeros.

    `vectors` is the circuit's input, and is overwritten. Each derivative is taken through the later
    gates, which suits many rows.
    """
    width = vectors.shape[1]
    for gate in range(len(tables.kinds)):
        _apply_gate(tables, gate, tables.sin[gate], vectors)
        _apply_gate(tables, gate, tables.sin[gate], slopes)
        if tables.indices[gate] >= 0:
            slope = _derivative(tables, gate, vectors)
            for row in range(len(vectors)):
                for k in range(width):
                    slopes[row, tables.indices[gate] * width + k] += slope[row, k]


@kernel
def _apply_gate(tables: GateTables, gate: int, sin: float, vectors: Amplitudes) -> None:
    """Apply one gate in place, or undo it, as the `sin` given decides."""
    kind, cos = tables.kinds[gate], tables.cos[gate]
    sources, factors = tables.sources, tables.factors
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
def _derivative(tables: GateTables, gate: int, vectors: Amplitudes) -> Amplitudes:
    """The derivative of `vectors`, taken just after a gate, by that gate's parameter."""
    kind, slope = tables.kinds[gate], np.empty_like(vectors)
    for row in range(len(vectors)):
        other, factor = tables.sources[kind, row], tables.rates[gate] * tables.factors[kind, row]
        for k in range(vectors.shape[1]):
            slope[row, k] = factor * vectors[other, k]
    return slope
