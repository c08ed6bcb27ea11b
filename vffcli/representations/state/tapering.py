"""A Clifford circuit that moves each Pauli symmetry of the levels onto a qubit of its own.

If the symmetry has the same sign in every level, that qubit is then constant, and training ignores
it. If the sign differs between levels, the qubit is a *label*: it tells them apart, and only ever
controls other qubits. The qubits that are left to train on are *free*.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import hadamard

from vffcli.circuits.gates import Gates
from vffcli.circuits.tapering import are_connected, gather, length
from vffcli.hamiltonians.algebra import Span
from vffcli.hamiltonians.graphs import Edges, spanning_tree
from vffcli.hamiltonians.pauli import Masks, qubits_of
from vffcli.matrices.sparse_vectors import SparseVectors
from vffcli.representations.state.levels import StateLevels, drop_light_states

# Trying all 4ⁿ Pauli strings as symmetries takes about a second at this size.
_SEARCHED_QUBITS = 9
# Only the lightest symmetries are priced, since heavy ones take more CX to move.
_TRIED_SYMMETRIES = 32


@dataclass(frozen=True, eq=False)
class Tapered:
    """The levels after the Clifford circuit `frame`.

    The `free` qubits are connected in the coupling map, and each of `labels` has a free neighbour.
    """

    levels: StateLevels
    frame: Gates
    free: tuple[int, ...]
    labels: tuple[int, ...] = ()


def taper(levels: StateLevels, edges: Edges, *, slack: float, labels: bool) -> Tapered:
    """Taper off the symmetry that takes the fewest CX gates, and repeat until none is left.

    Symmetries that hold only nearly may lose the weight `slack` in all. Without `labels`, only
    those with one sign in all levels are used.
    """
    least = levels.weights.sum() - slack
    tapered = Tapered(drop_light_states(levels, slack / 4), (), tuple(range(levels.parts.qubits)))
    while len(tapered.free) > 1:
        trees = [tree for root in tapered.free if (tree := _tree_without(root, tapered, edges))]
        spare = tapered.levels.weights.sum() - least
        for constant, found in _symmetries(tapered, trees, spare):
            options = [(gather(masks, tree), next(iter(tree))) for masks in found for tree in trees]
            if options and (constant or labels):
                gates, root = min(options, key=lambda option: length(option[0]))
                tapered = _taper_off(tapered, gates, root, constant)
                break
        else:
            break
    return tapered


def _tree_without(root: int, tapered: Tapered, edges: Edges) -> dict[int, int] | None:
    """A spanning tree of the free qubits from `root`, as each one's parent, nearest first.

    It is None if tapering off the root would disconnect the other free qubits, or a label.
    """
    rest = tuple(q for q in tapered.free if q != root)
    tree = spanning_tree(root, edges, tapered.free)
    connected = len(tree) == len(tapered.free) and are_connected(rest, edges)
    return tree if connected and all(_touches(q, rest, edges) for q in tapered.labels) else None


def _touches(qubit: int, others: tuple[int, ...], edges: Edges) -> bool:
    return any(qubit in (a, b) and a + b - qubit in others for a, b in edges)


def _symmetries(
    tapered: Tapered, trees: list[dict[int, int]], spare: float
) -> Iterator[tuple[bool, list[Masks]]]:
    """Lists of symmetries, each with whether their sign is the same in all levels.

    Products of Z come first, as they are quick to find. Only then are all Pauli strings searched.
    """
    parts = tapered.levels.parts
    differences = parts.states ^ parts.states[0]
    columns = {q: int.from_bytes(np.packbits(differences >> q & 1).tobytes()) for q in tapered.free}
    yield True, [(0, signs) for tree in trees if (signs := _constant_parity(tree, columns))]
    if len(tapered.free) <= _SEARCHED_QUBITS:
        yield from zip((True, False), _search_paulis(parts, tapered.free, spare), strict=True)


def _constant_parity(tree: dict[int, int], columns: dict[int, int]) -> int:
    """The mask of a product of Z that is constant on the occupied basis states, or 0.

    `columns` has a bit for each such state, set where the qubit differs from the first state. The
    result is the first set of qubits, from the root outwards, whose columns add to zero over GF(2).
    """
    span, qubits = Span(), list(tree)
    for qubit in qubits:
        if not span.add(columns[qubit]):
            return (
                sum(1 << qubits[k] for k in qubits_of(span.reduce(columns[qubit])[1])) | 1 << qubit
            )
    return 0


def _search_paulis(
    parts: SparseVectors, free: tuple[int, ...], spare: float
) -> tuple[list[Masks], list[Masks]]:
    """The Pauli strings on the free qubits that are symmetries, but for the weight `spare`.

    The first list has those with one sign in all levels, and the second those whose sign varies.
    """
    index = np.arange(1 << len(free))
    spread = np.sum([(index >> k & 1) << q for k, q in enumerate(free)], axis=0)
    vectors = np.zeros((len(index), parts.amplitudes.shape[1]), dtype=complex)
    rows = np.searchsorted(spread, parts.states & spread[-1])
    np.add.at(vectors, rows, parts.amplitudes)
    sizes, walsh = abs(vectors), hadamard(len(index), dtype=float)
    least = (sizes**2).sum() - 2 * spare
    constant: list[Masks] = []
    varying: list[Masks] = []
    for flips in index[[(sizes[index ^ x] * sizes).sum() >= least for x in index]]:
        means = walsh @ (vectors[index ^ flips].conj() * vectors)
        for signs in np.flatnonzero(abs(means).sum(axis=1) >= least):
            if flips or signs:
                kind = constant if abs(means[signs].sum()) >= least else varying
                kind.append((int(spread[flips]), int(spread[signs])))
    constant, varying = (
        sorted(found, key=lambda m: (m[0] | m[1]).bit_count())[:_TRIED_SYMMETRIES]
        for found in (constant, varying)
    )
    return constant, varying


def _taper_off(tapered: Tapered, gates: Gates, root: int, constant: bool) -> Tapered:
    """Apply the gates that move a symmetry onto `root`, and keep that qubit's likelier value."""
    parts = tapered.levels.parts.after(gates, np.empty(0))
    ones = parts.states >> root & 1 == 1
    excess = (2.0 * ones - 1) @ abs(parts.amplitudes) ** 2
    values = (np.full_like(excess, excess.sum()) if constant else excess) > 0
    amplitudes = parts.amplitudes * (ones[:, None] == values)
    return Tapered(
        drop_light_states(
            StateLevels(tapered.levels.energies, parts.with_amplitudes(amplitudes)), 0.0
        ),
        tapered.frame + gates,
        tuple(q for q in tapered.free if q != root),
        tapered.labels + (() if constant else (root,)),
    )
