"""Learning a formula's weights and multipliers, by Gauss–Newton steps on a random state."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vffcli.arrays import Reals
from vffcli.representations.formula.comparison import Comparison
from vffcli.representations.formula.formula import POWERS, Formula
from vffcli.vector_code import LANES

# The change of the angles, in radians, from which a derivative is taken.
_DIFFERENCE = 1e-6
# A parameter is left alone if others can do all but this share of what it does to the angles.
_REDUNDANT = 1e-3
_ROUNDING = 1e-12


class FormulaCost:
    """Σ weight·‖V(t)ψ − exp(−iHt)ψ‖² over some comparisons, as a mean over some times.

    Its parameters are a move away from the given formula. The angles are linear in that move, which
    is measured along directions that change them by orthogonal unit vectors. So damping holds back
    the angles and nothing else.
    """

    def __init__(
        self, weighted: Sequence[tuple[Comparison, float]], formula: Formula, times: Sequence[float]
    ) -> None:
        self._weighted, self._formula, self._times = weighted, formula, times
        self._start = self._angles(formula)
        used = np.any([[table.any(axis=0) for table in one.corrections] for one, _ in weighted], 0)
        is_used = np.broadcast_to(used[None, :, None, :-1], formula.multipliers.shape).ravel()
        units = np.eye(len(formula.parameters))
        moves, basis = np.zeros((0, len(units))), np.zeros((0, self._start.size))
        for move in units[np.append(np.ones(len(formula.weights), dtype=bool), is_used)]:
            moved = formula.with_parameters(formula.parameters + move)
            slope = (self._angles(moved) - self._start).ravel()
            overlaps = basis @ slope
            rest = slope - overlaps @ basis
            least = max(_REDUNDANT * np.linalg.norm(slope), _ROUNDING * np.linalg.norm(self._start))
            if (length := np.linalg.norm(rest)) > least:
                moves = np.vstack([moves, (move - overlaps @ moves) / length])
                basis = np.vstack([basis, rest / length])
        self._moves, self._slopes = moves, basis.reshape(-1, *self._start.shape)
        self.size = len(moves)

    def formula(self, move: Reals) -> Formula:
        return self._formula.with_parameters(self._formula.parameters + move @ self._moves)

    def cost(self, parameters: Reals) -> float:
        return float(np.sum(self._residuals(parameters) ** 2))

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        return self.linearise(parameters)[:2]

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        residuals = self._residuals(parameters)
        shifted = (
            self._start + np.tensordot(parameters, self._slopes, 1) + _DIFFERENCE * self._slopes
        )
        gradient, hessian = np.zeros(self.size), np.zeros((self.size, self.size))
        for k, (time, residual) in enumerate(zip(self._times, residuals, strict=True)):
            batches = np.split(shifted @ time**POWERS, range(LANES, self.size, LANES))
            slopes = np.vstack([self._distances(batch, [k]) for batch in batches]) - residual
            gradient += 2 * slopes @ residual / _DIFFERENCE
            hessian += 2 * slopes @ slopes.T / _DIFFERENCE**2
        return float(np.sum(residuals**2)), gradient, hessian

    def _angles(self, formula: Formula) -> Reals:
        """The polynomials of all the comparisons' rotations, one under another."""
        found = [formula.polynomials(one.corrections) for one, _ in self._weighted]
        return np.vstack([angles for polynomials in found for angles in polynomials.values()])

    def _residuals(self, parameters: Reals) -> Reals:
        here = self._start + np.tensordot(parameters, self._slopes, 1)
        angles = np.array([here @ time**POWERS for time in self._times])
        return self._distances(angles, list(range(len(self._times))))

    def _distances(self, angles: Reals, times: list[int]) -> Reals:
        """Vψ − Uψ as real numbers, for each row of angles, at the times of these numbers."""
        lanes, distances = np.resize(angles, (LANES, angles.shape[1])).T, []
        for comparison, weight in self._weighted:
            by_weight = {}
            for number, part in self._formula.parts_of_weights.items():
                by_weight[number], lanes = np.split(lanes, [len(comparison.corrections[part])])
            reference = comparison.reference
            got = comparison.run(self._formula, by_weight, reference.start).T[: len(angles)]
            exact = np.array(list(reference.at(self._times)))[times]
            distances.append(math.sqrt(weight / len(self._times)) * (got - exact))
        return np.ascontiguousarray(np.hstack(distances)).view(float)
