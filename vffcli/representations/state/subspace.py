"""The basis states that W's gates can reach from the levels, which is where W is trained.

With symmetries or a conserved number these are far fewer than 2ⁿ. On them, every gate takes each
row to at most one other, so it is stored as a source and a factor for each row.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX, Gate, Gates, cx, inverse
from vffcli.circuits.shape import Shape
from vffcli.matrices.sector import OutOfReachError
from vffcli.matrices.sparse_vectors import Amplitudes, SparseVectors, gate_action, union
from vffcli.representations.state.kernels import GateTables, apply_circuit
from vffcli.representations.state.levels import StateLevels

# The search's entangler. It commutes with D, so adding one beside D changes nothing.
CZ = "CZ"

# The limit on levels times basis states. Every gate of every iteration passes over them all.
MOST_AMPLITUDES = 1 << 19
_IMAGINARY = 1e-22  # A weight that is only rounding.


class Subspace:
    """The levels after the `frame`, on the basis `states` that the `allowed` gates can reach.

    `vectors`, of shape (states, levels), holds the levels' parts. Each is multiplied by a phase
    that makes it real, if all of them and the gates can be. `reachable` has the same shape, and is
    false where no circuit of these gates can bring any of that level.
    """

    def __init__(self, levels: StateLevels, frame: Gates, allowed: Iterable[Gate]) -> None:
        self.energies, self.weights, self.frame = levels.energies, levels.weights, frame
        self.qubits = levels.parts.qubits
        self._kinds = {kind: k for k, kind in enumerate(dict.fromkeys(m[:2] for m in allowed))}
        gates = [Gate(*kind) for kind in self._kinds]
        self.states = _reachable_states(levels.parts, gates)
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
        # A qubit that no gate flips keeps, in each level, the value that it has.
        flipped = int(np.bitwise_or.reduce(sources ^ self.states, axis=None))
        classes = np.unique(self.states & ~flipped, return_inverse=True)[1]
        occupied = np.zeros((classes.max() + 1, len(self.energies)), dtype=bool)
        np.logical_or.at(occupied, classes, self.vectors != 0)
        self.reachable = occupied[classes]

    def prepare(self, gates: Gates) -> PreparedCircuit:
        """W† for these gates of W, which must be of the allowed kinds."""
        return PreparedCircuit(
            self._sources, self._factors, [self._kinds[g[:2]] for g in gates], gates
        )

    def undo(self, draft: Diagonalisation) -> Amplitudes:
        """The draft's W† times the levels' parts, of shape (states, levels)."""
        vectors = self.vectors.copy()
        apply_circuit(self.prepare(draft.shape.eigenbasis).tables(draft.parameters), vectors)
        return vectors

    def complete(self, draft: Diagonalisation) -> Diagonalisation:
        """The whole circuit of a draft: with the frame, CX for CZ, and no constant term in D."""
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
        self._actions = sources, factors, np.array(kinds[::-1], dtype=np.int64)
        self._indices = np.array([gate.parameter for gate in gates[::-1]], dtype=np.int64)
        self._rates = np.array([-gate.scale / 2 for gate in gates[::-1]], dtype=float)
        self._is_rotation = np.array(
            [gate.axes not in (CX, CZ) for gate in gates[::-1]], dtype=bool
        )

    def tables(self, parameters: Reals) -> GateTables:
        """What the kernels need to apply W† at these parameters."""
        halves = self._rates * np.append(parameters, 1.0)[self._indices]
        sin = np.where(self._is_rotation, np.sin(halves), 1.0)
        cos, back = self._is_rotation * np.cos(halves), np.where(self._is_rotation, -sin, sin)
        return GateTables(*self._actions, self._indices, self._rates, cos, sin, back)


def real_if_possible(vectors: Amplitudes) -> Amplitudes:
    """The columns, each times a phase, as reals if some phases make them so."""
    turned = vectors * np.exp(-0.5j * np.angle((vectors**2).sum(axis=0)))
    return np.ascontiguousarray(turned.real if (turned.imag**2).sum() < _IMAGINARY else vectors)


def _action(gate: Gate, states: Integers) -> tuple[Integers, Amplitudes]:
    """`gate_action`, for a CZ too."""
    if gate.axes == CZ:
        first, second = gate.qubits
        return states, 1.0 - 2.0 * (states >> first & states >> second & 1)
    return gate_action(gate, states)


def _reachable_states(parts: SparseVectors, gates: list[Gate]) -> Integers:
    """The occupied basis states, and all that any sequence of the gates takes them to."""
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
