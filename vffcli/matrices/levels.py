"""Unitaries held by their eigenvectors and eigenphases, so that any power costs the same."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
from scipy.linalg import eigh, eigvalsh, solve
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gates
from vffcli.circuits.timed import TimedCircuit
from vffcli.matrices.operators import circuit_matrix, diagonal_phases

_WHOLE = 256  # Up to this size, looking for sectors saves nothing.


@dataclass(frozen=True, eq=False)
class Levels:
    """The unitary Q·diag(exp(−iφ))·Q†, with the eigenvectors as Q's columns."""

    vectors: Complexes
    phases: Reals

    def power(self, steps: float) -> Complexes:
        """The d×d matrix of a power, whole or not."""
        return (self.vectors * self.turns(steps)) @ self.vectors.conj().T

    def turns(self, steps: float) -> Complexes:
        """The eigenvalues exp(−iφ·steps) of a power."""
        return np.asarray(np.exp(-1j * steps * self.phases))

    def evolve(self, state: Complexes, steps: list[float]) -> Complexes:
        """The state after each number of steps, as the columns of a (d, steps) array."""
        amplitudes = (state.conj() @ self.vectors).conj()
        return self.vectors @ (amplitudes[:, None] * np.exp(-1j * np.outer(self.phases, steps)))


@dataclass(frozen=True, eq=False)
class Product:
    """The product of unitaries that commute, or nearly so. The first acts first."""

    factors: list[Levels]

    @property
    def phases(self) -> Reals:
        """The levels of the sum of the factors' generators."""
        generator = sum((f.vectors * f.phases) @ f.vectors.conj().T for f in self.factors)
        return np.asarray(eigvalsh(generator))

    def power(self, steps: float) -> Complexes:
        return reduce(np.matmul, (factor.power(steps) for factor in reversed(self.factors)))

    def evolve(self, state: Complexes, steps: list[float]) -> Complexes:
        states = self.factors[0].evolve(state, steps)
        for factor in self.factors[1:]:
            turns = np.exp(-1j * np.outer(factor.phases, steps))
            states = factor.vectors @ (turns * (factor.vectors.conj().T @ states))
        return states


Powers = Levels | Product


def average_fidelities(first: Levels, second: Powers) -> Callable[[float], float]:
    """(d + |Tr A†B|²) / d(d + 1) between the N-th powers, as a function of N.

    Between two `Levels` each N takes only d² operations.
    """
    size = len(first.phases)
    if isinstance(second, Levels):
        weights = np.abs(first.vectors.conj().T @ second.vectors) ** 2

    def fidelity(steps: float) -> float:
        if isinstance(second, Levels):
            turns = second.turns(steps)
            trace = np.vdot(first.turns(steps), weights @ turns.real + 1j * (weights @ turns.imag))
        else:
            trace = np.vdot(first.power(steps), second.power(steps))
        return min(1.0, float(size + abs(trace) ** 2) / (size * (size + 1)))

    return fidelity


def timed_matrix(circuit: TimedCircuit, steps: float) -> Complexes:
    """V(N) of any kind of circuit, up to a global phase."""
    if isinstance(circuit, Diagonalisation):
        return trained_powers(circuit).power(steps)
    rotations = circuit.rotations()
    return circuit_matrix(rotations.gates, rotations.parameters(steps), circuit.qubits)


def trained_powers(trained: Diagonalisation) -> Powers:
    """V in a form that gives any power: one factor for each part, if the parts share qubits."""
    if trained.shape.has_overlaps:
        return Product([trained_levels(part) for part in trained.split()])
    return trained_levels(trained)


def trained_levels(trained: Diagonalisation) -> Levels:
    """W's columns and D's phases, for a circuit that is one W and one D."""
    shape = trained.shape
    return Levels(
        _eigenvectors(shape.eigenbasis, trained.theta.tobytes(), shape.qubits),
        diagonal_phases(shape.diagonal, trained.gamma, shape.qubits),
    )


# A stage asks for several figures of one circuit, and a long W takes seconds to multiply out.
@lru_cache(maxsize=1)
def _eigenvectors(gates: Gates, theta: bytes, qubits: int) -> Complexes:
    return circuit_matrix(gates, np.frombuffer(theta), qubits)


def hermitian_levels(hamiltonian: Complexes, dt: float) -> Levels:
    """The levels of exp(−iH·dt), ascending."""
    matrix = hamiltonian if hamiltonian.imag.any() else hamiltonian.real
    energies, vectors = _by_sectors(matrix, lambda block: eigh(block, driver="evd"))
    order = np.argsort(energies, kind="stable")
    return Levels(vectors[:, order].astype(complex, order="C"), dt * energies[order])


def unitary_levels(unitary: Complexes, generator: Complexes) -> Levels:
    """The levels of U ≈ exp(−i·generator), ascending, each phase on the generator's branch."""
    _, vectors = _by_sectors(unitary, lambda block: eigh(cayley_transform(block), driver="evd"))
    phases = -np.angle(expectations(unitary, vectors))
    phases += 2 * np.pi * np.round((expectations(generator, vectors).real - phases) / (2 * np.pi))
    order = np.argsort(phases, kind="stable")
    return Levels(np.ascontiguousarray(vectors[:, order]), phases[order])


def cayley_transform(unitary: Complexes) -> Complexes:
    """The Hermitian matrix with U's eigenvectors and the eigenvalues −cot((φ − α)/2).

    φ are U's eigenphases, and α lies in a wide gap among them. Its eigenproblem is several times
    quicker than U's Schur form, and its vectors are as orthogonal.
    """
    angles = np.arccos(np.clip(eigvalsh(unitary + unitary.conj().T) / 2, -1, 1))
    circle = np.sort(np.concatenate([-angles, angles]))
    gaps = np.diff(circle, append=circle[0] + 2 * np.pi)
    turned = unitary * np.exp(-1j * (circle[gaps.argmax()] + gaps.max() / 2))
    identity = np.eye(len(unitary))
    half = 0.5j * solve(identity - turned, identity + turned, assume_a="general")
    return np.asarray(half + half.conj().T)


def _by_sectors(
    matrix: Complexes | Reals, diagonalise: Callable[[Complexes], tuple[Reals, Complexes]]
) -> tuple[Reals, Complexes]:
    """Diagonalise apart the sets of basis states that a large matrix does not connect."""
    count = 1
    if len(matrix) > _WHOLE:
        count, labels = connected_components(csr_array(matrix != 0), directed=False)
    if count == 1:
        return diagonalise(np.asarray(matrix))
    values, vectors = np.empty(len(matrix)), np.zeros_like(matrix)
    for label in range(count):
        states = np.flatnonzero(labels == label)
        block = np.ix_(states, states)
        values[states], vectors[block] = diagonalise(np.asarray(matrix[block]))
    return values, np.asarray(vectors)


def expectations(operator: Complexes, states: Complexes) -> Complexes:
    """⟨ψ|A|ψ⟩ for each column ψ."""
    return np.asarray(np.einsum("ij,ij->j", states.conj(), operator @ states))


def wrap(phases: Reals) -> Reals:
    """The same phases modulo 2π, within [−π, π]."""
    return phases - 2 * np.pi * np.round(phases / (2 * np.pi))
