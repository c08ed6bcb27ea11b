"""How V moves with its parameters. This follows from the ansatz alone, and takes no shots.

The distance between two circuits is taken to be the cost of one against the other. Near the optimum
V ≈ U, so the curvature of that distance is also the curvature of the measured cost.
"""

from __future__ import annotations

from typing import Literal, Protocol

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.circuits.shape import Shape
from vffcli.matrices.operators import apply_gates, circuit_matrix, diagonal_phases
from vffcli.representations.dense.objective import DenseObjective, cost_metric

# The step of central differences, at which their truncation and rounding errors are alike.
_DIFFERENCE = 1e-5


class Geometry(Protocol):
    """The cost C(V(centre)^k, V(p)^k) as a function of the parameters p, for each of some k."""

    metrics: Reals  # The Hessians at the centre, of shape (steps, size, size).

    def distances(self, rows: Reals) -> Reals:
        """The cost for each p among `rows`, from (rows, size) to (steps, rows)."""

    def gradient_against(self, parameters: Reals) -> Reals:
        """∂C(V(parameters)^k, V(p)^k)/∂p at the centre, of shape (steps, size)."""


class UnitaryGeometry:
    """The geometry of the LHST and HST costs, from d×d matrices of V."""

    def __init__(
        self, centre: Diagonalisation, steps: tuple[float, ...], cost: Literal["lhst", "hst"]
    ) -> None:
        self._centre, self._steps, self._cost = centre, steps, cost
        self.metrics = np.array(
            [cost_metric(centre.shape, centre.parameters, cost=cost, steps=k) for k in steps]
        )

    def distances(self, rows: Reals) -> Reals:
        return np.array([[o.cost(r) for r in rows] for o in self._against(self._centre.parameters)])

    def gradient_against(self, parameters: Reals) -> Reals:
        return np.array([o.gradient(self._centre.parameters)[1] for o in self._against(parameters)])

    def _against(self, parameters: Reals) -> list[DenseObjective]:
        """For each k, the cost whose target is V(parameters)^k."""
        shape = self._centre.shape
        w = circuit_matrix(shape.eigenbasis, parameters, shape.qubits)
        turns = _diagonals(shape, parameters, self._steps)
        return [
            DenseObjective(w * turn @ w.conj().T, shape, cost=self._cost, steps=k)
            for k, turn in zip(self._steps, turns, strict=True)
        ]


class StateGeometry:
    """The geometry of the state cost 1 − |⟨φ|φ(p)⟩|², where φ(p) = V(p)^k·ψ and φ is the centre's.

    Its Hessian is twice the Fubini–Study metric: 2·Re(⟨∂_iφ|∂_jφ⟩ − ⟨∂_iφ|φ⟩⟨φ|∂_jφ⟩).
    """

    def __init__(self, centre: Diagonalisation, steps: tuple[float, ...], state: Complexes) -> None:
        self._shape, self._steps, self._state = centre.shape, steps, state
        self._undo = inverse(centre.shape.eigenbasis)
        self._here = self._evolved(centre.parameters)
        moves = _DIFFERENCE / max(steps) ** 0.5 * np.eye(centre.shape.size)
        tangents = np.stack(
            [
                self._evolved(centre.parameters + m) - self._evolved(centre.parameters - m)
                for m in moves
            ],
            axis=1,
        ) / (2 * moves[0, 0])
        along = np.einsum("kd,kpd->kp", self._here.conj(), tangents)
        self._tangents = tangents - along[:, :, None] * self._here[:, None, :]
        self.metrics = 2 * (self._tangents.conj() @ self._tangents.transpose(0, 2, 1)).real

    def distances(self, rows: Reals) -> Reals:
        overlaps = [np.sum(self._here.conj() * self._evolved(row), axis=1) for row in rows]
        return np.asarray(np.maximum(1 - np.abs(overlaps).T ** 2, 0))

    def gradient_against(self, parameters: Reals) -> Reals:
        there = self._evolved(parameters)
        overlaps = np.sum(self._here.conj() * there, axis=1)
        slopes = np.einsum("kd,kpd->kp", there.conj(), self._tangents)
        return np.asarray(-2 * (overlaps[:, None] * slopes).real)

    def _evolved(self, parameters: Reals) -> Complexes:
        """The states V^k·ψ, of shape (steps, d)."""
        levels = apply_gates(self._undo, parameters, self._state)
        turned = _diagonals(self._shape, parameters, self._steps) * levels
        return apply_gates(self._shape.eigenbasis, parameters, turned.T).T


def _diagonals(shape: Shape, parameters: Reals, steps: tuple[float, ...]) -> Complexes:
    """The diagonal of D^k, of shape (steps, d)."""
    phases = diagonal_phases(shape.diagonal, parameters[shape.angles :], shape.qubits)
    return np.asarray(np.exp(-1j * np.outer(steps, phases)))
