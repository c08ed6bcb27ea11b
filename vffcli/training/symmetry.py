"""The symmetries of the step U, and Clifford circuits that move Pauli ones onto single qubits."""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from vffcli.arrays import Complexes, Integers
from vffcli.circuits.diagonalisation import Edges
from vffcli.circuits.gates import Gate, Gates, cx, inverse
from vffcli.hamiltonians.pauli import Pauli, PauliSum, qubits_of

# In this code the product of two Paulis is the exclusive or, signs apart.
_AXES = "IXZY"
_TO_Z = {"X": ("Y", -math.pi / 2), "Y": ("X", math.pi / 2)}
_BEAM = 24
_DEPTH = 24


class Taper(NamedTuple):
    """C, with C†·U·C block diagonal in the `passive` qubits."""

    clifford: Gates
    passive: tuple[int, ...]


def pauli_symmetries(hamiltonian: PauliSum) -> list[Pauli]:
    """Generators of a largest commuting group of Paulis that commute with every term.

    They commute with U for any product formula, whatever the order of the terms.
    """
    qubits = hamiltonian.qubits
    basis = [(1 << q, 0) for q in range(qubits)] + [(0, 1 << q) for q in range(qubits)]
    for pauli, _ in hamiltonian.active:
        basis = _commuting_with(pauli.masks, basis)
    chosen = []
    while basis:
        chosen.append(basis.pop())
        basis = _commuting_with(chosen[-1], basis)
    return [_pauli(x, z) for x, z in chosen]


def conserves_number(step: Complexes) -> bool:
    """Whether U commutes with Σ Z. A Trotter step may not, although its H does."""
    ones = np.bitwise_count(np.arange(len(step)))
    return bool(np.abs(step[ones[:, None] != ones]).max() < 1e-12)


def find_taper(
    symmetries: list[Pauli], qubits: int, edges: Edges, rng: np.random.Generator
) -> Taper:
    """A short taper on the given edges that leaves the other qubits connected, or else none."""
    group = np.zeros((1, qubits), dtype=np.int64)
    for symmetry in symmetries:
        codes = np.zeros(qubits, dtype=np.int64)
        codes[list(symmetry.qubits)] = [_AXES.index(axis) for axis in symmetry.axes]
        group = np.concatenate([group, group ^ codes])
    beam: list[tuple[Integers, Gates]] = [(group, ())]
    seen = {_key(group)}
    for _ in range(_DEPTH):
        reached = []
        for group, gates in beam:
            passive = np.flatnonzero(group.any(axis=0)).tolist()
            if len(passive) == len(symmetries) and _connected(qubits, passive, edges):
                turns = [g for q in passive for g in turn_to_z(_AXES[group[:, q].max()], q)]
                return Taper(inverse((*gates, *turns)), tuple(passive))
            for (a, b), first, second in product(edges, (1, 2, 3), (1, 2, 3)):
                moved = group.copy()
                moved[:, b] ^= second * ((group[:, a] != 0) & (group[:, a] != first))
                moved[:, a] ^= first * ((group[:, b] != 0) & (group[:, b] != second))
                if (key := _key(moved)) not in seen:
                    seen.add(key)
                    lightness = float((0.25 ** (moved != 0).sum(axis=1)).sum())
                    score = lightness + 1e-6 * rng.random()
                    reached.append((score, moved, gates, (a, b, _AXES[first], _AXES[second])))
        reached.sort(key=lambda entry: -entry[0])
        beam = [(moved, gates + _controlled(*move)) for _, moved, gates, move in reached[:_BEAM]]
    return Taper((), ())


def _commuting_with(masks: tuple[int, int], basis: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """A basis of the part of the span that commutes with one Pauli."""
    clashing = [v for v in basis if ((v[0] & masks[1]) ^ (v[1] & masks[0])).bit_count() % 2]
    paired = [(x ^ clashing[0][0], z ^ clashing[0][1]) for x, z in clashing[1:]]
    return [v for v in basis if v not in clashing] + paired


def _pauli(x: int, z: int) -> Pauli:
    qubits = qubits_of(x | z)
    return Pauli("".join(_AXES[(x >> q & 1) + 2 * (z >> q & 1)] for q in qubits), qubits)


def _key(group: Integers) -> bytes:
    return bytes(np.sort(group @ 4 ** np.arange(group.shape[1])).tobytes())


def _connected(qubits: int, passive: list[int], edges: Edges) -> bool:
    joined = np.zeros((qubits, qubits))
    for a, b in edges:
        joined[a, b] = a not in passive and b not in passive
    return bool(connected_components(joined, directed=False)[0] <= len(passive) + 1)


def turn_to_z(axis: str, qubit: int) -> Gates:
    return (Gate(_TO_Z[axis][0], (qubit,), scale=_TO_Z[axis][1]),) if axis in _TO_Z else ()


def _controlled(a: int, b: int, first: str, second: str) -> Gates:
    """The Pauli `second` on b, controlled by the eigenvalue of `first` on a."""
    frame = (*turn_to_z(first, a), *turn_to_z(second, b), Gate("Y", (b,), scale=math.pi / 2))
    return (*frame, cx(a, b), *inverse(frame))
