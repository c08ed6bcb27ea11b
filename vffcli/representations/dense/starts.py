"""Starts that use U's spectrum.

Local minima of the cost mostly hold close levels in the wrong slots of D. A unitary with U's
eigenvectors but evenly spread eigenphases has no close levels, so W is fitted to that first.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from vffcli.arrays import Integers, Reals
from vffcli.circuits.ansatz import walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.shape import Shape
from vffcli.matrices.branch import fit_gamma
from vffcli.matrices.levels import Levels, trained_levels
from vffcli.matrices.operators import walsh_signs
from vffcli.representations.dense.objective import DenseObjective
from vffcli.representations.dense.trainer import DenseTrainer
from vffcli.training.descent import DescentPlan
from vffcli.training.optimizers import Objective

# Random assignments of levels to improve on. More find a rare good one, in linear time.
_SORTINGS = 200
# This fit only has to reach the right valley, so it gives up early.
_SPREAD_PLAN = DescentPlan(1e-10, "lm", 150, patience=15, stall=0.8)


def random_start(
    trainer: DenseTrainer, shape: Shape, rng: np.random.Generator, *, width: float
) -> Diagonalisation:
    """Angles of W within ±width, and γ from the energies of its columns."""
    return trainer.with_energies(Diagonalisation(shape, rng.uniform(-width, width, shape.size)))


def spectral_start(
    trainer: DenseTrainer, start: Diagonalisation, rng: np.random.Generator
) -> Diagonalisation:
    """Fit W to the eigenvectors, in slots where D can give each level its phase.

    Among equally good assignments, the one nearest to the start's W is taken.
    """
    levels, shape = trainer.matrices.step_levels, start.shape
    overlaps = np.abs(trained_levels(start).vectors.conj().T @ levels.vectors) ** 2
    slots = _assign(levels.phases, overlaps, walsh_signs(shape.diagonal, shape.qubits), rng)
    spread = _spread(levels.phases, gap=0.1 * trainer.task.threshold**0.5)
    full = start.with_terms(walsh_terms(shape.qubits, shape.qubits))
    gamma = fit_gamma(full.shape.diagonal, spread[slots])
    whole = DenseObjective(Levels(levels.vectors, spread).power(1), full.shape, cost="hst")
    bare = start.with_terms(())
    fitted, _ = trainer.trace.descend(_FixedD(whole, gamma), bare, _SPREAD_PLAN, record=False)
    gamma = fit_gamma(shape.diagonal, levels.phases[slots])
    return replace(start, parameters=np.concatenate([fitted.theta, gamma]))


def _spread(phases: Reals, *, gap: float) -> Reals:
    """Ascending phases at even distances over half the circle; those within `gap` stay equal."""
    ranks = np.cumsum(np.diff(phases, prepend=phases[0]) > gap)
    return np.asarray(np.pi * ranks / max(ranks[-1], 1))


def _assign(phases: Reals, overlaps: Reals, signs: Reals, rng: np.random.Generator) -> Integers:
    """The level for each slot of D: the phases fit D's terms, and then the overlaps are large."""
    size, centred = len(phases), phases - phases.mean()
    outside = np.eye(size) - signs.T @ signs / size
    starts = [linear_sum_assignment(overlaps, maximize=True)[1]]
    for _ in range(_SORTINGS):
        # The ranks of any D's phases are an assignment that D nearly fits.
        weights = rng.normal(size=len(signs)) * rng.exponential(size=len(signs))
        starts.append(np.argsort(np.argsort(weights @ signs)))
    found = [_improve(slots, centred, outside) for slots in starts]
    misfits = np.array([np.linalg.norm(outside @ centred[slots]) for slots in found])
    good = misfits <= 1.01 * misfits.min() + 1e-9
    return max(
        (slots for slots, keep in zip(found, good, strict=True) if keep),
        key=lambda slots: float(overlaps[np.arange(size), slots].sum()),
    )


def _improve(slots: Integers, phases: Reals, outside: Reals) -> Integers:
    """Swap two levels at a time while that shrinks the part of the phases outside D's span."""
    slots = slots.copy()
    stiffness = 2 * (outside[0, 0] - outside)
    while True:
        values = phases[slots]
        moved, residual = values[None, :] - values[:, None], outside @ values
        change = 2 * moved * (residual[:, None] - residual[None, :]) + moved**2 * stiffness
        a, b = np.unravel_index(change.argmin(), change.shape)
        if change[a, b] > -1e-14 * (phases @ phases) - 1e-30:
            return slots
        slots[[a, b]] = slots[[b, a]]


class _FixedD:
    """An objective over θ alone."""

    def __init__(self, objective: Objective, gamma: Reals) -> None:
        self._objective, self._gamma = objective, gamma

    def cost(self, parameters: Reals) -> float:
        return self._objective.cost(np.concatenate([parameters, self._gamma]))

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        cost, gradient = self._objective.gradient(np.concatenate([parameters, self._gamma]))
        return cost, gradient[: len(parameters)]

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        size = len(parameters)
        cost, gradient, hessian = self._objective.linearise(
            np.concatenate([parameters, self._gamma])
        )
        return cost, gradient[:size], hessian[:size, :size]
