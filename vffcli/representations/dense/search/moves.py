"""Changes of structure: a first layout that fits, and annealing at a fixed number of links."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers
from vffcli.hamiltonians.graphs import Edges
from vffcli.matrices.cz_circuit import CzCircuit, random_layout
from vffcli.representations.dense.search.fit import Eigenspaces, Fitted, Fitter

# On the logarithm of the mixing. Warmer leaves local minima sooner, and wanders more.
_TEMPERATURE = 0.3


class AnnealingGoal(NamedTuple):
    """Reach the mixing `goal` with so many links, in so many trials, before the work `until`."""

    links: int
    goal: float
    trials: int
    until: float


def links_needed(qubits: int, passive: int, edges: Edges) -> int:
    """By counting: a turn has two angles, and a sector of m states has m(m − 1) to fix."""
    active = qubits - passive.bit_count()
    missing = (1 << qubits) * ((1 << active) - 1) - 2 * active
    if missing <= 0:
        return 0
    angles = [2 * (2 - (passive >> a & 1) - (passive >> b & 1)) for a, b in edges]
    return math.ceil(missing * len(edges) / sum(angles))


def draw_layout(
    qubits: int, links: int, passive: int, edges: Edges, rng: np.random.Generator
) -> CzCircuit:
    """Rounds in which every edge comes once, in a random order."""
    rounds = [rng.permutation(len(edges)) for _ in range(links // max(len(edges), 1) + 1)]
    chosen = [_oriented(edges[k], rng) for k in np.concatenate(rounds)[:links]]
    return random_layout(qubits, np.array(chosen, dtype=np.int64).reshape(-1, 2), passive, rng)


def add_link(layout: CzCircuit, edges: Edges, rng: np.random.Generator) -> CzCircuit:
    link = _oriented(edges[rng.integers(len(edges))], rng)
    return layout.with_link(int(rng.integers(len(layout.links) + 1)), link, rng)


def drop_link(layout: CzCircuit, rng: np.random.Generator) -> CzCircuit:
    return layout.without(int(rng.integers(len(layout.links))), rng)


def anneal(
    fitter: Fitter,
    start: CzCircuit,
    target: Eigenspaces,
    edges: Edges,
    rng: np.random.Generator,
    aim: AnnealingGoal,
) -> Fitted:
    """The best layout met. A trial cuts the start down afresh or moves links, and then refits."""
    links, goal, trials, until = aim
    best = current = None
    for trial in range(trials):
        if current is None or (len(start.links) > links and trial < len(start.links) // 2):
            layout = start
        else:
            layout = current.layout
            for _ in range(1 + int(rng.random() < 0.3)):
                layout = add_link(drop_link(layout, rng), edges, rng) if links else layout
        while len(layout.links) > links:
            layout = drop_link(layout, rng)
        found = fitter.fit(layout, target, goal, patience=5)
        odds = math.exp(_TEMPERATURE * rng.exponential())
        if current is None or found.mixing < current.mixing * odds:
            current = found
        if best is None or found.mixing < best.mixing:
            best = found
        if best.mixing <= goal or fitter.work >= until or fitter.trace.exhausted or not links:
            break
    assert best is not None
    return best


def _oriented(edge: tuple[int, int], rng: np.random.Generator) -> Integers:
    return np.array(edge if rng.random() < 0.5 else edge[::-1], dtype=np.int64)
