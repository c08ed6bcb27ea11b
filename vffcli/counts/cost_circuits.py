"""The circuits whose counts give a cost, with the angles of V's gates left open.

A test compares two circuits A and B, which in training are U^k and V^k. Each outcome has a score
from 0 to 1, and the cost is the mean score of the shots.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.gates import CX
from vffcli.circuits.lowering import lower_shape
from vffcli.circuits.native import Native, group_runs
from vffcli.circuits.shape import Shape

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_HADAMARD = (math.pi / 2, 0.0, math.pi)


class VffTemplate:
    """V = W·D·W† in `cx` and `u` gates, where each `u` stands for a run of one-qubit rotations.

    Its angles come in three forms. The ansatz's *parameters* give a *setting*, which has one angle
    for every rotation, so that the shift rule can move one occurrence of a parameter alone. A
    setting fills the *slots*, which are the three Euler angles of each `u`.
    """

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self._runs = group_runs(lower_shape(shape))
        self._gates = [gate for run in self._runs for gate in run if gate.axes != CX]

    @cached_property
    def slots(self) -> int:
        """The number of slots, three for each `u`."""
        return 3 * sum(run[0].axes != CX for run in self._runs)

    def incidence(self, steps: float) -> Reals:
        """∂setting/∂parameters for V^steps, of shape (parameters, gates)."""
        matrix = np.zeros((self.shape.size, len(self._gates)))
        for column, gate in enumerate(self._gates):
            if gate.parameter >= 0:
                matrix[gate.parameter, column] = gate.scale
        matrix[self.shape.angles :] *= steps
        return matrix

    def settings(self, parameters: Reals, steps: float) -> Reals:
        """The settings of V^steps for rows of parameters, of shape (rows, gates)."""
        fixed = np.array([gate.scale * (gate.parameter < 0) for gate in self._gates])
        settings: Reals = parameters @ self.incidence(steps) + fixed
        return settings

    def fill(self, settings: Reals) -> Reals:
        """Multiply out the rotations, from settings (rows, gates) to slots (rows, slots)."""
        halves = iter(settings.T / 2)
        columns = []
        for run in self._runs:
            if run[0].axes == CX:
                continue
            # The first column fixes a matrix of SU(2).
            top: Complexes = np.ones(len(settings), dtype=complex)
            bottom = np.zeros_like(top)
            for gate in run:
                half = next(halves)
                c, s = np.cos(half), np.sin(half)
                if gate.axes == "X":
                    top, bottom = c * top - 1j * s * bottom, c * bottom - 1j * s * top
                elif gate.axes == "Y":
                    top, bottom = c * top - s * bottom, c * bottom + s * top
                else:
                    top, bottom = (c - 1j * s) * top, (c + 1j * s) * bottom
            upper, lower = np.angle(top), np.angle(bottom)
            columns += [2 * np.arctan2(abs(bottom), abs(top)), lower - upper, -lower - upper]
        return np.stack(columns, axis=1)

    def gates(self, angles: Sequence[Any]) -> list[Native]:
        """The circuit with these numbers or symbols in its slots."""
        triples = zip(angles[::3], angles[1::3], angles[2::3], strict=True)
        return [
            Native("cx", run[0].qubits)
            if run[0].axes == CX
            else Native("u", run[0].qubits, next(triples))
            for run in self._runs
        ]


Blocks = Sequence[Sequence[Native]]


class BellTest(NamedTuple):
    """The 2n-qubit test: Bell pairs, A on one register and B* on the other, a Bell measurement.

    Pair j is found unchanged with probability F_j(A·B†). The share of changed pairs estimates
    C_LHST, and whether any changed estimates C_HST.
    """

    qubits: int
    local: bool

    @property
    def mixed_cost(self) -> float:
        """The cost that a fully depolarized device reports."""
        return 0.75 if self.local else 1 - 0.25**self.qubits

    def scores(self) -> Reals:
        """The score of each outcome, of shape (4ⁿ,)."""
        outcomes = np.arange(4**self.qubits)
        changed = np.bitwise_count((outcomes | outcomes >> self.qubits) % 2**self.qubits)
        return np.asarray(changed / self.qubits if self.local else changed > 0, dtype=float)

    def reflect(self, angles: Reals) -> Reals:
        """From the (θ, φ, λ) of a `u` of B to those of its complex conjugate, on the last axis."""
        return angles * (1, -1, -1)

    def circuit(self, first: Blocks, second: Blocks) -> QuantumCircuit:
        """The test of A against B, each in blocks; B's angles are already reflected."""
        n = self.qubits
        pairs = [Native("u", (q,), _HADAMARD) for q in range(n)]
        pairs += [Native("cx", (q, q + n)) for q in range(n)]
        both, a, b = range(2 * n), range(n), range(n, 2 * n)
        placed = [(pairs, both), *((block, a) for block in first)]
        placed += [*((block, b) for block in second), (pairs[::-1], both)]
        return _measured(placed, 2 * n)


class EchoTest(NamedTuple):
    """The n-qubit test: prepare ψ, apply A and then B†, and undo the preparation.

    Any outcome but all zeros has probability 1 − |⟨ψ|B†A|ψ⟩|².
    """

    qubits: int
    preparation: Sequence[Native]

    @property
    def mixed_cost(self) -> float:
        """The cost that a fully depolarized device reports."""
        return 1 - 0.5**self.qubits

    def scores(self) -> Reals:
        """The score of each outcome, of shape (2ⁿ,)."""
        return np.asarray(np.arange(2**self.qubits) > 0, dtype=float)

    def reflect(self, angles: Reals) -> Reals:
        """From the (θ, φ, λ) of a `u` of B to those of its inverse, on the last axis."""
        return -angles[..., [0, 2, 1]]

    def circuit(self, first: Blocks, second: Blocks) -> QuantumCircuit:
        """The test of A against B, each in blocks; B's angles are already reflected."""
        undoing = [block[::-1] for block in (reflected(self, self.preparation), *second)]
        blocks = [self.preparation, *first, *undoing[::-1]]
        return _measured([(block, range(self.qubits)) for block in blocks], self.qubits)


CostTest = BellTest | EchoTest


def reflected(test: CostTest, gates: Sequence[Native]) -> list[Native]:
    """B's gates with `test.reflect` applied to their angles, which must be numbers."""
    return [
        gate._replace(angles=tuple(test.reflect(np.array(gate.angles)))) if gate.angles else gate
        for gate in gates
    ]


def _measured(placed: list[tuple[Sequence[Native], range]], width: int) -> QuantumCircuit:
    """The blocks of gates in order, each on its register, and then a measurement of all qubits.

    A barrier follows each block, so that steps are not merged and no block cancels its inverse.
    """
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(width, width)
    for block, register in placed:
        for name, qubits, angles in block:
            getattr(circuit, name)(*angles, *(register[q] for q in qubits))
        circuit.barrier(*register)
    circuit.measure(range(width), range(width))
    return circuit
