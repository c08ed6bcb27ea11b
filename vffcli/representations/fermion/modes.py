"""The normal modes of a free chain's step, and its single-particle energies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import schur

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.trotter import trotter_step
from vffcli.config.sections import Evolution
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.majorana import (
    Turns,
    as_complex,
    as_real,
    pairing,
    times_diagonal,
)

# The pairing that rounding leaves in a product of plane rotations.
_ROUNDING = 2e-14


@dataclass(frozen=True, eq=False)
class Modes:
    """A rotation of the Majorana operators as B·D(γ)·Bᵀ.

    `basis` is the orthogonal B, of shape (2n, 2n). Mode k is the plane of its columns 2k and 2k +
    1, which one step turns by `gamma[k]`.
    """

    basis: Reals
    gamma: Reals
    conserves_number: bool = False

    def power(self, steps: float) -> Reals:
        """The rotation of so many steps: as quick and as orthogonal for any number."""
        return times_diagonal(self.basis, steps * self.gamma) @ self.basis.T

    def eigenpairs(self) -> tuple[Reals, Complexes]:
        """The rotation's eigenphases ±γ, and its eigenvectors as columns."""
        half = (self.basis[:, ::2] - 1j * self.basis[:, 1::2]) / np.sqrt(2)
        return np.r_[self.gamma, -self.gamma], np.hstack([half, half.conj()])


def step_modes(chain: FreeChain, evolution: Evolution) -> Modes:
    """The modes of the step U that training follows."""
    if evolution.method in ("trotter", "floquet"):
        return trotter_modes(chain, evolution)
    return exact_modes(chain, evolution.dt)


def exact_modes(chain: FreeChain, dt: float) -> Modes:
    """The modes of exp(−iH·dt), with γ the energies times dt."""
    split = _hopping_modes if chain.conserves_number else pairing_modes
    basis, energies = _by_segment(chain, chain.generator, split)
    return Modes(basis, energies * dt, chain.conserves_number)


def trotter_modes(chain: FreeChain, evolution: Evolution) -> Modes:
    """The modes of the product formula, each γ on the branch nearest its mean energy times dt."""
    turns = substep_turns(chain, evolution)
    rotation = turns.rotation(turns.scale, chain.sites)
    conserves = chain.conserves_number and pairing(rotation) <= _ROUNDING
    basis, angles = _by_segment(chain, rotation, _unitary_modes if conserves else _rotation_modes)
    energies = np.einsum("ak,ak->k", basis[:, 1::2], chain.generator @ basis[:, ::2])
    angles = nearest_branch(angles, energies * evolution.dt / evolution.substeps)
    return Modes(basis, angles * evolution.substeps, conserves)


def rotation_modes(rotation: Reals, *, conserves_number: bool) -> Modes:
    """The modes of any rotation, with γ between −π and π."""
    split = _unitary_modes if conserves_number else _rotation_modes
    return Modes(*split(rotation), conserves_number)


def substep_turns(chain: FreeChain, evolution: Evolution) -> Turns:
    """One substep of the product formula, for a chain that is free term by term."""
    gates = trotter_step(
        chain.hamiltonian, evolution.dt / evolution.substeps, order=evolution.order
    )
    planes = {pauli: chain.planes(pauli) for pauli, _ in chain.hamiltonian.active}
    return Turns.of(
        [
            (plane, -1, gate.scale * sign)
            for gate in gates
            for plane, sign in planes[Pauli(gate.axes, gate.qubits)]
        ]
    )


def nearest_branch(angles: Reals, expected: Reals) -> Reals:
    """Each angle plus the multiple of 2π that brings it nearest to its expected value."""
    return np.asarray(angles + 2 * np.pi * np.round((expected - angles) / (2 * np.pi)))


def by_position(modes: Modes) -> Modes:
    """The modes in the order of their centres, so that a localised one stays near its qubit."""
    sites = len(modes.gamma)
    weights = (modes.basis**2).reshape(sites, 2, sites, 2).sum(axis=(1, 3)) / 2
    # Centres that symmetry makes equal must not be ordered by their rounding errors.
    order = np.lexsort((modes.gamma, np.round(np.arange(sites) @ weights, 6)))
    basis = modes.basis.reshape(-1, sites, 2)[:, order].reshape(modes.basis.shape)
    return replace(modes, basis=basis, gamma=modes.gamma[order])


def _by_segment(
    chain: FreeChain, matrix: Reals, split: Callable[[Reals], tuple[Reals, Reals]]
) -> tuple[Reals, Reals]:
    """The modes of each uncoupled stretch of the chain, found by `split`.

    Diagonalising the whole matrix could spread degenerate modes over several stretches, which would
    take more gates.
    """
    basis, values = np.zeros_like(matrix), np.zeros(chain.sites)
    for segment in chain.segments:
        span = slice(2 * segment.start, 2 * segment.stop)
        basis[span, span], values[segment.start : segment.stop] = split(matrix[span, span])
    return basis, values


def _hopping_modes(generator: Reals) -> tuple[Reals, Reals]:
    """The basis and the energies of a generator that conserves the number of particles."""
    energies, vectors = np.linalg.eigh(-1j * as_complex(generator))
    return as_real(vectors), energies


def _unitary_modes(rotation: Reals) -> tuple[Reals, Reals]:
    """The basis and the angles of a rotation that conserves the number of particles."""
    form, vectors = schur(as_complex(rotation), output="complex")
    return as_real(vectors), np.angle(form.diagonal())


def pairing_modes(generator: Reals) -> tuple[Reals, Reals]:
    """The basis and the energies, none of them negative, of any antisymmetric generator."""
    basis, _, energies = _planes(generator)
    return basis, energies


def _rotation_modes(rotation: Reals) -> tuple[Reals, Reals]:
    basis, cosines, sines = _planes(rotation)
    return basis, np.arctan2(sines, cosines)


def _planes(matrix: Reals) -> tuple[Reals, Reals, Reals]:
    """The real Schur basis of a normal matrix, and c and s ≥ 0 of its blocks [[c, −s], [s, c]]."""
    form, basis = schur(matrix)
    starts = np.flatnonzero(form.diagonal(-1))
    paired = np.column_stack([starts, starts + 1]).ravel()
    # Zero modes, and turns by π, come as single real eigenvalues, which pair up by value.
    single = np.setdiff1d(np.arange(len(matrix)), paired)
    pairs = np.concatenate([paired, single[np.argsort(form.diagonal()[single])]]).reshape(-1, 2)
    a, b = pairs.T
    cosines, sines = (form[a, a] + form[b, b]) / 2, (form[b, a] - form[a, b]) / 2
    pairs[sines < 0] = pairs[sines < 0, ::-1]
    return basis[:, pairs.ravel()], cosines, np.abs(sines)
