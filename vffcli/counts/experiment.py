"""What an optimizer has to work with: a meter, the ansatz's geometry, and a notebook."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.shape import Shape
from vffcli.counts.geometry import Geometry
from vffcli.counts.meter import CostMeter
from vffcli.training.task import Trace

# The mirror circuits are not the test itself, so their floor may be off by this share.
_FLOOR_DOUBT = 0.25
# Enough to know a floor of 0.01 to a tenth, which is well within that doubt.
_FLOOR_SHOTS = 20_000
# The least contrast assumed, which bounds how much a step can magnify noise.
_FAINTEST = 0.02


class Ending(Enum):
    """Why a descent ended."""

    CONVERGED = auto()
    STALLED = auto()  # The ansatz, or this start, leaves a cost that the counts can see.
    SETTLED = auto()  # Noise, or the shots that a circuit may get, hide whatever is left.
    OUT_OF_ITERATIONS = auto()
    OUT_OF_SHOTS = auto()


@dataclass(frozen=True, eq=False)
class MeasuredCosts:
    """The measured cost at some k, beside what noise alone would give."""

    steps: tuple[float, ...]
    costs: Reals
    errors: Reals  # Of `excess`.
    floors: Reals

    @property
    def excess(self) -> Reals:
        return self.costs - self.floors

    @property
    def doubts(self) -> Reals:
        """How much excess the floors' own inaccuracy might explain."""
        return _FLOOR_DOUBT * self.floors

    @property
    def measured(self) -> float:
        return float(self.costs.mean())

    @property
    def mean(self) -> float:
        return float(self.excess.mean())

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.errors)) / len(self.steps)

    @property
    def misfit(self) -> float:
        """The mean excess that neither chance nor a misjudged floor explains."""
        return max(0.0, self.mean - float(self.doubts.mean()) - 3 * self.error)


@dataclass(eq=False)
class Experiment:
    """One training's access to the device. Nothing reachable from here holds U's matrix.

    `note` is told of each iteration's circuit, measured cost and error, and answers nothing.
    """

    meter: CostMeter
    geometry: Callable[[Diagonalisation, tuple[float, ...]], Geometry]
    trace: Trace
    note: Callable[[Diagonalisation, float, float], None]
    whole: bool  # Whether the cost is about all of U, not one state.
    _floors: dict[tuple[Shape, float], tuple[float, float, int]] = field(default_factory=dict)

    def floors(self, trained: Diagonalisation, steps: Sequence[float], shots: int = 0) -> Reals:
        """The noise floor at each k, measured again only where more shots are asked for."""
        shots = max(shots, min(_FLOOR_SHOTS, 4 * self.meter.most_shots))
        keys = [(trained.shape, k) for k in steps]
        if stale := [key for key in keys if self._floors.get(key, (0, 0, 0))[2] < shots]:
            read = self.meter.floors(trained, [k for _, k in stale], shots)
            for key, cost, variance in zip(stale, read.cost, read.variance, strict=True):
                self._floors[key] = cost, variance, shots
        return np.array([self._floors[key][0] for key in keys])

    def known_floor(self, shape: Shape, steps: Sequence[float]) -> float | None:
        """The mean floor, if it has been measured."""
        known = [self._floors.get((shape, k)) for k in steps]
        return None if None in known else float(np.mean([entry[0] for entry in known if entry]))

    def contrasts(self, trained: Diagonalisation, steps: Sequence[float]) -> Reals:
        """The factor by which noise flattens the cost at each k."""
        return np.maximum(1 - self.floors(trained, steps) / self.meter.test.saturation, _FAINTEST)

    def level(
        self,
        trained: Diagonalisation,
        steps: tuple[float, ...],
        readings: Sequence[tuple[float, float]],
    ) -> MeasuredCosts:
        """Set a cost and its error at each k beside the floors."""
        floors = self.floors(trained, steps)
        errors = [
            math.sqrt(error**2 + self._floors[trained.shape, k][1])
            for k, (_, error) in zip(steps, readings, strict=True)
        ]
        return MeasuredCosts(
            steps, np.array([cost for cost, _ in readings]), np.array(errors), floors
        )

    def survey(
        self, trained: Diagonalisation, steps: tuple[float, ...], shots: int
    ) -> MeasuredCosts:
        """Measure one circuit at each k."""
        rows = dict.fromkeys(steps, trained.parameters[None])
        read = self.meter.measure(trained.shape, rows, shots)
        return self.level(trained, steps, list(zip(read.cost, read.variance**0.5, strict=True)))
