"""What a noise model tells the simulator."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from vffcli.arrays import Reals
from vffcli.devices.gatesets import GateSet

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel, QuantumError


class Noise(Protocol):
    """Gates and their errors. Aer attaches errors by name, so the two are given together."""

    @property
    def gate_set(self) -> GateSet: ...

    def gate_errors(self, qubits: tuple[int, ...]) -> NoiseModel:
        """A new model for a circuit whose wire k is the machine's `qubits[k]`."""

    def readout(self, qubit: int) -> Reals:
        """P(reading b | the qubit is a) at [a, b]."""


@dataclass(frozen=True)
class Uniform:
    """The same errors on every qubit and pair; by default, none."""

    gate_set: GateSet = field(default_factory=GateSet)
    errors: Mapping[str, QuantumError] = field(default_factory=dict)
    readout_flip: float = 0.0

    def gate_errors(self, qubits: tuple[int, ...]) -> NoiseModel:
        from qiskit_aer.noise import NoiseModel

        model = NoiseModel()
        for name, error in self.errors.items():
            model.add_all_qubit_quantum_error(error, name)
        return model

    def readout(self, qubit: int) -> Reals:
        flip = self.readout_flip
        return np.array([[1 - flip, flip], [flip, 1 - flip]])
