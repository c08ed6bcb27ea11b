"""A circuit whose gates are the same at every time, and whose angles are functions of time.

This is all that stages, devices, the store and exports know of a trained circuit. W·D·W† is one
kind of it. Time is counted in steps, N = t/dt, and N may be a fraction.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from vffcli.arrays import Arrays, Reals
from vffcli.circuits.gates import Gate, Gates, cx
from vffcli.circuits.native import Counts, Native, add_levels, merge, to_qiskit, u_phase

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# The array of `train.npz` that names the circuit's kind. W·D·W† has none.
KIND = "circuit_kind"
# The depth of a repeated block is extrapolated once it grows alike every so many repeats or fewer.
_LONGEST_PERIOD = 6


class RepeatedGates(NamedTuple):
    """Gates that are applied `repeats` times in a row: `cx`, fixed `u`, and `rz` that move.

    The angles of an `rz` are (c₁, c₂, …), and it turns by c₁·N + c₂·N² + …. A section that
    `is_basis` is a W or its W†. The two cancel without what lies between them, so a controlled
    circuit need not control them.
    """

    gates: Sequence[Native]
    repeats: int = 1
    is_basis: bool = False


class Phase(NamedTuple):
    """The global phase φ = constant + per_step·N."""

    constant: float = 0.0
    per_step: float = 0.0

    def at(self, steps: float) -> float:
        return self.constant + self.per_step * steps

    def plus(self, constant: float = 0.0, per_step: float = 0.0) -> Phase:
        return Phase(self.constant + constant, self.per_step + per_step)


class Rotations(NamedTuple):
    """A whole circuit in CX gates and one-qubit rotations, up to a global phase.

    Its parameters are the `fixed` ones, and then one for each row (c₁, c₂, …) of `moving`.
    """

    gates: Gates
    fixed: Reals
    moving: Reals

    def parameters(self, steps: float) -> Reals:
        powers = float(steps) ** np.arange(1, self.moving.shape[1] + 1)
        return np.concatenate([self.fixed, self.moving @ powers])


class TimedCircuit(ABC):
    """V(N), for which exp(iφ)·V(N) ≈ exp(−i(H − Tr H/d)·N·dt), with Qiskit's gate matrices."""

    # The name of the representation whose `circuit_class` reads it back; None for W·D·W†.
    kind: ClassVar[str | None] = None

    @property
    @abstractmethod
    def qubits(self) -> int: ...

    @abstractmethod
    def sections(self) -> Sequence[RepeatedGates]:
        """The circuit as runs of gates with their repeat counts, the first listed acting first."""

    @property
    @abstractmethod
    def phase(self) -> Phase: ...

    @abstractmethod
    def to_arrays(self) -> Arrays:
        """Plain arrays, as `train.npz` stores them."""

    @classmethod
    @abstractmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The reverse of `to_arrays`. It ignores the file's other arrays."""

    def check(self) -> None:  # noqa: B027  A kind may do this in `from_arrays`.
        """Raise a `ValueError` if the arrays that it was read from describe no circuit."""

    @property
    def last_step(self) -> float:
        """The largest |N| at which the angles mean anything."""
        return math.inf

    @property
    def parameter_count(self) -> int:
        """How many numbers training chose. By default, the coefficients of the distinct angles."""
        angles = {g.angles for one in self.sections() for g in one.gates if g.name == "rz"}
        return sum(c != 0 for polynomial in angles for c in polynomial)

    @cached_property
    def counts(self) -> Counts:
        """The CX gates and the depth of `gates()`, found without writing out the repeats."""
        levels, entanglers = [0] * self.qubits, 0
        for gates, repeats, _ in self.sections():
            entanglers += repeats * sum(gate.name == "cx" for gate in gates)
            levels = _repeated_levels(levels, gates, repeats)
        return Counts(entanglers, max(levels, default=0))

    def gates(self) -> list[Native]:
        """All the gates, with the `rz` kept apart so that time can stay a parameter."""
        gates: list[Native] = []
        for section in self.sections():
            gates += list(section.gates) * section.repeats
        return gates

    def rotations(self) -> Rotations:
        """The circuit in one-qubit rotations, from which `bound_gates` finds its `u` gates."""
        rows: dict[tuple[float, ...], int] = {}

        @cache
        def rotated(gate: Native) -> Gates:
            name, qubits, angles = gate
            if name == "cx":
                return (cx(*qubits),)
            if name == "rz":
                return (Gate("Z", qubits, rows.setdefault(angles, len(rows))),)
            turns = zip("ZYZ", (angles[2], angles[0], angles[1]), strict=True)
            return tuple(Gate(axis, qubits, scale=angle) for axis, angle in turns)

        gates: list[Gate] = []
        for section in self.sections():
            gates += [one for gate in section.gates for one in rotated(gate)] * section.repeats
        moving = np.zeros((len(rows), max(map(len, rows), default=1)))
        for row, polynomial in zip(moving, rows, strict=True):
            row[: len(polynomial)] = polynomial
        return Rotations(tuple(gates), np.empty(0), moving)

    def bound_gates(self, steps: float) -> list[Native]:
        """V(N) in `u` and `cx` alone, the same gates for every N, up to a global phase."""
        rotations = self.rotations()
        return merge(rotations.gates, rotations.parameters(steps))

    def bound_phase(self, steps: float, bound: Sequence[Native]) -> float:
        """The φ that belongs to these `bound_gates`, whose `u` gates have phases of their own."""
        own = math.fsum(repeats * u_phase(gates) for gates, repeats, _ in self.sections())
        return self.phase.at(steps) + own - u_phase(bound)

    def bound_circuit(self, steps: float) -> QuantumCircuit:
        """V(N) as a device runs it."""
        return to_qiskit(self.bound_gates(steps), self.qubits)


def _repeated_levels(levels: list[int], gates: Sequence[Native], repeats: int) -> list[int]:
    """The depth that each qubit has reached after the repeats.

    Once some repeats have added as much to each qubit as to those that gates join it to, every
    further run of so many adds the same again.
    """
    pairs = {gate.qubits for gate in gates if len(gate.qubits) > 1} if repeats > 1 else set()
    earlier: list[list[int]] = []
    while repeats:
        earlier = [levels, *earlier[: _LONGEST_PERIOD - 1]]
        levels, repeats = list(levels), repeats - 1
        add_levels(levels, gates)
        for period, before in enumerate(earlier, 1):
            gains = [now - then for now, then in zip(levels, before, strict=True)]
            if repeats >= period and all(gains[a] == gains[b] for a, b in pairs):
                runs, repeats = divmod(repeats, period)
                levels = [now + runs * gain for now, gain in zip(levels, gains, strict=True)]
                earlier = []
                break
    return levels
