"""The levels of one state: finding them by Arnoldi's iteration, and choosing those that matter."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh_tridiagonal, schur

from vffcli.arrays import Integers, Reals
from vffcli.matrices.sparse_vectors import Amplitudes, SparseVectors

# The Krylov space has closed when the residual is below this share of the operator's norm.
_CLOSED = 1e-14
# This larger residual is accepted once no more vectors are allowed.
_NEARLY_CLOSED = 1e-11
# Eigenvalues this close are one level, split by rounding.
_EQUAL = 1e-13
# A level with less amplitude is one that rounding has leaked into.
_NO_AMPLITUDE = 1e-12


@dataclass(frozen=True, eq=False)
class StateLevels:
    """ψ₀ = Σ_k parts[k], where one step multiplies part k by exp(−i·energies[k]·dt)."""

    energies: Reals
    parts: SparseVectors

    @cached_property
    def weights(self) -> Reals:
        """‖P_k·ψ₀‖² for each level."""
        return np.asarray((abs(self.parts.amplitudes) ** 2).sum(axis=0))

    def select(self, which: Integers) -> StateLevels:
        """Only the levels with these indices, in that order."""
        return StateLevels(
            self.energies[which], self.parts.with_amplitudes(self.parts.amplitudes[:, which])
        )


def select_levels(levels: StateLevels, *, time: float, allowance: float) -> StateLevels:
    """The levels that training has to fit, if an infidelity of `allowance` is forgiven.

    Levels whose phases stay close up to `time` are joined. The lightest are then left out, as long
    as their weights add up to no more than `allowance`.
    """
    resolution, firsts = 0.1 * allowance**0.5 / time, [0]
    for k, energy in enumerate(levels.energies):
        if energy - levels.energies[firsts[-1]] > resolution:
            firsts.append(k)
    weights = np.add.reduceat(levels.weights, firsts)
    energies = np.add.reduceat(levels.weights * levels.energies, firsts) / weights
    parts = levels.parts.with_amplitudes(np.add.reduceat(levels.parts.amplitudes, firsts, axis=1))
    return StateLevels(energies, parts).select(_heavy(weights, allowance))


def drop_light_states(levels: StateLevels, allowance: float) -> StateLevels:
    """Leave out the least occupied basis states, up to the weight `allowance`."""
    parts = levels.parts
    rows = _heavy((abs(parts.amplitudes) ** 2).sum(axis=1), allowance)
    left = StateLevels(
        levels.energies, SparseVectors(parts.qubits, parts.states[rows], parts.amplitudes[rows])
    )
    return left.select(np.flatnonzero(left.weights))


def _heavy(weights: Reals, allowance: float) -> Integers:
    """The indices that are left when the least weights, up to `allowance` in all, are dropped."""
    order = np.argsort(weights, kind="stable")
    return np.sort(order[np.cumsum(weights[order]) > allowance])


def split_by_eigenvalue(
    apply: Callable[[Amplitudes], Amplitudes], vector: Amplitudes, *, hermitian: bool, most: int
) -> tuple[Amplitudes, Amplitudes] | None:
    """Eigenvalues λ_k of a Hermitian or unitary operator, and the vector's part P_k ψ for each.

    The parts are columns that sum to ψ. None if `most` Krylov vectors do not close the space.
    Rounding leaks into levels that ψ does not overlap, so the last Arnoldi coefficient need not
    vanish. What must vanish is the Ritz residuals, weighted by their amplitudes in ψ.
    """
    basis = np.zeros((most, len(vector)), dtype=vector.dtype)
    projected = np.zeros((most, most), dtype=vector.dtype)
    basis[0], scale, due = vector, 0.0, 8
    for size in range(1, most + 1):
        image = apply(basis[size - 1])
        scale = max(scale, float(np.linalg.norm(image)))
        for _ in range(2):  # The second pass removes what rounding left of the first.
            overlaps = (basis[:size] @ image.conj()).conj()
            projected[:size, size - 1] += overlaps
            image = image - overlaps @ basis[:size]
        rest = 0.0 if size == len(vector) else float(np.linalg.norm(image))
        if size in (due, most) or rest <= _NEARLY_CLOSED * scale:
            due = size + max(4, size // 2)
            values, vectors = _diagonalise(projected[:size, :size], hermitian)
            leak = rest * float(abs(vectors[0] * vectors[-1]).sum())
            if leak <= (_NEARLY_CLOSED if size == most else _CLOSED) * scale:
                values, parts = _merge(values, vectors * vectors[0].conj(), _EQUAL * scale)
                return values, basis[:size].T @ parts
        if size < most:
            basis[size], projected[size, size - 1] = image / rest, rest
    return None


def _diagonalise(projected: Amplitudes, hermitian: bool) -> tuple[Amplitudes, Amplitudes]:
    """The eigenvalues and orthonormal eigenvectors of the operator within the Krylov space."""
    if hermitian:
        values, vectors = eigh_tridiagonal(projected.diagonal().real, projected.diagonal(-1).real)
        return values, vectors
    # Schur vectors stay orthonormal where eigenvalues coincide.
    triangle, vectors = schur(projected, output="complex")
    order = np.argsort(np.angle(triangle.diagonal()))
    return triangle.diagonal()[order], vectors[:, order]


def _merge(values: Amplitudes, parts: Amplitudes, gap: float) -> tuple[Amplitudes, Amplitudes]:
    """Join the copies of a degenerate eigenvalue, and drop the parts that are only rounding."""
    weights = parts[0].real
    kept = weights > _NO_AMPLITUDE**2
    values, parts, weights = values[kept], parts[:, kept], weights[kept]
    firsts = np.flatnonzero(np.append(True, abs(np.diff(values)) > gap))
    means = np.add.reduceat(weights * values, firsts) / np.add.reduceat(weights, firsts)
    return means, np.add.reduceat(parts, firsts, axis=1)
