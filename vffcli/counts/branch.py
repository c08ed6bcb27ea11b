"""The branch of γ, from H's Pauli terms and the ansatz."""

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

_OCCUPIED = 1e-3  # The weight from which a slot of D matters to the state.


def settle_branch(trained: Diagonalisation, problem: Problem) -> tuple[Diagonalisation, bool]:
    """The same V for whole steps, with phases as near to dt·⟨b|W†HW|b⟩ as whole turns bring them.

    Counts fix a phase only modulo 2π, and fractional steps need the turn that matches the
    energy. Also says whether every level that matters is then on it.
    """
    hamiltonian, dt = problem.hamiltonian, problem.config.evolution.dt
    if problem.config.training.cost == "state":
        return _settle_occupied(trained, problem)
    matrix = hamiltonian_matrix(hamiltonian)
    if not on_branch(trained, matrix, dt) or dt * hamiltonian.weight > 1:
        trained = right_branch(trained, matrix, dt)
    return trained, on_branch(trained, matrix, dt)


def _settle_occupied(trained: Diagonalisation, problem: Problem) -> tuple[Diagonalisation, bool]:
    shape, parameters = trained.shape, trained.parameters
    weights = abs(apply_gates(inverse(shape.eigenbasis), parameters, state_vector(problem))) ** 2
    slots = np.argsort(-weights, kind="stable")[: max(1, np.count_nonzero(weights > _OCCUPIED))]
    basis = np.arange(len(weights))[:, None] == slots
    vectors = apply_gates(shape.eigenbasis, parameters, basis)
    energies = np.zeros(len(slots))
    for pauli, coefficient in problem.hamiltonian.active:
        # A half turn about P is −iP.
        turned = apply_gates([Gate(*pauli, scale=np.pi)], parameters, vectors)
        energies -= coefficient * np.sum(vectors.conj() * turned, axis=0).imag
    phases = diagonal_phases(shape.diagonal, trained.gamma, shape.qubits)[slots]
    missing = problem.config.evolution.dt * energies - phases
    missing -= missing[0]
    turns = missing - wrap(missing)
    signs = walsh_signs(shape.diagonal, shape.qubits)[:, slots].T / 2
    shift = np.linalg.lstsq(signs - signs[0], turns)[0]
    if np.allclose((signs - signs[0]) @ shift, turns, atol=1e-9):
        return (trained.with_gamma(trained.gamma + shift) if turns.any() else trained), True
    return trained, False
