"""A period as a product of Pauli rotations, in the form that best shows its structure.

The result is a `PauliSum` whose terms are not to be added: U = Π exp(−i·c·dt·P), the first term
acting first. A string may occur more than once.
"""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product, takewhile
from typing import TYPE_CHECKING

from vffcli.errors import InputWarning
from vffcli.hamiltonians.algebra import AnticommutationGraph
from vffcli.hamiltonians.graphs import spanning_tree
from vffcli.hamiltonians.pauli import Pauli, PauliSum, Term

if TYPE_CHECKING:
    from vffcli.inputs.gate_list import GateList

# An angle this small is the rounding of a few gates, and would hide that a term is absent.
_ROUNDING = 1e-14
# An error this small in each period stays within the tolerance up to the longest horizon.
_UNNOTICED = 1e-10


def merge_repeats(terms: Iterable[Term]) -> list[Term]:
    """Add each term to the last one of the same string, where all those between commute with it."""
    kept: list[Term] = []
    latest: dict[Pauli, int] = {}
    touching: dict[int, list[int]] = defaultdict(list)
    for pauli, angle in terms:
        if (k := latest.get(pauli)) is not None:
            between = (j for q in pauli.qubits for j in takewhile(k.__lt__, reversed(touching[q])))
            if all(not kept[j][1] or pauli.commutes(kept[j][0]) for j in between):
                kept[k] = pauli, kept[k][1] + angle
                continue
        latest[pauli] = len(kept)
        for qubit in pauli.qubits:
            touching[qubit].append(len(kept))
        kept.append((pauli, angle))
    return kept


# Every point of a grid may have the same circuit.
@lru_cache(maxsize=1)
def circuit_rotations(circuit: GateList) -> PauliSum:
    """The rotations whose product is the circuit, global phase included, for dt = 1."""
    from vffcli.hamiltonians.period.blocks import (
        as_commuting,
        as_kicked,
        as_matchgates,
        pair_blocks,
    )
    from vffcli.hamiltonians.period.ladders import without_ladders
    from vffcli.hamiltonians.period.rotations import gate_rotations, placed

    def finished(terms: Iterable[Term]) -> PauliSum:
        return _tidied(circuit.qubits, [(Pauli(), -circuit.phase), *terms])

    plain = finished(
        without_ladders(circuit, with_angles=False)
        or without_ladders(circuit, with_angles=True)
        or (term for gate in circuit.gates for term in gate_rotations(gate))
    )
    if _commute(plain.active) or (blocks := pair_blocks(circuit)) is None:
        return plain
    is_free = _are_matchgates(plain.active)
    forms = [as_commuting] if is_free else [as_commuting, as_matchgates]
    nearest = None
    for found in filter(None, (form(blocks, axis) for form, axis in product(forms, "ZXY"))):
        if found.error <= _UNNOTICED:
            return finished(found.terms)
        nearest = min(nearest or found, found, key=lambda one: one.error)
    if is_free:
        return plain
    if nearest:
        warnings.warn(
            f"the circuit is within {nearest.error:.0e} of free or commuting gates, as a "
            "transpiler's rounding leaves them, and is taken as those. Every figure refers to "
            f"them, and after N periods they may differ from the circuit by N·{nearest.error:.0e}",
            InputWarning,
            stacklevel=1,
        )
        return finished(nearest.terms)
    if len(parts := _separate_parts(circuit)) > 1:
        return finished(
            term for qubits, part in parts for term in placed(circuit_rotations(part).terms, qubits)
        )
    candidates = filter(None, (as_kicked(blocks, axis) for axis in "ZXY"))
    kicked = (finished(found.terms) for found in candidates if found.error <= _UNNOTICED)
    return min([plain, *kicked], key=lambda form: len(form.active))


def _separate_parts(circuit: GateList) -> list[tuple[list[int], GateList]]:
    """Each set of qubits that gates join, with the circuit on those alone and with no phase."""
    bonds = {(gate.qubits[0], qubit) for gate in circuit.gates for qubit in gate.qubits[1:]}
    parts, left = [], {qubit for gate in circuit.gates for qubit in gate.qubits}
    while left:
        qubits = sorted(spanning_tree(min(left), bonds))
        place = {qubit: k for k, qubit in enumerate(qubits)}
        gates = tuple(
            gate._replace(qubits=tuple(place[qubit] for qubit in gate.qubits))
            for gate in circuit.gates
            if gate.qubits[0] in place
        )
        parts.append((qubits, replace(circuit, qubits=len(qubits), gates=gates, phase=0.0)))
        left.difference_update(qubits)
    return parts


def _tidied(qubits: int, terms: Sequence[Term]) -> PauliSum:
    """With repeats merged, angles within ±π/2, and the global phase as the first term."""
    phases = [angle for pauli, angle in terms if not pauli.qubits]
    rotations, before = [term for term in terms if term[0].qubits], math.inf
    while len(rotations) < before:
        before, merged, rotations = len(rotations), merge_repeats(rotations), []
        for pauli, angle in merged:
            # exp(−iπP) = −1.
            turns = round(angle / math.pi)
            phases.append(math.pi * (turns % 2))
            if abs(angle := angle - math.pi * turns) > _ROUNDING:
                rotations.append((pauli, angle))
    phase = math.remainder(math.fsum(phases), math.tau)
    return PauliSum(qubits, (*[(Pauli(), phase)] * (abs(phase) > _ROUNDING), *rotations))


def _commute(terms: Sequence[Term]) -> bool:
    graph = AnticommutationGraph([pauli for pauli, _ in terms])
    return not any(graph.neighbours(pauli) for pauli, _ in terms)


def _are_matchgates(terms: Sequence[Term]) -> bool:
    """Whether each qubit has an axis that all its fields lie along and none of its couplings."""
    axes: dict[int, set[str]] = defaultdict(lambda: set("XYZ"))
    for pauli, _ in terms:
        for axis, qubit in zip(*pauli, strict=True):
            axes[qubit] &= {axis} if len(pauli.qubits) == 1 else set("XYZ") - {axis}
    return all(axes.values()) and all(len(pauli.qubits) <= 2 for pauli, _ in terms)
