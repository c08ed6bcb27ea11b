"""Breadth-first search on a graph of qubits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable

Edges = tuple[tuple[int, int], ...]


def spanning_tree(
    root: int, edges: Iterable[tuple[int, int]], among: Container[int] | None = None
) -> dict[int, int]:
    """Each vertex that can be reached, nearest first, with its neighbour on the way to the root.

    The root is its own neighbour. Only the vertices in `among` are visited, if that is given.
    """
    neighbours: dict[int, list[int]] = defaultdict(list)
    for a, b in edges:
        neighbours[a].append(b)
        neighbours[b].append(a)
    parents, queue = {root: root}, [root]
    for vertex in queue:
        for other in neighbours[vertex]:
            if other not in parents and (among is None or other in among):
                parents[other] = vertex
                queue.append(other)
    return parents


def shortest_path(start: int, end: int, edges: Iterable[tuple[int, int]]) -> list[int]:
    """The vertices from `start` to `end`, both included."""
    towards, path = spanning_tree(end, edges), [start]
    while path[-1] != end:
        path.append(towards[path[-1]])
    return path
