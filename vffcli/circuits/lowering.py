"""Lowering: rewriting Pauli rotations in CX gates and one-qubit rotations.

Which gates come out never depends on an angle, so one lowered circuit serves at every time.
"""

from __future__ import annotations

from functools import cache, lru_cache
from itertools import pairwise, product

from vffcli.circuits.clifford import QUARTER_TURN, conjugate
from vffcli.circuits.gates import CX, Gate, Gates, as_paulis, cx, inverse
from vffcli.circuits.parity import tour_network
from vffcli.circuits.shape import Shape
from vffcli.hamiltonians.pauli import Pauli


def lower_shape(shape: Shape) -> Gates:
    """W†, D and W of each part in the order in which they act, over the whole parameter vector."""
    lowered: list[Gate] = []
    first = shape.angles
    for _, gates, terms, network in shape.by_part():
        eigenbasis = lower(gates)
        diagonal = lower_diagonal(Shape(shape.qubits, (), terms, network), first)
        lowered += inverse(eigenbasis) + diagonal + eigenbasis
        first += len(terms)
    return tuple(lowered)


def lower(gates: Gates) -> Gates:
    """The same unitary up to a global phase; parameters keep their numbers.

    A rotation on k qubits takes 2(k − 1) CX. Consecutive commuting rotations on one pair share
    theirs: two, as in a Givens gate, take 2 CX, and three take 3.
    """
    groups: list[list[Gate]] = []
    for gate in as_paulis(gates):
        last = groups[-1] if groups else None
        if last and last[0].qubits == gate.qubits and all(_shares_cx(gate, one) for one in last):
            last.append(gate)
        else:
            groups.append([gate])
    lowered: list[Gate] = []
    for group in groups:
        axes, qubits, _, _ = first = group[0]
        if axes == CX or len(qubits) == 1:
            lowered.append(first)
            continue
        for gate in _pattern(tuple(one.axes for one in group), qubits):
            if gate.parameter >= 0:
                _, _, parameter, scale = group[gate.parameter]
                gate = Gate(gate.axes, gate.qubits, parameter, gate.scale * scale)
            lowered.append(gate)
    return tuple(lowered)


def lower_diagonal(shape: Shape, first: int = 0) -> Gates:
    """D as a CX network, with each term's Z rotation where a qubit first holds its parity.

    The terms' angles are the parameters from number `first` on.
    """
    waiting = {sum(1 << q for q in term): k for k, term in enumerate(shape.diagonal, first)}
    held = [1 << q for q in range(shape.qubits)]
    gates = [Gate("Z", (q,), waiting.pop(p)) for q, p in enumerate(held) if p in waiting]
    for control, target in tour_network(shape.diagonal) if shape.network is None else shape.network:
        held[target] ^= held[control]
        gates.append(cx(control, target))
        if held[target] in waiting:
            gates.append(Gate("Z", (target,), waiting.pop(held[target])))
    if waiting or held != [1 << q for q in range(shape.qubits)]:
        raise ValueError("the CX network does not belong to this diagonal")
    return tuple(gates)


def _shares_cx(gate: Gate, other: Gate) -> bool:
    return (
        len(gate.qubits) == 2
        and gate.qubits == other.qubits
        and CX not in (gate.axes, other.axes)
        and all(a != b for a, b in zip(gate.axes, other.axes, strict=True))
    )


# A long mesh repeats few patterns, on each of up to 1,024 bonds.
@lru_cache(maxsize=8192)
def _pattern(strings: tuple[str, ...], qubits: tuple[int, ...]) -> Gates:
    """The gates for rotations about these commuting strings, the k-th by the parameter k."""
    group = [Gate(axes, qubits, k) for k, axes in enumerate(strings)]
    # Quarter turns on each qubit take the group's axes to Z…Z, then XX, then YY, up to signs.
    turns: list[Gate] = []
    for k, qubit in enumerate(qubits):
        axes, signs = _frame("".join(string[k] for string in strings))
        turns += [Gate(axis, (qubit,), scale=QUARTER_TURN) for axis in axes]
        group = [Gate(*g[:3], g.scale * sign) for g, sign in zip(group, signs, strict=True)]
    return (*turns, *_lower_standard(group), *inverse(tuple(turns)))


def _lower_standard(group: list[Gate]) -> Gates:
    """Rotations about Z…Z, XX and YY, as many as the group has."""
    qubits = group[0].qubits
    a, b = qubits[0], qubits[-1]
    core: Gates = (group[0]._replace(axes="Z", qubits=(b,)),)
    if len(group) > 1:
        core += (group[1]._replace(axes="X", qubits=(a,)),)
    if len(group) < 3:
        ladder = tuple(cx(*pair) for pair in pairwise(qubits))
        return ladder + core + ladder[::-1]
    # Inside the CX pair YY is −XZ, a rotation of `a` between two CZ; the last CZ and the closing
    # CX together are a controlled iY, which is one CX between quarter turns.
    to_z = Gate("Y", (b,), scale=QUARTER_TURN)
    cz = (to_z, cx(a, b), *inverse((to_z,)))
    flip = group[2]._replace(axes="X", qubits=(a,), scale=-group[2].scale)
    to_y = Gate("Z", (b,), scale=QUARTER_TURN)
    closing = (to_y, cx(a, b), *inverse((to_y,)), Gate("Z", (a,), scale=QUARTER_TURN))
    return (cx(a, b), *core, *cz, flip, *closing)


@cache
def _frame(axes: str) -> tuple[str, tuple[int, ...]]:
    """The fewest quarter turns that take the given axes to ±Z, ±X, ±Y, and those signs."""
    for length in range(3):
        for turns in product("XYZ", repeat=length):
            gates = [Gate(turn, (0,), scale=QUARTER_TURN) for turn in turns]
            images = conjugate([(Pauli(axis, (0,)), 1) for axis in axes], gates, 1)
            if "ZXY".startswith("".join(pauli.axes for pauli, _ in images)):
                return "".join(turns), tuple(int(sign) for _, sign in images)
    raise ValueError(f"expected distinct axes, got {axes}")
