"""The operator-norm error of one Trotter step, from products with vectors."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from vffcli.arrays import Complexes, Reals
from vffcli.config.sections import Evolution
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.matrices.sector import OutOfReachError
from vffcli.matrices.sparse_vectors import SparseVectors
from vffcli.representations.simulator import Distance
from vffcli.representations.state.propagators import WORK_LIMIT, ExactPropagator, TrotterPropagator

# Within these limits Lanczos iteration takes seconds; past them the bound serves.
_SEARCHED_QUBITS = 14
_RESTARTS = 50
_VECTORS = 20
# The bound looks at every pair of terms, which takes seconds at this number.
_PAIRED_TERMS = 30_000


def trotter_distance(hamiltonian: PauliSum, evolution: Evolution) -> Distance:
    """‖T − exp(−iH·dt)‖ by Lanczos iteration where that is quick, and else an upper bound."""
    bound = _commutator_bound(hamiltonian, evolution)
    if bound < 1e-15:
        return Distance(0.0, 0.0)
    if hamiltonian.qubits <= _SEARCHED_QUBITS:
        try:
            return Distance(_largest_difference(hamiltonian, evolution))
        except (OutOfReachError, ArpackNoConvergence):
            pass
    return Distance(bound, operator_is_bound=True)


def _largest_difference(hamiltonian: PauliSum, evolution: Evolution) -> float:
    """The root of the largest eigenvalue of Δ†Δ, where Δ is the Trotter step less the exact one."""
    size = 1 << hamiltonian.qubits
    everywhere = SparseVectors.from_vector(np.ones(size, dtype=complex))
    exact = ExactPropagator(hamiltonian, evolution.dt, everywhere)
    trotter = TrotterPropagator(hamiltonian, evolution, everywhere)
    if (exact.work(1) + trotter.work(1)) * _RESTARTS * _VECTORS > WORK_LIMIT:
        raise OutOfReachError

    def difference(vector: Complexes, steps: int) -> Complexes:
        return trotter.advance(vector, steps) - exact.advance(vector, steps)

    def squared(pairs: Reals) -> Reals:
        vector = np.ascontiguousarray(pairs).ravel().view(complex)
        return difference(difference(vector, 1), -1).view(float)

    # On real and imaginary parts the operator is symmetric, which ARPACK serves at any size.
    operator = LinearOperator((2 * size, 2 * size), matvec=squared, dtype=float)
    start = np.random.default_rng(0).normal(size=2 * size)
    if (scale := np.linalg.norm(squared(start)) / np.linalg.norm(start)) == 0:
        return 0.0
    (largest,) = eigsh(
        operator / scale, 1, v0=start, tol=1e-8, maxiter=_RESTARTS, return_eigenvectors=False
    )
    return float(np.sqrt(abs(largest) * scale))


def _commutator_bound(hamiltonian: PauliSum, evolution: Evolution) -> float:
    """Σ_{i<j} ‖[H_i, H_j]‖ t²/2 for each first-order sweep of length t in the step.

    Higher orders are products of such kernels, so this holds for them too, if loosely.
    """
    terms = hamiltonian.active
    if len(terms) > _PAIRED_TERMS:
        return 2.0
    flips, signs = np.array([p.masks for p, _ in terms], dtype=np.int64).reshape(-1, 2).T
    sizes = np.abs([c for _, c in terms])
    pairs = sum(
        size * sizes[:k] @ (np.bitwise_count(flips[:k] & signs[k] ^ signs[:k] & flips[k]) & 1)
        for k, size in enumerate(sizes)
    )
    # The squared lengths of the kernels sum to 1, 1/2 and, for Suzuki's formula, under 0.561.
    squares = {1: 1.0, 2: 0.5, 4: 0.561}[evolution.order]
    return min(2.0, float(pairs) * squares * evolution.dt**2 / evolution.substeps)
