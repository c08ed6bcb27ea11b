"""Expectation values of Pauli strings and of their sums, from counts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Integers, Reals
from vffcli.devices.device import Device
from vffcli.devices.program import Batch
from vffcli.hamiltonians.observables import NamedSum, Observable, pauli_strings, sums_among
from vffcli.hamiltonians.pauli import Pauli

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# The `u` gates that turn an axis into Z.
TURNS = {"X": (math.pi / 2, 0.0, math.pi), "Y": (math.pi / 2, 0.0, math.pi / 2)}


class Setting(NamedTuple):
    """The axis along which each qubit is read, and the Pauli strings that this gives."""

    axes: dict[int, str]
    observables: list[Pauli]


class Estimate(NamedTuple):
    """Values and their standard errors."""

    values: Reals
    errors: Reals


@dataclass(frozen=True)
class Observed:
    """Each observable's value at each time, with its standard error.

    If they were mitigated, `raw` has the same shots without correction, `methods` names the methods
    that were applied, and `warnings` says why any was left out.
    """

    estimates: dict[Observable, Estimate]
    raw: dict[Observable, Estimate] | None = None
    methods: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def group_observables(observables: Sequence[Observable]) -> list[Setting]:
    """Few settings, each for Pauli strings that agree on every qubit they share."""
    settings: list[Setting] = []
    for pauli in sorted(pauli_strings(observables), key=lambda p: -len(p.qubits)):
        if not (axes := dict(zip(pauli.qubits, pauli.axes, strict=True))):
            continue
        agreeing = (s for s in settings if all(s.axes.get(q, a) == a for q, a in axes.items()))
        if (setting := next(agreeing, None)) is None:
            settings.append(setting := Setting({}, []))
        setting.axes.update(axes)
        setting.observables.append(pauli)
    return settings


class Observables:
    """The circuits for the observables at each row of a circuit's values.

    For Pauli strings alone, only parities are counted. The error bar of a sum needs the shots.
    """

    def __init__(
        self,
        device: Device,
        circuit: QuantumCircuit,
        values: Reals,
        observables: Sequence[Observable],
    ) -> None:
        self._device, self._observables, self._times = device, observables, len(values)
        self._settings, self._sums = group_observables(observables), sums_among(observables)
        self.batch: Batch = []
        for setting in self._settings:
            read = read_along(circuit, setting.axes)
            if self._sums:
                program = device.compile(read, listed=1 << len(setting.axes) > device.backend.shots)
            else:
                program = device.compile(read, parities=_parities(setting))
            self.batch.append((program, values))

    def measure(self) -> Observed:
        """Run the circuits, and estimate every observable."""
        shots = self._device.backend.shots
        found: dict[Observable, Estimate] = {
            Pauli(): Estimate(np.ones(self._times), np.zeros(self._times))
        }
        sums = SumsOfShots(self._sums, self._times)
        tallies = self._device.sample(self.batch, shots)
        for setting, (program, _), counts in zip(self._settings, self.batch, tallies, strict=True):
            if self._sums:
                outcomes = [program.tally.outcomes(row) for row in counts]
                counts = sums.add(setting.observables, _parities(setting), outcomes)
            for pauli, odd in zip(setting.observables, counts.T, strict=True):
                found[pauli] = parity_mean(odd, shots)
        found |= sums.estimates()
        return Observed({one: found[one] for one in self._observables})


class SumsOfShots:
    """The means of sums of Pauli strings, gathered setting by setting.

    Strings that are read from the same shots are correlated, so their share of a sum is worked
    out shot by shot. Different settings are independent, and their variances add.
    """

    def __init__(self, sums: Sequence[NamedSum], times: int) -> None:
        self._sums, self._terms = sums, [dict(one.operator.active) for one in sums]
        self._means, self._variances = np.zeros((2, len(sums), times))
        self._means += np.reshape([one.operator.offset for one in sums], (-1, 1))

    def coefficients(self, strings: Sequence[Pauli]) -> Reals:
        """The coefficient of each of these strings in each sum, of shape (sums, strings)."""
        rows = [[terms.get(pauli, 0.0) for pauli in strings] for terms in self._terms]
        return np.reshape(rows, (len(rows), len(strings)))

    def add(
        self,
        strings: Sequence[Pauli],
        parities: Sequence[tuple[int, ...]],
        outcomes: Sequence[tuple[NDArray[np.bool_], Integers]],
    ) -> Integers:
        """Add one setting's share to the sums, and count the shots in which each string reads −1.

        `parities` has the classical bits of each string. `outcomes` has, for each time, the
        distinct outcomes (outcomes, clbits) and their counts. The result has the shape (times,
        strings).
        """
        coefficients, tallies = self.coefficients(strings), []
        for time, (bits, counts) in enumerate(outcomes):
            odd = np.array([np.logical_xor.reduce(bits[:, list(p)], axis=1) for p in parities])
            values, shots = coefficients @ (1.0 - 2 * odd), int(counts.sum())
            means = values @ counts / shots
            variances = (values - means[:, None]) ** 2 @ counts / shots**2
            self._means[:, time] += means
            self._variances[:, time] += np.maximum(variances, least_variances(coefficients, shots))
            tallies.append(odd @ counts)
        return np.array(tallies)

    def estimates(self) -> dict[Observable, Estimate]:
        """Each sum at each time, once all the settings have been added."""
        estimates = map(Estimate, self._means, np.sqrt(self._variances))
        return dict(zip(self._sums, estimates, strict=True))


def least_variances(coefficients: Reals, shots: int) -> Reals:
    """A floor under the variance of each sum's mean, since shots that all agree have no scatter.

    It is Σ_j c_j²·(2/(shots + 2))², as if one further shot of each string had differed. The
    coefficients c have the shape (sums, strings).
    """
    return np.asarray((coefficients**2).sum(axis=1) * (2 / (shots + 2)) ** 2)


def _parities(setting: Setting) -> tuple[tuple[int, ...], ...]:
    """The classical bits of each string."""
    bit = {qubit: k for k, qubit in enumerate(sorted(setting.axes))}
    return tuple(tuple(bit[qubit] for qubit in pauli.qubits) for pauli in setting.observables)


def read_along(circuit: QuantumCircuit, axes: dict[int, str]) -> QuantumCircuit:
    """The circuit, after which these qubits are measured in ascending order, each on its axis."""
    from qiskit import ClassicalRegister

    read, measured = sorted(axes), circuit.copy()
    for qubit in read:
        if turn := TURNS.get(axes[qubit]):
            measured.u(*turn, qubit)
    measured.add_register(ClassicalRegister(len(read)))
    measured.measure(read, range(len(read)))
    return measured


def parity_mean(odd: Integers, shots: int) -> Estimate:
    """A Pauli string's mean 1 − 2·odd/shots and its standard error, where `odd` shots read −1."""
    share = frequency(odd, shots)
    return Estimate(1 - 2 * share.values, 2 * share.errors)


def frequency(hits: Integers, shots: int) -> Estimate:
    """The share hits/shots, and its standard error √(p(1 − p)/shots).

    The error takes p = (hits + 1)/(shots + 2), since shots that all agree do not prove certainty.
    """
    chance = (hits + 1) / (shots + 2)
    return Estimate(hits / shots, np.sqrt(chance * (1 - chance) / shots))
