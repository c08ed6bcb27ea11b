"""Putting a circuit W·D·W† onto a coupling map.

W† may leave the qubits in any order, since D can act where they end and W brings them back. So a
SWAP in W† is paid for twice, and never has to be undone.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from vffcli.circuits.ansatz import coupling_edges
from vffcli.circuits.diagonalisation import Diagonalisation, join
from vffcli.circuits.gates import CX, Gate, Gates, cx, inverse
from vffcli.circuits.length import count_cx, diagonal_network
from vffcli.circuits.lowering import lower, lower_diagonal
from vffcli.circuits.parity import route_cx
from vffcli.circuits.shape import Shape, relabel
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.graphs import Edges

# Qiskit's router is random. It is tried this often, or less where that would pass so many gates.
_TRIALS, _TRIED_GATES = 48, 20_000


def routed(circuit: Diagonalisation, ansatz: Ansatz) -> Diagonalisation:
    """The same unitary at every time, with each CX on the ansatz's map. D must have its network."""
    parts = [replace(part, shape=_routed_shape(part.shape, ansatz)) for part in circuit.split()]
    return join(parts) if parts[1:] else parts[0]


def _routed_shape(shape: Shape, ansatz: Ansatz) -> Shape:
    edges = coupling_edges(ansatz, shape.qubits)
    diagonal = Shape(shape.qubits, (), shape.diagonal, shape.network)
    found = []
    for undoing, places in _routings(inverse(shape.eigenbasis), shape.qubits, edges):
        moved = relabel(diagonal, dict(enumerate(places)), shape.qubits)
        bridged = _cancelled(route_cx(lower_diagonal(moved), edges))
        network = tuple((gate.qubits[0], gate.qubits[1]) for gate in bridged if gate.axes == CX)
        found.append(Shape(shape.qubits, inverse(_cancelled(undoing)), moved.diagonal, network))
    # A network that is sought on the map may be shorter, but takes too long to try on them all.
    length = partial(count_cx, ansatz=ansatz)
    best = sorted(dict.fromkeys(found), key=length)[:4]
    best += [replace(s, network=diagonal_network(s.diagonal, ansatz, s.qubits)) for s in best]
    return min(best, key=length)


def _routings(gates: Gates, qubits: int, edges: Edges) -> Iterator[tuple[Gates, list[int]]]:
    """The gates on the map, and where each qubit ends: with no SWAP, then by Qiskit's SABRE."""
    from qiskit import QuantumCircuit
    from qiskit.transpiler import CouplingMap
    from qiskit.transpiler.passes import SabreSwap

    yield route_cx(lower(gates), edges), list(range(qubits))
    circuit = QuantumCircuit(qubits)
    for number, gate in enumerate(gates):
        # The angle only carries the gate's number through.
        (circuit.rzz if gate.qubits[1:] else circuit.rz)(number, *gate.qubits)
    coupling = CouplingMap([*edges, *(edge[::-1] for edge in edges)])
    for seed in range(max(1, min(_TRIALS, _TRIED_GATES // (len(gates) + 1)))):
        found = SabreSwap(coupling, "decay", seed=seed, trials=1)(circuit)
        placed: list[Gate] = []
        holds = list(range(qubits))
        for step in found.data:
            wires = tuple(found.find_bit(qubit).index for qubit in step.qubits)
            if step.name != "swap":
                placed.append(gates[round(step.params[0])]._replace(qubits=wires))
                continue
            a, b = wires
            holds[a], holds[b] = holds[b], holds[a]
            # A SWAP can begin with either CX, and one of them may cancel the gate before.
            last = next((gate for gate in reversed(placed) if {a, b} & set(gate.qubits)), None)
            a, b = (b, a) if last == cx(b, a) else (a, b)
            placed += [cx(a, b), cx(b, a), cx(a, b)]
        yield tuple(placed), [holds.index(qubit) for qubit in range(qubits)]


def _cancelled(gates: Gates) -> Gates:
    """The gates without the pairs of equal CX that nothing stands between."""
    kept: dict[int, Gate] = {}
    on_qubit: dict[int, list[int]] = {qubit: [] for gate in gates for qubit in gate.qubits}
    for place, gate in enumerate(gates):
        before = {stack[-1] if (stack := on_qubit[qubit]) else -1 for qubit in gate.qubits}
        if gate.axes == CX and len(before) == 1 and kept.get(last := before.pop()) == gate:
            del kept[last]
            for qubit in gate.qubits:
                on_qubit[qubit].pop()
        else:
            kept[place] = gate
            for qubit in gate.qubits:
                on_qubit[qubit].append(place)
    return tuple(kept.values())
