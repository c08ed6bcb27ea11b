"""The multiples of 2π in D's phases, which counts cannot see, settled from H's terms.

Whole steps of V do not depend on them, but fractional steps and the spectrum do.
"""

from __future__ import annotations

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate, inverse
from vffcli.config.problem import Problem
from vffcli.matrices.branch import on_branch, right_branch
from vffcli.matrices.levels import wrap
from vffcli.matrices.operators import (
    apply_gates,
    diagonal_phases,
    hamiltonian_matrix,
    walsh_signs,
)
from vffcli.matrices.states import state_vector

_OCCUPIED = 1e-3  # The weight |⟨b|W†|ψ⟩|² from which level b matters to the state.


def settle_branch(trained: Diagonalisation, problem: Problem) -> tuple[Diagonalisation, bool]:
    """Add whole turns to D's phases, to bring phase b nearest to dt·⟨b|W†HW|b⟩.

    Here |b⟩ is a basis state, so that is dt times the energy of eigenvector b. The second result
    says whether D's terms could give every phase that matters its right number of turns.
    """
    hamiltonian, dt = problem.hamiltonian, problem.config.evolution.dt
    if problem.config.training.one_state:
        return _settle_occupied(trained, problem)
    matrix = hamiltonian_matrix(hamiltonian)
    if not on_branch(trained, matrix, dt) or dt * hamiltonian.weight > 1:
        trained = right_branch(trained, matrix, dt)
    return trained, on_branch(trained, matrix, dt)


def _settle_occupied(trained: Diagonalisation, problem: Problem) -> tuple[Diagonalisation, bool]:
    """The same for a circuit that is trained on one state, at the levels that it occupies."""
    shape, parameters = trained.shape, trained.parameters
    weights = abs(apply_gates(inverse(shape.eigenbasis), parameters, state_vector(problem))) ** 2
    occupied = np.argsort(-weights, kind="stable")[: max(1, np.count_nonzero(weights > _OCCUPIED))]
    basis = np.arange(len(weights))[:, None] == occupied
    vectors = apply_gates(shape.eigenbasis, parameters, basis)
    energies = np.zeros(len(occupied))
    for pauli, coefficient in problem.hamiltonian.active:
        # A half turn about P is −iP.
        turned = apply_gates([Gate(*pauli, scale=np.pi)], parameters, vectors)
        energies -= coefficient * np.sum(vectors.conj() * turned, axis=0).imag
    phases = diagonal_phases(shape.diagonal, trained.gamma, shape.qubits)[occupied]
    missing = problem.config.evolution.dt * energies - phases
    missing -= missing[0]
    turns = missing - wrap(missing)
    signs = walsh_signs(shape.diagonal, shape.qubits)[:, occupied].T / 2
    shift = np.linalg.lstsq(signs - signs[0], turns)[0]
    if np.allclose((signs - signs[0]) @ shift, turns, atol=1e-9):
        return (trained.with_gamma(trained.gamma + shift) if turns.any() else trained), True
    return trained, False
