"""The noiseless side of a sampled training. It reports, and neither steers nor stops training."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vffcli.arrays import Arrays
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.matrices.distances import hst_cost, lhst_cost
from vffcli.matrices.levels import trained_levels
from vffcli.matrices.step import StepMatrices
from vffcli.representations.state.simulator import StateSimulator
from vffcli.training.task import Task


class NoiselessHistory:
    """Keeps the measured history, and puts the true cost beside it."""

    def __init__(self, task: Task) -> None:
        self._problem, self._trace = task.problem, task.trace
        self._measured: list[tuple[int, float, float]] = []

    def note(self, trained: Diagonalisation, cost: float, error: float) -> None:
        """Record one circuit at the current iteration."""
        self._measured.append((self._trace.iterations, cost, error))
        self.record(trained)

    def record(self, trained: Diagonalisation) -> None:
        """Record its true cost alone."""
        kind = self._problem.config.training.cost
        if kind == "state":
            true = self._simulator.fit(trained).cost
        else:
            cost = lhst_cost if kind == "lhst" else hst_cost
            true = cost(self._matrices.step, trained_levels(trained).power(1))
        self._trace.record(true, trained)

    def arrays(self) -> Arrays:
        iterations, costs, errors = np.reshape(self._measured, (-1, 3)).T
        return {
            "measured_iteration": iterations.astype(np.int64),
            "measured_cost": costs,
            "measured_cost_error": errors,
        }

    def infidelity(self, trained: Diagonalisation, step: int) -> float | None:
        """The state's, against the true evolution, where that can be simulated."""
        return self._simulator.infidelities(trained, [step], self._simulator.exact)[0]

    @cached_property
    def _matrices(self) -> StepMatrices:
        return StepMatrices(self._problem)

    @cached_property
    def _simulator(self) -> StateSimulator:
        return StateSimulator(self._problem)
