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
from vffcli.circuits.trotter import compile_step, given_gates
from vffcli.config.backends import Aer, Ibm
from vffcli.config.problem import Problem
from vffcli.counts.cost_circuits import (
    BellTest,
    Blocks,
    CostTest,
    EchoTest,
    VffTemplate,
    reflected,
)
from vffcli.devices.cost import ShotsExhausted
from vffcli.devices.evolution import prepare_state

if TYPE_CHECKING:
    from vffcli.devices.device import Device
    from vffcli.devices.program import DeviceProgram

_COUNTS_AT_ONCE = 1 << 25  # Rows times outcomes: what one call may hold in memory.


class OutOfShots(Exception):
    """A measurement would pass a cap, or use the shots that are reserved for the final one."""


@dataclass(frozen=True, eq=False)
class Readings:
    """The measured costs of some circuits and the variances of those means, both of shape (rows,).

    Each circuit had `shots` shots.
    """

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
            if problem.config.training.one_state
            else BellTest(qubits, local=cost == "lhst")
        )
        self.most_shots = backend.shots
        self.noiseless = isinstance(backend, Aer) and not (backend.noise or backend.device)
        self.reserve = 0
        self.limit = "max_shots"  # The cap that `OutOfShots` stands for.
        self._problem, self._device, self._scores = problem, device, self.test.scores()
        self._steps: dict[float, list[Native]] = {}
        self._templates: dict[Shape, VffTemplate] = {}
        self._programs: dict[tuple[Shape, float], DeviceProgram] = {}
        self._mirrors: dict[float, DeviceProgram] = {}

    @property
    def step_gates(self) -> int:
        """The number of gates in the Trotter step U."""
        return len(self._target(1)[0])

    def template(self, shape: Shape) -> VffTemplate:
        """V's gates for this ansatz, with their angles left open."""
        if shape not in self._templates:
            self._templates[shape] = VffTemplate(shape)
        return self._templates[shape]

    def program(self, shape: Shape, steps: float) -> DeviceProgram:
        """The compiled circuit that compares U^steps with any V of this shape."""
        if (shape, steps) not in self._programs:
            from qiskit.circuit import ParameterVector

            template = self.template(shape)
            slots = template.gates(list(ParameterVector("slot", template.slots)))
            circuit = self.test.circuit(self._target(steps), [slots])
            self._programs[shape, steps] = self._device.compile(circuit)
        return self._programs[shape, steps]

    def measure(self, shape: Shape, parameters: dict[float, Reals], shots: int) -> Readings:
        """Measure C(U^k, V^k) for several k and several V, in one request to the device.

        `parameters[k]` has the shape (rows, shape.size). The readings are in the order of the k,
        and then of the rows. More shots than the backend's `shots` are made up by running a circuit
        repeatedly.
        """
        template = self.template(shape)
        settings = {k: template.settings(rows, k) for k, rows in parameters.items()}
        return self.measure_settings(shape, settings, shots)

    def measure_settings(self, shape: Shape, settings: dict[float, Reals], shots: int) -> Readings:
        """As `measure`, but with an angle for each rotation of V; see `VffTemplate.settings`."""
        batch = []
        for steps, rows in settings.items():
            angles = self.template(shape).fill(rows).reshape(len(rows), -1, 3)
            values = self.test.reflect(angles).reshape(len(rows), -1)
            batch.append((self.program(shape, steps), values))
        return self._sample(batch, shots)

    def floors(self, trained: Diagonalisation, steps: Sequence[float], shots: int) -> Readings:
        """Estimate the cost that noise alone gives at each k, as readings of shape (steps,).

        The mirror circuits C(U^k, U^k) and C(V, V) are zero but for noise. Each has a contrast c =
        1 − C/m, where m is the cost of the fully mixed state. The real test has half the gates of
        each, so its floor is about m·(1 − √(c_U·c_V)).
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
        contrast = np.maximum(1 - read.cost / self.test.mixed_cost, 0)
        return Readings(
            self.test.mixed_cost * (1 - np.sqrt(contrast[0] * contrast[1:])),
            (read.variance[0] + read.variance[1:]) / 4,
            read.shots,
        )

    def _mirror(self, blocks: Blocks) -> DeviceProgram:
        """The test of these gates against themselves."""
        partner = [reflected(self.test, blocks[0])] * len(blocks)
        return self._device.compile(self.test.circuit(blocks, partner))

    def _target(self, steps: float) -> Blocks:
        """U^steps, as one block of gates for each step."""
        share = min(steps, 1)
        if share not in self._steps:
            evolution = self._problem.config.evolution
            shorter = evolution.model_copy(update={"dt": share * evolution.dt})
            own = self._problem.circuit if share == 1 else None
            self._steps[share] = (
                given_gates(own) if own else compile_step(self._problem.hamiltonian, shorter)
            )
        return [self._steps[share]] * math.ceil(steps)

    def _sample(self, batch: Sequence[tuple[DeviceProgram, Reals | None]], shots: int) -> Readings:
        """Run every row, and give the mean of its shots' scores and the variance of that mean."""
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
                counts = self._device.sample(_join_rows([rows[row] for row in part]), each)
            except ShotsExhausted as error:
                self.limit = error.limit
                raise OutOfShots from error
            np.add.at(sums, part, np.concatenate(counts) @ powers)
        cost, square = sums.T / shots
        # One more failure than was seen, so that seeing none is not taken for certainty.
        return Readings(cost, (np.maximum(square - cost**2, 0) + 1 / shots) / shots, shots)


def _join_rows(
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
