"""Running a baseline, which repeats one short step N times, on a sampled backend.

Its circuits grow with N, and soon give nothing but noise. So it is run in rounds that reach ever
further, and is stopped once its state has decayed or the limit on work is reached.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from vffcli.circuits.trotter import RepeatedStep
from vffcli.devices.cost import Circuits, Request, ShotsExhausted
from vffcli.devices.device import Device
from vffcli.devices.evolution import repeated
from vffcli.devices.fidelity import Fidelity, FidelityEstimator, sampled_work
from vffcli.devices.program import DeviceProgram

# Each round reaches this many times further: fewer rounds, but more steps past the decay.
_FIRST_REACH = 16
_GROWTH = 4
# The fully mixed state has the fidelity 1/d. A state has decayed once it keeps less than this share
# of the distance from there to 1.
_REMAINDER = 0.05
# Observables are not worth their shots once the calibration leaves each qubit less fidelity.
_LEAST_PER_QUBIT = 0.1
# A step that needs SWAP gates is routed anew for each N, up to circuits of so many gates.
_ROUTED_GATES = 5_000


@dataclass(frozen=True)
class Baseline:
    """A step that is repeated on a device, with the gate counts and QPU time that this takes."""

    device: Device
    step: RepeatedStep
    qubits: int

    def circuits(self, steps: int, number: int = 1, *, extra_seconds: float = 0.0) -> Circuits:
        """For the estimate of costs: `number` circuits that each repeat the step `steps` times."""
        blank = self.device.circuits(self._compile(0)).shot_seconds
        return Circuits(number, blank + steps * self.step_seconds + extra_seconds)

    @cached_property
    def step_seconds(self) -> float:
        """The time that one more step adds to a shot."""
        none, one = (self.device.circuits(self._compile(n)).shot_seconds for n in (0, 1))
        return one - none

    def overlap_requests(self, steps: Sequence[int], extra_seconds: float) -> list[Request]:
        """For the estimate of costs: the most that `follow_baseline` can send, round by round."""
        listed = _within_budget(self.step, steps)
        reaches = [_FIRST_REACH]
        while reaches[-1] < steps[-1]:
            reaches.append(_GROWTH * reaches[-1])
        # Each round but the first may add an unlisted step, at the end of its reach.
        looks = [n for n in reaches[1:-1] if sampled_work(self.step, [n]) <= 1]
        rounds = groupby(sorted(listed + looks), key=lambda n: bisect_left(reaches, n))
        return [[self.circuits(n, extra_seconds=extra_seconds) for n in some] for _, some in rounds]

    def worth_observing(self, steps: Sequence[int]) -> list[int]:
        """The steps that are within the work limit, and that the noise leaves a signal at."""
        each = self._fidelity_per_qubit
        return [n for n in _within_budget(self.step, steps) if each**n >= _LEAST_PER_QUBIT]

    @cached_property
    def _fidelity_per_qubit(self) -> float:
        """What one step keeps of a qubit's fidelity, by the calibration when the stage began."""
        if not (properties := self.device.machine.properties):
            return 1.0
        now = np.array(properties.expected_fidelity(self._compile(1).compiled))
        settled = self.device.settle("fidelity of a step", lambda: {"fidelity": now})
        return float(settled["fidelity"] ** (1 / self.qubits))

    def routed_cx_counts(self, steps: Sequence[float]) -> list[int | None]:
        """A fraction of a step takes the gates of a whole one."""
        whole = [math.ceil(count) for count in steps]
        if self._compile(1).cx_count == self.step.counts(1).cx:
            return [self.step.counts(n).cx for n in whole]
        return [
            self._compile(n).cx_count if n * len(self.step.gates) <= _ROUTED_GATES else None
            for n in whole
        ]

    def _compile(self, steps: int) -> DeviceProgram:
        return self.device.compile(repeated([], self.step, self.qubits, {steps}))


class BaselineFidelities(NamedTuple):
    """Fidelities by step, and why they end early, unless it is because the state has decayed."""

    fidelities: dict[float, Fidelity]
    obstacle: str | None = None


def follow_baseline(
    estimator: FidelityEstimator,
    step: RepeatedStep,
    steps: Sequence[int],
    *,
    qubits: int,
    tolerance: float,
) -> BaselineFidelities:
    """The fidelity at the ascending `steps`, until the state has decayed or the work is spent.

    Decay ends it only after a listed step has missed the tolerance, so that the horizon is known.
    """
    known: dict[float, Fidelity] = {}
    floor = _REMAINDER + (1 - _REMAINDER) / 2**qubits
    budget, reach, missed = 1.0, _FIRST_REACH, False
    while pending := [count for count in steps if count not in known]:
        # If the next listed step is far off, an earlier one may show that the state has decayed.
        wanted = [n for n in pending if n <= reach] or [reach if missed else pending[0]]
        ends = range(1, len(wanted) + 1)
        wanted = wanted[
            : bisect_right(ends, budget, key=lambda k: estimator.work(step, wanted[:k]))
        ]
        if not wanted:
            return BaselineFidelities(known, "going on would be past the work limit")
        budget -= estimator.work(step, wanted)
        try:
            found = estimator.repeated(step, wanted)
        except ShotsExhausted as error:
            return BaselineFidelities(known, f"going on would be past {error.limit}")
        known |= found
        if len(found) < len(wanted):
            return BaselineFidelities(known, "the states beyond are out of reach")
        missed = missed or any(1 - fidelity.value > tolerance for fidelity in found.values())
        if missed and found[wanted[-1]].value <= floor:
            break
        reach = _GROWTH * max(wanted[-1], reach)
    return BaselineFidelities(known)


def _within_budget(step: RepeatedStep, steps: Sequence[int]) -> list[int]:
    """As many of the first steps as the limit on sampled work allows."""
    ends = range(1, len(steps) + 1)
    return list(steps[: bisect_right(ends, 1.0, key=lambda k: sampled_work(step, steps[:k]))])
