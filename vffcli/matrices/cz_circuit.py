"""Circuits of CZ gates with a free one-qubit gate on both qubits after each.

Any circuit can be written so, with one CZ for each of its CX gates. Its structure is then just a
list of pairs of qubits, which makes it easy to add, move or remove a gate and fit the rest again.
The search for a short W and the fit to one unitary both work on this form.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.gates import CX, Gate, Gates, cx
from vffcli.circuits.lowering import lower
from vffcli.matrices.cz_kernels import cz_matrix

_SIGMA = {
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}


def _rotation(axis: str, angle: float) -> Complexes:
    return np.asarray(np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * _SIGMA[axis])


_IDENTITY = np.eye(2, dtype=complex)
_Z_TO_X, _X_TO_Z = _rotation("Y", np.pi / 2), _rotation("Y", -np.pi / 2)
# S ⊗ S and S† ⊗ S† are the products of one-qubit gates that come nearest to a CZ.
_S_GATES = _rotation("Z", np.pi / 2), _rotation("Z", -np.pi / 2)


@dataclass(frozen=True, eq=False)
class CzCircuit:
    """A rotation on each of n qubits, and then L entanglers, each followed by two rotations.

    `entanglers` has the shape (L, 2) and names the qubits of each CZ. `rotations` has the shape
    (n + 2L, 2, 2) and holds the matrices of SU(2) in the order in which they act.

    `passive` is a bit mask of qubits that each hold the eigenvalue of a symmetry. They may control
    other qubits, but their own rotations stay the identity. Between two passive qubits a CZ would
    do nothing useful, so there the entangler is a CX, which relabels the symmetry sectors.
    """

    qubits: int
    entanglers: Integers
    rotations: Complexes
    passive: int = 0

    @classmethod
    def from_gates(cls, gates: Gates, parameters: Reals, qubits: int) -> CzCircuit:
        """The same unitary as the gates, up to a phase, with an entangler for each CX."""
        rotations, latest, pairs = [_IDENTITY] * qubits, list(range(qubits)), []
        for gate in lower(gates):
            last = gate.qubits[-1]
            if gate.axes == CX:
                rotations[latest[last]] = _X_TO_Z @ rotations[latest[last]]
                latest[gate.qubits[0]], latest[last] = len(rotations), len(rotations) + 1
                rotations += [_IDENTITY, _Z_TO_X]
                pairs.append(gate.qubits)
            else:
                matrix = _rotation(gate.axes, gate.angle(parameters))
                rotations[latest[last]] = matrix @ rotations[latest[last]]
        return cls(qubits, np.array(pairs, dtype=np.int64).reshape(-1, 2), np.array(rotations))

    @classmethod
    def random(
        cls, qubits: int, entanglers: Integers, passive: int, rng: np.random.Generator
    ) -> CzCircuit:
        """These entanglers, with each free rotation drawn uniformly from SU(2)."""
        identities = np.tile(_IDENTITY, (qubits + entanglers.size, 1, 1))
        circuit = cls(qubits, entanglers, identities, passive)
        circuit.rotations[circuit.free] = _random_rotations(len(circuit.free), rng)
        return circuit

    @property
    def wires(self) -> Integers:
        """The qubit of each rotation."""
        return np.concatenate([np.arange(self.qubits), self.entanglers.ravel()])

    @property
    def free(self) -> Integers:
        """The indices of the rotations that a fit may change: those not on a passive qubit."""
        return np.flatnonzero(self.passive >> self.wires & 1 == 0)

    def matrix(self) -> Complexes:
        """The unitary, of shape (d, d)."""
        return cz_matrix(self.qubits, self.wires, self.rotations, self.passive)

    def without(self, index: int, rng: np.random.Generator) -> CzCircuit:
        """With one entangler replaced by the nearest one-qubit gates, S ⊗ S or its inverse."""
        rotations, first = self.rotations.copy(), self.qubits + 2 * index
        phase = _S_GATES[rng.integers(2)]
        for side, before in self._rotations_before(self.entanglers[index], index):
            rotations[before] = rotations[first + side] @ phase @ rotations[before]
        return replace(
            self,
            entanglers=np.delete(self.entanglers, index, axis=0),
            rotations=np.delete(rotations, (first, first + 1), axis=0),
        )

    def with_entangler(self, index: int, pair: Integers, rng: np.random.Generator) -> CzCircuit:
        """With an entangler at `index`, about random axes and as near the identity as can be."""
        rotations, added = self.rotations.copy(), np.array([_IDENTITY, _IDENTITY])
        for side, before in self._rotations_before(pair, index):
            axes = _random_rotations(1, rng)[0]
            rotations[before] = axes @ rotations[before]
            added[side] = axes.conj().T @ _S_GATES[0]
        first = self.qubits + 2 * index
        return replace(
            self,
            entanglers=np.concatenate([self.entanglers[:index], [pair], self.entanglers[index:]]),
            rotations=np.concatenate([rotations[:first], added, rotations[first:]]),
        )

    def to_gates(self) -> tuple[Gates, Reals]:
        """CX gates and Z·Y·Z rotations, each rotation with its own parameter; and the angles."""
        rotations, latest = self.rotations.copy(), list(range(self.qubits))
        for index, (a, b) in enumerate(self.entanglers.tolist()):
            first = self.qubits + 2 * index
            if not self.passive >> a & self.passive >> b & 1:
                rotations[latest[b]] = _Z_TO_X @ rotations[latest[b]]
                rotations[first + 1] = rotations[first + 1] @ _X_TO_Z
            latest[a], latest[b] = first, first + 1
        gates, numbers = [], count()
        for k, wire in enumerate(self.wires.tolist()):
            index, second = divmod(k - self.qubits, 2)
            if index >= 0 and not second:
                gates.append(cx(*self.entanglers[index].tolist()))
            gates += [Gate(axis, (wire,), next(numbers)) for axis in "ZYZ"]
        top, bottom = rotations[:, 0, 0], rotations[:, 1, 0]
        upper, lower = np.angle(top), np.angle(bottom)
        angles = [-lower - upper, 2 * np.arctan2(abs(bottom), abs(top)), lower - upper]
        return tuple(gates), np.column_stack(angles).ravel()

    def _rotations_before(self, pair: Integers, index: int) -> list[tuple[int, int]]:
        """For each qubit of the pair that is not passive: its side, 0 or 1, and the index of its
        last rotation before the entangler `index`.
        """
        wires = self.wires[: self.qubits + 2 * index]
        return [
            (side, int(np.flatnonzero(wires == qubit)[-1]))
            for side, qubit in enumerate(pair.tolist())
            if not self.passive >> qubit & 1
        ]


def _random_rotations(number: int, rng: np.random.Generator) -> Complexes:
    """Matrices drawn uniformly from SU(2), of shape (number, 2, 2)."""
    columns = rng.normal(size=(number, 4))
    top, bottom = (columns / np.linalg.norm(columns, axis=1, keepdims=True)).view(complex).T
    return np.column_stack([top, -bottom.conj(), bottom, top.conj()]).reshape(-1, 2, 2)
