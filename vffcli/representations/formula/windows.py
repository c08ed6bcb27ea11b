"""Observables of a long chain from a product state, each from a window of qubits around it.

An observable feels only the qubits within its light cone, so a window gives its value until that
cone reaches the window's edge. Each value is found three times: with the terms that cross the edge
dropped, with the qubits outside frozen in their initial state, and in a narrower window. The
largest difference so far is its uncertainty.

The three also agree where the window is at rest and a front comes from outside it, as from a domain
wall. So where they agree, a fourth run starts with the qubits at the window's edge flipped.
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
# A window is widened only while it is less certain than this. Each step costs eight times as much.
_ENOUGH = 2e-4


class ProductWindow:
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
    evolve: Callable[[ProductWindow], Iterable[Complexes]],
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
        least = len(_nearest(centre.qubits, neighbours, width, _LEAST_DEPTH + 1)[0])
        sizes = [len(qubits)] if is_whole else range(len(qubits), least - 1, -_NARROWER)
        for size in reversed(sizes):
            own = qubits[:size]
            narrow = own if is_whole else own[: max(len(near), size - _NARROWER)]
            best, *others = (
                _values(ProductWindow(inside, state, frozen=frozen), served, evolve)
                for inside, frozen in ((own, True), (own, False), (narrow, True))
            )
            edge = {qubit for qubit in own if not neighbours[qubit].issubset(own)}
            if edge and _spread(best, others).max(initial=0) < _ENOUGH:
                others.append(
                    _values(ProductWindow(own, _flipped(state, edge), frozen=True), served, evolve)
                )
            if (spread := _spread(best, others)).max(initial=0) < _ENOUGH:
                break
        found.update(zip(served, zip(best.T, spread.T, strict=True), strict=True))
    return found


def _values(
    window: ProductWindow,
    observables: Sequence[Pauli],
    evolve: Callable[[ProductWindow], Iterable[Complexes]],
) -> Reals:
    """The means in one window, with the shape (times, observables)."""
    strings = [window.restrict(one)[0] for one in observables]
    return np.array([[expectation(one, vector) for one in strings] for vector in evolve(window)])


def _spread(best: Reals, others: Sequence[Reals]) -> Reals:
    return _ALLOWANCE * np.maximum.accumulate(np.abs(np.array(others) - best).max(axis=0))


def _flipped(state: str, qubits: set[int]) -> str:
    """The product state with these qubits in their orthogonal states."""
    other = dict(zip("01+-", "10-+", strict=True))
    return "".join(other[s] if len(state) - 1 - k in qubits else s for k, s in enumerate(state))


def _nearest(
    start: Sequence[int], neighbours: dict[int, set[int]], width: int, shells: int | None = None
) -> tuple[list[int], int]:
    """At most `width` qubits, the nearest first, and how many whole shells of them that is."""
    qubits, shell = list(start), set(start)
    for depth in range(shells or width):
        shell = {other for qubit in shell for other in neighbours[qubit]}.difference(qubits)
        qubits += sorted(shell)
        if len(qubits) > width:
            return qubits[:width], depth
    return qubits, shells or width


def _string(factors: list[tuple[str, int]]) -> Pauli:
    return Pauli("".join(axis for axis, _ in factors), tuple(qubit for _, qubit in factors))
