"""Sorting the terms of H into groups that commute, from the terms alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import or_

import rustworkx

from vffcli.hamiltonians.algebra import AnticommutationGraph
from vffcli.hamiltonians.pauli import Pauli, Term, anticommute, qubits_of

Terms = tuple[Term, ...]

# Up to so many clashing pairs of blocks, a graph colouring is used. It finds fewer groups than
# taking the first group that fits, and its time grows faster than the number of pairs.
_COLOURED_PAIRS = 100_000
# A block has at most so many terms, and a term tries so many blocks. Both save time.
_BLOCK_TERMS = 64
_RECENT = 4


def blocks(terms: Sequence[Term]) -> list[Terms]:
    """Small sets of commuting terms that share their CX gates, in the order of their first terms.

    The terms on one pair of qubits are such a block, as XX + YY + ZZ is. So are longer terms that
    flip the same qubits, as the two of a fermion's hop do.
    """
    found: list[list[Term]] = []
    by_key: dict[tuple[object, ...], list[list[Term]]] = defaultdict(list)
    masks = {pauli: pauli.masks for pauli, _ in terms}
    for term in terms:
        pauli, own = term[0], masks[term[0]]
        flipped = tuple(qubit for axis, qubit in zip(*pauli, strict=True) if axis != "Z")
        is_short = len(pauli.qubits) <= 2
        candidates = by_key[is_short, pauli.qubits if is_short or not flipped else flipped]
        roomy = (block for block in candidates[-_RECENT:] if len(block) < _BLOCK_TERMS)
        home = next((b for b in roomy if not any(anticommute(own, masks[p]) for p, _ in b)), None)
        if home is None:
            home = []
            candidates.append(home)
            found.append(home)
        home.append(term)
    return [tuple(block) for block in found]


def groups_of_terms(terms: Sequence[Term]) -> list[Terms]:
    """Few groups of commuting terms, where the terms of a block may go to different groups."""
    ranked = sorted(terms, key=lambda term: sorted(set(term[0].axes)))
    return _with_fields([(term,) for term in ranked], colour=False)


def groups_of_blocks(terms: Sequence[Term]) -> list[Terms]:
    """Few groups of commuting terms, each of whole blocks: for a chain, its even and odd bonds."""
    return _with_fields(blocks(terms), colour=True)


def is_diagonal(pauli: Pauli) -> bool:
    return not pauli.axes.strip("Z")


def _with_fields(units: list[Terms], *, colour: bool) -> list[Terms]:
    """Group the units, the diagonal ones first. Fields, which cost no CX gates, are placed last.

    A field joins a group only if that group acts on its qubit. Otherwise the field at the end of a
    chain would part from the others, and their sum would no longer commute with the bonds.
    """
    fields = [unit for unit in units if len(unit[0][0].qubits) == 1]
    units = [unit for unit in units if len(unit[0][0].qubits) > 1]
    diagonal = tuple(term for u in units if all(is_diagonal(p) for p, _ in u) for term in u)
    others = [unit for unit in units if not all(is_diagonal(p) for p, _ in unit)]
    groups = [list(group) for group in (diagonal, *_grouped(others, colour=colour)) if group]
    axes: list[dict[int, set[str]]] = [defaultdict(set) for _ in groups]
    for group, used in zip(groups, axes, strict=True):
        for pauli, _ in group:
            for axis, qubit in zip(*pauli, strict=True):
                used[qubit].add(axis)
    left = []
    for unit in fields:
        axis, (qubit,) = unit[0][0]
        home = next((k for k, used in enumerate(axes) if used.get(qubit) == {axis}), None)
        if home is None:
            left.append(unit)
        else:
            groups[home] += unit
    left.sort(key=lambda unit: unit[0][0].axes)
    return [*map(tuple, groups), *_grouped(left, colour=False)]


def _grouped(units: list[Terms], *, colour: bool) -> list[Terms]:
    graph = AnticommutationGraph([pauli for unit in units for pauli, _ in unit])
    clashes = [reduce(or_, (graph.neighbours(pauli) for pauli, _ in unit)) for unit in units]
    owner = [k for k, unit in enumerate(units) for _ in unit]
    members: dict[int, list[Term]] = defaultdict(list)
    if colour and sum(clash.bit_count() for clash in clashes) <= 2 * _COLOURED_PAIRS:
        clashing = rustworkx.PyGraph(multigraph=False)
        clashing.add_nodes_from(range(len(units)))
        clashing.add_edges_from_no_data(
            [(k, owner[term]) for k, clash in enumerate(clashes) for term in qubits_of(clash)]
        )
        colours = rustworkx.graph_greedy_color(
            clashing, strategy=rustworkx.ColoringStrategy.Saturation
        )
        for k, unit in enumerate(units):
            members[colours[k]] += unit
        return [tuple(members[k]) for k in sorted(members)]
    held: list[int] = []  # The terms of each group, as bits.
    first = 0
    for unit, clash in zip(units, clashes, strict=True):
        home = next((k for k, bits in enumerate(held) if not bits & clash), len(held))
        held += [0] * (home == len(held))
        held[home] |= (1 << len(unit)) - 1 << first
        members[home] += unit
        first += len(unit)
    return [tuple(group) for group in members.values()]
