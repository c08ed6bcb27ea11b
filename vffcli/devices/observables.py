"""Expectation values of Pauli strings, from counts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.devices.device import Device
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


def measure_observables(
    device: Device, circuit: QuantumCircuit, values: Reals, observables: Sequence[Pauli], shots: int
) -> dict[Pauli, Estimate]:
    """⟨P⟩ after the circuit, at each row of its values. Only parities are kept, at any width."""
    from qiskit import ClassicalRegister

    settings, batch = group_observables(observables), []
    for setting in settings:
        read = sorted(setting.axes)
        measured = circuit.copy()
        for qubit in read:
            if turn := _TURNS.get(setting.axes[qubit]):
                measured.u(*turn, qubit)
        measured.add_register(ClassicalRegister(len(read)))
        measured.measure(read, range(len(read)))
        parities = tuple(tuple(map(read.index, pauli.qubits)) for pauli in setting.observables)
        batch.append((device.compile(measured, parities=parities), values))
    found = {Pauli(): Estimate(np.ones(len(values)), np.zeros(len(values)))}
    for setting, counts in zip(settings, device.sample(batch, shots), strict=True):
        for pauli, odd in zip(setting.observables, counts.T, strict=True):
            share = frequency(odd, shots)
            found[pauli] = Estimate(1 - 2 * share.values, 2 * share.errors)
    return {pauli: found[pauli] for pauli in observables}


def frequency(hits: Integers, shots: int) -> Estimate:
    """The error is taken at (hits + 1)/(shots + 2): shots that all agree do not prove certainty."""
    chance = (hits + 1) / (shots + 2)
    return Estimate(hits / shots, np.sqrt(chance * (1 - chance) / shots))
