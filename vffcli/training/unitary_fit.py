"""A circuit for any unitary on few qubits, with as few CX gates as a count of angles allows.

A unitary on n qubits has 4ⁿ − 1 free numbers. The first one-qubit gates supply 3n of them, and
each CX makes room for four more, so a general unitary needs ⌈(4ⁿ − 3n − 1)/4⌉ CX gates (Shende,
Markov and Bullock). That is 14, 61 and 252 on 3, 4 and 5 qubits. We lay so many gates along a
line like bricks, and fit the one-qubit gates between them by Levenberg–Marquardt.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.native import Native, merge
from vffcli.matrices.cz_circuit import CzCircuit
from vffcli.matrices.cz_kernels import cz_jacobian, cz_matrix, tilt_rotations
from vffcli.training.optimizers import FIRST_DAMPING, damped_step, gram_matrix

# By the number of qubits: the CX gates beyond the bound in each try, every try from a new random
# start. Fits to a unitary near the identity stall at the bound, and succeed with a few gates more.
# More tries would save a gate more often, and take longer where they fail.
_SPARE_CX = {
    3: (0,) * 8 + (1,) * 16 + (2, 3),
    4: (0,) * 4 + (1, 1, 2, 2) + (3,) * 8 + (5, 7, 11),
    5: (0, 10, 24),
}
# A fit stops at the infidelity of rounding, and is taken up to a larger one. Only a unitary
# within about 1e-4 of the identity ends between the two.
_ROUNDED = 1e-24
_ACCEPTED = 1e-10
# A fit is given up when so many iterations, by the number of qubits, leave more than this share of
# its error. Patience finds the way along flat valleys, and is cheap on three qubits alone.
_PATIENCE, _STALL = {3: 100, 4: 25, 5: 15}, 0.8
_MOST_ITERATIONS = 1500


class _Point(NamedTuple):
    """A circuit V on the way to U."""

    rotations: Complexes  # Its one-qubit gates.
    mismatch: Complexes  # A = U†V, with the phase that makes tr A positive.
    distance: float  # ‖A − 1‖², which is d times the infidelity when that is small.


def fit_unitary(unitary: Complexes, *, fewer_than: int) -> list[Native] | None:
    """`u` and `cx` gates that equal a d×d unitary up to a phase, with CX between neighbours only.

    The result is None if no fit with fewer than `fewer_than` CX gates succeeds, and for sizes
    other than 3 to 5 qubits. It is the same every time.
    """
    qubits, rng = len(unitary).bit_length() - 1, np.random.default_rng(0)
    bricks = [(q, q + 1) for first in (0, 1) for q in range(first, qubits - 1, 2)]
    for spare in _SPARE_CX.get(qubits, ()):
        length = math.ceil((4**qubits - 3 * qubits - 1) / 4) + spare
        if length >= fewer_than:
            break
        pattern = np.resize(np.array(bricks, np.int64), (length, 2))
        start = CzCircuit.random(qubits, pattern, 0, rng)
        end = _descend(start, unitary)
        if end.distance <= _ACCEPTED * len(unitary):
            return merge(*replace(start, rotations=end.rotations).to_gates())
    return None


def _descend(circuit: CzCircuit, unitary: Complexes) -> _Point:
    """Lower ‖U†V − 1‖² over the one-qubit gates of V, until it is rounding or stalls.

    A move δ takes V to V·exp(−i Σ δ_k G_k/2). Row k of the Jacobian J is (Re G_k + Im G_k)/√2,
    so that J·Jᵀ = tr(G_j·G_k)/2, which is the Hessian at a solution. The first n rows are for the
    Z of each qubit at the start, and the rest are those of `cz_jacobian`.
    """
    qubits, wires, free, size = circuit.qubits, circuit.wires, circuit.free, len(unitary)
    rows, columns = np.divmod(np.arange(size * size), size)
    entries, scales = np.column_stack([rows, columns]), np.full(size * size, math.sqrt(0.5))
    z_rows = (1 - 2 * (rows >> np.arange(qubits)[:, None] & 1)) * (rows == columns) * scales

    def point_at(rotations: Complexes) -> _Point:
        mismatch = unitary.conj().T @ cz_matrix(qubits, wires, rotations, 0)
        mismatch *= np.exp(-1j * np.angle(mismatch.trace()))
        return _Point(rotations, mismatch, float(np.sum(np.abs(mismatch - np.eye(size)) ** 2)))

    def try_move(move: Reals) -> tuple[float, _Point]:
        rotations = tilt_rotations(here.rotations, free, move[qubits:])
        rotations[:qubits] *= np.exp(move[:qubits, None, None] * np.array([-0.5j, 0.5j]))
        there = point_at(rotations)
        return there.distance, there

    here, damping = point_at(circuit.rotations), FIRST_DAMPING
    history, patience = [here.distance], _PATIENCE[qubits]
    while here.distance > _ROUNDED * size and len(history) <= _MOST_ITERATIONS:
        if len(history) > patience and here.distance > _STALL * history[-1 - patience]:
            break
        xy_rows = cz_jacobian(qubits, wires, here.rotations, 0, entries, scales)
        jacobian = np.vstack([z_rows, xy_rows])
        slope = 1j * (here.mismatch - here.mismatch.conj().T).ravel() * scales
        gradient, hessian = jacobian @ (slope.real + slope.imag), gram_matrix(jacobian, damping)
        if not (found := damped_step(here.distance, gradient, hessian, damping, try_move)):
            break
        here, damping = found
        history.append(here.distance)
    return here
