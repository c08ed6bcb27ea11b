"""W as the search holds it: links, each followed by a free gate on both its qubits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.gates import CX, Gate, Gates, cx
from vffcli.circuits.lowering import lower

_SIGMA = {
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}


def _rotation(axis: str, angle: float) -> Complexes:
    return np.asarray(np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * _SIGMA[axis])


_IDENTITY = np.eye(2, dtype=complex)
_Z_TO_X, _X_TO_Z = _rotation("Y", np.pi / 2), _rotation("Y", -np.pi / 2)
_PHASES = _rotation("Z", np.pi / 2), _rotation("Z", -np.pi / 2)


@dataclass(frozen=True, eq=False)
class CzCircuit:
    """`turns` has a matrix of SU(2) for each qubit, acting first, and then two for each link.

    A link is a CZ. The qubits in the mask `passive` hold conserved parities: they only control,
    their turns stay the identity, and a link between two of them is a CX, which mixes parities.
    """

    qubits: int
    links: Integers
    turns: Complexes
    passive: int = 0

    @property
    def wires(self) -> Integers:
        """The qubit of each turn."""
        return np.concatenate([np.arange(self.qubits), self.links.ravel()])

    @property
    def free(self) -> Integers:
        """The turns that may vary."""
        return np.flatnonzero(self.passive >> self.wires & 1 == 0)

    def without(self, index: int, rng: np.random.Generator) -> CzCircuit:
        """Replace a link by one of the two products of phase gates that are nearest to it."""
        turns, first = self.turns.copy(), self.qubits + 2 * index
        phase = _PHASES[rng.integers(2)]
        for turn, before in self._neighbours(self.links[index], index):
            turns[before] = turns[first + turn] @ phase @ turns[before]
        kept = np.delete(turns, (first, first + 1), axis=0)
        return replace(self, links=np.delete(self.links, index, axis=0), turns=kept)

    def with_link(self, index: int, link: Integers, rng: np.random.Generator) -> CzCircuit:
        """Insert a link along random axes, as near to the identity as a link can be."""
        turns, added = self.turns.copy(), np.array([_IDENTITY, _IDENTITY])
        for turn, before in self._neighbours(link, index):
            frame = random_turns(1, rng)[0]
            turns[before] = frame @ turns[before]
            added[turn] = frame.conj().T @ _PHASES[0]
        first = self.qubits + 2 * index
        return replace(
            self,
            links=np.concatenate([self.links[:index], [link], self.links[index:]]),
            turns=np.concatenate([turns[:first], added, turns[first:]]),
        )

    def to_gates(self) -> tuple[Gates, Reals]:
        """In CX gates and Z·Y·Z rotations, each with its own parameter, and their angles."""
        turns, latest = self.turns.copy(), list(range(self.qubits))
        for index, (a, b) in enumerate(self.links.tolist()):
            first = self.qubits + 2 * index
            if not self.passive >> a & self.passive >> b & 1:
                turns[latest[b]] = _Z_TO_X @ turns[latest[b]]
                turns[first + 1] = turns[first + 1] @ _X_TO_Z
            latest[a], latest[b] = first, first + 1
        gates, numbers = [], count()
        for turn, wire in enumerate(self.wires.tolist()):
            index, second = divmod(turn - self.qubits, 2)
            if index >= 0 and not second:
                gates.append(cx(*self.links[index].tolist()))
            gates += [Gate(axis, (wire,), next(numbers)) for axis in "ZYZ"]
        top, bottom = turns[:, 0, 0], turns[:, 1, 0]
        upper, lower = np.angle(top), np.angle(bottom)
        angles = [-lower - upper, 2 * np.arctan2(abs(bottom), abs(top)), lower - upper]
        return tuple(gates), np.column_stack(angles).ravel()

    def _neighbours(self, link: Integers, index: int) -> list[tuple[int, int]]:
        """For each active qubit of a link at this place: which it is, and its turn before."""
        wires = self.wires[: self.qubits + 2 * index]
        return [
            (k, int(np.flatnonzero(wires == qubit)[-1]))
            for k, qubit in enumerate(link.tolist())
            if not self.passive >> qubit & 1
        ]


def from_gates(gates: Gates, parameters: Reals, qubits: int) -> CzCircuit:
    """Any circuit, with a link for each of its CX gates."""
    turns, latest, links = [_IDENTITY] * qubits, list(range(qubits)), []
    for gate in lower(gates):
        last = gate.qubits[-1]
        if gate.axes == CX:
            turns[latest[last]] = _X_TO_Z @ turns[latest[last]]
            latest[gate.qubits[0]], latest[last] = len(turns), len(turns) + 1
            turns += [_IDENTITY, _Z_TO_X]
            links.append(gate.qubits)
        else:
            turns[latest[last]] = _rotation(gate.axes, gate.angle(parameters)) @ turns[latest[last]]
    return CzCircuit(qubits, np.array(links, dtype=np.int64).reshape(-1, 2), np.array(turns))


def random_layout(
    qubits: int, links: Integers, passive: int, rng: np.random.Generator
) -> CzCircuit:
    layout = CzCircuit(qubits, links, np.tile(_IDENTITY, (qubits + links.size, 1, 1)), passive)
    layout.turns[layout.free] = random_turns(len(layout.free), rng)
    return layout


def random_turns(number: int, rng: np.random.Generator) -> Complexes:
    """Uniform over SU(2)."""
    columns = rng.normal(size=(number, 4))
    top, bottom = (columns / np.linalg.norm(columns, axis=1, keepdims=True)).view(complex).T
    return np.column_stack([top, -bottom.conj(), bottom, top.conj()]).reshape(-1, 2, 2)
