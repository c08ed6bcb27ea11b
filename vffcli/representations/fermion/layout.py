"""The order of the qubits, and the axis on each, in which a Pauli sum is quadratic.

In that basis a term is Z, or a string with X or Y at both ends and Z all the way between. So a
qubit's axis lies along its fields and the strings that pass it, and across its couplings.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from vffcli.arrays import Reals
from vffcli.hamiltonians.pauli import Pauli, Term

# The share of a term that may be out of line, as rounding leaves it after a change of basis.
_ROUNDING = 1e-13

_Constraint = tuple[Reals, Pauli]


class NotFreeError(Exception):
    """The terms are not those of a free chain; the message says why."""


def find_order(terms: Sequence[Term], qubits: int) -> tuple[int, ...]:
    """The qubits from one end of the chain to the other: as numbered, wherever that will do."""
    supports = {pauli.qubits: pauli for pauli, _ in terms if len(pauli.qubits) > 1}
    gapped = [pauli for s, pauli in supports.items() if s[-1] - s[0] >= len(s)]
    if not gapped:
        return tuple(range(qubits))
    if any(len(support) > 2 for support in supports):
        raise NotFreeError(f"the term {gapped[0].label} skips qubits, so it is not quadratic")
    neighbours: list[list[int]] = [[] for _ in range(qubits)]
    for a, b in supports:
        neighbours[a].append(b)
        neighbours[b].append(a)
    for qubit, others in enumerate(neighbours):
        if len(others) > 2:
            raise NotFreeError(
                f"qubit {qubit} is coupled to {len(others)} others, "
                "so the couplings reach past the nearest neighbours of a chain"
            )
    order: dict[int, None] = {}
    for end in (qubit for qubit in range(qubits) if len(neighbours[qubit]) < 2):
        here: int | None = end
        while here is not None and here not in order:
            order[here] = None
            here = next((other for other in neighbours[here] if other not in order), None)
    if len(order) < qubits:
        closing = next(pauli for pauli in gapped if pauli.qubits[0] not in order)
        raise NotFreeError(f"the chain is periodic: {closing.label} closes a ring")
    return tuple(order)


def find_axes(terms: Sequence[Term], qubits: int, *, summed: bool) -> Reals:
    """A unit vector for each qubit, of shape (n, 3), that plays the part of Z.

    Each term must be quadratic by itself, or with `summed`, the terms on the same qubits together.
    """
    along: list[list[_Constraint]] = [[] for _ in range(qubits)]
    across: list[list[_Constraint]] = [[] for _ in range(qubits)]
    groups: dict[object, list[Term]] = defaultdict(list)
    for term in terms:
        groups[term[0].qubits if summed else term[0]].append(term)
    for group in groups.values():
        support = group[0][0].qubits
        for k, qubit in enumerate(support):
            is_end = len(support) > 1 and k in (0, len(support) - 1)
            (across if is_end else along)[qubit] += _directions(group, k)
    return np.array([_axis(qubit, along[qubit], across[qubit]) for qubit in range(qubits)])


def _directions(group: list[Term], k: int) -> list[_Constraint]:
    """What the terms do on their k-th qubit, one vector for each choice of the other factors."""
    largest = max(abs(coefficient) for _, coefficient in group)
    found: dict[str, _Constraint] = {}
    for pauli, coefficient in group:
        vector, _ = found.setdefault(pauli.axes[:k] + pauli.axes[k + 1 :], (np.zeros(3), pauli))
        vector["XYZ".index(pauli.axes[k])] = coefficient / largest
    return list(found.values())


def _axis(qubit: int, along: list[_Constraint], across: list[_Constraint]) -> Reals:
    """The qubit's unit vector that is parallel to all of `along` and normal to all of `across`.

    Each entry is a vector with the term that it comes from, which a `NotFreeError` names.
    """
    couplings = np.array([vector for vector, _ in across]).reshape(-1, 3)
    if along:
        longest, source = max(along, key=lambda constraint: float(constraint[0] @ constraint[0]))
        axis = longest / np.linalg.norm(longest)
        clashes = [p for v, p in along if np.abs(v - (v @ axis) * axis).max() > _ROUNDING]
        clashes += [p for v, p in across if abs(v @ axis) > _ROUNDING]
        if clashes:
            raise NotFreeError(
                f"it is interacting: no basis of qubit {qubit} makes both "
                f"{source.label} and {clashes[0].label} quadratic"
            )
    else:
        unused = [k for k in (2, 0, 1) if np.abs(couplings[:, k]).max(initial=0) <= _ROUNDING]
        axis = np.eye(3)[unused[0]] if unused else np.linalg.svd(couplings)[2][-1]
        if np.abs(couplings @ axis).max(initial=0) > _ROUNDING:
            raise NotFreeError(
                f"it is interacting: the couplings of qubit {qubit} use all three axes"
            )
    return np.asarray(axis * np.sign(axis[np.argmax(np.abs(axis))]))
