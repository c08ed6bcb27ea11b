"""The noise that Aer simulates: a preset with uniform rates, or a device's calibration.

To add a preset, write a function from its config section to a `Noise`, and list it in `PRESETS`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from vffcli.arrays import Reals
from vffcli.config.backends import Depolarizing, TrappedIon
from vffcli.devices.gatesets import ZYZ, GateSet
from vffcli.errors import InputError

if TYPE_CHECKING:
    from qiskit.transpiler import Target
    from qiskit_aer.noise import NoiseModel, PauliError, QuantumError

# A gate's name, the wires that it acts on, and the error that follows it.
_Error = tuple[str, tuple[int, ...], "QuantumError"]


class Noise(Protocol):
    """Gates and their errors. Aer attaches errors by name, so the two are given together."""

    @property
    def gate_set(self) -> GateSet: ...

    def gate_errors(self, qubits: tuple[int, ...]) -> NoiseModel:
        """A new model for a circuit whose wire k is the machine's `qubits[k]`."""

    def readout(self, qubit: int) -> Reals:
        """P(reading b | the qubit is a) at [a, b]."""


@dataclass(frozen=True)
class UniformNoise:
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


class Calibrated:
    """The noise of a device's calibration, as in `NoiseModel.from_backend`.

    It is derived for the qubits in use alone, because a whole device takes seconds.
    """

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
        """The device's gates on these qubits, renumbered from 0."""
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


def depolarizing(rates: Depolarizing) -> UniformNoise:
    """ρ → (1 − p)ρ + p·I/2^k after every `u` (k = 1) and every `cx` (k = 2)."""
    from qiskit_aer.noise import depolarizing_error

    errors = {
        "u": depolarizing_error(rates.one_qubit, 1),
        "cx": depolarizing_error(rates.two_qubit, 2),
    }
    return UniformNoise(errors=errors, readout_flip=rates.readout)


def trapped_ion(rates: TrappedIon) -> UniformNoise:
    """An ion trap, whose gates are rotations about X, Y and Z, and the XX gate.

    After a gate come a flip about its own axis, and then depolarizing and dephasing on each qubit.
    """
    scale = rates.scale
    name, largest = max(rates.model_dump(exclude={"kind", "scale"}).items(), key=lambda r: r[1])
    if scale * largest > 1:
        raise InputError(
            f"a noise scale of {scale:g} makes {name} a probability of {scale * largest:g}; "
            f"use a scale of at most {1 / largest:g}"
        )
    one = _decay(scale * rates.one_qubit_depolarizing, scale * rates.one_qubit_dephasing)
    two = _decay(scale * rates.two_qubit_depolarizing, scale * rates.two_qubit_dephasing)
    errors = {
        f"r{axis.lower()}": _flip(axis, scale * rates.one_qubit_flip).compose(one) for axis in "XYZ"
    }
    errors["rxx"] = _flip("XX", scale * rates.two_qubit_flip).compose(two.tensor(two))
    return UniformNoise(
        GateSet(ZYZ, "rxx"),
        {gate: error.simplify(atol=0, rtol=0).to_quantum_error() for gate, error in errors.items()},
        scale * rates.readout,
    )


def _flip(pauli: str, probability: float) -> PauliError:
    from qiskit_aer.noise import PauliError

    return PauliError(["I" * len(pauli), pauli], [1 - probability, probability])


def _decay(depolarizing: float, dephasing: float) -> PauliError:
    from qiskit_aer.noise import PauliError

    each = depolarizing / 4
    mixing = PauliError(list("IXYZ"), [1 - 3 * each, each, each, each])
    return mixing.compose(_flip("Z", dephasing))


PRESETS: dict[str, Callable[[Any], Noise]] = {
    "depolarizing": depolarizing,
    "trapped_ion": trapped_ion,
}
