"""A compiled circuit, and the work that a machine is handed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Arrays, Integers, Reals
from vffcli.backends.sampled.gatesets import GateSet
from vffcli.backends.sampled.template import Template

Parities = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Tally:
    """What is counted: each value of the classical bits, or the shots in which a parity is odd."""

    clbits: int
    parities: Parities | None = None

    @property
    def size(self) -> int:
        return 1 << self.clbits if self.parities is None else len(self.parities)

    def of_shots(self, bits: NDArray[np.bool_]) -> Integers:
        """From (shots, clbits), bit 0 first."""
        if self.parities is None:
            return np.bincount(bits @ (1 << np.arange(self.clbits)), minlength=self.size)
        odd = [np.logical_xor.reduce(bits[:, list(p)], axis=1).sum() for p in self.parities]
        return np.array(odd, dtype=np.int64)

    def of_counts(self, counts: Integers) -> Integers:
        """From (rows, 2^clbits)."""
        if self.parities is None:
            return counts
        values = np.arange(1 << self.clbits)
        masks = [sum(1 << bit for bit in parity) for parity in self.parities]
        return np.stack([counts @ (np.bitwise_count(values & m) & 1) for m in masks], axis=1)


@dataclass(frozen=True, eq=False)
class Program:
    """A circuit made ready by `Device.compile`. Those that differ only in angles share a template.

    `digest` names the circuit's outline before routing, which a new calibration does not change.
    """

    template: Template
    tally: Tally
    digest: bytes
    constants: Reals
    parameters: Integers

    @property
    def cx_count(self) -> int:
        """The entangling gates after routing."""
        return self.template.counts.cx

    @property
    def depth(self) -> int:
        """The depth in the machine's own gates."""
        return self.template.counts.depth

    @property
    def measured(self) -> tuple[int, ...]:
        """The machine's qubits that are read, in the order of their classical bits."""
        return tuple(self.template.readings.values())

    def bind(self, values: Reals | None) -> Reals:
        """The `u` gates' angles, (rows, gates, 3), from values of shape (rows, parameters)."""
        free = self.parameters >= 0
        if values is None and free.any():
            raise ValueError("expected values for the circuit's parameters, got None")
        values = np.empty((1, 0)) if values is None else values
        angles = np.repeat(self.constants[None], len(values), axis=0)
        angles[:, free] = values[:, self.parameters[free]]
        return angles

    def native_angles(self, values: Reals | None) -> Reals:
        """A row of angles for the template's own gates, from each row of values."""
        return self.template.native_angles(self.bind(values))


class Work(NamedTuple):
    """One template, with a row of native angles for each circuit to run."""

    template: Template
    tally: Tally
    angles: Reals


class Machine(Protocol):
    """What runs circuits behind a `Device`."""

    name: str
    gate_set: GateSet

    def run(
        self, works: list[Work], shots: int, seeds: np.random.SeedSequence, held: Arrays | None
    ) -> list[Integers]:
        """Each work's tallies, (rows, size). `held` is what an earlier try left in the journal."""

    def close(self) -> None: ...
