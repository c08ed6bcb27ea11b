"""The states U^N·ψ₀, where U is an exact step or a Trotter step, and the latter's error.

They are held on the *sector* of ψ₀: the basis states that U connects to it. Energies here leave out
H's offset Tr H / d.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh
from scipy.special import jv

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.gates import inverse
from vffcli.circuits.trotter import trotter_step
from vffcli.config.sections import Evolution
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.matrices.operators import apply_gates
from vffcli.matrices.sector import (
    OutOfReachError,
    band_exponential,
    circuit_bands,
    find_sector,
    hamiltonian_bands,
    sector_matrix,
)
from vffcli.matrices.sparse_vectors import Amplitudes, SparseVectors
from vffcli.representations.simulator import Distance
from vffcli.representations.state.levels import StateLevels, split_by_eigenvalue

# Work is counted in amplitude updates, of which a core does some 3·10⁸ a second.
WORK_LIMIT = 1e10
_CALL = 2_000  # What starting an array operation costs.

# A sector of up to this size gets as many Krylov vectors as it has states, so its levels are always
# found. A larger one gets the few that the next two limits allow, in case ψ₀ has few levels.
_WHOLE_SECTOR = 1_200
_TRIAL_VECTORS = 256
_TRIAL_AMPLITUDES = 1 << 25
# Past this, the sparse factors of a Trotter step take too much memory.
_SPARSE_ENTRIES = 1e7


class Propagator(ABC):
    """Takes ψ₀ to any step of one U.

    Where the levels of ψ₀ can be found, any step takes the same time. Elsewhere the state is
    advanced from one step to the next.
    """

    def __init__(self, start: SparseVectors, states: Integers, dt: float) -> None:
        self.start = SparseVectors(start.qubits, states, start.on(states))
        self.dt = dt

    @cached_property
    def levels(self) -> StateLevels | None:
        """The distinct levels that ψ₀ overlaps, ascending; None if they are too many to find."""
        size = len(self.start.states)
        most = size if size <= _WHOLE_SECTOR else min(_TRIAL_VECTORS, _TRIAL_AMPLITUDES // size)
        found = self._split(min(most, max(1, int(WORK_LIMIT / self._product_work))))
        if found is None:
            return None
        energies, parts = found
        return StateLevels(energies, self.start.with_amplitudes(parts)).select(np.argsort(energies))

    def follow(
        self, steps: Sequence[float], width: int, limit: float = WORK_LIMIT
    ) -> Iterator[SparseVectors]:
        """The states at ascending steps, `width` at a time, as far as the work limit allows."""
        if (levels := self.levels) is not None:
            for first in range(0, len(steps), width):
                phases = np.outer(levels.energies * self.dt, steps[first : first + width])
                yield self.start.with_amplitudes(levels.parts.amplitudes @ np.exp(-1j * phases))
            return
        gaps = self._gaps(steps)
        gaps = gaps[: int(np.sum(np.cumsum([self.work(gap) for gap in gaps]) <= limit))]
        vector = self.start.amplitudes[:, 0].astype(complex)
        for first in range(0, len(gaps), width):
            columns = []
            for gap in gaps[first : first + width]:
                vector = self.advance(vector, gap)
                columns.append(vector)
            yield self.start.with_amplitudes(np.stack(columns, axis=1))

    def _gaps(self, steps: Sequence[float]) -> list[float]:
        """The steps from each of these to the next, starting at 0."""
        return list(np.diff([0, *steps]).tolist())

    @abstractmethod
    def advance(self, vector: Complexes, steps: float) -> Complexes:
        """U^steps times a vector of the sector. Negative steps go back."""

    @abstractmethod
    def work(self, steps: float) -> float:
        """The amplitude updates that `advance` takes."""

    @property
    @abstractmethod
    def _product_work(self) -> float:
        """The amplitude updates that one Krylov vector takes."""

    @abstractmethod
    def _split(self, most: int) -> tuple[Reals, Amplitudes] | None:
        """The energies and the parts of ψ₀, if `most` Krylov vectors are enough to find them."""


class ExactPropagator(Propagator):
    """U = exp(−iH·dt)."""

    def __init__(self, hamiltonian: PauliSum, dt: float, start: SparseVectors) -> None:
        bands = hamiltonian_bands(hamiltonian)
        super().__init__(start, find_sector(start, bands), dt)
        self._matrix = sector_matrix(bands, self.start.states)
        # Gershgorin's discs enclose the spectrum for certain, as Chebyshev's series needs.
        centres = self._matrix.diagonal().real
        radii = abs(self._matrix).sum(axis=1) - abs(centres)
        low, high = float((centres - radii).min()), float((centres + radii).max())
        # One level alone has no range, and any that is small beside 1/dt will do.
        self._centre, self._radius = (high + low) / 2, (high - low) / 2 or 1e-3 / dt

    def advance(self, vector: Complexes, steps: float) -> Complexes:
        """By Chebyshev's series, with H scaled to an h whose spectrum lies within ±1:

        exp(−ixh) = J₀(x) + 2 Σ (−i)^k J_k(x) T_k(h).
        """
        time = steps * self.dt
        bessel = jv(np.arange(self._degree(steps)), self._radius * time)
        before, now = vector, self._scaled(vector)
        total = bessel[0] * before - 2j * bessel[1] * now
        for k in range(2, len(bessel)):
            before, now = now, 2 * self._scaled(now) - before
            total += 2 * (-1j) ** (k % 4) * bessel[k] * now
        return np.asarray(np.exp(-1j * self._centre * time) * total)

    def work(self, steps: float) -> float:
        return self._degree(steps) * self._product_work

    @property
    def _product_work(self) -> float:
        return float(self._matrix.nnz + 6 * (len(self.start.states) + _CALL))

    def _degree(self, steps: float) -> int:
        """The number of terms of that series, after which J_k(x) is under 10⁻¹⁶."""
        x = abs(self._radius * self.dt * steps)
        return math.ceil(x + 12 * math.cbrt(x)) + 5

    def _scaled(self, vector: Complexes) -> Complexes:
        """h times the vector."""
        if np.iscomplexobj(self._matrix):
            image = self._matrix @ vector
        else:  # SciPy would make a complex copy of the matrix for each product.
            image = (self._matrix @ vector.view(float).reshape(-1, 2)).ravel().view(complex)
        return np.asarray((image - self._centre * vector) / self._radius)

    def _split(self, most: int) -> tuple[Reals, Amplitudes] | None:
        vector = self.start.amplitudes[:, 0].astype(complex)
        if not (np.iscomplexobj(self._matrix) or vector.imag.any()):
            return split_by_eigenvalue(self._matrix.dot, vector.real, hermitian=True, most=most)
        return split_by_eigenvalue(self._matrix.dot, vector, hermitian=True, most=most)


class TrotterPropagator(Propagator):
    """U is the product formula, whose symmetries may be fewer than those of H."""

    def __init__(self, hamiltonian: PauliSum, evolution: Evolution, start: SparseVectors) -> None:
        self._hamiltonian, self._substeps = hamiltonian, evolution.substeps
        substep = evolution.dt / evolution.substeps
        self._gates = trotter_step(hamiltonian, substep, order=evolution.order)
        self._bands = circuit_bands(self._gates)
        super().__init__(start, find_sector(start, self._bands), evolution.dt)
        in_sector = len(self._bands) * 2 * (len(self.start.states) + _CALL)
        in_full = len(self._gates) * ((1 << start.qubits) + _CALL // 4)
        self._sparse = in_sector < min(in_full, _SPARSE_ENTRIES)
        self._substep_work = float(in_sector if self._sparse else in_full) + _CALL

    def _gaps(self, steps: Sequence[float]) -> list[float]:
        """Only whole steps can be taken."""
        return super()._gaps([math.ceil(count) for count in steps])

    def advance(self, vector: Complexes, steps: float) -> Complexes:
        repeats, states = abs(round(steps)) * self._substeps, self.start.states
        if self._sparse:
            factors = self._factors if steps > 0 else [f.conj().T for f in self._factors[::-1]]
            for _ in range(repeats):
                for factor in factors:
                    vector = factor @ vector
            return vector
        full = np.zeros(1 << self.start.qubits, dtype=complex)
        full[states] = vector
        for _ in range(repeats):
            full = apply_gates(
                self._gates if steps > 0 else inverse(self._gates), np.empty(0), full
            )
        return full[states]

    def work(self, steps: float) -> float:
        return abs(steps) * self._product_work

    @property
    def _product_work(self) -> float:
        return self._substeps * self._substep_work

    @cached_property
    def _factors(self) -> list[sparse.csr_array]:
        return [band_exponential(band, self.start.states) for band in self._bands]

    def _split(self, most: int) -> tuple[Reals, Amplitudes] | None:
        vector = self.start.amplitudes[:, 0].astype(complex)
        found = split_by_eigenvalue(
            lambda v: self.advance(v, 1), vector, hermitian=False, most=most
        )
        if found is None:
            return None
        # An eigenphase is fixed only modulo 2π: take the branch nearest to the level's ⟨H⟩.
        phases, parts = -np.angle(found[0]), self.start.with_amplitudes(found[1])
        means = sum(c * parts.expectation(pauli) for pauli, c in self._hamiltonian.active)
        turns = np.round((self.dt * means / parts.expectation(Pauli()) - phases) / math.tau)
        return (phases + math.tau * turns) / self.dt, parts.amplitudes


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
