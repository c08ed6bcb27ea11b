"""The rotations about a set of terms, as a circuit with few CX gates."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from itertools import pairwise
from operator import or_

import numpy as np

from vffcli.circuits.ansatz import coupling_edges
from vffcli.circuits.commuting import construct
from vffcli.circuits.gates import Gate, Gates, count_cx_gates, cx, shift_parameters
from vffcli.circuits.lowering import lower, lower_shape
from vffcli.circuits.parity import route_cx
from vffcli.circuits.pauli_network import pauli_network
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.graphs import shortest_path
from vffcli.hamiltonians.pauli import Pauli, PauliSum, Term
from vffcli.matrices.operators import apply_gates
from vffcli.representations.formula.groups import Terms, blocks

# A network's Clifford gates spread each string over all its qubits, so on more qubits than this it
# seldom beats separate blocks. The search for it takes about a second for 2,000 terms, and grows as
# their square.
_NETWORK_QUBITS = 32
_NETWORK_TERMS = 12_000
# Up to so many qubits, a block's network may end in new gates, whose phase a state vector tells.
_SIMULATED_QUBITS = 10


@dataclass(frozen=True, eq=False)
class Layer:
    """One rotation exp(−iθP/2) for each term, in the order in which they act.

    `gates` are CX gates and one-qubit rotations, in which the parameter k is the angle θ of the
    k-th term. A term whose coefficient is zero is not in H: its rotation costs no CX gates, and
    serves to cancel errors.
    """

    terms: Terms = ()
    gates: Gates = ()
    # The gates at rest are exp(i·phase) times the identity. It is not known of a whole network.
    phase: float = 0.0

    @cached_property
    def cx_count(self) -> int:
        return count_cx_gates(self.gates)


def joined(layers: Sequence[Layer]) -> Layer:
    """One layer after another."""
    terms: list[Term] = []
    gates: list[Gate] = []
    for layer in layers:
        gates += shift_parameters(layer.gates, len(terms))
        terms += layer.terms
    return Layer(tuple(terms), tuple(gates), sum(layer.phase for layer in layers))


class LayerCompiler:
    """Makes layers for a register, on the config's coupling map if it has one."""

    def __init__(self, qubits: int, ansatz: Ansatz) -> None:
        self._qubits, self._ansatz = qubits, ansatz
        is_free = ansatz.coupling in (None, "full")
        self._edges = None if is_free else coupling_edges(ansatz, qubits)

    def by_blocks(self, terms: Sequence[Term]) -> Layer:
        """Each block of the terms by itself, in their order."""
        return joined([self._routed(_block(block)) for block in blocks(terms)])

    def in_rounds(self, terms: Terms) -> Layer:
        """Blocks whose order is free, in rounds of blocks on separate qubits, for a low depth."""
        busy: dict[int, int] = defaultdict(int)  # The rounds that each qubit is in, as bits.
        placed = []
        for block in blocks(terms):
            wires = {qubit for pauli, _ in block for qubit in pauli.qubits}
            taken = reduce(or_, map(busy.__getitem__, wires))
            free = ~taken & taken + 1
            busy.update({qubit: busy[qubit] | free for qubit in wires})
            placed.append((free, block))
        placed.sort(key=lambda entry: entry[0])
        return joined([self._routed(_block(block)) for _, block in placed])

    def commuting(self, terms: Terms, share: float) -> Layer:
        """The shortest layer found for commuting terms, with a `share` of the search's effort."""
        candidates = [self.in_rounds(terms)]
        if candidates[0].cx_count > 3:
            # Each term's coefficient is its number, by which its rotation is found again.
            numbered = PauliSum(self._qubits, tuple((p, k + 1.0) for k, (p, _) in enumerate(terms)))
            circuit = construct(numbered, 0.5, self._ansatz, share)
            numbers = circuit.parameters.tolist()
            gates = tuple(
                gate._replace(
                    parameter=round(abs(numbers[gate.parameter])) - 1,
                    scale=gate.scale if numbers[gate.parameter] > 0 else -gate.scale,
                )
                if gate.parameter >= 0
                else gate
                for gate in lower_shape(circuit.shape)
            )
            candidates.append(Layer(terms, gates))
        return min(candidates, key=lambda layer: layer.cx_count)

    def network(self, terms: Terms) -> Layer | None:
        """All the terms in one Pauli network, in its own order; None if they are too many."""
        if not terms or self._qubits > _NETWORK_QUBITS or len(terms) > _NETWORK_TERMS:
            return None
        order, gates = pauli_network([pauli for pauli, _ in terms], self._qubits)
        place = {number: k for k, number in enumerate(order)} | {-1: -1}
        gates = tuple(gate._replace(parameter=place[gate.parameter]) for gate in gates)
        return self._routed(Layer(tuple(terms[k] for k in order), gates, math.nan))

    def _routed(self, layer: Layer) -> Layer:
        """Each CX bridged along the map, or a bond's qubits swapped together and back."""
        if self._edges is None or not layer.cx_count:
            return layer
        candidates = [route_cx(layer.gates, self._edges)]
        wires = {qubit for gate in layer.gates for qubit in gate.qubits}
        if len(wires) == 2 and count_cx_gates(candidates[0]) > layer.cx_count:
            *path, _ = shortest_path(min(wires), max(wires), self._edges)
            swaps = tuple(g for a, b in pairwise(path) for g in (cx(a, b), cx(b, a), cx(a, b)))
            moved = (
                gate._replace(qubits=tuple(path[-1] if q == path[0] else q for q in gate.qubits))
                for gate in layer.gates
            )
            candidates.append((*swaps, *moved, *swaps[::-1]))
        return replace(layer, gates=min(candidates, key=count_cx_gates))


def _block(block: Terms) -> Layer:
    wires = sorted({qubit for pauli, _ in block for qubit in pauli.qubits})
    place = {qubit: k for k, qubit in enumerate(wires)}
    strings = tuple(Pauli(p.axes, tuple(place[qubit] for qubit in p.qubits)) for p, _ in block)
    local, phase = _block_gates(strings, len(wires))
    gates = tuple(
        Gate(axes, tuple(wires[k] for k in own), parameter, scale)
        for axes, own, parameter, scale in local
    )
    return Layer(block, gates, phase)


# A lattice has few kinds of block, and many of each kind.
@lru_cache(maxsize=4096)
def _block_gates(strings: tuple[Pauli, ...], qubits: int) -> tuple[Gates, float]:
    """Ladders, or a network if that is shorter, with their phase at rest."""
    gates = lower(tuple(Gate(*pauli, k) for k, pauli in enumerate(strings)))
    is_small = qubits <= _SIMULATED_QUBITS
    if len(strings) > 1 and qubits > 2:
        # The strings commute, so the network's order is as good as any.
        network = pauli_network(strings, qubits, keep_phase=not is_small)[1]
        gates = min(gates, network, key=count_cx_gates)
    if not is_small:
        return gates, 0.0
    zeros = np.eye(1, 1 << qubits)[0]
    return gates, cmath.phase(apply_gates(gates, np.zeros(len(strings)), zeros)[0])
