"""The symmetries of the step U, and Clifford circuits that move Pauli ones onto single qubits."""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Complexes, Integers
from vffcli.circuits.clifford import turn_to_z
from vffcli.circuits.gates import Gate, Gates, cx, inverse
from vffcli.hamiltonians.graphs import Edges, spanning_tree
from vffcli.hamiltonians.pauli import Pauli

# In this code the product of two Paulis is the exclusive or, signs apart.
_AXES = "IXZY"
# A wider or deeper beam finds shorter tapers, and is run for every episode.
_BEAM = 24
_DEPTH = 24


class Taper(NamedTuple):
    """C, with C†·U·C block diagonal in the `passive` qubits."""

    clifford: Gates
    passive: tuple[int, ...]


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


def _key(group: Integers) -> bytes:
    return bytes(np.sort(group @ 4 ** np.arange(group.shape[1])).tobytes())


def _connected(qubits: int, passive: list[int], edges: Edges) -> bool:
    active = [qubit for qubit in range(qubits) if qubit not in passive]
    return not active or len(spanning_tree(active[0], edges, active)) == len(active)


def _controlled(a: int, b: int, first: str, second: str) -> Gates:
    """The Pauli `second` on b, controlled by the eigenvalue of `first` on a."""
    frame = (*turn_to_z(first, a), *turn_to_z(second, b), Gate("Y", (b,), scale=math.pi / 2))
    return (*frame, cx(a, b), *inverse(frame))
