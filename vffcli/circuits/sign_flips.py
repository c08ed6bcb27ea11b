"""Control of Pauli rotations among Clifford gates, by reversing some of them.

A Pauli string F that is applied only where the control is 0 reverses, in that branch, every later
rotation that it anticommutes with. The branch must come to nothing:

- A symmetric formula does so once its second half is reversed. Its first half needs no gates, and
  F has to change only at a rotation that it does not yet treat rightly, which takes one CX.
- Any other rotation is split in two, and one CX between the halves makes them cancel.

F is removed once, at the end. Strings are held as they act at the circuit's start, where the
Clifford gates so far are undone, so F changes only when a gate is added to it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from vffcli.circuits.frame import PhasedString, string_product
from vffcli.circuits.native import Native, u_matrix
from vffcli.hamiltonians.pauli import anticommute, qubits_of

# A change of F is chosen by so many later rotations, each counting this much less than the last.
_LOOKAHEAD = 48
_DECAY = 0.9
# A rotation's mirror image is looked for among so many that commute with it.
_MIRROR_REACH = 4_096
# The search ends after so many that do not. Further on, an equal rotation belongs to another layer.
_MOST_OBSTACLES = 8
# What rounding leaves between equal angles, and in the matrix of a Clifford gate.
_ROUNDING = 1e-12

_NOT = (math.pi, 0.0, math.pi)
_HADAMARD = (math.pi / 2, 0.0, math.pi)
# The `u` gates before and after a CX that make it apply this axis.
_TURNS = {"Y": ((0.0, 0.0, -math.pi / 2), (0.0, 0.0, math.pi / 2)), "Z": (_HADAMARD, _HADAMARD)}
_MATRICES = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


class _Rotation(NamedTuple):
    """The `rz` that is gate number `place`, with the Z and the X of its qubit there."""

    place: int
    axis: PhasedString
    flip: PhasedString
    angles: tuple[float, ...]  # About the string with a positive sign.


def controlled_by_flips(gates: Sequence[Native], qubits: int) -> list[Native] | None:
    """With qubit 0 as the control; None unless the fixed gates are Clifford gates that cancel."""
    if (rotations := _read_rotations(gates, qubits)) is None:
        return None
    mirrors = _mirrors(rotations)
    firsts = {first for first, _ in mirrors.values()}
    frame: PhasedString = (0, 0, 0)
    is_reversed: dict[int, bool] = {}
    replaced: dict[int, list[Native]] = {}

    def reverses(string: PhasedString, number: int) -> bool:
        return anticommute(string[1:], rotations[number].axis[1:])

    def is_right(string: PhasedString, number: int) -> bool:
        first, turns_alike = mirrors[number]
        return reverses(string, number) == (is_reversed.get(first, False) != turns_alike)

    def merit(string: PhasedString, number: int) -> tuple[float, int]:
        later = (k for k in range(number + 1, number + _LOOKAHEAD) if k in mirrors)
        served = sum(_DECAY ** (k - number) for k in later if is_right(string, k))
        return served, -(string[1] | string[2]).bit_count()

    for number, (place, axis, flip, _) in enumerate(rotations):
        if number in firsts:
            is_reversed[number] = reverses(frame, number)
        elif number not in mirrors or not is_right(frame, number):
            flips = {"X": flip, "Y": _y_of(flip, axis)}
            frames = {name: string_product(string, frame) for name, string in flips.items()}
            name = max(frames, key=lambda name: merit(frames[name], number))
            gate, frame = gates[place], frames[name]
            change, half = _controlled_pauli(name, gate.qubits[0]), gate.scaled(0.5)
            replaced[place] = [*change, gate] if number in mirrors else [half, *change, half]
    if not replaced:
        return list(gates)
    power, flips_left, signs_left = frame
    controlled = [Native("u", (0,), _NOT)]
    controlled += (one for k, gate in enumerate(gates) for one in replaced.get(k, [gate]))
    for qubit in qubits_of(flips_left | signs_left):
        name = "IXZY"[(flips_left >> qubit & 1) + 2 * (signs_left >> qubit & 1)]
        controlled += _controlled_pauli(name, qubit)
    # This gate flips the control back, and takes the phase of F from the branch that had it.
    phase = (power - (flips_left & signs_left).bit_count()) % 4 * math.pi / 2
    return [*controlled, Native("u", (0,), (math.pi, 0.0, math.pi - phase))]


def _read_rotations(gates: Sequence[Native], qubits: int) -> list[_Rotation] | None:
    plain = [((0, 1 << qubit, 0), (0, 0, 1 << qubit)) for qubit in range(qubits)]
    images: list[tuple[PhasedString, PhasedString]] = list(plain)
    rotations = []
    for place, (name, wires, angles) in enumerate(gates):
        x, z = images[wires[0]]
        if name == "cx":
            other_x, other_z = images[wires[1]]
            images[wires[0]] = string_product(x, other_x), z
            images[wires[1]] = other_x, string_product(z, other_z)
        elif name == "u":
            if len(turned := list(_turned_axes(angles))) < 2:
                return None
            own = {"X": x, "Y": _y_of(x, z), "Z": z}
            x, z = (string_product((power, 0, 0), own[axis]) for axis, power in turned)
            images[wires[0]] = x, z
        elif any(angles):
            sign = 1 - ((z[0] - (z[1] & z[2]).bit_count()) & 2)
            rotations.append(_Rotation(place, z, x, tuple(sign * angle for angle in angles)))
    return rotations if images == plain else None


def _mirrors(rotations: Sequence[_Rotation]) -> dict[int, tuple[int, bool]]:
    """For a rotation, the earlier one that it can undo, and whether the two turn the same way.

    Pairs are taken from the outside in. What lies between them will come to nothing, so the later
    one must only commute with those that are left after it. If it does not, both are split in two,
    which takes them out of the way of the pairs further in.
    """
    left, mirrors = dict.fromkeys(range(len(rotations))), {}
    for first, (_, axis, _, angles) in enumerate(rotations):
        if left.pop(first, True):
            continue
        obstacles = 0
        for later in islice(reversed(left), _MIRROR_REACH):
            other = rotations[later]
            obstacles += anticommute(axis[1:], other.axis[1:])
            if obstacles > _MOST_OBSTACLES:
                break
            if axis[1:] == other.axis[1:] and (sign := _relative_sign(angles, other.angles)):
                if not obstacles:
                    mirrors[later] = first, sign > 0
                del left[later]
                break
    return mirrors


def _relative_sign(first: tuple[float, ...], second: tuple[float, ...]) -> int:
    """1 or −1 if the angles are equal or opposite at every time, and else 0."""
    pairs = list(zip(first, second, strict=True)) if len(first) == len(second) else [(0.0, 1.0)]
    signs = (s for s in (1, -1) if all(math.isclose(a, s * b, rel_tol=_ROUNDING) for a, b in pairs))
    return next(signs, 0)


@cache
def _turned_axes(angles: tuple[float, ...]) -> Sequence[tuple[str, int]]:
    """u†·X·u and u†·Z·u, each as an axis and a power of i; fewer if u is no Clifford gate."""
    gate = u_matrix(*angles)
    images = (gate.conj().T @ np.array(_MATRICES[axis]) @ gate for axis in "XZ")
    return [
        (axis, 1 - sign)
        for image in images
        for axis, matrix in _MATRICES.items()
        for sign in (1, -1)
        if abs(image - sign * np.array(matrix)).max() < _ROUNDING
    ]


def _y_of(x: PhasedString, z: PhasedString) -> PhasedString:
    return string_product((1, 0, 0), string_product(x, z))


def _controlled_pauli(axis: str, qubit: int) -> list[Native]:
    turns = [Native("u", (qubit,), angles) for angles in _TURNS.get(axis, ())]
    return [*turns[:1], Native("cx", (0, qubit)), *turns[1:]]
