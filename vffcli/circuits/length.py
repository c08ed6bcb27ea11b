"""How many CX gates a shape takes, and whether a config's cap and coupling map allow it."""

from collections.abc import Callable
from dataclasses import replace

from vffcli.circuits.ansatz import coupling_edges, is_shaped
from vffcli.circuits.gates import CX
from vffcli.circuits.lowering import lower
from vffcli.circuits.parity import shortest_network
from vffcli.circuits.shape import Shape, WalshTerms
from vffcli.config.problem import Problem
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.graphs import Edges


def diagonal_network(terms: WalshTerms, ansatz: Ansatz, qubits: int) -> Edges:
    """A short CX network for D, on any two qubits unless the config has a coupling map."""
    edges = None if ansatz.coupling is None else coupling_edges(ansatz, qubits)
    return shortest_network(tuple(sorted(term for term in terms if len(term) > 1)), qubits, edges)


def with_network(shape: Shape, ansatz: Ansatz) -> Shape:
    """The shape with a CX network for D, if it has none yet."""
    if shape.network is not None or shape.parts:
        return shape
    return replace(shape, network=diagonal_network(shape.diagonal, ansatz, shape.qubits))


def count_cx(shape: Shape, ansatz: Ansatz) -> int:
    """The CX gates of the whole circuit W·D·W†."""
    eigenbasis = sum(gate.axes == CX for _, gates, *_ in shape.by_part() for gate in lower(gates))
    return 2 * eigenbasis + len(with_network(shape, ansatz).network or ())


def within_cap(shape: Shape, ansatz: Ansatz) -> bool:
    """Whether the circuit has no more CX gates than `max_cx` allows."""
    return ansatz.max_cx is None or count_cx(shape, ansatz) <= ansatz.max_cx


def on_coupling(shape: Shape, ansatz: Ansatz) -> bool:
    """Whether the circuit keeps to the coupling map, if the config has one."""
    if ansatz.joins_any_pairs:
        return True
    pairs = shape.pairs | {tuple(sorted(edge)) for edge in shape.network or ()}
    return pairs <= set(coupling_edges(ansatz, shape.qubits))


def ansatz_violation(problem: Problem, construct: Callable[[], Shape]) -> str | None:
    """Why the config's ansatz rules out an exact circuit, which is built only if that matters."""
    ansatz = problem.config.ansatz
    if is_shaped(ansatz):
        return "the `ansatz` asks for layers, which the exact circuit has not; use `auto` alone"
    if not ansatz.joins_any_pairs and not on_coupling(construct(), ansatz):
        return "the exact circuit joins qubits that `ansatz.coupling` does not; leave that key out"
    if ansatz.max_cx is not None and (needed := count_cx(construct(), ansatz)) > ansatz.max_cx:
        return f"the exact circuit takes {needed:,} CX gates, which is more than `ansatz.max_cx`"
    return None
