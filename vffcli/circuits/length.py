"""How many CX gates a shape takes under a config's coupling map."""

from dataclasses import replace

from vffcli.circuits.ansatz import coupling_edges
from vffcli.circuits.diagonalisation import Edges, Shape, WalshTerms
from vffcli.circuits.gates import CX
from vffcli.circuits.lowering import lower
from vffcli.circuits.parity import shortest_network
from vffcli.config.sections import Ansatz


def diagonal_network(terms: WalshTerms, ansatz: Ansatz, qubits: int) -> Edges:
    """D may join any two qubits, unless the config has a coupling map."""
    edges = None if ansatz.coupling is None else coupling_edges(ansatz, qubits)
    return shortest_network(tuple(sorted(term for term in terms if len(term) > 1)), qubits, edges)


def with_network(shape: Shape, ansatz: Ansatz) -> Shape:
    """The shape with a CX network for D, if it has none yet."""
    if shape.network is not None:
        return shape
    return replace(shape, network=diagonal_network(shape.diagonal, ansatz, shape.qubits))


def count_cx(shape: Shape, ansatz: Ansatz) -> int:
    """Of the whole circuit W·D·W†."""
    eigenbasis = sum(gate.axes == CX for gate in lower(shape.eigenbasis))
    return 2 * eigenbasis + len(with_network(shape, ansatz).network or ())
