"""Measuring observables with every method that applies to their circuits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.config.problem import Problem
from vffcli.devices.device import Device
from vffcli.devices.evolution import Evolution
from vffcli.devices.mitigation import chosen_methods
from vffcli.devices.mitigation.estimator import Estimator, Sample
from vffcli.devices.mitigation.method import (
    BasisMeasurement,
    Inapplicable,
    Method,
    TooLittleSignal,
)
from vffcli.devices.mitigation.symmetries import state_axes
from vffcli.devices.observables import (
    Estimate,
    Observed,
    Setting,
    SumsOfShots,
    group_observables,
    least_variances,
    parity_mean,
    read_along,
)
from vffcli.devices.program import Batch, DeviceProgram
from vffcli.hamiltonians.observables import Observable, sums_among
from vffcli.hamiltonians.pauli import Pauli

# With this many bootstrap replicates an error bar is good to 5%. Where the circuits have so many
# distinct outcomes that this would take minutes, there are fewer, and it is good to 13%.
_MOST_REPLICATES, _FEWEST_REPLICATES = 200, 30
_REPLICATED_BITS = 10**8


class MitigatedObservables:
    """The circuits that measure some observables after some evolutions, and their analysis.

    `at_time_zero` is for a single circuit that serves all times: the row of its parameters at
    which it does nothing, and how many `u` gates prepare its state, the last n being one for each
    qubit in turn.
    """

    def __init__(
        self,
        problem: Problem,
        device: Device,
        evolutions: Sequence[Evolution],
        observables: Sequence[Observable],
        *,
        follows_trotter: bool,
        at_time_zero: tuple[Reals, int] | None = None,
    ) -> None:
        self._device, self._observables, self._seed = device, observables, problem.config.seed
        self._times = sum(1 if values is None else len(values) for _, values in evolutions)
        self._settings: list[tuple[Setting, BasisMeasurement, list[Method]]] = []
        self.inapplicable: dict[str, str] = {}
        qubits = problem.hamiltonian.qubits
        for setting in group_observables(observables):
            # The other qubits are read too, along the axes that may show a symmetry.
            axes = dict(enumerate(state_axes(problem))) | setting.axes
            listed = 1 << qubits > device.backend.shots
            batch: Batch = [
                (device.compile(read_along(circuit, axes), listed=listed), values)
                for circuit, values in evolutions
            ]
            parities = [*(p.qubits for p in setting.observables), *((q,) for q in range(qubits))]
            measurement = BasisMeasurement(
                problem,
                device,
                "".join(axes.values()),
                batch,
                follows_trotter,
                at_time_zero and partial(_from_product_state, batch[0][0], *at_time_zero),
                list(dict.fromkeys(parities)),
            )
            self._settings.append((setting, measurement, list(self._methods(measurement))))
        for _, _, methods in self._settings:
            for method in methods:
                self.inapplicable.pop(method.name(), None)

    @property
    def batch(self) -> Batch:
        """All the circuits. They are sent together, so that the device has no time to drift."""
        batch: Batch = []
        for _, measurement, methods in self._settings:
            batch += measurement.batch + [entry for method in methods for entry in method.batch]
        return batch

    def measure(self) -> Observed:
        """Run the circuits, and estimate every observable with and without mitigation."""
        shots = self._device.backend.shots
        tallies = iter(self._device.sample(self.batch, shots))
        rng = np.random.default_rng([self._seed, *b"bootstrap"])
        raw: dict[Observable, Estimate] = {
            Pauli(): Estimate(np.ones(self._times), np.zeros(self._times))
        }
        mitigated, used, warnings = dict(raw), set(), {}
        sums = sums_among(self._observables)
        raw_sums = SumsOfShots(sums, self._times)
        totals, variances = np.zeros((2, len(sums), self._times))
        for setting, measurement, methods in self._settings:
            batches = [measurement.batch, *(method.batch for method in methods)]
            measured, *others = _resample(batches, tallies, rng)
            estimator = plain = Estimator(measurement.parities)
            for method, own in zip(methods, others, strict=True):
                try:
                    estimator = method.improve(estimator, own, measured)
                    used.add(method.name())
                except TooLittleSignal as reason:
                    labels = ", ".join(pauli.label for pauli in setting.observables[:3])
                    warnings[method.name(), labels] = (
                        f"too little signal is left for {method.name()}, which is not applied to "
                        f"{labels}{', …' * (len(setting.observables) > 3)}: {reason}"
                    )
            means = np.stack([estimator.means(sample).values for sample in measured], axis=2)
            before = [plain.means(s._replace(counts=s.counts[:1])).values[0] for s in measured]
            for k, pauli in enumerate(setting.observables):
                odd = np.rint((1 - np.array(before)[:, k]) * shots / 2).astype(np.int64)
                raw[pauli] = parity_mean(odd, shots)
                # Shots that all agree have no scatter, and do not prove certainty.
                errors = np.maximum(np.nanstd(means[1:, k], axis=0, ddof=1), 2 / (shots + 2))
                mitigated[pauli] = Estimate(means[0, k].clip(-1, 1), np.minimum(errors, 1))
            if sums:
                strings = setting.observables
                outcomes = [(sample.bits, sample.counts[0]) for sample in measured]
                raw_sums.add(strings, [pauli.qubits for pauli in strings], outcomes)
                # Each replicate is summed whole, which keeps the strings' correlations. Clipping
                # the strings first would bias the sum.
                coefficients = raw_sums.coefficients(strings)
                shares = coefficients @ means[:, : len(strings)]
                totals += shares[0]
                least = least_variances(coefficients, shots)[:, None]
                variances += np.maximum(np.nanvar(shares[1:], axis=0, ddof=1), least)
        raw |= raw_sums.estimates()
        for one, total, variance in zip(sums, totals, variances, strict=True):
            most = one.operator.weight
            values = one.operator.offset + total.clip(-most, most)
            mitigated[one] = Estimate(values, np.minimum(np.sqrt(variance), most))
        return Observed(
            {one: mitigated[one] for one in self._observables},
            {one: raw[one] for one in self._observables},
            [m.name() for m in chosen_methods(self._device.backend) if m.name() in used],
            list(warnings.values()),
        )

    def _methods(self, measurement: BasisMeasurement) -> Iterator[Method]:
        """The chosen methods that apply to these circuits. The others go into `inapplicable`."""
        for method in chosen_methods(self._device.backend):
            try:
                yield method(measurement)
            except Inapplicable as reason:
                self.inapplicable[method.name()] = str(reason)


def _from_product_state(
    program: DeviceProgram, values: Reals, preparing: int, angles: Reals
) -> tuple[DeviceProgram, Reals]:
    """The program with its state's preparation replaced by that of a product state.

    The preparation has `preparing` gates `u`. Its last n get the `angles` (n, 3), and the others
    become identities, so that its CX gates act on |0…0⟩ and do nothing.
    """
    return program.starting_with(np.pad(angles, ((preparing - len(angles), 0), (0, 0)))), values


def _resample(
    batches: Sequence[Batch], tallies: Iterator[Integers], rng: np.random.Generator
) -> list[list[Sample]]:
    """Take each circuit's tally from `tallies`, and draw its bootstrap replicates."""
    groups = [
        [
            Sample(*program.tally.outcomes(row), program.measured)
            for program, _ in batch
            for row in next(tallies)
        ]
        for batch in batches
    ]
    replicates = count_replicates(sum(sample.bits.size for group in groups for sample in group))
    return [[sample.replicated(replicates, rng) for sample in group] for group in groups]


def count_replicates(bits: int) -> int:
    """For a bootstrap of circuits whose distinct outcomes have so many bits in all."""
    return max(_FEWEST_REPLICATES, min(_MOST_REPLICATES, _REPLICATED_BITS // bits))
