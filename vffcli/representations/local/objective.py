"""The local cost as a function of W's angles, for the optimizer.

The cost of `transitions` is Σ weight·f², over the amplitudes f that W†·H·W has off its diagonal.
With the weights and the choice of D's strings frozen at the starting angles it is a sum of squares,
whose gradient takes one pass back through the light cones.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vffcli.arrays import Reals
from vffcli.representations.local.chain import HamiltonianChain
from vffcli.representations.local.diagonal import dephasing, priced_diagonal
from vffcli.representations.local.rotations import ControlledRotation, pauli_rotations
from vffcli.representations.local.strings import rotate, sign_masks
from vffcli.representations.local.transitions import STATES, WALSH, Transitions

# The change in an angle for which the light cones allow. More makes them larger and slower.
_MARGIN = 0.02
# A transition that costs less than this share of a CX is not worth a table at every evaluation.
_UNTABULATED = 1 / 300
# Random projections for the curvature of each angle, which is then known to about a third.
_PROJECTIONS = 16
# A tenth of a lone rotation's. It keeps an angle that hardly matters from taking long steps.
_LEAST_CURVATURE = 0.05


class LocalCost:
    """An `Objective`: the local cost, averaged over the qubits.

    Each parameter is an angle, scaled so that the cost has about the same curvature in all of them.
    L-BFGS then needs few iterations. `start` holds the parameters of the given rotations.
    """

    def __init__(
        self,
        chain: HamiltonianChain,
        rotations: Sequence[ControlledRotation],
        cutoff: float,
        price: float,
        time: float,
    ) -> None:
        """The `price` of a CX decides D's strings, and the cost is averaged up to `time`."""
        qubits = chain.qubits
        self._rotations, self._qubits = rotations, qubits
        generators, self._expansion, angles = pauli_rotations(rotations)
        rotated, self._cones = rotate(
            chain.operator, generators, self._expansion @ angles, cutoff, _MARGIN
        )
        table = Transitions(rotated, time)
        is_tabulated = table.costs > _UNTABULATED * price
        is_listed = table.is_listed & is_tabulated[table.rows]
        rows = (np.cumsum(is_tabulated) - 1)[table.rows[is_listed]]
        self._entries = rows * STATES + table.columns[is_listed]
        self._listed, self._signs = table.terms[is_listed], table.signs[is_listed]
        self._table_roots = np.sqrt(table.weights[is_tabulated] / qubits)
        weights, self._shifts = np.zeros((2, len(rotated.strings)))
        weights[table.terms[~is_listed]] = table.weights.sum(1)[table.rows[~is_listed]]
        self.energies = energies = table.energies(cutoff)
        kept = priced_diagonal(energies, chain.time, price).energies
        diagonal = np.flatnonzero(rotated.is_diagonal)
        for k, mask in zip(diagonal, sign_masks(rotated.strings[diagonal]), strict=True):
            if mask not in kept:
                energy = energies.get(mask, cutoff)
                weights[k] = dephasing(mask, energy, time) / energy**2
                self._shifts[k] = energy - rotated.coefficients[k] if mask in energies else 0
        self._roots = np.sqrt(weights / qubits)
        self._curvatures = self._estimate_curvatures(self._expansion @ angles, rotated.coefficients)
        self._scales = 1 / np.sqrt(self._curvatures + _LEAST_CURVATURE / qubits)
        self.start = angles / self._scales

    def rotations(self, parameters: Reals) -> list[ControlledRotation]:
        """The rotations with the angles that these parameters stand for."""
        parts = zip(self._rotations, self._split(parameters * self._scales), strict=True)
        return [replace(rotation, angles=angles) for rotation, angles in parts]

    def curvatures(self) -> list[Reals]:
        """For each angle, the κ with which a change δ adds κ·δ² to the whole chain's cost."""
        return self._split(self._curvatures * self._qubits)

    def cost(self, parameters: Reals) -> float:
        return self.gradient(parameters)[0]

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        angles = self._expansion @ (parameters * self._scales)
        rotated = self._cones.rotated(angles)
        table = np.zeros(self._table_roots.size)
        table[self._entries] = self._signs * rotated[self._listed]
        tabulated = table.reshape(-1, STATES) @ WALSH * self._table_roots
        single = (rotated + self._shifts) * self._roots
        cost = float(np.vdot(tabulated, tabulated) + single @ single)
        return cost, 2 * self._scales * self._pulled_back(angles, rotated, tabulated, single)

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        raise NotImplementedError("a Hessian would grow with the square of the chain's length")

    def _split(self, values: Reals) -> list[Reals]:
        """A flat array as one for each rotation, in the shape of that rotation's angles."""
        shapes = [rotation.angles.shape for rotation in self._rotations]
        parts = np.split(values, np.cumsum(np.prod(shapes, axis=1))[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    def _pulled_back(self, angles: Reals, rotated: Reals, tabulated: Reals, single: Reals) -> Reals:
        """Jᵀ·r, where J is the Jacobian of the residuals in the angles.

        The residuals r come in two parts: `tabulated` for the entries of the transitions' tables,
        and `single` for the strings that each count by themselves.
        """
        slopes = single * self._roots
        table = tabulated * self._table_roots @ WALSH
        slopes[self._listed] = self._signs * table.ravel()[self._entries]
        return np.asarray(self._cones.gradient(angles, rotated, slopes) @ self._expansion)

    def _estimate_curvatures(self, angles: Reals, rotated: Reals) -> Reals:
        """The diagonal of JᵀJ, by Hutchinson's estimator."""
        rng, shapes = np.random.default_rng(0), (self._table_roots.shape, self._roots.shape)
        projections = (
            self._pulled_back(angles, rotated, *(rng.random(shape) - 0.5 for shape in shapes))
            for _ in range(_PROJECTIONS)
        )
        return np.asarray(12 * sum(projection**2 for projection in projections) / _PROJECTIONS)
