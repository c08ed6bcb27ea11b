"""Costs from counts. This is all that an optimizer learns of U on a sampled backend."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.native import Native
from vffcli.circuits.shape import Shape
from vffcli.circuits.trotter import compile_step
from vffcli.config.backends import Aer, Ibm
from vffcli.config.problem import Problem
from vffcli.counts.cost_circuits import (
    BellTest,
    Blocks,
    CostCircuit,
    CostTest,
    EchoTest,
    reflected,
)
from vffcli.devices.cost import ShotsExhausted
from vffcli.devices.preparation import prepare_state

if TYPE_CHECKING:
    from vffcli.devices.device import Device
    from vffcli.devices.program import DeviceProgram

_COUNTS_AT_ONCE = 1 << 25  # Rows times outcomes: what one call may hold in memory.


class OutOfShots(Exception):
    """A measurement would eat into the shots that are kept for the last one."""


@dataclass(frozen=True, eq=False)
class Readings:
    """Measured costs and the variances of those means, each from `shots` shots."""

    cost: Reals
    variance: Reals
    shots: int

    def __getitem__(self, rows: slice) -> Readings:
        return Readings(self.cost[rows], self.variance[rows], self.shots)

    def pooled(self) -> tuple[float, float]:
        """The mean over all rows, and its standard error."""
        return float(self.cost.mean()), math.sqrt(self.variance.sum()) / len(self.cost)


class CostMeter:
    """Measures C(U^k, V^k) on a device, compiling each circuit once.

    A k under 1 stands for one Trotter step of length k·dt.
    """

    def __init__(self, problem: Problem, backend: Aer | Ibm, device: Device) -> None:
        qubits, cost = problem.hamiltonian.qubits, problem.config.training.cost
        self.test: CostTest = (
            EchoTest(qubits, prepare_state(problem))
            if cost == "state"
            else BellTest(qubits, local=cost == "lhst")
        )
        self.most_shots = backend.shots
        self.noiseless = isinstance(backend, Aer) and not (backend.noise or backend.device)
        self.reserve = 0
        self.limit = "max_shots"  # The cap that `OutOfShots` stands for.
        self._problem, self._device, self._scores = problem, device, self.test.scores()
        self._steps: dict[float, list[Native]] = {}
        self._templates: dict[Shape, CostCircuit] = {}
        self._programs: dict[tuple[Shape, float], DeviceProgram] = {}
        self._mirrors: dict[float, DeviceProgram] = {}

    @property
    def step_gates(self) -> int:
        """The number of gates in U."""
        return len(self._target(1)[0])

    def template(self, shape: Shape) -> CostCircuit:
        if shape not in self._templates:
            self._templates[shape] = CostCircuit(shape)
        return self._templates[shape]

    def program(self, shape: Shape, steps: float) -> DeviceProgram:
        """The compiled test of U^steps against this shape."""
        if (shape, steps) not in self._programs:
            from qiskit.circuit import ParameterVector

            template = self.template(shape)
            slots = template.gates(list(ParameterVector("slot", template.slots)))
            circuit = self.test.circuit(self._target(steps), [slots])
            self._programs[shape, steps] = self._device.compile(circuit)
        return self._programs[shape, steps]

    def measure(self, shape: Shape, parameters: dict[float, Reals], shots: int) -> Readings:
        """The cost of each k's rows of parameters, all in one call to the device, in order."""
        template = self.template(shape)
        settings = {k: template.settings(rows, k) for k, rows in parameters.items()}
        return self.measure_settings(shape, settings, shots)

    def measure_settings(self, shape: Shape, settings: dict[float, Reals], shots: int) -> Readings:
        """The same for settings of the template.

        Shots beyond what one circuit may get are made up by repeating it.
        """
        batch = []
        for steps, rows in settings.items():
            angles = self.template(shape).fill(rows).reshape(len(rows), -1, 3)
            values = self.test.reflect(angles).reshape(len(rows), -1)
            batch.append((self.program(shape, steps), values))
        return self._sample(batch, shots)

    def floors(self, trained: Diagonalisation, steps: Sequence[float], shots: int) -> Readings:
        """An estimate of what noise alone makes of the cost at each k, of shape (steps,).

        C(U^k, U^k) and C(V, V) are zero but for noise, and have twice the gates of U^k and of
        V. The contrast 1 − C/saturation of the real test is about their geometric mean.
        """
        if self.noiseless:
            return Readings(np.zeros(len(steps)), np.zeros(len(steps)), shots)
        for k in steps:
            if k not in self._mirrors:
                self._mirrors[k] = self._mirror(self._target(k))
        template = self.template(trained.shape)
        angles = template.fill(template.settings(trained.parameters[None], 1))[0]
        programs = [self._mirror([template.gates(angles.tolist())])]
        programs += [self._mirrors[k] for k in steps]
        read = self._sample([(program, None) for program in programs], shots)
        contrast = np.maximum(1 - read.cost / self.test.saturation, 0)
        return Readings(
            self.test.saturation * (1 - np.sqrt(contrast[0] * contrast[1:])),
            (read.variance[0] + read.variance[1:]) / 4,
            read.shots,
        )

    def _mirror(self, blocks: Blocks) -> DeviceProgram:
        partner = [reflected(self.test, blocks[0])] * len(blocks)
        return self._device.compile(self.test.circuit(blocks, partner))

    def _target(self, steps: float) -> Blocks:
        share = min(steps, 1)
        if share not in self._steps:
            evolution = self._problem.config.evolution
            shorter = evolution.model_copy(update={"dt": share * evolution.dt})
            self._steps[share] = compile_step(self._problem.hamiltonian, shorter)
        return [self._steps[share]] * math.ceil(steps)

    def _sample(self, batch: Sequence[tuple[DeviceProgram, Reals | None]], shots: int) -> Readings:
        repeats = -(-shots // self.most_shots)
        each = self._device.rounded_shots(shots // repeats)
        shots = each * repeats
        rows = [
            (program, values)
            for program, table in batch
            for values in ([None] if table is None else table)
        ]
        left = self._device.shots_left
        if left is not None and len(rows) * shots > left - self.reserve:
            raise OutOfShots
        powers = np.stack([self._scores, self._scores**2], axis=1)
        order = np.repeat(np.arange(len(rows)), repeats)
        sums = np.zeros((len(rows), 2))
        size = max(1, _COUNTS_AT_ONCE // len(powers))
        for start in range(0, len(order), size):
            part = order[start : start + size]
            try:
                counts = self._device.sample(_gathered([rows[row] for row in part]), each)
            except ShotsExhausted as error:
                self.limit = error.limit
                raise OutOfShots from error
            np.add.at(sums, part, np.concatenate(counts) @ powers)
        cost, square = sums.T / shots
        # One more failure than was seen, so that seeing none is not taken for certainty.
        return Readings(cost, (np.maximum(square - cost**2, 0) + 1 / shots) / shots, shots)


def _gathered(
    rows: list[tuple[DeviceProgram, Reals | None]],
) -> list[tuple[DeviceProgram, Reals | None]]:
    """Join neighbouring rows of one program into one table."""
    tables: list[tuple[DeviceProgram, list[Reals]]] = []
    for program, values in rows:
        if values is None or not tables or tables[-1][0] is not program:
            tables.append((program, []))
        if values is not None:
            tables[-1][1].append(values)
    return [(program, np.array(table) if table else None) for program, table in tables]
