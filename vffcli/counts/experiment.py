"""All that an optimizer may use: measured costs, their noise floors, and V's own geometry."""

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
_FLOOR_ERROR = 0.25
# Enough to know a floor of 0.01 to a tenth, which is well within that share.
_FLOOR_SHOTS = 20_000
# The least contrast assumed, which bounds how much a step can magnify noise.
_LEAST_CONTRAST = 0.02


class Ending(Enum):
    """Why a descent ended."""

    CONVERGED = auto()
    STALLED = auto()  # The ansatz, or this start, leaves a cost that the counts can see.
    SETTLED = auto()  # Noise, or the shots that a circuit may get, hide whatever is left.
    OUT_OF_ITERATIONS = auto()
    OUT_OF_SHOTS = auto()


@dataclass(frozen=True, eq=False)
class MeasuredCosts:
    """One circuit's measured cost at some powers k, beside what noise alone would give.

    Attributes:
        steps: The powers k. Each array has one entry for each of them.
        costs: The measured C(U^k, V^k).
        errors: The standard errors of `excess`, from the shots of both the costs and the floors.
        floors: The cost that a perfect V would show.
    """

    steps: tuple[float, ...]
    costs: Reals
    errors: Reals
    floors: Reals

    @property
    def excess(self) -> Reals:
        """The cost above the floor at each k, which is the part that training can remove."""
        return self.costs - self.floors

    @property
    def floor_errors(self) -> Reals:
        """How far each floor may be off, because mirror circuits only resemble the real test."""
        return _FLOOR_ERROR * self.floors

    @property
    def measured(self) -> float:
        """The mean cost over the k, floors included."""
        return float(self.costs.mean())

    @property
    def mean(self) -> float:
        """The mean excess over the k."""
        return float(self.excess.mean())

    @property
    def error(self) -> float:
        """The standard error of `mean`."""
        return float(np.linalg.norm(self.errors)) / len(self.steps)

    @property
    def misfit(self) -> float:
        """The mean excess that neither chance nor a misjudged floor explains."""
        return max(0.0, self.mean - float(self.floor_errors.mean()) - 3 * self.error)


@dataclass(eq=False)
class Experiment:
    """One training's access to the device. Nothing reachable from here holds U's matrix.

    Attributes:
        meter: Measures costs.
        geometry: Gives V's geometry at a circuit, for some powers k.
        trace: Counts the iterations, and reports them.
        on_iteration: Is told each iteration's circuit, measured cost and error, for the report.
        whole_unitary: Whether the cost is about all of U, and not about one state.
    """

    meter: CostMeter
    geometry: Callable[[Diagonalisation, tuple[float, ...]], Geometry]
    trace: Trace
    on_iteration: Callable[[Diagonalisation, float, float], None]
    whole_unitary: bool
    # For each shape and k: the floor, its variance, and the shots that measured it.
    _floors: dict[tuple[Shape, float], tuple[float, float, int]] = field(default_factory=dict)

    def floors(self, trained: Diagonalisation, steps: Sequence[float], shots: int = 0) -> Reals:
        """The noise floor at each k. It is kept, and measured again only for more shots."""
        shots = max(shots, min(_FLOOR_SHOTS, 4 * self.meter.most_shots))
        keys = [(trained.shape, k) for k in steps]
        if stale := [key for key in keys if self._floors.get(key, (0, 0, 0))[2] < shots]:
            read = self.meter.floors(trained, [k for _, k in stale], shots)
            for key, cost, variance in zip(stale, read.cost, read.variance, strict=True):
                self._floors[key] = cost, variance, shots
        return np.array([self._floors[key][0] for key in keys])

    def known_floor(self, shape: Shape, steps: Sequence[float]) -> float | None:
        """The mean floor over these k, or None if one of them has not been measured."""
        known = [self._floors.get((shape, k)) for k in steps]
        return None if None in known else float(np.mean([entry[0] for entry in known if entry]))

    def contrasts(self, trained: Diagonalisation, steps: Sequence[float]) -> Reals:
        """The factor by which noise shrinks the cost at each k: 1 − floor/mixed_cost."""
        return np.maximum(
            1 - self.floors(trained, steps) / self.meter.test.mixed_cost, _LEAST_CONTRAST
        )

    def beside_floors(
        self,
        trained: Diagonalisation,
        steps: tuple[float, ...],
        readings: Sequence[tuple[float, float]],
    ) -> MeasuredCosts:
        """Combine a (cost, standard error) for each k with the floors at those k."""
        floors = self.floors(trained, steps)
        errors = [
            math.sqrt(error**2 + self._floors[trained.shape, k][1])
            for k, (_, error) in zip(steps, readings, strict=True)
        ]
        return MeasuredCosts(
            steps, np.array([cost for cost, _ in readings]), np.array(errors), floors
        )

    def measure_costs(
        self, trained: Diagonalisation, steps: tuple[float, ...], shots: int
    ) -> MeasuredCosts:
        """Measure one circuit's cost at each k, with so many shots for each."""
        rows = dict.fromkeys(steps, trained.parameters[None])
        read = self.meter.measure(trained.shape, rows, shots)
        return self.beside_floors(
            trained, steps, list(zip(read.cost, read.variance**0.5, strict=True))
        )
