"""Where W's entanglers stand: how many to start with, and simulated annealing of their places."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers
from vffcli.hamiltonians.graphs import Edges
from vffcli.matrices.cz_circuit import CzCircuit
from vffcli.representations.dense.search.fit import Eigenspaces, FitPlan, Fitted, Fitter

# On the logarithm of the mixing. Warmer leaves local minima sooner, and wanders more.
_TEMPERATURE = 0.3
# The share of trials that move two entanglers and not one.
_DOUBLE_MOVES = 0.3
# The iterations over which a trial's fit must gain. Fewer give more trials, and worse fits.
_PATIENCE = 5


class AnnealingPlan(NamedTuple):
    """What `anneal` aims at, and what it may spend."""

    length: int  # The number of entanglers.
    goal: float  # The mixing at which it ends.
    trials: int  # The most fits.
    most_work: float  # It also ends when the fitter's work, in nominal seconds, reaches this.


def entanglers_needed(qubits: int, passive: int, edges: Edges) -> int:
    """How many entanglers give W as many angles as general eigenvectors need.

    A symmetry sector of m states has m(m − 1) numbers to fix, since the phases of the eigenvectors
    are free. Each rotation supplies two, unless its qubit is in the bit mask `passive`. Every edge
    is taken to be used equally often.
    """
    active = qubits - passive.bit_count()
    missing = (1 << qubits) * ((1 << active) - 1) - 2 * active
    if missing <= 0:
        return 0
    angles = [2 * (2 - (passive >> a & 1) - (passive >> b & 1)) for a, b in edges]
    return math.ceil(missing * len(edges) / sum(angles))


def draw_circuit(
    qubits: int, length: int, passive: int, edges: Edges, rng: np.random.Generator
) -> CzCircuit:
    """A random W, whose entanglers come in rounds that use every edge once, in a random order."""
    rounds = [rng.permutation(len(edges)) for _ in range(length // max(len(edges), 1) + 1)]
    chosen = [_oriented(edges[k], rng) for k in np.concatenate(rounds)[:length]]
    return CzCircuit.random(qubits, np.array(chosen, dtype=np.int64).reshape(-1, 2), passive, rng)


def add_entangler(w: CzCircuit, edges: Edges, rng: np.random.Generator) -> CzCircuit:
    """W with one more entangler, on a random edge and at a random place."""
    pair = _oriented(edges[rng.integers(len(edges))], rng)
    return w.with_entangler(int(rng.integers(len(w.entanglers) + 1)), pair, rng)


def anneal(
    fitter: Fitter,
    start: CzCircuit,
    target: Eigenspaces,
    edges: Edges,
    rng: np.random.Generator,
    plan: AnnealingPlan,
) -> Fitted:
    """The W of least mixing that is found with `plan.length` entanglers.

    If the start is longer than that, the first trials each take random entanglers out of it. The
    other trials move one or two entanglers of the current W to random places. Every trial is
    fitted, and becomes the current W by Metropolis's rule on the logarithm of the mixing.
    """
    length, goal, trials, most_work = plan
    cuts = len(start.entanglers) // 2 if len(start.entanglers) > length else 0
    best = current = None
    for trial in range(trials):
        if current is None or trial < cuts:
            w = start
        else:
            w = current.w
            for _ in range(1 + int(rng.random() < _DOUBLE_MOVES)):
                w = add_entangler(_drop_entangler(w, rng), edges, rng)
        while len(w.entanglers) > length:
            w = _drop_entangler(w, rng)
        found = fitter.fit(w, target, FitPlan(goal, _PATIENCE))
        odds = math.exp(_TEMPERATURE * rng.exponential())
        if current is None or found.mixing < current.mixing * odds:
            current = found
        if best is None or found.mixing < best.mixing:
            best = found
        if best.mixing <= goal or fitter.work >= most_work or fitter.trace.exhausted or not length:
            break
    assert best is not None
    return best


def _drop_entangler(w: CzCircuit, rng: np.random.Generator) -> CzCircuit:
    return w.without(int(rng.integers(len(w.entanglers))), rng)


def _oriented(edge: tuple[int, int], rng: np.random.Generator) -> Integers:
    """The edge, either way round. That matters only between passive qubits, where it is a CX."""
    return np.array(edge if rng.random() < 0.5 else edge[::-1], dtype=np.int64)
