"""⟨A(t)·B⟩ and the echo |⟨ψ|V(N)|ψ⟩|², from state vectors and matrices.

A state is a (d, m) array Ψ with ρ = Ψ·Ψ†: one column for a pure state, and for a thermal one each
eigenvector times the root of its Boltzmann weight. With V the evolution, ⟨A(t)·B⟩ is then the sum
over the columns of ⟨VΨ|A|V·BΨ⟩. Results have the shape (pairs, steps).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.circuits.timed import TimedCircuit
from vffcli.hamiltonians.correlations import Operator, Pair
from vffcli.matrices.levels import Levels
from vffcli.matrices.operators import apply_gates, circuit_matrix, diagonal_phases, operator_bands
from vffcli.matrices.step import in_batches

# Takes the columns of an array to each of the steps in turn.
Evolve = Callable[[Complexes, Sequence[float]], Iterator[Complexes]]

# Pairs are evolved together up to this many amplitudes, which trades memory against calls.
_AMPLITUDES_AT_ONCE = 1 << 20
# An eigenstate whose Boltzmann weight is under this changes no digit.
_NEGLIGIBLE = 1e-20


def boltzmann_weights(energies: Reals, beta: float) -> Reals:
    with np.errstate(over="ignore"):
        weights = np.exp(-beta * (energies - energies.min()))
    return np.asarray(weights / weights.sum())


def thermal_state(levels: Levels, beta: float) -> Complexes:
    """Ψ for ρ ∝ exp(−β·φ), where φ are the levels' phases: β is per step."""
    weights = boltzmann_weights(levels.phases, beta)
    held = weights > _NEGLIGIBLE
    return np.asarray(levels.vectors[:, held] * np.sqrt(weights[held]))


def correlate_levels(
    levels: Levels, state: Complexes, pairs: Sequence[Pair], steps: Sequence[float]
) -> Complexes:
    """In the eigenbasis, Σ_mn exp(i(φ_m − φ_n)N)·A_mn·(Bρ)_nm: d² operations for each step."""
    back = levels.vectors.conj().T
    bras, found = (back @ state).conj(), []
    for a, b in pairs:
        kets = back @ (operator_matrix(b, len(state)) @ state)
        weights = (back @ (operator_matrix(a, len(state)) @ levels.vectors)) * (bras @ kets.T)
        for batch in in_batches(steps, len(state)):
            turns = np.exp(-1j * np.outer(levels.phases, batch))
            found.append(np.einsum("ms,ms->s", turns.conj(), weights @ turns))
    return np.concatenate(found).reshape(len(pairs), len(steps))


def correlate_states(
    evolve: Evolve, state: Complexes, pairs: Sequence[Pair], steps: Sequence[float]
) -> Complexes:
    """By evolving Ψ and each BΨ. The steps that `evolve` does not reach are left as NaN."""
    found = np.full((len(pairs), len(steps)), np.nan, dtype=complex)
    count = max(1, _AMPLITUDES_AT_ONCE // state.size)
    for first in range(0, len(pairs), count):
        batch = pairs[first : first + count]
        observed = [operator_matrix(a, len(state)) for a, _ in batch]
        columns = np.hstack([state, *(operator_matrix(b, len(state)) @ state for _, b in batch)])
        for step, evolved in enumerate(evolve(columns, steps)):
            bra, *kets = np.hsplit(evolved, len(batch) + 1)
            for row, (a, ket) in enumerate(zip(observed, kets, strict=True), first):
                found[row, step] = np.vdot(bra, a @ ket)
    return found


def evolution_by(trained: TimedCircuit) -> Evolve:
    """Gate by gate. More columns than rows are quicker through the circuit's matrix."""
    rotations = trained.rotations()

    def evolve(columns: Complexes, steps: Sequence[float]) -> Iterator[Complexes]:
        for parameters in map(rotations.parameters, steps):
            if columns.shape[1] > len(columns):
                yield circuit_matrix(rotations.gates, parameters, trained.qubits) @ columns
            else:
                yield apply_gates(rotations.gates, parameters, columns)

    return evolve


def operator_matrix(operator: Operator, size: int) -> csr_array:
    bands, index = operator_bands(operator.items(), size), np.arange(size)
    rows = np.concatenate([index ^ flips for flips in bands])
    entries = np.concatenate(list(bands.values()))
    return csr_array((entries, (rows, np.tile(index, len(bands)))), shape=(size, size))


# Gates times amplitudes over all the steps, which then take about a minute.
_MOST_ECHO_WORK = 3 * 10**10


def circuit_echoes(
    trained: TimedCircuit, state: Complexes, steps: Sequence[float]
) -> Iterator[float]:
    """One value for each step, as far as the work allows. W·D·W† needs only W†ψ, once."""
    if isinstance(trained, Diagonalisation) and not trained.shape.has_overlaps:
        shape = trained.shape
        weights = abs(apply_gates(inverse(shape.eigenbasis), trained.parameters, state)) ** 2
        phases = diagonal_phases(shape.diagonal, trained.gamma, shape.qubits)
        overlaps = (weights @ np.exp(-1j * count * phases) for count in steps)
    else:
        rotations = trained.rotations()
        overlaps = (
            np.vdot(state, apply_gates(rotations.gates, rotations.parameters(count), state))
            for count in steps[: _MOST_ECHO_WORK // (len(state) * (len(rotations.gates) + 1))]
        )
    return (min(float(abs(overlap)) ** 2, 1.0) for overlap in overlaps)
