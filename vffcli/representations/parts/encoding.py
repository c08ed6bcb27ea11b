"""Recognising free fermions in any encoding, and the Clifford circuit to the Jordan–Wigner one.

Terms are free fermions if their anticommutation graph is the line graph of a root graph (Chapman
and Flammia, arXiv:2003.05465). Its vertices are Majorana operators, and each term is the product of
the two at the ends of its edge. The product of the terms around a cycle commutes with them all. If
those products are all ±1 the terms are a chain, and if they are one and the same string, a ring.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import xor

import numpy as np
import rustworkx

from vffcli.circuits.clifford import QUARTER_TURN, PauliTable
from vffcli.circuits.gates import CX, Gate, Gates, cx
from vffcli.hamiltonians.algebra import AnticommutationGraph, Span, as_vector
from vffcli.hamiltonians.graphs import spanning_tree
from vffcli.hamiltonians.pauli import Pauli, qubits_of


def jordan_wigner_frame(strings: Sequence[Pauli], qubits: int) -> tuple[Gates, list[int]] | None:
    """A Clifford circuit after which the strings are a chain or a ring on the qubits listed.

    The strings must be connected, each anticommuting with one before it. None if they are not free.
    """
    for edges in _root_graphs(strings):
        frames = (_order_modes(*found, qubits) for found in _majoranas(strings, edges, qubits))
        if found := list(filter(None, frames)):
            return min(found, key=lambda frame: sum(gate.axes == CX for gate in frame[0]))
    return None


def _root_graphs(strings: Sequence[Pauli]) -> Iterator[list[tuple[int, int]]]:
    """Each way to give every string an edge, so that edges touch once where strings anticommute.

    A new edge shares one end with a neighbour's edge, and its neighbours so far then fix the other
    end. Only among the first four vertices is there a choice, as between a triangle and a star.
    """
    graph = AnticommutationGraph(strings)
    waiting = [([(0, 1)], [1, 1])]  # The edges so far, and the set of edges at each vertex.
    while waiting:
        edges, meeting = waiting.pop()
        vertex_of = {at: vertex for vertex, at in enumerate(meeting)}
        twins: dict[int, tuple[int, int]] = {}
        for k, pauli in enumerate(strings):
            neighbours = graph.neighbours(pauli)
            if k == len(edges):
                before = neighbours & (1 << k) - 1
                # A string with the same neighbours as an earlier one lies beside that one's edge.
                choices = [twins[neighbours]] if neighbours in twins else [
                    (end, vertex_of.get(rest, -1) if rest else len(meeting))
                    for end in edges[before.bit_length() - 1][: 1 if k == 1 else 2]
                    for rest in [before ^ meeting[end]]
                ]  # fmt: skip
                if not (choices := [edge for edge in choices if edge[1] >= 0]):
                    break
                waiting += [([*edges, e], _with_edge(meeting.copy(), e, k)) for e in choices[1:]]
                edges.append(choices[0])
                _with_edge(meeting, choices[0], k)
                for end in choices[0]:
                    if vertex_of.get(meeting[end] ^ 1 << k) == end:
                        del vertex_of[meeting[end] ^ 1 << k]
                    vertex_of[meeting[end]] = end
            twins[neighbours] = edges[k]
        else:
            yield edges


def _with_edge(meeting: list[int], edge: tuple[int, int], index: int) -> list[int]:
    """`meeting` has a bit mask of the edges at each vertex. This adds an edge to it, in place."""
    meeting += [0] * (max(edge) + 1 - len(meeting))
    for end in edge:
        meeting[end] |= 1 << index
    return meeting


def _majoranas(
    strings: Sequence[Pauli], edges: list[tuple[int, int]], qubits: int
) -> Iterator[tuple[list[Pauli], Pauli]]:
    """Each choice of a Pauli string for the Majorana operator of every vertex, up to signs.

    With it comes the product of the terms around a cycle, which is the identity for a chain. The
    terms fix only products of two operators, so one operator is solved for and gives all the
    others. Multiplying them all by the fermion parity gives a second choice, whose Z strings run
    the other way. Nothing is yielded if the cycles have different products.
    """
    vectors = [as_vector(pauli, qubits) for pauli in strings]
    on_edge = dict(zip(map(frozenset, edges), vectors, strict=True))
    paths = {0: 0}  # The product of each vertex with vertex 0.
    for vertex, parent in list(spanning_tree(0, _shortest_tree(strings, edges)).items())[1:]:
        paths[vertex] = paths[parent] ^ on_edge[frozenset((vertex, parent))]
    cycles = {v ^ paths[a] ^ paths[b] for v, (a, b) in zip(vectors, edges, strict=True)} - {0}
    if len(cycles) > 1:
        return
    cycle, parity = max(cycles, default=0), reduce(xor, paths.values())

    def string(vector: int) -> Pauli:
        return Pauli.from_masks(vector & (1 << qubits) - 1, vector >> qubits)

    if not cycle and (len(paths) % 2 or not parity):
        # The modes would take a qubit more than the terms do. So one vertex stands for the
        # identity, and its edges become boundary terms; a chain has two ends to try.
        weights: dict[int, int] = defaultdict(int)
        for pauli, edge in zip(strings, edges, strict=True):
            for end in edge:
                weights[end] += len(pauli.axes)
        for root in sorted(weights, key=weights.__getitem__)[:2]:
            yield [string(paths[root] ^ paths[other]) for other in paths if other != root], Pauli()
        return
    if len(paths) % 2 == 0 and not parity:
        paths[1], parity = paths[1] ^ cycle, cycle

    # Vertex 0 itself anticommutes with all its products, and commutes with a separate cycle.
    conditions = [string(vector) for vector in list(paths.values())[1:]]
    is_separate = len(paths) % 2 == 1 or cycle != parity
    graph, span = AnticommutationGraph(conditions + [string(cycle)] * is_separate), Span()
    factors = (Pauli(axis, (qubit,)) for qubit in range(qubits) for axis in "ZX")
    basis = [as_vector(factor, qubits) for factor in factors if span.add(graph.neighbours(factor))]
    summands = span.reduce((1 << len(conditions)) - 1)[1]
    first = reduce(xor, (basis[k] for k in qubits_of(summands)))
    for common in [first] if len(paths) % 2 else [first, first ^ parity]:
        yield [string(common ^ vector) for vector in paths.values()], string(cycle)


def _shortest_tree(strings: Sequence[Pauli], edges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """A spanning tree of the root graph, made of the terms on the fewest qubits.

    It keeps the fields, and so cuts a ring at a bond. A cut at a field would separate the two
    Majorana operators of one qubit.
    """
    graph = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list([(a, b, k) for k, (a, b) in enumerate(edges)])
    tree = rustworkx.minimum_spanning_edges(graph, lambda k: len(strings[k].axes) + k / len(edges))
    return [(a, b) for a, b, _ in tree]


def _order_modes(
    majoranas: list[Pauli], cycle: Pauli, qubits: int
) -> tuple[Gates, list[int]] | None:
    """The Clifford circuit that puts the operators in Jordan–Wigner form, and the chain's qubits.

    The two operators on the fewest qubits are taken to X and Y on one qubit, again and again. All
    the others then have Z there, since they anticommute with both. A pair whose product is diagonal
    is preferred, since the circuit then takes basis states to basis states. None if a ring needs
    one more qubit than there is.
    """
    count = len(majoranas)
    table, left = PauliTable([*majoranas, cycle, Pauli()], qubits), list(range(count))
    sites, product = [], count + 1
    while len(left) > 1:
        flips, signs = table.flips[table.free], table.signs[table.free]
        first = min(left, key=table.weights().__getitem__)
        left.remove(first)
        flips, signs = flips ^ flips[:, [first]], signs ^ signs[:, [first]]
        weights = np.count_nonzero(flips | signs, axis=0)
        weights += qubits * ((weights > 1) & flips.any(axis=0))
        second = min(left, key=weights.__getitem__)
        left.remove(second)
        for bits in (table.flips, table.signs):
            bits[:, product] = bits[:, first] ^ bits[:, second]
        sites.append(table.isolate(product, first))
    control = [table.isolate(count)] if table.weights()[count] else []
    if left and table.weights()[left[0]]:
        sites.append(table.isolate(left[0]))
        table.apply([Gate("Y", (sites[-1],), scale=QUARTER_TURN)])
    elif left and cycle.qubits:
        # The operator left over is the parity of the sites. A chain has that as a boundary
        # operator, but in a ring it must borrow a qubit to be a mode.
        if not table.free.any():
            return None
        spare = int(table.free.argmax())
        table.apply(cx(site, spare) for site in sites)
        sites.append(spare)
    return tuple(table.gates), sites + control
