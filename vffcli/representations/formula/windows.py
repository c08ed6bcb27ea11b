"""Observables of a long chain from a product state, each from a window of qubits around it.

An observable feels only the qubits within its light cone, so a window gives its value until that
cone reaches the window's edge. Each value is found three times: with the terms that cross the edge
dropped, with the qubits outside frozen in their initial state, and in a narrower window. The
largest difference so far is its uncertainty.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.states import product_expectation, product_state
from vffcli.representations.formula.groups import Terms
from vffcli.representations.formula.vectors import expectation

# A window must reach so many terms deep from its observable, or it soon holds nothing of the truth.
_LEAST_DEPTH = 3
# The narrower window has so many qubits fewer.
_NARROWER = 3
# Values that the three windows agree on by chance are still uncertain, so differences count more.
_ALLOWANCE = 1.5


class Window:
    """Some qubits of a product state, numbered from 0. The others are `frozen`, or else absent."""

    def __init__(self, qubits: Sequence[int], state: str, *, frozen: bool) -> None:
        self._place = {qubit: k for k, qubit in enumerate(sorted(qubits))}
        self._state, self._frozen = state, frozen
        self.start = product_state("".join(state[-1 - q] for q in sorted(qubits, reverse=True)))

    def restrict(self, pauli: Pauli) -> tuple[Pauli, int]:
        """The string's part inside, and the number that stands for its part outside."""
        if self._place.keys().isdisjoint(pauli.qubits):
            return Pauli(), 0
        inside = [(a, self._place[q]) for a, q in zip(*pauli, strict=True) if q in self._place]
        outside = [(a, q) for a, q in zip(*pauli, strict=True) if q not in self._place]
        mean = self._frozen and product_expectation(_string(outside), self._state)
        return _string(inside), mean if outside else 1


def in_windows(
    terms: Terms,
    state: str,
    observables: Sequence[Pauli],
    width: int,
    evolve: Callable[[Window], Iterable[Complexes]],
) -> dict[Pauli, tuple[Reals, Reals]]:
    """Each observable's values at the ascending times of `evolve`, and their uncertainties.

    Observables that no window of `width` qubits surrounds deeply enough are left out.
    """
    neighbours: dict[int, set[int]] = defaultdict(set)
    for pauli, _ in terms:
        for qubit in pauli.qubits:
            neighbours[qubit].update(pauli.qubits)
    found: dict[Pauli, tuple[Reals, Reals]] = {}
    for centre in observables:
        qubits, depth = _nearest(centre.qubits, neighbours, width)
        if centre in found or depth < _LEAST_DEPTH:
            continue
        # Observables next to the centre share its windows.
        near = set(qubits[: len(centre.qubits) + 2 * (depth > _LEAST_DEPTH)])
        served = [one for one in observables if one not in found and near.issuperset(one.qubits)]
        is_whole = all(neighbours[qubit].issubset(qubits) for qubit in qubits)
        narrow = qubits if is_whole else qubits[: max(len(near), len(qubits) - _NARROWER)]
        values = []
        for own, frozen in ((qubits, True), (qubits, False), (narrow, True)):
            window = Window(own, state, frozen=frozen)
            strings = [window.restrict(one)[0] for one in served]
            values.append([[expectation(p, vector) for p in strings] for vector in evolve(window)])
        best, *others = np.array(values)
        spread = _ALLOWANCE * np.maximum.accumulate(np.abs(others - best).max(axis=0))
        found.update(zip(served, zip(best.T, spread.T, strict=True), strict=True))
    return found


def _nearest(
    start: Sequence[int], neighbours: dict[int, set[int]], width: int
) -> tuple[list[int], int]:
    """At most `width` qubits, the nearest first, and how many whole shells of them that is."""
    qubits, shell = list(start), set(start)
    for depth in range(width):
        shell = {other for qubit in shell for other in neighbours[qubit]}.difference(qubits)
        qubits += sorted(shell)
        if len(qubits) > width:
            return qubits[:width], depth
    return qubits, width


def _string(factors: list[tuple[str, int]]) -> Pauli:
    return Pauli("".join(axis for axis, _ in factors), tuple(qubit for _, qubit in factors))
