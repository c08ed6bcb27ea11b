"""What passes between a `Device` and its machine: compiled circuits, their angles, and tallies.

The journal keeps a request's counts under a *label*, so that a rerun finds them again. A rerun may
land on another processor, where the last digits of every angle differ. Hashing rounded angles would
not do, since some angle always lies at the edge of a rounding interval. So a label has two parts: a
hash of all that is exact, and a few fixed random sums of the gates' entries, which need only be
close. Gates without parameters are left out of the sums. They follow from the stage's key, and
Qiskit's synthesis may write the same circuit with quite other angles.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Arrays, Integers, Reals
from vffcli.devices.compilation import CompiledCircuit
from vffcli.devices.gatesets import GateSet
from vffcli.devices.properties import DeviceProperties

Parities = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Tally:
    """How one circuit's shots are summed up in an array of integers, which is called its tally.

    By default entry v counts the shots in which the classical bits had the value v, which takes
    2^clbits entries. Two other forms work at any width. With `parities`, entry j counts the shots
    in which the bits `parities[j]` have an odd sum. If `listed`, the tally is the shots themselves,
    each packed into bytes.
    """

    clbits: int
    parities: Parities | None = None
    listed: bool = False

    @property
    def size(self) -> int:
        """The length of the tally of no shots. Only a listed one grows."""
        if self.listed:
            return 0
        return 1 << self.clbits if self.parities is None else len(self.parities)

    def of_shots(self, bits: NDArray[np.bool_]) -> Integers:
        """The tally of one circuit's shots, given as (shots, clbits) with bit 0 first."""
        if self.listed:
            return np.packbits(bits, axis=1, bitorder="little").ravel().view(np.int8)
        if self.parities is None:
            return np.bincount(bits @ (1 << np.arange(self.clbits)), minlength=self.size)
        odd = [np.logical_xor.reduce(bits[:, list(p)], axis=1).sum() for p in self.parities]
        return np.array(odd, dtype=np.int64)

    def of_counts(self, counts: Integers) -> Integers:
        """The tallies (rows, size) of several circuits, from their counts (rows, 2^clbits)."""
        values = np.arange(1 << self.clbits)
        if self.listed:
            return np.array([self.of_shots(self._bits(values.repeat(row))) for row in counts])
        if self.parities is None:
            return counts
        masks = [sum(1 << bit for bit in parity) for parity in self.parities]
        return np.stack([counts @ (np.bitwise_count(values & m) & 1) for m in masks], axis=1)

    def joined(self, first: Integers | None, second: Integers) -> Integers:
        """The tally of two sets of shots of one circuit; None stands for no shots."""
        if first is None:
            return second
        return np.concatenate([first, second]) if self.listed else first + second

    def outcomes(self, tally: Integers) -> tuple[NDArray[np.bool_], Integers]:
        """The distinct outcomes of one circuit, as (outcomes, clbits), and how often each came."""
        if not self.listed:
            seen = np.flatnonzero(tally)
            return self._bits(seen), tally[seen]
        shots = tally.view(np.uint8).reshape(-1, -(-self.clbits // 8))
        distinct, counts = np.unique(shots, axis=0, return_counts=True)
        return np.unpackbits(distinct, axis=1, count=self.clbits, bitorder="little") == 1, counts

    def _bits(self, values: Integers) -> NDArray[np.bool_]:
        return np.asarray(values[:, None] >> np.arange(self.clbits) & 1, dtype=bool)


@dataclass(frozen=True, eq=False)
class DeviceProgram:
    """A circuit that `Device.compile` has made ready to be sampled.

    Attributes:
        compiled: The machine's gates. Programs that differ only in their angles share it.
        tally: What is counted.
        digest: A hash of the template before routing, which a new calibration does not change.
        constants: The (θ, φ, λ) of each `u` gate where they are numbers, of shape (gates, 3).
        parameters: Of the same shape: the index of each angle's parameter, or −1 for a number.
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

    def starting_with(self, angles: Reals) -> DeviceProgram:
        """The same gates, with these angles for the first `u` gates."""
        return replace(self, constants=np.vstack([angles, self.constants[len(angles) :]]))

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


# Programs, each with rows of values for its parameters, or None if it has none.
Batch = list[tuple[DeviceProgram, Reals | None]]


class Work(NamedTuple):
    """One compiled circuit, with a row of native angles for each circuit to run."""

    compiled: CompiledCircuit
    tally: Tally
    angles: Reals


class Machine(Protocol):
    """What runs circuits behind a `Device`: Aer, Runtime's local mode, or IBM's service."""

    name: str
    is_real: bool  # Whether it is hardware, whose calibration changes from day to day.
    gate_set: GateSet
    properties: DeviceProperties | None  # Only if it is a device, or imitates one.
    # What Runtime adds to the circuits, by the Sampler's names: twirling, dynamical_decoupling.
    additions: frozenset[str]

    def run(
        self, works: list[Work], shots: int, seeds: np.random.SeedSequence, held: Arrays | None
    ) -> list[Integers]:
        """Give each work's tallies, of shape (rows, tally size), and note any charge for them.

        `held` is the state that an interrupted try of the same request left in the journal.
        """

    def close(self) -> None:
        """Release whatever is held, such as a session."""


# A sum changes about as much as a typical angle does. A change of this size is too small for shots
# to see, and far larger than rounding.
_CLOSE = 1e-5
_SUMS = 4


def request_label(
    purpose: str, context: bytes, bound: Sequence[tuple[DeviceProgram, Reals]]
) -> str:
    """The label "PURPOSE counts HASH@SUMS" of a request.

    `bound` has each program with the angles of its `u` gates, of shape (rows, gates, 3). `context`
    is whatever else the counts depend on, such as the machine and the shots.
    """
    digest, free = hashlib.sha256(context), [np.zeros((0, 3))]
    for program, angles in bound:
        digest.update(program.digest + repr((program.tally, len(angles))).encode())
        free.append(angles[:, (program.parameters >= 0).any(axis=1)].reshape(-1, 3))
    theta, phi, lam = np.concatenate(free).T
    # Euler angles jump where a gate does not. These products of its entries fix it up to a phase.
    top = np.cos(theta / 2) * np.exp(-0.5j * (phi + lam))
    bottom = np.sin(theta / 2) * np.exp(0.5j * (phi - lam))
    products = np.concatenate([top * top, top * bottom, bottom * bottom]).view(float)
    weights = np.random.default_rng(0).uniform(-1, 1, (_SUMS, len(products)))
    sums = weights @ products / np.sqrt(max(1, len(theta)))
    return f"{purpose} counts {digest.hexdigest()[:32]}@{' '.join(f'{s:.9f}' for s in sums)}"


def are_same_request(first: str, second: str) -> bool:
    """Whether two labels have the same hash, and sums that differ only by rounding."""
    (name, _, sums), (other_name, _, other_sums) = first.partition("@"), second.partition("@")
    pairs = zip(sums.split(), other_sums.split(), strict=True)
    return name == other_name and all(abs(float(a) - float(b)) <= _CLOSE for a, b in pairs)
