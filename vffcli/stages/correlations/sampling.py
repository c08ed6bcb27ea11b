"""Correlation functions from Hadamard tests on a device, with their mitigation and error bars.

Each string Q of a B has its own circuits, and those strings P of the A that agree on their shared
qubits are read from the same shots. Every figure is worked out in each replicate of the bootstrap
that the mitigation methods share, so the error bars keep the correlations among them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from vffcli.analysis.hadamard import (
    Ensemble,
    hadamard_circuit,
    keep_verified,
    parameter_rows,
    with_ancilla,
)
from vffcli.arrays import Complexes, Integers, Reals
from vffcli.config.problem import Problem
from vffcli.devices.device import Device
from vffcli.devices.evolution import Evolution
from vffcli.devices.mitigation import chosen_methods
from vffcli.devices.mitigation.calibration import LEAST_SIGNAL, Calibration, require_signal
from vffcli.devices.mitigation.estimator import Estimator, Sample
from vffcli.devices.mitigation.measure import count_replicates
from vffcli.devices.mitigation.method import BasisMeasurement, Method, TooLittleSignal
from vffcli.devices.mitigation.postselection import PostSelection
from vffcli.devices.observables import group_observables
from vffcli.devices.program import Batch, DeviceProgram
from vffcli.hamiltonians.correlations import Function, strings_of
from vffcli.hamiltonians.pauli import Pauli
from vffcli.stages.correlations.ensemble import is_verified

# Runs of the circuit for t = 0. Every value is divided by their mean, so it must be the surer.
_CALIBRATION_RUNS = 8
# The least contrast by which a verified test is divided. It loses signal by discarding errors, so
# rescaling multiplies its shot noise, which the error bars show, and little bias.
_LEAST_VERIFIED_SIGNAL = 0.02


class Reading(NamedTuple):
    """The circuits of one setting, and the strings that it gives, each with its ancilla's axis."""

    strings: list[Pauli]
    batch: Batch


class Test(NamedTuple):
    """All the circuits that control one string. `calibration` is the one whose true value is 1."""

    controlled: Pauli
    readings: list[Reading]
    calibration: Reading | None


class FunctionEstimate(NamedTuple):
    """A function's (series, times) values. The errors of the two parts are one complex number."""

    values: Complexes
    errors: Complexes


@dataclass
class Measured:
    """An estimate of each function, with the mitigation `methods` and without them."""

    mitigated: list[FunctionEstimate]
    raw: list[FunctionEstimate]
    methods: list[str]
    contrast: float | None = None  # The least share of its value that a test keeps at t = 0.
    warnings: list[str] = field(default_factory=list)

    @property
    def disturbed(self) -> float:
        """The weight of the shots with errors that count, over that of the shots without.

        Verification discards most of them, however low the contrast is.
        """
        ratio = 0.0 if self.contrast is None else max(1 / self.contrast - 1, 0.0)
        return min(ratio, 1.0) if PostSelection.name() in self.methods else ratio


class HadamardTests:
    """`evolutions` cover the times in order. `at_time_zero` has their gates, if they share them."""

    def __init__(
        self,
        problem: Problem,
        device: Device,
        functions: Sequence[Function],
        ensemble: Ensemble,
        evolutions: Sequence[Evolution],
        at_time_zero: Evolution | None,
    ) -> None:
        self._problem, self._device, self._functions = problem, device, functions
        self._ensemble, self._qubits = ensemble, problem.hamiltonian.qubits
        chosen = chosen_methods(device.backend)
        self.inapplicable: dict[str, str] = {}
        self._is_verified = is_verified(problem)
        if PostSelection in chosen and not self._is_verified:
            self.inapplicable["postselection"] = "a Hadamard test is verified from eigenstates only"
        if Calibration in chosen and at_time_zero is None:
            self.inapplicable["calibration"] = "repeated steps have no circuit for t = 0"
        self._at_time_zero = at_time_zero if Calibration in chosen else None
        self._tests = [self._test(*one, evolutions) for one in self._wanted().items()]
        own = [entry for reading in self._readings() for entry in reading.batch]
        axes = "Z" * (self._qubits + 1)
        measurement = BasisMeasurement(problem, device, axes, own, False, None, [])
        self._methods: list[Method] = [
            method(measurement) for method in chosen if method not in (Calibration, PostSelection)
        ]
        # All are sent together, so that the device has no time to drift.
        self.batch: Batch = [entry for method in self._methods for entry in method.batch] + own

    @property
    def longest(self) -> DeviceProgram:
        return max((program for program, _ in self.batch), key=lambda program: program.cx_count)

    def measure(self) -> Measured:
        shots = self._device.backend.shots
        tallies = self._device.sample(self.batch, shots)
        outcomes = sum(map(len, tallies)) * min(shots, 2 << self._qubits)
        replicates = count_replicates(outcomes * (self._qubits + 1))
        rng = np.random.default_rng([self._problem.config.seed, *b"bootstrap"])
        samples = _samples(self.batch, tallies, replicates, rng)
        found = Measured([], [], [])
        estimator = Estimator([])
        for method in self._methods:
            try:
                estimator = method.improve(estimator, [next(samples) for _ in method.batch], [])
                found.methods.append(method.name())
            except TooLittleSignal as reason:
                found.warnings.append(f"too little signal is left for {method.name()}: {reason}")
        if self._is_verified:
            found.methods.append(PostSelection.name())

        weights, times = self._state_weights(replicates, rng), len(self._ensemble.bits)
        # The first axis has the values as measured, and then as mitigated.
        totals = [
            np.zeros((2, 1 + replicates, len(f.pairs), times), complex) for f in self._functions
        ]
        contrasts = []
        for test in self._tests:
            means: dict[Pauli, Reals] = {}
            for reading in test.readings:
                read = self._means(reading, samples, estimator).reshape(2, -1, *weights.shape)
                means |= zip(reading.strings, (read * weights).sum(-1).swapaxes(0, 1), strict=True)
            if test.calibration:
                contrast = self._means(test.calibration, samples, estimator)[1, 0].mean(axis=1)
                contrasts.append(self._rescale(means, contrast, test.controlled, found))
            for total, function in zip(totals, self._functions, strict=True):
                total += self._share(function, test.controlled, means)
        if known := [contrast for contrast in contrasts if contrast]:
            found.contrast = min(known)
            found.methods.append(Calibration.name())
        for total, function in zip(totals, self._functions, strict=True):
            # Shots that all agree have no scatter, and do not prove certainty.
            least = max(pair.bound for pair in function.pairs) / (shots + 2)
            found.raw.append(_estimate(total[0], least))
            found.mitigated.append(_estimate(total[1], least))
        return found

    def _wanted(self) -> dict[Pauli, list[Pauli]]:
        """For each string to control, the strings to read, with the ancilla's axis.

        An anticommutator needs only real parts, and at infinite temperature there are no others.
        """
        is_real = self._problem.config.section("correlations").beta == 0
        wanted: dict[Pauli, list[Pauli]] = {}
        for function in self._functions:
            parts = "X" if is_real or function.kind == "green" else "XY"
            read = strings_of(a for a, _ in function.pairs)
            for controlled in strings_of(b for _, b in function.pairs):
                strings = (with_ancilla(p, axis, self._qubits) for p in read for axis in parts)
                wanted.setdefault(controlled, []).extend(strings)
        return wanted

    def _test(self, controlled: Pauli, read: list[Pauli], evolutions: Sequence[Evolution]) -> Test:
        lengths = [1 if values is None else len(values) for _, values in evolutions]
        bits = np.split(self._ensemble.bits, np.cumsum(lengths)[:-1])
        # A verified test controls the string that it reads, so no two share their shots.
        groups = [[string] for string in dict.fromkeys(read)] if self._is_verified else [read]
        readings = []
        for axes, strings in (setting for group in groups for setting in group_observables(group)):
            each = zip(evolutions, bits, strict=True)
            readings.append(Reading(strings, [self._entry(controlled, axes, *one) for one in each]))
        if self._at_time_zero is None:
            return Test(controlled, readings, None)
        # ⟨Q·Q⟩ = 1 in every state. Where Q is the identity, a string that is read stands in.
        widest = max(read, key=lambda pauli: len(pauli.qubits))
        known = controlled if controlled.qubits else Pauli(widest.axes[:-1], widest.qubits[:-1])
        string, (circuit, values) = with_ancilla(known, "X", self._qubits), self._at_time_zero
        assert values is not None
        runs = -(-_CALIBRATION_RUNS // len(self._ensemble.weights))
        states = self._ensemble.bits[np.arange(runs) % len(self._ensemble.bits)]
        axes = dict(zip(string.qubits, string.axes, strict=True))
        entry = self._entry(known, axes, (circuit, values.repeat(runs, axis=0)), states)
        return Test(controlled, readings, Reading([string], [entry]))

    def _entry(
        self, controlled: Pauli, axes: dict[int, str], evolution: Evolution, bits: Reals
    ) -> tuple[DeviceProgram, Reals]:
        circuit = hadamard_circuit(
            self._ensemble, controlled, evolution, axes, is_verified=self._is_verified
        )
        listed = 2 << self._qubits > self._device.backend.shots
        return self._device.compile(circuit, listed=listed), parameter_rows(evolution[1], bits)

    def _readings(self) -> Iterator[Reading]:
        for test in self._tests:
            yield from filter(None, (*test.readings, test.calibration))

    def _means(self, reading: Reading, samples: Iterator[Sample], estimator: Estimator) -> Reals:
        """(2, strings, replicates, circuits): as measured, and with the estimator's corrections.

        A shot that fails to be verified counts as zero, which leaves the mean of a noiseless test.
        """
        parities = [(self._qubits,) if self._is_verified else one.qubits for one in reading.strings]
        weighings = (*estimator.weighings, *[keep_verified] * self._is_verified)
        plain, corrected = Estimator(parities), Estimator(parities, weighings)
        found = []
        circuits = sum(len(rows) for _, rows in reading.batch if rows is not None)
        for sample in islice(samples, circuits):
            raw = plain.means(sample)
            means = corrected.means(sample) if weighings else raw
            found.append([raw.values, means.values * means.kept[:, None]])
        return np.array(found).transpose(1, 3, 2, 0)

    def _state_weights(self, replicates: int, rng: np.random.Generator) -> Reals:
        """(replicates, times, states). States that were drawn are drawn again in each replicate."""
        times, states, _ = self._ensemble.bits.shape
        weights = np.tile(self._ensemble.weights, (1 + replicates, times, 1))
        if self._ensemble.are_drawn:
            weights[1:] = rng.multinomial(states, weights[1:]) / states
        return weights

    def _rescale(
        self, means: dict[Pauli, Reals], contrast: Reals, controlled: Pauli, found: Measured
    ) -> float | None:
        """Divide the mitigated means by what is left at t = 0, unless that is too little."""
        try:
            least = _LEAST_VERIFIED_SIGNAL if self._is_verified else LEAST_SIGNAL
            require_signal(contrast[:, None], least)
        except TooLittleSignal as reason:
            found.warnings.append(
                f"too little signal is left for calibration, which is not applied where "
                f"{controlled.label} is controlled: {reason}"
            )
            return None
        for string, values in means.items():
            # The ancilla alone does not feel the evolution's noise.
            if len(string.qubits) > 1 or self._is_verified:
                values[1] /= contrast[:, None]
        return float(contrast[0])

    def _share(self, function: Function, controlled: Pauli, means: dict[Pauli, Reals]) -> Complexes:
        """The terms of a function in which B's string is this one."""
        b = np.array([pair.b.get(controlled, 0) for pair in function.pairs])
        # −i⟨{P(t), Q}⟩ = −2i·Re⟨P(t)·Q⟩.
        parts = {"X": -2j} if function.kind == "green" else {"X": 1, "Y": 1j}
        share = np.zeros(1, dtype=complex)
        for pauli in strings_of(a for a, _ in function.pairs) if b.any() else ():
            a = np.array([pair.a.get(pauli, 0) for pair in function.pairs])
            for axis, factor in parts.items():
                if (values := means.get(with_ancilla(pauli, axis, self._qubits))) is not None:
                    share = share + (factor * a * b)[:, None] * values[:, :, None]
        return share


def _samples(
    batch: Batch, tallies: list[Integers], replicates: int, rng: np.random.Generator
) -> Iterator[Sample]:
    """One for each circuit, in order. Only one is held with its replicates at a time."""
    for (program, _), rows in zip(batch, tallies, strict=True):
        for row in rows:
            yield Sample(*program.tally.outcomes(row), program.measured).replicated(replicates, rng)


def _estimate(replicates: Complexes, least: float) -> FunctionEstimate:
    real, imaginary = (
        np.maximum(part[1:].std(axis=0, ddof=1), least)
        for part in (replicates.real, replicates.imag)
    )
    return FunctionEstimate(replicates[0], real + 1j * imaginary)
