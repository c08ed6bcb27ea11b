"""A stored W, read back as a product of Pauli rotations."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX, Gate, as_paulis
from vffcli.hamiltonians.pauli import Masks, Pauli, anticommute
from vffcli.representations.simulator import ForeignCircuitError


def without_cliffords(trained: Diagonalisation) -> Iterator[tuple[Masks, float]]:
    """W with its Clifford gates moved to the end, where they must cancel.

    A cut through a ladder of CX gates would leave nonsense; a whole rotation can be left out.
    """
    frame = _Frame()
    for gate in as_paulis(trained.shape.eigenbasis):
        if gate.axes == CX or gate.parameter < 0:
            frame.absorb(gate)
        else:
            masks, sign = frame.image(Pauli(gate.axes, gate.qubits))
            yield masks, sign * gate.angle(trained.parameters)
    if not frame.is_identity:
        raise ForeignCircuitError("windows cannot hold a W whose CX gates do not cancel")


# i^power · X^flips · Z^signs
_String = tuple[int, int, int]


class _Frame:
    """C†·P·C for the Clifford gates C so far, held as the images of X and Z on each qubit."""

    def __init__(self) -> None:
        self._images: dict[tuple[str, int], _String] = {}

    @property
    def is_identity(self) -> bool:
        return all(image == _plain(*key) for key, image in self._images.items())

    def image(self, pauli: Pauli) -> tuple[Masks, int]:
        power, flips, signs = self._string(pauli)
        return (flips, signs), 1 - ((power - (flips & signs).bit_count()) & 2)

    def absorb(self, gate: Gate) -> None:
        if gate.axes == CX:
            xx, zz = (self._string(Pauli(axes, gate.qubits)) for axes in ("XX", "ZZ"))
            self._images |= {("X", gate.qubits[0]): xx, ("Z", gate.qubits[1]): zz}
            return
        if not np.isclose(abs(gate.scale), np.pi / 2):
            raise ForeignCircuitError("windows cannot hold a W with fixed angles other than ±π/2")
        pauli = Pauli(gate.axes, gate.qubits)
        generator = _times((1 if gate.scale > 0 else 3, 0, 0), self._string(pauli))
        for key in ((axis, qubit) for qubit in gate.qubits for axis in "XZ"):
            if anticommute(pauli.masks, _plain(*key)[1:]):
                self._images[key] = _times(generator, self._images.get(key) or _plain(*key))

    def _string(self, pauli: Pauli) -> _String:
        string = pauli.axes.count("Y") % 4, 0, 0
        for axis, qubit in zip(*pauli, strict=True):
            for key in ((factor, qubit) for factor in axis.replace("Y", "XZ")):
                string = _times(string, self._images.get(key) or _plain(*key))
        return string


def _plain(axis: str, qubit: int) -> _String:
    return 0, (axis == "X") << qubit, (axis == "Z") << qubit


def _times(a: _String, b: _String) -> _String:
    return (a[0] + b[0] + 2 * (a[2] & b[1]).bit_count()) % 4, a[1] ^ b[1], a[2] ^ b[2]
