"""The distinct eigenvalues that one vector overlaps, by Arnoldi's iteration."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal, schur

from vffcli.matrices.kets import Amplitudes

# Shares of the operator's norm.
_CLOSED = 1e-14
# Closing this nearly will do once no more vectors are allowed.
_NEARLY_CLOSED = 1e-11
# Eigenvalues this close are one level, split by rounding.
_EQUAL = 1e-13
# A level with less amplitude is one that rounding has leaked into.
_NO_AMPLITUDE = 1e-12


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
