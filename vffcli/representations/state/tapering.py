"""A Clifford circuit that moves each Pauli symmetry of the levels onto a qubit of its own.

A symmetry of the same sign in every level leaves a constant qubit, which training ignores. One
whose sign varies leaves a label: a qubit that only ever controls the others.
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
from vffcli.matrices.kets import SparseVectors
from vffcli.representations.state.orbits import StateLevels
from vffcli.representations.state.selection import drop_light_states

# Trying all 4ⁿ Pauli strings as symmetries takes about a second at this size.
_SEARCHED_QUBITS = 9
# Only the lightest symmetries are priced, since heavy ones take more CX to move.
_TRIED_SYMMETRIES = 32


@dataclass(frozen=True, eq=False)
class Tapered:
    """The levels after `frame`. The `free` qubits are connected, and touch each of `labels`."""

    levels: StateLevels
    frame: Gates
    free: tuple[int, ...]
    labels: tuple[int, ...] = ()


def taper(levels: StateLevels, edges: Edges, *, slack: float, labels: bool) -> Tapered:
    """Remove the cheapest symmetry again and again, losing at most the weight `slack`."""
    least = levels.weights.sum() - slack
    now = Tapered(drop_light_states(levels, slack / 4), (), tuple(range(levels.parts.qubits)))
    while len(now.free) > 1:
        trees = [tree for root in now.free if (tree := _tree_without(root, now, edges))]
        spare = now.levels.weights.sum() - least
        for constant, found in _symmetries(now, trees, spare):
            options = [(gather(masks, tree), next(iter(tree))) for masks in found for tree in trees]
            if options and (constant or labels):
                gates, root = min(options, key=lambda option: length(option[0]))
                now = _remove(now, gates, root, constant)
                break
        else:
            break
    return now


def _tree_without(root: int, now: Tapered, edges: Edges) -> dict[int, int] | None:
    """Each free qubit's parent, nearest to `root` first, if the others can do without it."""
    rest = tuple(q for q in now.free if q != root)
    tree = spanning_tree(root, edges, now.free)
    connected = len(tree) == len(now.free) and are_connected(rest, edges)
    return tree if connected and all(_touches(q, rest, edges) for q in now.labels) else None


def _touches(qubit: int, others: tuple[int, ...], edges: Edges) -> bool:
    return any(qubit in (a, b) and a + b - qubit in others for a, b in edges)


def _symmetries(
    now: Tapered, trees: list[dict[int, int]], spare: float
) -> Iterator[tuple[bool, list[Masks]]]:
    """Constant symmetries and then labels, the quick search first."""
    parts = now.levels.parts
    differences = parts.states ^ parts.states[0]
    columns = {q: int.from_bytes(np.packbits(differences >> q & 1).tobytes()) for q in now.free}
    yield True, [(0, signs) for tree in trees if (signs := _nearest_parity(tree, columns))]
    if len(now.free) <= _SEARCHED_QUBITS:
        yield from zip((True, False), _search_paulis(parts, now.free, spare), strict=True)


def _nearest_parity(tree: dict[int, int], columns: dict[int, int]) -> int:
    """The qubits nearest the root whose parity is constant: the first dependent set over GF(2)."""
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
    """All Pauli strings on the free qubits with one sign in all levels, and with one in each."""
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


def _remove(now: Tapered, gates: Gates, root: int, constant: bool) -> Tapered:
    """Apply the gates, and keep in each level only the likelier value of the root."""
    parts = now.levels.parts.through(gates, np.empty(0))
    ones = parts.states >> root & 1 == 1
    excess = (2.0 * ones - 1) @ abs(parts.amplitudes) ** 2
    values = (np.full_like(excess, excess.sum()) if constant else excess) > 0
    amplitudes = parts.amplitudes * (ones[:, None] == values)
    return Tapered(
        drop_light_states(StateLevels(now.levels.energies, parts.holding(amplitudes)), 0.0),
        now.frame + gates,
        tuple(q for q in now.free if q != root),
        now.labels + (() if constant else (root,)),
    )
