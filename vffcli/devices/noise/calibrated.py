"""The noise that Aer derives from a device's calibration."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vffcli.arrays import Reals
from vffcli.devices.gatesets import GateSet

if TYPE_CHECKING:
    from qiskit.transpiler import Target
    from qiskit_aer.noise import NoiseModel, QuantumError

_Error = tuple[str, tuple[int, ...], "QuantumError"]


class Calibrated:
    """As `NoiseModel.from_backend`, but for the qubits in use: a whole device takes seconds."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self.gate_set = GateSet.of(target)
        self._errors: dict[tuple[int, ...], list[_Error]] = {}

    def gate_errors(self, qubits: tuple[int, ...]) -> NoiseModel:
        from qiskit_aer.noise import NoiseModel

        model = NoiseModel()
        for name, wires, error in self._errors_on(qubits):
            model.add_quantum_error(error, name, wires)
        return model

    def in_place(self, qubits: tuple[int, ...]) -> NoiseModel:
        """Gate and readout errors of these qubits, for a circuit as wide as the device."""
        from qiskit_aer.noise import NoiseModel

        model = NoiseModel()
        for name, wires, error in self._errors_on(qubits):
            model.add_quantum_error(error, name, [qubits[wire] for wire in wires])
        for qubit in qubits:
            model.add_readout_error(self.readout(qubit), [qubit])
        return model

    def readout(self, qubit: int) -> Reals:
        return self._readout.get(qubit, np.eye(2))

    @cached_property
    def _readout(self) -> dict[int, Reals]:
        from qiskit_aer.noise.device import basic_device_readout_errors

        errors = basic_device_readout_errors(target=self._target)
        return {qubits[0]: error.probabilities for qubits, error in errors}

    def _errors_on(self, qubits: tuple[int, ...]) -> list[_Error]:
        from qiskit.quantum_info import Kraus
        from qiskit_aer.noise import QuantumError
        from qiskit_aer.noise.device import basic_device_gate_errors

        if qubits not in self._errors:
            # Aer converts the model at every run, and one set of Kraus operators is far shorter
            # than the product of mixtures that an error comes as.
            self._errors[qubits] = [
                (name, wires, QuantumError(Kraus(error.to_quantumchannel())))
                for name, wires, error in basic_device_gate_errors(target=self._part(qubits))
            ]
        return self._errors[qubits]

    def _part(self, qubits: tuple[int, ...]) -> Target:
        from qiskit.circuit import Gate
        from qiskit.transpiler import Target

        whole, wire = self._target, {qubit: k for k, qubit in enumerate(qubits)}
        properties = whole.qubit_properties and [whole.qubit_properties[q] for q in qubits]
        part = Target(num_qubits=len(qubits), dt=whole.dt, qubit_properties=properties)
        for name, places in whole.items():
            if isinstance(gate := whole.operation_from_name(name), Gate):
                kept = {
                    tuple(wire[q] for q in place): calibration
                    for place, calibration in places.items()
                    if place and all(q in wire for q in place)
                }
                if kept:
                    part.add_instruction(gate, kept, name=name)
        return part
