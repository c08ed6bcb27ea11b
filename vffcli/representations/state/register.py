"""The small space in which W is trained."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX, Gate, Gates, cx, inverse
from vffcli.circuits.shape import Shape
from vffcli.matrices.kets import Amplitudes, SparseVectors, gate_action, union
from vffcli.matrices.sector import OutOfReachError
from vffcli.representations.state.orbits import StateLevels
from vffcli.representations.state.sweeps import GateTables, run

# The search's entangler. It commutes with D, so adding one beside D changes nothing.
CZ = "CZ"

# Levels times basis states. Every gate of every iteration passes over them all.
MOST_AMPLITUDES = 1 << 19
_IMAGINARY = 1e-22  # A weight that is only rounding.


class Register:
    """Levels after a fixed `frame`, which opens W†, on the basis states that `moves` reach.

    A draft is a circuit without the frame, made of the moves' kinds of gate. `vectors` holds the
    levels' parts, each up to a phase, so that they are real wherever they and the moves can be.
    """

    def __init__(self, levels: StateLevels, frame: Gates, moves: Iterable[Gate]) -> None:
        self.energies, self.weights, self.frame = levels.energies, levels.weights, frame
        self.qubits = levels.parts.qubits
        self._kinds = {kind: k for k, kind in enumerate(dict.fromkeys(m[:2] for m in moves))}
        gates = [Gate(*kind) for kind in self._kinds]
        self.states = _closure(levels.parts, gates)
        actions = [_action(gate, self.states) for gate in gates]
        shape = len(gates), len(self.states)
        sources = np.array([s for s, _ in actions], dtype=np.int64).reshape(shape)
        self._sources = np.searchsorted(self.states, sources)
        self._factors = np.array([f for _, f in actions], dtype=complex).reshape(shape)
        self.vectors = real_if_possible(levels.parts.on(self.states))
        if np.iscomplexobj(self.vectors) or self._factors.imag.any():
            self.vectors = self.vectors.astype(complex)
        else:
            self._factors = self._factors.real.copy()
        # A qubit that no move flips keeps, in each level, the value that it has.
        flipped = int(np.bitwise_or.reduce(sources ^ self.states, axis=None))
        classes = np.unique(self.states & ~flipped, return_inverse=True)[1]
        occupied = np.zeros((classes.max() + 1, len(self.energies)), dtype=bool)
        np.logical_or.at(occupied, classes, self.vectors != 0)
        self.reachable = occupied[classes]

    def program(self, gates: Gates) -> PreparedCircuit:
        return PreparedCircuit(
            self._sources, self._factors, [self._kinds[g[:2]] for g in gates], gates
        )

    def undo(self, draft: Diagonalisation) -> Amplitudes:
        """W† times the levels' parts."""
        vectors = self.vectors.copy()
        run(self.program(draft.shape.eigenbasis).sweep(draft.parameters), vectors)
        return vectors

    def complete(self, draft: Diagonalisation) -> Diagonalisation:
        """The circuit proper: with the frame, with CX for CZ, and without D's constant term."""
        gates: list[Gate] = []
        for gate in draft.shape.eigenbasis:
            turn = (Gate("Y", gate.qubits[1:], scale=math.pi / 2),)
            gates += [*turn, cx(*gate.qubits), *inverse(turn)] if gate.axes == CZ else [gate]
        terms = draft.shape.diagonal
        shape = Shape(self.qubits, (*gates, *inverse(self.frame)), tuple(filter(None, terms)))
        gamma = [value for term, value in zip(terms, draft.gamma, strict=True) if term]
        return Diagonalisation(shape, np.concatenate([draft.theta, gamma]))


class PreparedCircuit:
    """W† of a draft, ready to take angles."""

    def __init__(
        self, sources: Integers, factors: Amplitudes, kinds: list[int], gates: Gates
    ) -> None:
        self._tables = sources, factors, np.array(kinds[::-1], dtype=np.int64)
        self._numbers = np.array([gate.parameter for gate in gates[::-1]], dtype=np.int64)
        self._rates = np.array([-gate.scale / 2 for gate in gates[::-1]], dtype=float)
        self._turns = np.array([gate.axes not in (CX, CZ) for gate in gates[::-1]], dtype=bool)

    def sweep(self, parameters: Reals) -> GateTables:
        halves = self._rates * np.append(parameters, 1.0)[self._numbers]
        sin = np.where(self._turns, np.sin(halves), 1.0)
        cos, back = self._turns * np.cos(halves), np.where(self._turns, -sin, sin)
        return GateTables(*self._tables, self._numbers, self._rates, cos, sin, back)


def real_if_possible(vectors: Amplitudes) -> Amplitudes:
    """The columns, each times a phase, as reals if some phases make them so."""
    turned = vectors * np.exp(-0.5j * np.angle((vectors**2).sum(axis=0)))
    return np.ascontiguousarray(turned.real if (turned.imag**2).sum() < _IMAGINARY else vectors)


def _action(gate: Gate, states: Integers) -> tuple[Integers, Amplitudes]:
    if gate.axes == CZ:
        first, second = gate.qubits
        return states, 1.0 - 2.0 * (states >> first & states >> second & 1)
    return gate_action(gate, states)


def _closure(parts: SparseVectors, gates: list[Gate]) -> Integers:
    states, size = parts.states[parts.amplitudes.any(axis=1)], 0
    while len(states) > size:
        size = len(states)
        for gate in gates:
            states = union(states, _action(gate, states)[0])
            if len(states) * parts.amplitudes.shape[1] > MOST_AMPLITUDES:
                raise OutOfReachError(
                    f"its {parts.amplitudes.shape[1]:,} levels, on {len(states):,} or more basis "
                    "states, are too many to fit"
                )
    return states
