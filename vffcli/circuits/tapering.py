"""Tapering on a coupling map: Clifford circuits that move Pauli symmetries onto single qubits.

`find_taper` searches for all the symmetries at once, and `gather` moves one along a given tree.
Where any two qubits may be joined, `clifford.compress` does the job.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers
from vffcli.circuits.clifford import QUARTER_TURN, PauliTable, turn_to_z
from vffcli.circuits.gates import CX, Gate, Gates, cx, inverse
from vffcli.hamiltonians.graphs import Edges, spanning_tree
from vffcli.hamiltonians.pauli import Masks, Pauli

# In this code the product of two Paulis is the exclusive or, signs apart.
_AXES = "IXZY"
# A wider or deeper beam finds shorter tapers, and is run for every episode.
_BEAM = 24
_DEPTH = 24


class Taper(NamedTuple):
    """C, with C†·U·C block diagonal in the `passive` qubits."""

    clifford: Gates
    passive: tuple[int, ...]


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
    images = {
        (a, b): _images(_controlled(0, 1, _AXES[a], _AXES[b]))
        for a, b in product((1, 2, 3), repeat=2)
    }
    for _ in range(_DEPTH):
        reached = []
        for group, gates in beam:
            passive = np.flatnonzero(group.any(axis=0)).tolist()
            active = [qubit for qubit in range(qubits) if qubit not in passive]
            if len(passive) == len(symmetries) and are_connected(active, edges):
                turns = [g for q in passive for g in turn_to_z(_AXES[group[:, q].max()], q)]
                return Taper(inverse((*gates, *turns)), tuple(passive))
            for (a, b), first, second in product(edges, (1, 2, 3), (1, 2, 3)):
                moved = group.copy()
                moved[:, a], moved[:, b] = images[first, second][:, group[:, a], group[:, b]]
                if (key := _key(moved)) not in seen:
                    seen.add(key)
                    lightness = float((0.25 ** (moved != 0).sum(axis=1)).sum())
                    score = lightness + 1e-6 * rng.random()
                    reached.append((score, moved, gates, (a, b, _AXES[first], _AXES[second])))
        reached.sort(key=lambda entry: -entry[0])
        beam = [(moved, gates + _controlled(*move)) for _, moved, gates, move in reached[:_BEAM]]
    return Taper((), ())


def gather(masks: Masks, tree: dict[int, int]) -> Gates:
    """Gates that take a Pauli string to ±Z on the root of a tree, given as each qubit's parent."""
    held = {q: (masks[0] >> q & 1) + 2 * (masks[1] >> q & 1) for q in tree}
    gates: list[Gate] = []
    for qubit, parent in reversed(list(tree.items())[1:]):
        steps, held[parent] = _clear(held[qubit], held[parent])
        gates += [g._replace(qubits=tuple((qubit, parent)[k] for k in g.qubits)) for g in steps]
    root = next(iter(tree))
    if turn := {"X": "Y", "Y": "X"}.get(_AXES[held[root]]):
        gates.append(Gate(turn, (root,), scale=QUARTER_TURN))
    return tuple(gates)


def length(gates: Gates) -> tuple[int, int]:
    """The number of CX gates and that of all gates, by which circuits are ranked."""
    return sum(gate.axes == CX for gate in gates), len(gates)


def are_connected(qubits: Sequence[int], edges: Edges) -> bool:
    """Whether the edges among these qubits join them all."""
    return not qubits or len(spanning_tree(qubits[0], edges, qubits)) == len(qubits)


@cache
def _clear(leaf: int, parent: int) -> tuple[Gates, int]:
    """The shortest real Clifford on qubits 0 and 1 that leaves the identity on 0, the leaf."""
    turns = (Gate("Y", (qubit,), scale=QUARTER_TURN) for qubit in (0, 1))
    moves = (cx(0, 1), cx(1, 0), *turns)
    circuits = (gates for count in range(5) for gates in product(moves, repeat=count))
    best = min((gates for gates in circuits if not _images(gates)[0, leaf, parent]), key=length)
    return best, int(_images(best)[1, leaf, parent])


@cache
def _images(gates: Gates) -> Integers:
    """Entry (q, a, b) is what a Clifford circuit leaves on qubit q of the Paulis a on 0, b on 1."""
    codes = product(range(4), repeat=2)
    table = PauliTable(
        [Pauli.from_masks(a & 1 | (b & 1) << 1, a >> 1 | b & 2) for a, b in codes], 2
    )
    table.apply(gates)
    return np.array(table.flips + 2 * table.signs, dtype=np.int64).reshape(2, 4, 4)


def _key(group: Integers) -> bytes:
    return bytes(np.sort(group @ 4 ** np.arange(group.shape[1])).tobytes())


def _controlled(a: int, b: int, first: str, second: str) -> Gates:
    """The Pauli `second` on b, controlled by the eigenvalue of `first` on a."""
    frame = (*turn_to_z(first, a), *turn_to_z(second, b), Gate("Y", (b,), scale=QUARTER_TURN))
    return (*frame, cx(a, b), *inverse(frame))
