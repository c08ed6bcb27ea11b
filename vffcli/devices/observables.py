"""Expectation values of Pauli strings, from counts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.devices.device import Device
from vffcli.devices.program import Batch
from vffcli.hamiltonians.pauli import Pauli

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# The `u` gates that turn an axis into Z.
_TURNS = {"X": (math.pi / 2, 0.0, math.pi), "Y": (math.pi / 2, 0.0, math.pi / 2)}


class Setting(NamedTuple):
    """The axis along which each qubit is read, and the observables that this gives."""

    axes: dict[int, str]
    observables: list[Pauli]


class Estimate(NamedTuple):
    """Values and their standard errors."""

    values: Reals
    errors: Reals


@dataclass(frozen=True)
class Observed:
    """Each observable at each time, and if it was mitigated, how, and what it was before."""

    estimates: dict[Pauli, Estimate]
    raw: dict[Pauli, Estimate] | None = None
    methods: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def group_observables(observables: Sequence[Pauli]) -> list[Setting]:
    """Few settings, each for observables that agree on every qubit they share."""
    settings: list[Setting] = []
    for pauli in sorted(dict.fromkeys(observables), key=lambda p: -len(p.qubits)):
        if not (axes := dict(zip(pauli.qubits, pauli.axes, strict=True))):
            continue
        agreeing = (s for s in settings if all(s.axes.get(q, a) == a for q, a in axes.items()))
        if (setting := next(agreeing, None)) is None:
            settings.append(setting := Setting({}, []))
        setting.axes.update(axes)
        setting.observables.append(pauli)
    return settings


class Observables:
    """The circuits for ⟨P⟩ at each row of a circuit's values. Only parities are counted."""

    def __init__(
        self, device: Device, circuit: QuantumCircuit, values: Reals, observables: Sequence[Pauli]
    ) -> None:
        self._device, self._observables, self._times = device, observables, len(values)
        self._settings = group_observables(observables)
        self.batch: Batch = []
        for axes, paulis in self._settings:
            parities = tuple(tuple(map(sorted(axes).index, pauli.qubits)) for pauli in paulis)
            self.batch.append(
                (device.compile(read_along(circuit, axes), parities=parities), values)
            )

    def measure(self) -> Observed:
        shots = self._device.backend.shots
        found = {Pauli(): Estimate(np.ones(self._times), np.zeros(self._times))}
        tallies = self._device.sample(self.batch, shots)
        for setting, counts in zip(self._settings, tallies, strict=True):
            for pauli, odd in zip(setting.observables, counts.T, strict=True):
                found[pauli] = parity_mean(odd, shots)
        return Observed({pauli: found[pauli] for pauli in self._observables})


def read_along(circuit: QuantumCircuit, axes: dict[int, str]) -> QuantumCircuit:
    """The circuit, after which these qubits are measured in ascending order, each on its axis."""
    from qiskit import ClassicalRegister

    read, measured = sorted(axes), circuit.copy()
    for qubit in read:
        if turn := _TURNS.get(axes[qubit]):
            measured.u(*turn, qubit)
    measured.add_register(ClassicalRegister(len(read)))
    measured.measure(read, range(len(read)))
    return measured


def parity_mean(odd: Integers, shots: int) -> Estimate:
    share = frequency(odd, shots)
    return Estimate(1 - 2 * share.values, 2 * share.errors)


def frequency(hits: Integers, shots: int) -> Estimate:
    """The error is taken at (hits + 1)/(shots + 2): shots that all agree do not prove certainty."""
    chance = (hits + 1) / (shots + 2)
    return Estimate(hits / shots, np.sqrt(chance * (1 - chance) / shots))
