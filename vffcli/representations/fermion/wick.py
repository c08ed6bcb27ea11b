"""Observables and overlaps of evolved product states, by Wick's theorem.

With one more Majorana operator, put first, every product state is Gaussian.
Its covariance holds ⟨c_a⟩ in row 0 and ⟨−i c_a c_b⟩ below; a last row pairs off the
operator that 2n + 1 leave over, which makes the matrix orthogonal, of shape (2n + 2, 2n + 2).
Every Pauli string is a product of Majorana operators, so its mean is a Pfaffian of that matrix.
"""

from __future__ import annotations

import math
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from vffcli.arrays import Integers, Reals
from vffcli.config.problem import Eigenstate, Problem
from vffcli.hamiltonians.pauli import Pauli
from vffcli.inputs.gate_list import GateList
from vffcli.jit import kernel
from vffcli.matrices.states import native_gates, plain_state
from vffcli.representations.fermion.chain import FreeChain

# On tilted axes a Pauli string of weight w is a sum of up to 3^w of the chain's own.
MOST_STRINGS = 3**6

# How far from 1 rounding may leave the Bloch vector of a product state.
_PURITY = 1e-13
_BLOCH = {"0": (0, 0, 1), "1": (0, 0, -1), "+": (1, 0, 0), "-": (-1, 0, 0)}
# For a site's Pauli, without and with the Z that later operators put there: which of the site's
# two operators make it, and the power of i in their product.
_FACTORS = {
    "I": (((), 0), ((0, 1), 1)),
    "X": (((0,), 0), ((1,), 1)),
    "Y": (((1,), 0), ((0,), 3)),
    "Z": (((0, 1), 1), ((), 0)),
}

Expansion = list[tuple[float, Integers]]


def bloch_vectors(problem: Problem) -> Reals | None:
    """Each qubit's Bloch vector, in shape (n, 3); None unless ψ₀ is given as a product."""
    if isinstance(problem.initial_state, Eigenstate):
        return None
    if isinstance(given := problem.initial_state, GateList):
        gates = native_gates(given)
        if all(gate.name == "u" for gate in gates):
            turned = np.tile([0.0, 0.0, 1.0], (given.qubits, 1))
            for _, (qubit,), (theta, phi, lam) in gates:
                turned[qubit] = Rotation.from_euler("zyz", (lam, theta, phi)).apply(turned[qubit])
            return turned
    if (state := plain_state(problem)) is None:
        return None
    if isinstance(state, str):
        return None if state == "random" else np.array([_BLOCH[s] for s in state[::-1]], float)
    vectors = []
    for qubit in range(len(state).bit_length() - 1):
        up, down = state.reshape(-1, 2, 1 << qubit).swapaxes(0, 1)
        coherence = 2 * np.sum(up.conj() * down)
        vectors.append([coherence.real, coherence.imag, np.sum(abs(up) ** 2 - abs(down) ** 2)])
    is_product = np.linalg.norm(vectors, axis=1).min() > 1 - _PURITY
    return np.array(vectors) if is_product else None


def covariance(chain: FreeChain, bloch: Reals) -> Reals:
    """The (2n + 2, 2n + 2) covariance of the product state with these Bloch vectors."""
    own = np.einsum("qak,qa->qk", chain.frames, bloch)[list(chain.order)]
    upper = np.zeros((2 * chain.sites + 1, 2 * chain.sites + 1))

    def strings(site: int) -> Reals:
        """⟨Z…Z X_j⟩ and ⟨Z…Z Y_j⟩ for each j from this site on, where the string begins."""
        return np.ravel(np.cumprod(np.append(1.0, own[site:, 2]))[:-1, None] * own[site:, :2])

    upper[0, 1:] = strings(0)
    for site, (x, y, z) in enumerate(own):
        row = 2 * site + 1
        upper[row, row + 1] = z
        upper[row : row + 2, row + 2 :] = np.outer([-y, x], strings(site + 1))
    return _completed(upper - upper.T)


def bordered(state: Reals) -> Reals:
    """The (2n + 2, 2n + 2) covariance, from the usual (2n, 2n) one of a state of one parity.

    In such a state every ⟨c_a⟩ is zero.
    """
    return _completed(np.pad(state, (1, 0)))


def evolve(state: Reals, rotation: Reals) -> Reals:
    """The covariance after the unitary that has this rotation."""
    evolved = state.copy()
    evolved[1:-1] = rotation @ evolved[1:-1]
    evolved[:, 1:-1] = evolved[:, 1:-1] @ rotation.T
    return evolved


def count_strings(chain: FreeChain, pauli: Pauli) -> int:
    """How many Pfaffians the observable takes."""
    return math.prod(len(chain.components(*factor)) for factor in zip(*pauli, strict=True))


def expand(chain: FreeChain, pauli: Pauli) -> Expansion:
    """Weights and index sets for which ⟨pauli⟩ = Σ weight · Pf covariance[set, set]."""
    sites = [chain.site_of[qubit] for qubit in pauli.qubits]
    expansion = []
    for choice in product(*(chain.components(*factor) for factor in zip(*pauli, strict=True))):
        axes = {site: axis for site, (axis, _) in zip(sites, choice, strict=True)}
        indices: list[int] = []
        power = 0
        for site in range(max(sites, default=-1), -1, -1):
            own, phase = _FACTORS[axes.get(site, "I")][len(indices) % 2]
            indices[:0] = [2 * site + 1 + k for k in own]
            power += phase
        sign = 1 - (len(indices) // 2 - power) % 4
        weight = sign * math.prod(weight for _, weight in choice)
        expansion.append((weight, np.array([0] * (len(indices) % 2) + indices, dtype=np.int64)))
    return expansion


def expectation(state: Reals, expansion: Expansion) -> float:
    """⟨P⟩ in the state of this covariance, from the `expand` of a Pauli string P."""
    return float(sum(weight * pfaffian(state, indices) for weight, indices in expansion))


def overlap(state: Reals, other: Reals) -> float:
    """|⟨ψ|φ⟩|² = |Pf((Γ + Γ')/2)|, for two evolutions of one state."""
    return math.exp(min(np.linalg.slogdet((state + other) / 2)[1] / 2, 0.0))


def pfaffian_sign(matrix: Reals) -> float:
    """The sign alone, which a long product of pivots cannot lose by underflow."""
    return float(pfaffian(matrix, np.arange(len(matrix)), True))


def _completed(state: Reals) -> Reals:
    """An odd-sized covariance with a last row and column added, which hold its null vector."""
    projector = np.eye(len(state)) + state @ state
    spare = projector[np.argmax(projector.diagonal())]
    whole = np.pad(state, (0, 1))
    whole[:-1, -1] = spare / np.linalg.norm(spare)
    whole[-1] = -whole[:, -1]
    return whole


@kernel
def pfaffian(matrix: NDArray[Any], indices: Integers, sign_only: bool = False) -> Any:
    """Of a real or complex principal submatrix, by Parlett and Reid's elimination with pivoting."""
    size = len(indices)
    a = np.empty((size, size), dtype=matrix.dtype)
    for i in range(size):
        for j in range(size):
            a[i, j] = matrix[indices[i], indices[j]]
    value = 1.0
    for k in range(0, size, 2):
        pivot = k + 1
        for j in range(k + 2, size):
            if abs(a[k, j]) > abs(a[k, pivot]):
                pivot = j
        if pivot != k + 1:
            value = -value
            for j in range(k, size):
                a[k + 1, j], a[pivot, j] = a[pivot, j], a[k + 1, j]
            for i in range(k, size):
                a[i, k + 1], a[i, pivot] = a[i, pivot], a[i, k + 1]
        value *= np.sign(a[k, k + 1]) if sign_only else a[k, k + 1]
        if value == 0:
            break
        first, second = a[k, k + 2 :], a[k + 1, k + 2 :]
        for i in range(size - k - 2):
            row, p, q = a[k + 2 + i, k + 2 :], first[i] / a[k, k + 1], second[i] / a[k, k + 1]
            for j in range(len(row)):
                row[j] += q * first[j] - p * second[j]
    return value
