"""One eigenstate of a Pauli sum as a vector, by diagonalising the blocks of its sparse matrix."""

from __future__ import annotations

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, eigsh

from vffcli import limits
from vffcli.arrays import Complexes, Integers, Reals
from vffcli.config.problem import Eigenstate
from vffcli.errors import InputError
from vffcli.matrices.sector import OutOfReachError, hamiltonian_bands, is_closed, sector_matrix
from vffcli.matrices.sparse_vectors import Amplitudes

# Up to here a block is diagonalised whole, which is then quicker than Lanczos's iteration.
_SMALL_BLOCK = 512
# Lanczos's iteration keeps a vector for each level below the wanted one, and is given so many.
_LANCZOS_LEVELS = 64
# Relative residuals. The rough one shows that the next level is higher, without the thousands of
# iterations that it takes to tell that level from a close neighbour of its own.
_ROUGH, _FINE = 1e-5, 1e-14
# The rough level must be higher by so many residuals, so that no lower one can hide in them.
_MARGIN = 100


class Eigenvector(NamedTuple):
    vector: Complexes
    energy: float
    is_degenerate: bool


class _Block(NamedTuple):
    """The lowest levels among some basis states that H joins to no others."""

    states: Integers
    energies: Reals
    vectors: Amplitudes


@lru_cache(maxsize=2)
def find_eigenstate(wanted: Eigenstate) -> Eigenvector:
    """The eigenvector in Qiskit's order, with its largest amplitude real and positive.

    In a degenerate level the choice does not depend on rounding: the state lies in one block, so
    that it has one value of every conserved number, and is the one nearest to a basis state.
    """
    hamiltonian = wanted.hamiltonian
    if hamiltonian.qubits > limits.STATE_QUBITS:
        raise InputError(
            f"an eigenstate is found as a vector for up to {limits.STATE_QUBITS} qubits, and the "
            f"model has {hamiltonian.qubits}",
            "initial_state",
        )
    states, bands = np.arange(1 << hamiltonian.qubits), hamiltonian_bands(hamiltonian)
    if wanted.ones is not None:
        states = states[np.bitwise_count(states) == wanted.ones]
        if not is_closed(bands, states):
            raise wanted.number_refusal()
    try:
        matrix = sector_matrix(bands, states)
    except OutOfReachError as error:
        reason = f"the eigenstate is out of reach, as {error}; choose a sector with `ones`"
        raise InputError(reason, "initial_state") from None
    blocks = _lowest_blocks(matrix, wanted.index, wanted.resolution)
    energies = np.sort(np.concatenate([block.energies for block in blocks]))
    energy = float(energies[wanted.index])
    place = wanted.index - int(np.sum(energies < energy - wanted.resolution))
    for block in blocks:
        level = block.vectors[:, abs(block.energies - energy) <= wanted.resolution]
        if place < level.shape[1]:
            break
        place -= level.shape[1]
    vector = np.zeros(1 << hamiltonian.qubits, dtype=complex)
    vector[states[block.states]] = _member(level, place)
    vector.flags.writeable = False
    multiplicity = int(np.sum(abs(energies - energy) <= wanted.resolution))
    return Eigenvector(vector, energy + hamiltonian.offset, multiplicity > 1)


def _lowest_blocks(matrix: sparse.csr_array, index: int, resolution: float) -> list[_Block]:
    """Blocks that hold the levels up to number `index`, and a further one if it is as low.

    They are taken in the order of Gershgorin's lower bound on their energies.
    """
    count, labels = connected_components(abs(matrix), directed=False)
    diagonal = matrix.diagonal().real
    floors = np.full(count, np.inf)
    np.minimum.at(floors, labels, diagonal + abs(diagonal) - abs(matrix).sum(axis=1))
    members = np.argsort(labels, kind="stable")
    starts = np.searchsorted(labels[members], np.arange(count + 1))
    blocks, lowest = [], np.empty(0)
    for label in np.argsort(np.rint(floors / (resolution or 1)), kind="stable"):
        if len(lowest) > index:
            is_shared = np.sum(abs(lowest - lowest[index]) <= resolution) > 1
            if floors[label] > lowest[index] + (-resolution if is_shared else resolution):
                break
        states = members[starts[label] : starts[label + 1]]
        own = matrix if count == 1 else matrix[states][:, states]
        blocks.append(_Block(states, *_lowest_levels(own, index, resolution)))
        lowest = np.sort(np.append(lowest, blocks[-1].energies))[: index + 2]
    return blocks


def _lowest_levels(
    matrix: sparse.csr_array, index: int, resolution: float
) -> tuple[Reals, Amplitudes]:
    """The levels up to number `index`, with all that are degenerate with that one."""
    size = matrix.shape[0]
    if size > _SMALL_BLOCK and index < _LANCZOS_LEVELS:
        energies, vectors = _lanczos(matrix, index, resolution)
    elif size <= 1 << limits.DENSE_QUBITS:
        energies, vectors = eigh(matrix.toarray(), driver="evd")
    else:
        raise InputError(
            f"among {size:,} coupled basis states only the lowest {_LANCZOS_LEVELS} eigenstates "
            "are in reach; ask for a lower one, or choose a sector with `ones`",
            "initial_state.eigenstate",
        )
    kept = energies <= energies[min(index, size - 1)] + resolution
    return energies[kept], vectors[:, kept]


def _lanczos(matrix: sparse.csr_array, index: int, resolution: float) -> tuple[Reals, Amplitudes]:
    """One run may miss a copy of a level, so those found are moved up until no lower one is left.

    All levels are moved below zero first, since ARPACK's tolerance is relative to each.
    """
    rng, size = np.random.default_rng(0), matrix.shape[0]
    shift = 2 * float(abs(matrix).sum(axis=1).max())
    energies, vectors = np.empty(0), np.empty((size, 0), dtype=matrix.dtype)

    def apply(vector: Amplitudes) -> Amplitudes:
        found = vectors @ (vector.conj() @ vectors).conj()
        return np.asarray(matrix @ vector + shift * (2 * found - vector))

    operator = LinearOperator(matrix.shape, apply, dtype=matrix.dtype)
    while len(energies) <= index + _LANCZOS_LEVELS:
        count = max(1, index + 1 - len(energies))
        start = rng.normal(size=size)
        lowest = partial(eigsh, operator, count, which="SA", ncv=2 * count + 30)
        if len(energies) > index:
            values, new = lowest(v0=start, tol=_ROUGH)
            if values[0] * (1 + _MARGIN * _ROUGH) + shift > energies[index] + resolution:
                break
        values, new = lowest(v0=start, tol=_FINE)
        if len(energies) > index and values[0] + shift > energies[index] + resolution:
            break
        # For a complex matrix, the vectors of one level need not be orthogonal.
        basis = np.linalg.qr(np.hstack([vectors, new]))[0]
        energies, turn = np.linalg.eigh(basis.conj().T @ (matrix @ basis))
        vectors = basis @ turn
    return energies, vectors


def _member(level: Amplitudes, place: int) -> Amplitudes:
    """Vector number `place` of a basis of the level that depends only on the space it spans.

    Each is the projection of the basis state that has most weight in what the earlier ones leave.
    """
    for _ in range(place + 1):
        weights = np.sum(abs(level) ** 2, axis=1)
        pivot = int(np.argmax(weights >= weights.max() * (1 - 1e-6)))
        direction = level[pivot].conj() / math.sqrt(weights[pivot])
        member = level @ direction
        level = level - np.outer(member, direction.conj())
    return np.asarray(member)
