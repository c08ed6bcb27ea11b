"""A physical channel from the outcomes of process tomography.

Choi matrices follow Qiskit: J = Σ |a⟩⟨b| ⊗ E(|a⟩⟨b|), of trace d.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from vffcli.analysis.settings import BASES, PREPARATIONS, tensor, u_matrix
from vffcli.arrays import Complexes, Reals

# Shot noise moves the eigenvalues of a Choi matrix by up to twice their rms shift. An eigenvalue
# counts as real from this many rms shifts on, which leaves a margin.
_EDGE = 2.4


@dataclass(frozen=True, eq=False)
class Channel:
    """A fitted channel: its Choi matrix, of shape (d², d²), and its entanglement fidelity."""

    choi: Complexes
    fidelity: float
    fidelity_error: float | None


def fit_channel(
    frequencies: Reals, target: Complexes, *, shots: int | None, confusion: Reals | None = None
) -> Channel:
    """The completely positive, trace-preserving channel, and its entanglement fidelity.

    `frequencies` has shape (preparations, bases, outcomes), and is exact where `shots` is None.
    `confusion[o, x]` is the measured chance of reading o from the basis state x. The fit never
    sees `target`, the unitary against which the fidelity is taken.
    """
    size = len(target)
    duals, effects = _frames(size.bit_length() - 1)
    if confusion is not None:
        effects = np.einsum("xo,bxij->boij", np.linalg.inv(confusion), effects)
    outputs = np.tensordot(frequencies, effects, 2)
    linear = np.einsum("pba,pij->aibj", duals, outputs).reshape(size**2, size**2)
    edge, error = 0.0, None
    if shots is not None:
        # Half a count for each outcome: no failure in a few shots does not prove there is none.
        chances = (frequencies * shots + 0.5) / (shots + size / 2)
        squares = np.einsum("boij,boji->bo", effects, effects).real
        means = np.einsum("pbo,boij->pbij", chances, effects)
        scatter = np.einsum("pbo,bo->p", chances, squares) - np.sum(abs(means) ** 2, (1, 2, 3))
        variance = float(np.sum(abs(duals) ** 2, (1, 2)) @ scatter) / shots
        edge = _EDGE * math.sqrt(variance) / size
        error = _fidelity_error(chances, target, shots, duals, effects, confusion)
    choi = _preserve_trace(_make_positive(linear, size, edge), size)
    overlap = np.vdot(unitary_choi(target), choi).real / size**2
    return Channel(choi, min(max(float(overlap), 0.0), 1.0), error)


def unitary_choi(unitary: Complexes) -> Complexes:
    vector = unitary.T.ravel()
    return np.outer(vector, vector.conj())


@cache
def _frames(qubits: int) -> tuple[Complexes, Complexes]:
    """The operators of linear inversion: a dual for each preparation, an effect for each outcome.

    Any matrix is X = Σ_p Tr(dual_p·X)·ρ_p over the prepared states ρ_p, and any state is ρ = Σ_bo
    chance_bo·effect_bo over bases b and outcomes o. The shapes are (4ⁿ, d, d) and (3ⁿ, d, d, d).
    """
    one = np.eye(2)
    states = [u_matrix(*angles)[:, 0] for angles in PREPARATIONS]
    duals = [(3 * np.outer(state, state.conj()) - one) / 2 for state in states]
    effects = [
        np.array([np.outer(row.conj(), row) - one / 3 for row in u_matrix(*angles)])
        for angles in BASES
    ]
    return (
        np.array([tensor(factors) for factors in product(duals, repeat=qubits)]),
        np.array([tensor(factors) for factors in product(effects, repeat=qubits)]),
    )


def _make_positive(linear: Complexes, trace: int, edge: float) -> Complexes:
    """A positive matrix of the given trace that is near to the linear estimate.

    Eigenvalues above `edge`, the largest that shot noise alone would make, are kept as they are.
    Only the others are shifted and cut off at zero. The nearest positive matrix would lower the
    large eigenvalues too, and so report a fidelity that is too low by several standard errors.
    """
    values, vectors = np.linalg.eigh(linear)
    clear = values > min(edge, values[-1] / 2)
    fitted = np.where(clear, values, 0.0)
    if (left := trace - fitted.sum()) > 0 and not clear.all():
        rest = values[~clear]
        shift = np.max((np.cumsum(rest[::-1]) - left) / np.arange(1, len(rest) + 1))
        fitted[~clear] = np.maximum(rest - shift, 0)
    return np.asarray((vectors * fitted) @ vectors.conj().T)


def _preserve_trace(choi: Complexes, size: int) -> Complexes:
    """Rescale the input side so that Tr_out J = I. Positivity and rank stay."""
    # A trace of white noise keeps the marginal invertible after very few shots.
    blocks = (choi + 1e-13 * np.eye(size**2)).reshape((size,) * 4)
    for _ in range(2):  # The second pass removes the rounding of a nearly singular first.
        values, vectors = np.linalg.eigh(np.einsum("aibi->ab", blocks))
        root = (vectors / np.sqrt(values)) @ vectors.conj().T
        blocks = np.einsum("ca,aibj,bd->cidj", root, blocks, root)
    scaled = blocks.reshape(size**2, size**2)
    return np.asarray((scaled + scaled.conj().T) / 2)


def _fidelity_error(
    chances: Reals,
    target: Complexes,
    shots: int,
    duals: Complexes,
    effects: Complexes,
    confusion: Reals | None,
) -> float:
    """The standard error of the linear estimate, which the fit follows to first order."""
    images = target @ duals @ target.conj().T
    scores = np.einsum("pij,boji->pbo", images, effects).real / len(target) ** 2
    variance = _variance(scores, chances)
    if confusion is not None:
        corrected = chances @ np.linalg.inv(confusion).T
        variance += _variance(np.einsum("pbo,pbx->xo", scores, corrected), confusion.T)
    return math.sqrt(variance / shots)


def _variance(scores: Reals, chances: Reals) -> float:
    """The variance of a sum of scores, one drawn from each distribution along the last axis."""
    means = np.sum(scores * chances, axis=-1, keepdims=True)
    return float(np.sum(chances * (scores - means) ** 2))
