"""The controlled form of a circuit, in which qubit 0 is the control and the others follow.

If the rotations that depend on time are left out, the other gates cancel. So only those rotations
need a control, and W and W† need none. The global phase becomes a rotation of the control.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from vffcli.circuits.gates import CX
from vffcli.circuits.lowering import lower_diagonal
from vffcli.circuits.native import Native, count_gates, renamed
from vffcli.circuits.parity_sweeps import searched_network
from vffcli.circuits.shape import Shape
from vffcli.circuits.sign_flips import controlled_by_flips
from vffcli.circuits.timed import Phase, TimedCircuit
from vffcli.hamiltonians.pauli import qubits_of

# The share of training's effort that the search for a network of the controlled D gets.
_EFFORT = 0.1


def controlled_gates(
    trained: TimedCircuit, phase: Phase, *, any_pairs: bool = True
) -> tuple[list[Native], Phase]:
    """The gates and global phase of exp(iφ)·V where the control is 1, and of nothing where it is 0.

    They have at most two more CX gates for each moving rotation. Without `any_pairs`, every new
    CX gate involves the control, so that the other qubits keep to their coupling map.
    """
    above = range(1, trained.qubits + 1)
    gates = [Native("rz", (0,), (phase.per_step,))] if phase.per_step else []
    for is_basis, sections in groupby(trained.sections(), lambda section: section.is_basis):
        run = [gate for one in sections for gate in renamed(one.gates, above) * one.repeats]
        if not is_basis:
            forms = [_each_rotation(run), controlled_by_flips(run, trained.qubits + 1)]
            forms += [_by_network(run, trained.qubits + 1)] if any_pairs else []
            run = min((form for form in forms if form is not None), key=count_gates)
        gates += run
    return gates, Phase(phase.constant, phase.per_step / 2)


def _each_rotation(gates: Sequence[Native]) -> list[Native]:
    """Control each rotation by itself: Rz(θ/2), CX, Rz(−θ/2), CX."""
    controlled = []
    for gate in gates:
        if gate.name != "rz":
            controlled.append(gate)
        elif any(gate.angles):
            flip = Native("cx", (0, *gate.qubits))
            controlled += [gate.scaled(0.5), flip, gate.scaled(-0.5), flip]
    return controlled


def _by_network(gates: Sequence[Native], qubits: int) -> list[Native] | None:
    """A controlled D is itself diagonal: each term P becomes (P − P·Z₀)/2. None if this is no D."""
    held, angles = [1 << qubit for qubit in range(qubits)], defaultdict[int, float](float)
    for name, wires, own in gates:
        if name == "cx":
            held[wires[1]] ^= held[wires[0]]
        elif name != "rz" or any(own[1:]):
            return None
        elif own[0]:
            angles[held[wires[0]]] += own[0] / 2
            angles[held[wires[0]] | 1] -= own[0] / 2
    terms, turns = tuple(map(qubits_of, angles)), list(angles.values())
    network = searched_network(terms, qubits, effort=_EFFORT)
    return [
        Native("cx", wires) if axes == CX else Native("rz", wires, (turns[number],))
        for axes, wires, number, _ in lower_diagonal(Shape(qubits, (), terms, network))
    ]
