"""A stored W, read back as a product of Pauli rotations with no Clifford gates among them."""

from __future__ import annotations

import math
from functools import cache

from vffcli.circuits.clifford import QUARTER_TURN, conjugate
from vffcli.circuits.gates import CX, GIVENS, Gate, Gates, as_paulis
from vffcli.circuits.lowering import lower
from vffcli.hamiltonians.pauli import Masks, Pauli


def without_cliffords(eigenbasis: Gates) -> Gates | None:
    """Rotations, on any number of qubits, that give the same W·D·W† for every diagonal D.

    The Clifford gates are moved next to D, where they must be diagonal together, and so cancel.
    None if they are not, or if W has a fixed angle other than ±π/2.
    """
    frame, rotations = _Frame(), []
    for gate in reversed(eigenbasis):
        if gate.axes == CX or gate.parameter < 0:
            is_quarter = gate.axes != GIVENS and math.isclose(abs(gate.scale), QUARTER_TURN)
            if gate.axes != CX and not is_quarter:
                return None
            frame.absorb(gate)
        elif not frame.images:
            rotations.append(gate)
        else:
            for axes, qubits, parameter, scale in as_paulis([gate]):
                masks, sign = frame.image(Pauli(axes, qubits))
                rotations.append(Gate(*Pauli.from_masks(*masks), parameter, sign * scale))
    return None if any(axis == "Z" for axis, _ in frame.images) else tuple(reversed(rotations))


# i^power · X^flips · Z^signs
PhasedString = tuple[int, int, int]


class _Frame:
    """C·P·C† for the Clifford gates C so far, held as the images of those X and Z that change."""

    def __init__(self) -> None:
        self.images: dict[tuple[str, int], PhasedString] = {}

    def image(self, pauli: Pauli) -> tuple[Masks, int]:
        power, flips, signs = self._string(pauli)
        return (flips, signs), 1 - ((power - (flips & signs).bit_count()) & 2)

    def absorb(self, gate: Gate) -> None:
        """Add a gate that acts before the others."""
        new = {}
        for axis, place, (axes, places), sign in _images(gate.axes, gate.scale > 0):
            moved = self._string(Pauli(axes, tuple(gate.qubits[k] for k in places)))
            new[axis, gate.qubits[place]] = string_product((1 - sign, 0, 0), moved)
        for key, image in new.items():
            self.images[key] = image
            if image == _plain(*key):
                del self.images[key]

    def _string(self, pauli: Pauli) -> PhasedString:
        string = pauli.axes.count("Y") % 4, 0, 0
        for axis, qubit in zip(*pauli, strict=True):
            for key in ((factor, qubit) for factor in axis.replace("Y", "XZ")):
                string = string_product(string, self.images.get(key) or _plain(*key))
        return string


@cache
def _images(axes: str, is_positive: bool) -> list[tuple[str, int, Pauli, int]]:
    """Each X and Z that a Clifford gate on qubits 0, 1, … changes, with its image and sign."""
    gate = Gate(axes, tuple(range(len(axes))), scale=QUARTER_TURN if is_positive else -QUARTER_TURN)
    plain = [(Pauli(axis, (qubit,)), 1.0) for qubit in gate.qubits for axis in "XZ"]
    pairs = zip(plain, conjugate(plain, lower((gate,)), len(axes)), strict=True)
    return [
        (old[0].axes, old[0].qubits[0], new[0], int(new[1])) for old, new in pairs if new != old
    ]


def _plain(axis: str, qubit: int) -> PhasedString:
    return 0, (axis == "X") << qubit, (axis == "Z") << qubit


def string_product(a: PhasedString, b: PhasedString) -> PhasedString:
    """a·b, in which b acts first."""
    return (a[0] + b[0] + 2 * (a[2] & b[1]).bit_count()) % 4, a[1] ^ b[1], a[2] ^ b[2]
