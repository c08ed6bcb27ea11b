"""A compiled circuit, and the work that a machine is handed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Arrays, Integers, Reals
from vffcli.devices.compilation import CompiledCircuit
from vffcli.devices.gatesets import GateSet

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
    """A circuit made ready by `Device.compile`. Those that differ only in angles share `compiled`.

    `digest` names the circuit's template before routing, which a new calibration does not change.
    """

    compiled: CompiledCircuit
    tally: Tally
    digest: bytes
    constants: Reals
    parameters: Integers

    @property
    def cx_count(self) -> int:
        """The entangling gates after routing."""
        return self.compiled.counts.cx

    @property
    def depth(self) -> int:
        """The depth in the machine's own gates."""
        return self.compiled.counts.depth

    @property
    def measured(self) -> tuple[int, ...]:
        """The machine's qubits that are read, in the order of their classical bits."""
        return tuple(self.compiled.readings.values())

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
        """A row of angles for the machine's own gates, from each row of values."""
        return self.compiled.native_angles(self.bind(values))


class Work(NamedTuple):
    """One compiled circuit, with a row of native angles for each circuit to run."""

    compiled: CompiledCircuit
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
