"""The gates that the search may build W from, and the registers that go with them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from vffcli.circuits.gates import CX, GIVENS, Gate, Gates
from vffcli.hamiltonians.graphs import Edges
from vffcli.matrices.sector import OutOfReachError
from vffcli.representations.state.orbits import StateLevels
from vffcli.representations.state.register import CZ, Register, real_if_possible
from vffcli.representations.state.tapering import Tapered, taper


@dataclass(frozen=True, eq=False)
class Family:
    """W† is the frame, `opening`, and any sequence of `blocks`; each commutes with D at zero.

    `generic_cx` is what counting parameters says that W needs for levels with no structure.
    """

    name: str
    register: Register
    opening: Gates
    blocks: tuple[Gates, ...]
    generic_angles: float
    generic_cx: float


def find_families(levels: StateLevels, edges: Edges, *, slack: float) -> list[Family]:
    """The families that suit the levels, the most promising first."""
    families = []
    with suppress(OutOfReachError):
        families += _conserving(levels, edges)
    try:
        labelled = taper(levels, edges, slack=slack, labels=True)
        families.append(_tapered(labelled, edges))
        if labelled.labels:
            families.append(_tapered(taper(levels, edges, slack=slack, labels=False), edges))
    except OutOfReachError:
        if not families:
            raise
    return sorted(families, key=lambda family: family.generic_cx)


def block_cx(block: Gates) -> int:
    return sum({CX: 1, CZ: 1, GIVENS: 2}.get(gate.axes, 0) for gate in block)


def _tapered(tapered: Tapered, edges: Edges) -> Family:
    axes = "ZY" if _is_complex(tapered.levels) else "Y"
    turns = {q: tuple(Gate(axis, (q,), 0) for axis in axes) for q in tapered.free}
    used = {*tapered.free, *tapered.labels}
    blocks = tuple(
        (Gate(CZ, (a, b)), *turns.get(a, ()), *turns.get(b, ()))
        for a, b in edges
        if {a, b} <= used and (a in turns or b in turns)
    )
    name = "symmetry tapering" if len(tapered.free) < tapered.levels.parts.qubits else "growth"
    return _family(name, tapered.levels, tapered.frame, sum(turns.values(), ()), blocks)


def _conserving(levels: StateLevels, edges: Edges) -> list[Family]:
    """Givens gates, for levels of one particle number. A CZ beside one makes particles interact."""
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
    return [_family("number-conserving gates", levels, (), (), blocks)]


def _family(
    name: str, levels: StateLevels, frame: Gates, opening: Gates, blocks: tuple[Gates, ...]
) -> Family:
    register = Register(levels, frame, [*opening, *(gate for block in blocks for gate in block)])
    reachable = register.reachable.astype(float)
    # Each level has its rows to fill, less those of the earlier levels in the same rows.
    angles = reachable.sum() - np.triu(reachable.T @ reachable > 0).sum()
    angles *= 2 if np.iscomplexobj(register.vectors) else 1
    gates = [gate for block in blocks for gate in block]
    price = block_cx(tuple(gates)) / max(1, sum(gate.parameter >= 0 for gate in gates))
    return Family(name, register, opening, blocks, angles, block_cx(frame) + price * angles)


def _is_complex(levels: StateLevels) -> bool:
    return bool(np.iscomplexobj(real_if_possible(levels.parts.amplitudes)))
