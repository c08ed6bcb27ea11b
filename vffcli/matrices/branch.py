"""The *branch* of D's angles: which multiple of 2π each of its phases includes.

Training fixes each eigenphase modulo 2π only, which is enough for whole steps. Fractional steps
need the branch on which the phases are the energies times dt.
"""

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.shape import WalshTerms
from vffcli.matrices.levels import expectations, trained_levels, wrap
from vffcli.matrices.operators import diagonal_phases, walsh_masks, walsh_transform

# A level on the wrong branch is off by 2π less the error of training, for which this leaves room.
_MARGIN = 1.0


def fit_gamma(terms: WalshTerms, phases: Reals) -> Reals:
    """The γ for which Σ γ·Z…Z/2 is nearest to these d phases, apart from a constant."""
    spectrum = np.array(phases, dtype=float)
    walsh_transform(spectrum)
    return np.asarray(2 * spectrum[walsh_masks(terms)] / len(phases))


def energy_gamma(trained: Diagonalisation, hamiltonian: Complexes, dt: float) -> Reals:
    """The γ for which D's phases are nearest to dt times the diagonal of W†·H·W."""
    energies = expectations(hamiltonian, trained_levels(trained).vectors).real
    return fit_gamma(trained.shape.diagonal, dt * energies)


def right_branch(trained: Diagonalisation, hamiltonian: Complexes, dt: float) -> Diagonalisation:
    """The same V up to a global phase, with its phases as near to the energies as D allows."""
    terms, qubits = trained.shape.diagonal, trained.shape.qubits
    missing = _missing_phases(trained, hamiltonian, dt)
    centre = np.angle(np.exp(1j * missing).sum())
    turns = missing - centre - wrap(missing - centre)
    shift = fit_gamma(terms, turns)
    if np.ptp(diagonal_phases(terms, shift, qubits) - turns) > 1e-9:
        # D lacks the terms to turn single levels, but each γ can still make whole turns.
        shift = 2 * np.pi * np.round(fit_gamma(terms, missing) / (2 * np.pi))
    return trained.with_gamma(trained.gamma + shift)


def on_branch(trained: Diagonalisation, hamiltonian: Complexes, dt: float) -> bool:
    """Whether no level is about a whole turn from its energy, or further."""
    return bool(np.ptp(_missing_phases(trained, hamiltonian, dt)) < 2 * np.pi - _MARGIN)


def branch_phase(trained: Diagonalisation, hamiltonian: Complexes, dt: float) -> float:
    """The φ for which exp(iφ)·V is the step, where D lacks the whole turns of some levels."""
    missing = _missing_phases(trained, hamiltonian, dt)
    is_off = np.ptp(missing) >= 2 * np.pi - _MARGIN
    return -float(np.angle(np.exp(1j * missing).sum())) if is_off else 0.0


def _missing_phases(trained: Diagonalisation, hamiltonian: Complexes, dt: float) -> Reals:
    """For each column w of W, dt·⟨w|H|w⟩ less the phase that D gives it."""
    levels = trained_levels(trained)
    return dt * expectations(hamiltonian, levels.vectors).real - levels.phases
