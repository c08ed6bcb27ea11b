"""One job's worth of shifted circuits, and the Gauss–Newton step that they give."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.counts.experiment import Experiment, MeasuredCosts
from vffcli.counts.geometry import Geometry

_NULL = 1e-8  # Below this share of the largest curvature, a direction does not move V.
_WIDEST_SHIFT = 0.4  # Radians.
_WIDEST_REACH = 0.12  # The cost between the centre and a shifted circuit.
_LONGEST_STEP = 1.5  # Radians.
_NOISE_ANGLE = 0.3  # The most, in radians, that shot noise alone should move the parameters.
# Corrections and retreats cost classical time only, and save steps that cost shots.
_CORRECTIONS = 3
_RETREATS = 6
# How much farther than intended a step may move V, before it is damped more.
_OVERSHOOT = 1.3


@dataclass(frozen=True, eq=False)
class LocalModel:
    """The cost at a centre, and its slopes along the metric's principal directions."""

    centre: Diagonalisation
    level: MeasuredCosts
    measured: tuple[float, float]  # The config's own cost and its error.
    shots: int
    geometry: Geometry
    weights: Reals  # Of each k in the mean: its contrast over the number of k.
    directions: Reals  # One row of parameters for each.
    curvatures: Reals
    slopes: Reals
    variances: Reals

    def gains(self, damping: float) -> tuple[float, float]:
        """What a step should take off the cost, and what its shot noise should put back."""
        shift = self._shifts(damping)
        weights = (self.curvatures + 2 * shift) / (2 * (self.curvatures + shift) ** 2)
        noise = float(weights @ self.variances)
        return max(0.0, float(weights @ self.slopes**2) - noise), noise

    def step(self, damping: float, share: float = 1.0) -> Diagonalisation:
        """This share of the damped Gauss–Newton step, bent to follow the ansatz's curvature.

        The step is meant for V, not for the parameters, whose straight line leaves a narrow
        valley at once. A few classical corrections make V move as intended, and where they
        cannot, the directions that move V least are damped until they can.
        """
        extra = 0.0
        for _ in range(_RETREATS):
            parameters, intended = self._bent(damping, share, extra)
            actual = float(self.weights @ self.geometry.distances(parameters[None])[:, 0])
            if actual <= _OVERSHOOT * intended:
                break
            extra = max(4 * extra, intended)
        return replace(self.centre, parameters=parameters)

    def _bent(self, damping: float, share: float, extra: float) -> tuple[Reals, float]:
        """The parameters after a step, and how far V was meant to move."""
        stiffness = self.curvatures + self._shifts(damping) + extra
        wanted = -share * self.slopes / stiffness
        wanted /= max(1.0, float(np.linalg.norm(wanted)) / _LONGEST_STEP)
        move, best, least = wanted, wanted, math.inf
        for _ in range(_CORRECTIONS + 1):
            pull = self.weights @ self.geometry.pull(self._moved(move))
            miss = self.curvatures * wanted + self.directions @ pull
            if (size := float(miss**2 @ (1 / stiffness))) >= least:
                break
            best, least, move = move, size, move + miss / stiffness
        return self._moved(best), float(self.curvatures @ wanted**2) / 2

    def _moved(self, move: Reals) -> Reals:
        return self.centre.parameters + move @ self.directions

    def _shifts(self, damping: float) -> Reals:
        # Gauss–Newton leaves out a curvature of about the cost's size, which matters just
        # where V moves least.
        return np.maximum(
            damping * max(self.level.mean, 0.0),
            np.sqrt(self.variances) / _NOISE_ANGLE - self.curvatures,
        )


def measure_model(
    experiment: Experiment,
    centre: Diagonalisation,
    steps: tuple[float, ...],
    shots: int,
    *,
    expected: float,
    phases_only: bool = False,
) -> LocalModel:
    """Measure the mean of C(U^k, V^k) at the centre, and on both sides of it in each direction.

    W and W† shift together, so every circuit has a small cost and so a small variance. The
    directions are the metric's, along which shot noise costs the same whether V moves much or
    little. `expected` is a guess of the mean cost above the noise floor.
    """
    geometry = experiment.geometry(centre, steps)
    floors = experiment.floors(centre, steps)
    weights = experiment.contrasts(centre, steps) / len(steps)
    # Only k·γ is an angle, comparable with W's.
    units = np.ones(centre.shape.size)
    units[: centre.shape.angles] = 0.0 if phases_only else 1.0
    units[centre.shape.angles :] = 1 / max(steps)
    metric = np.tensordot(weights, geometry.metrics, 1) * np.outer(units, units)
    curvatures, vectors = np.linalg.eigh(metric)
    kept = curvatures > _NULL * max(curvatures[-1], _NULL)
    curvatures, directions = curvatures[kept], vectors.T[kept] * units

    # A shift is as good as it gets once its own cost outweighs the centre's.
    reach = min(2 * (expected + floors.mean()) + 10 / shots, _WIDEST_REACH)
    widest = math.pi / 2 if phases_only else _WIDEST_SHIFT
    radii = np.minimum(np.sqrt(2 * reach / curvatures), widest)
    shifts = radii[:, None] * directions
    shifted = centre.parameters + np.concatenate([shifts, -shifts])
    repeats = 1 + len(radii) // 4
    rows = np.concatenate([np.tile(centre.parameters, (repeats, 1)), shifted])
    request = dict.fromkeys(steps, rows)
    if experiment.whole:
        request.setdefault(1, rows[:repeats])  # The cost itself, for the history.
    read = experiment.meter.measure(centre.shape, request, shots)
    centres = {k: read[i * len(rows) : i * len(rows) + repeats] for i, k in enumerate(request)}
    costs, variances = (
        values[: len(steps) * len(rows)].reshape(len(steps), -1)[:, repeats:]
        for values in (read.cost, read.variance)
    )

    # V's own curvature makes the two sides differ even at the optimum; take that part away.
    ahead, behind = (costs.mean(axis=0) - weights @ geometry.distances(shifted)).reshape(2, -1)
    spreads = variances.sum(axis=0).reshape(2, -1).sum(axis=0) / len(steps) ** 2
    level = experiment.level(centre, steps, [centres[k].pooled() for k in steps])
    measured = centres[1].pooled() if experiment.whole else (level.measured, level.error)
    return LocalModel(
        centre,
        level,
        measured,
        read.shots,
        geometry,
        weights,
        directions,
        curvatures,
        slopes=(ahead - behind) / (2 * radii),
        variances=spreads / (2 * radii) ** 2,
    )
