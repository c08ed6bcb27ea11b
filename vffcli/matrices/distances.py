"""Costs and distances between two unitaries, or two states, all accurate near zero."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Complexes, Reals
from vffcli.matrices.levels import cayley_transform


def lhst_cost(u: Complexes, v: Complexes) -> float:
    """C_LHST = Σ_j ‖M − Tr_j(M) ⊗ I/2‖² / nd, with M = U·V†."""
    mismatch = u @ v.conj().T
    size = len(mismatch)
    qubits = size.bit_length() - 1
    total = 0.0
    for qubit in range(qubits):
        split = (size >> qubit + 1, 2, 1 << qubit)
        m = mismatch.reshape(split + split)
        total += _squares(m[:, 0, :, :, 1]) + _squares(m[:, 1, :, :, 0])
        total += _squares(m[:, 0, :, :, 0] - m[:, 1, :, :, 1]) / 2
    return total / (qubits * size)


def hst_cost(u: Complexes, v: Complexes) -> float:
    """C_HST = 1 − |Tr M|² / d², computed as ‖U − V·Tr(M)/d‖² / d, for d columns."""
    return _squares(u - _overlap(u, v) * v) / len(u.T)


def operator_distance(u: Complexes, v: Complexes, *, free_phase: bool) -> float:
    """‖U − V‖ in operator norm; with `free_phase`, the least ‖U − exp(iα)·V‖ over α."""
    if not free_phase:
        return _operator_norm(u - v)
    # The best phase lies in the middle of the shortest arc that holds the eigenvalues of V†U.
    mismatch = v.conj().T @ u
    mismatch *= _phase(_overlap(u, v)).conjugate()
    if _within_quarter_turn(mismatch):
        # The sines then order the eigenphases, and the Hermitian problem is far quicker.
        sines = np.linalg.eigvalsh((mismatch - mismatch.conj().T) / 2j)
        arc = np.arcsin(sines[-1]) - np.arcsin(sines[0])
    else:
        phases = 2 * np.arctan(np.linalg.eigvalsh(cayley_transform(mismatch)))
        arc = min(phases[-1] - phases[0], 2 * np.pi - np.diff(phases).max())
    return float(2 * np.sin(arc / 4))


def frobenius_distance(u: Complexes, v: Complexes, *, free_phase: bool) -> float:
    """‖U − V‖ in Hilbert–Schmidt norm, not divided by √d; `free_phase` as above."""
    phase = _phase(_overlap(u, v)) if free_phase else 1.0
    return float(np.sqrt(_squares(u - phase * v)))


def _overlap(u: Complexes, v: Complexes) -> complex:
    """Tr(V†U) / d. NumPy's pairwise sum keeps digits that a BLAS dot product loses."""
    return complex(np.sum(v.conj() * u)) / len(u.T)


def _phase(number: complex) -> complex:
    return number / abs(number) if number else 1.0


def _squares(array: NDArray[Any]) -> float:
    return float(np.sum(array.real**2) + np.sum(array.imag**2))


def _operator_norm(matrix: Complexes) -> float:
    return float(np.sqrt(max(np.linalg.eigvalsh(matrix.conj().T @ matrix)[-1], 0.0)))


def _within_quarter_turn(unitary: Complexes) -> bool:
    """Whether each eigenphase has a cosine above 0.1, where the arcsine is still accurate."""
    cosines = (unitary + unitary.conj().T) / 2
    cosines[np.diag_indices_from(cosines)] -= 0.1
    try:
        np.linalg.cholesky(cosines)
    except np.linalg.LinAlgError:
        return False
    return True


def state_infidelities(first: NDArray[Any], second: NDArray[Any]) -> Reals:
    """1 − |⟨a|b⟩|² for unit columns, as the weight of b outside a, which keeps its digits."""
    rest = second - first * np.einsum("ij,ij->j", first.conj(), second)
    return np.asarray(np.minimum(np.einsum("ij,ij->j", rest.conj(), rest).real, 1.0))
