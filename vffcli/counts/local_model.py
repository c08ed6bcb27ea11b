"""A quadratic model of the cost, measured in one request, and the Gauss–Newton step that it gives.

Near the current parameters, the centre, the cost after a move x is

    C(x) ≈ C(0) + Σ_i (g_i·x_i + h_i·x_i²/2),

where the directions i are the eigenvectors of V's metric and the curvatures h_i its eigenvalues.
Those follow from the ansatz alone. Only C(0) and the slopes g_i take shots.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.counts.experiment import Experiment, MeasuredCosts
from vffcli.counts.geometry import Geometry

_NULL = 1e-8  # Below this share of the largest curvature, a direction does not move V.
# A wider shift shows a slope more clearly above shot noise, but leaves the region where the cost is
# quadratic. So a shift is bounded in radians, and in the cost between it and the centre.
_WIDEST_SHIFT = 0.4
_LARGEST_SHIFT_COST = 0.12
_LONGEST_STEP = 1.5  # In radians. The quadratic model says nothing of longer steps.
_NOISE_ANGLE = 0.3  # The most, in radians, that shot noise alone should move the parameters.
# Corrections and retries of a step cost classical time only, and save steps that cost shots.
_CORRECTIONS = 3
_RETRIES = 6
# How much farther than intended a step may move V, before it is damped more.
_OVERSHOOT = 1.3


@dataclass(frozen=True, eq=False)
class LocalModel:
    """The cost at a centre, and its slopes along the metric's eigenvectors.

    Attributes:
        centre: The circuit at which the model was measured.
        observed: Its costs at the powers k that are trained on.
        measured: The config's own cost and its standard error, for the report.
        shots: Those of each circuit.
        geometry: How V moves near the centre.
        weights: Each k's contrast, divided by the number of k; of shape (steps,).
        directions: The eigenvectors, of shape (directions, parameters).
        curvatures: The h_i, of shape (directions,), as are the next two.
        slopes: The measured g_i.
        variances: The variances σ_i² of the slopes.
    """

    centre: Diagonalisation
    observed: MeasuredCosts
    measured: tuple[float, float]
    shots: int
    geometry: Geometry
    weights: Reals
    directions: Reals
    curvatures: Reals
    slopes: Reals
    variances: Reals

    def gains(self, damping: float) -> tuple[float, float]:
        """What a step should take off the cost, and what its shot noise should put back.

        The step x_i = −g_i/(h_i + λ_i) lowers the cost by Σ w_i·g_i², where w_i = (h_i +
        2λ_i)/(2(h_i + λ_i)²). Noise in the slopes accounts for Σ w_i·σ_i² of that sum, which is the
        second result and is subtracted from the first.
        """
        shift = self._dampings(damping)
        weights = (self.curvatures + 2 * shift) / (2 * (self.curvatures + shift) ** 2)
        noise = float(weights @ self.variances)
        return max(0.0, float(weights @ self.slopes**2) - noise), noise

    def step(self, damping: float, share: float = 1.0) -> Diagonalisation:
        """The circuit after this share of the damped Gauss–Newton step.

        The step says how V should move. A straight line in the parameters does that only at first,
        since the ansatz is curved, so a few classical corrections follow. If V still moves much
        farther than intended, the step is tried again with more damping.
        """
        extra = 0.0
        for _ in range(_RETRIES):
            parameters, intended = self._corrected_step(damping, share, extra)
            actual = float(self.weights @ self.geometry.distances(parameters[None])[:, 0])
            if actual <= _OVERSHOOT * intended:
                break
            extra = max(4 * extra, intended)
        return replace(self.centre, parameters=parameters)

    def _corrected_step(self, damping: float, share: float, extra: float) -> tuple[Reals, float]:
        """The parameters after a step with `extra` damping, and the cost Σ h_i·x_i²/2 of its move.

        If V has moved by x, the gradient at the centre of the cost against the new V is −h·x. Each
        correction is a Newton step on the difference from that.
        """
        stiffness = self.curvatures + self._dampings(damping) + extra
        wanted = -share * self.slopes / stiffness
        wanted /= max(1.0, float(np.linalg.norm(wanted)) / _LONGEST_STEP)
        move, best, least = wanted, wanted, math.inf
        for _ in range(_CORRECTIONS + 1):
            gradient = self.weights @ self.geometry.gradient_against(self._moved(move))
            miss = self.curvatures * wanted + self.directions @ gradient
            if (size := float(miss**2 @ (1 / stiffness))) >= least:
                break
            best, least, move = move, size, move + miss / stiffness
        return self._moved(best), float(self.curvatures @ wanted**2) / 2

    def _moved(self, move: Reals) -> Reals:
        return self.centre.parameters + move @ self.directions

    def _dampings(self, damping: float) -> Reals:
        """The λ_i that is added to each curvature. It also bounds a step of pure noise."""
        # Gauss–Newton leaves out a curvature of about the cost's size, which matters just
        # where V moves least.
        return np.maximum(
            damping * max(self.observed.mean, 0.0),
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

    A slope is the central difference g_i = (C(+r_i) − C(−r_i))/(2r_i). W and W† shift together, so
    every circuit has a small cost and so a small variance. The radius r_i is chosen so that each
    shift adds about the same cost, h_i·r_i²/2. `expected` is a guess of the mean cost above the
    noise floor, and `phases_only` leaves W as it is.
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
    shift_cost = min(2 * (expected + floors.mean()) + 10 / shots, _LARGEST_SHIFT_COST)
    widest = math.pi / 2 if phases_only else _WIDEST_SHIFT
    radii = np.minimum(np.sqrt(2 * shift_cost / curvatures), widest)
    shifts = radii[:, None] * directions
    shifted = centre.parameters + np.concatenate([shifts, -shifts])
    repeats = 1 + len(radii) // 4
    rows = np.concatenate([np.tile(centre.parameters, (repeats, 1)), shifted])
    request = dict.fromkeys(steps, rows)
    if experiment.whole_unitary:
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
    observed = experiment.beside_floors(centre, steps, [centres[k].pooled() for k in steps])
    measured = (
        centres[1].pooled() if experiment.whole_unitary else (observed.measured, observed.error)
    )
    return LocalModel(
        centre,
        observed,
        measured,
        read.shots,
        geometry,
        weights,
        directions,
        curvatures,
        slopes=(ahead - behind) / (2 * radii),
        variances=spreads / (2 * radii) ** 2,
    )
