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
    """Keeps each iteration's measured cost, and puts the simulated true cost beside it."""

    def __init__(self, task: Task) -> None:
        self._problem, self._trace = task.problem, task.trace
        self._measured: list[tuple[int, float, float]] = []

    def record_measured(self, trained: Diagonalisation, cost: float, error: float) -> None:
        """Record a circuit's measured cost and standard error, and its true cost too."""
        self._measured.append((self._trace.iterations, cost, error))
        self.record_true(trained)

    def record_true(self, trained: Diagonalisation) -> None:
        """Record the circuit's cost as a noiseless simulation gives it."""
        kind = self._problem.config.training.cost
        if kind == "state":
            true = self._simulator.fit(trained).cost
        else:
            cost = lhst_cost if kind == "lhst" else hst_cost
            true = cost(self._matrices.step, trained_levels(trained).power(1))
        self._trace.record(true, trained)

    def arrays(self) -> Arrays:
        """The measured history, under the names that `train.npz` gives it."""
        iterations, costs, errors = np.reshape(self._measured, (-1, 3)).T
        return {
            "measured_iteration": iterations.astype(np.int64),
            "measured_cost": costs,
            "measured_cost_error": errors,
        }

    def infidelity(self, trained: Diagonalisation, step: int) -> float | None:
        """1 − |⟨ψ(t)|V^step|ψ⟩|² for the true ψ(t), or None if that is too far to simulate."""
        return self._simulator.infidelities(trained, [step], self._simulator.exact)[0]

    @cached_property
    def _matrices(self) -> StepMatrices:
        return StepMatrices(self._problem)

    @cached_property
    def _simulator(self) -> StateSimulator:
        return StateSimulator(self._problem)
