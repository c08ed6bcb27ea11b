"""The sets of gates that the search may build W from.

Levels of one particle number can use Givens gates. Any levels can use CZ gates and rotations, on
the qubits that tapering leaves free.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from vffcli.circuits.gates import CX, GIVENS, Gate, Gates
from vffcli.hamiltonians.graphs import Edges
from vffcli.matrices.sector import OutOfReachError
from vffcli.representations.state.levels import StateLevels
from vffcli.representations.state.subspace import CZ, Subspace, real_if_possible
from vffcli.representations.state.tapering import Tapered, taper


@dataclass(frozen=True, eq=False)
class AnsatzGateSet:
    """A form of W†: the subspace's frame, the gates `opening`, and any sequence of `blocks`.

    A block is an entangler with its rotations. At angles of zero it commutes with D, so adding one
    never makes a fit worse. `generic_angles` and `generic_cx` are what W needs for levels with no
    structure, by counting parameters.
    """

    name: str
    subspace: Subspace
    opening: Gates
    blocks: tuple[Gates, ...]
    generic_angles: float
    generic_cx: float


def find_gate_sets(levels: StateLevels, edges: Edges, *, slack: float) -> list[AnsatzGateSet]:
    """The gate sets that suit the levels, the one with the least `generic_cx` first.

    Tapering may lose the weight `slack`.
    """
    gate_sets = []
    with suppress(OutOfReachError):
        gate_sets += _conserving(levels, edges)
    try:
        labelled = taper(levels, edges, slack=slack, labels=True)
        gate_sets.append(_tapered(labelled, edges))
        if labelled.labels:
            gate_sets.append(_tapered(taper(levels, edges, slack=slack, labels=False), edges))
    except OutOfReachError:
        if not gate_sets:
            raise
    return sorted(gate_sets, key=lambda gate_set: gate_set.generic_cx)


def block_cx(block: Gates) -> int:
    """The CX gates that these gates are written with."""
    return sum({CX: 1, CZ: 1, GIVENS: 2}.get(gate.axes, 0) for gate in block)


def _tapered(tapered: Tapered, edges: Edges) -> AnsatzGateSet:
    """CZ gates, with rotations on the free qubits: about Y, and also Z if the levels need it."""
    axes = "ZY" if _is_complex(tapered.levels) else "Y"
    turns = {q: tuple(Gate(axis, (q,), 0) for axis in axes) for q in tapered.free}
    used = {*tapered.free, *tapered.labels}
    blocks = tuple(
        (Gate(CZ, (a, b)), *turns.get(a, ()), *turns.get(b, ()))
        for a, b in edges
        if {a, b} <= used and (a in turns or b in turns)
    )
    name = "symmetry tapering" if len(tapered.free) < tapered.levels.parts.qubits else "growth"
    return _gate_set(name, tapered.levels, tapered.frame, sum(turns.values(), ()), blocks)


def _conserving(levels: StateLevels, edges: Edges) -> list[AnsatzGateSet]:
    """Givens gates, if all the levels have one particle number.

    On their own they move particles independently. So for two or more particles, and as many holes,
    there are also blocks with a CZ beside the Givens gate.
    """
    parts = levels.parts
    numbers = np.unique(np.bitwise_count(parts.states[parts.amplitudes.any(axis=1)]))
    if len(numbers) > 1 or not edges:
        return []
    phased = _is_complex(levels)
    blocks = tuple((Gate("Z", edge[:1], 0),) * phased + (Gate(GIVENS, edge, 0),) for edge in edges)
    if numbers[0] not in (1, parts.qubits - 1):
        # On the Givens gate's own pair, a CZ would commute with it.
        blocks += tuple(
            (Gate(CZ, edge), *block)
            for block in blocks
            for edge in edges
            if len({*edge, *block[-1].qubits}) == 3
        )
    return [_gate_set("number-conserving gates", levels, (), (), blocks)]


def _gate_set(
    name: str, levels: StateLevels, frame: Gates, opening: Gates, blocks: tuple[Gates, ...]
) -> AnsatzGateSet:
    """The gate set, with its subspace and its counts of parameters."""
    subspace = Subspace(levels, frame, [*opening, *(gate for block in blocks for gate in block)])
    reachable = subspace.reachable.astype(float)
    # Each level has its rows to fill, less those of the earlier levels in the same rows.
    angles = reachable.sum() - np.triu(reachable.T @ reachable > 0).sum()
    angles *= 2 if np.iscomplexobj(subspace.vectors) else 1
    gates = [gate for block in blocks for gate in block]
    price = block_cx(tuple(gates)) / max(1, sum(gate.parameter >= 0 for gate in gates))
    return AnsatzGateSet(name, subspace, opening, blocks, angles, block_cx(frame) + price * angles)


def _is_complex(levels: StateLevels) -> bool:
    return bool(np.iscomplexobj(real_if_possible(levels.parts.amplitudes)))
