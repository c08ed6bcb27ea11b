"""A part of H as a smaller problem, and that problem's circuit as a part of H's.

Two terms belong to one part if a chain of anticommuting terms links them. Different parts then
commute, and the terms that commute with all others form one more part. A `Piece` is a part as it is
solved: on its own qubits, and after a Clifford circuit, its *frame*, if that makes it simpler.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from vffcli import limits
from vffcli.circuits.clifford import PauliTable, compress, conjugate
from vffcli.circuits.diagonalisation import Diagonalisation, join
from vffcli.circuits.gates import CX, Gates, inverse
from vffcli.circuits.length import with_network
from vffcli.circuits.shape import Part, relabel
from vffcli.circuits.trotter import baseline_order
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.algebra import AnticommutationGraph, Span, as_vector
from vffcli.hamiltonians.graphs import Edges, spanning_tree
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.representations.parts.encoding import jordan_wigner_frame
from vffcli.representations.protocol import Representation
from vffcli.representations.registry import Registry
from vffcli.representations.simulator import ForeignCircuitError, Simulator


class _Origin(NamedTuple):
    """How a part that was trained as a smaller problem lies in H."""

    frame: int  # So many last gates of its W are the Clifford circuit back to H's basis.
    term: int  # The index of one of its terms among H's active ones.
    qubits: tuple[int, ...]  # Its own qubit k is `qubits[k]`.


@dataclass(frozen=True, eq=False)
class Piece:
    """Some of H's terms, as a `problem` of their own on qubits numbered from 0.

    `terms` holds their indices among H's active terms, ascending. After the Clifford circuit
    `frame` they act on H's `qubits` alone, and `qubits[k]` is the problem's qubit k.
    """

    terms: tuple[int, ...]
    qubits: tuple[int, ...]
    frame: Gates
    problem: Problem

    @classmethod
    def of(
        cls, whole: Problem, terms: Sequence[int], qubits: Sequence[int], frame: Gates = ()
    ) -> Piece:
        """The piece of these terms, with a config that keeps only what a part's training needs.

        Raises a KeyError if the frame leaves a term on other qubits.
        """
        own = [whole.hamiltonian.active[k] for k in sorted(terms)]
        own = conjugate(own, frame, whole.hamiltonian.qubits) if frame else own
        place = {qubit: k for k, qubit in enumerate(qubits)}
        moved = tuple((Pauli.of(p.axes, (place[q] for q in p.qubits)), c) for p, c in own)
        ansatz = whole.config.ansatz
        # What a piece is does not depend on the ansatz; whether its circuit fits is asked later.
        config = whole.config.filled(
            ansatz=Ansatz(
                effort=ansatz.effort, coupling="full" if ansatz.coupling == "full" else None
            ),
            # The pieces share one count of iterations, which is the whole problem's.
            training=whole.config.training.filled(
                snapshots=[], backend=Exact(), max_iterations=None, target=None
            ),
        )
        problem = Problem(config, PauliSum(len(qubits), moved), "0" * len(qubits))
        return cls(tuple(sorted(terms)), tuple(qubits), frame, problem)

    def on_map(self, edges: Edges) -> Piece | None:
        """The piece with a coupling map of the edges among its qubits.

        None if its frame needs CX gates, those edges do not connect it, or it has no exact circuit
        on them.
        """
        place = {qubit: k for k, qubit in enumerate(self.qubits)}
        own = [(place[a], place[b]) for a, b in edges if a in place and b in place]
        if self.frame_cx or len(spanning_tree(0, own)) < len(place):
            return None
        config = self.problem.config
        config = config.filled(ansatz=config.ansatz.filled(coupling=own))
        bound = replace(self, problem=replace(self.problem, config=config))
        return bound if bound.solver and bound.solver.forecast().solvable else None

    def with_baseline_of(self, whole: Problem) -> Piece:
        """The piece with its Trotter terms in the order that the whole problem's baseline has."""
        place = {k: own for own, k in enumerate(self.terms)}
        order = tuple(place[k] for k in baseline_order(whole) if k in place)
        return replace(self, problem=replace(self.problem, baseline_order=order))

    @cached_property
    def registry(self) -> Registry:
        return Registry(self.problem, is_part=True)

    @cached_property
    def solver(self) -> Representation | None:
        """The first representation that suits the piece."""
        return next((one for one in self.registry.holders() if not one.why_not_preferred()), None)

    @property
    def simulator(self) -> Simulator:
        """Matrices where the piece is small, since they give every figure; else its solver's."""
        general = self.registry.general
        is_quick = len(self.qubits) <= general.quick_qubits
        return (general if is_quick else self.solver or general).simulator

    @cached_property
    def is_connected(self) -> bool:
        """Whether it is a set of terms tied by anticommutation, rather than the commuting rest."""
        return bool(split_terms(self.problem.hamiltonian)[1])

    @property
    def frame_cx(self) -> int:
        """The frame's CX gates, in W and W† together."""
        return 2 * sum(gate.axes == CX for gate in self.frame)

    def embed(self, circuit: Diagonalisation, qubits: int) -> Diagonalisation:
        """The piece's circuit on H's qubits, with the frame undone at the end of its W.

        The result records where it came from, so that `read_pieces` can take it apart again.
        """
        shape = with_network(circuit.shape, self.problem.config.ansatz)
        shape = relabel(shape, dict(enumerate(self.qubits)), qubits)
        if not self.is_connected:
            return replace(circuit, shape=shape)
        gates = shape.eigenbasis + inverse(self.frame)
        sizes = len(gates), shape.angles, len(shape.diagonal), len(shape.network or ())
        part = Part(*sizes, _Origin(len(self.frame), self.terms[0], self.qubits))
        return replace(circuit, shape=replace(shape, eigenbasis=gates, parts=(part,)))


# A piece with its circuit, on the piece's own qubits.
Solved = tuple[Piece, Diagonalisation]


def split_terms(hamiltonian: PauliSum) -> tuple[list[int], list[list[int]]]:
    """The indices of the terms that commute with all, and of each connected set of the others."""
    components = AnticommutationGraph([pauli for pauli, _ in hamiltonian.active]).components()
    return [one[0] for one in components if len(one) == 1], [one for one in components if one[1:]]


def reductions(whole: Problem, terms: Sequence[int]) -> Iterator[Piece]:
    """The forms in which a connected set of terms might be solved.

    They are the terms as they stand, the terms as a Jordan–Wigner chain or ring if they are free,
    and the terms compressed onto fewer qubits if that is possible.
    """
    qubits = whole.hamiltonian.qubits
    strings = list(dict.fromkeys(whole.hamiltonian.active[k][0] for k in terms))
    support = sorted({qubit for pauli in strings for qubit in pauli.qubits})
    yield Piece.of(whole, terms, support)
    if free := jordan_wigner_frame(strings, qubits):
        yield Piece.of(whole, terms, free[1], free[0])
    span = Span()
    # A qubit holds at most two independent strings.
    if all(
        not span.add(as_vector(p, qubits)) or len(span) <= 2 * limits.DENSE_QUBITS for p in strings
    ):
        table = PauliTable(strings, qubits)
        if len(fewest := compress(table)) < len(support):
            yield Piece.of(whole, terms, sorted(fewest), tuple(table.gates))


def are_independent(hamiltonian: PauliSum, pieces: Iterable[Piece]) -> bool:
    """Whether no product of one piece's terms is a product of the other pieces' terms."""
    joint, total = Span(), 0
    for piece in pieces:
        own = Span()
        for vector in (
            as_vector(hamiltonian.active[k][0], hamiltonian.qubits) for k in piece.terms
        ):
            total += own.add(vector)
            joint.add(vector)
    return total == len(joint)


def read_pieces(whole: Problem, trained: Diagonalisation) -> list[Solved]:
    """Each piece of a stored circuit with its own circuit. The frames are read, not found again."""
    singles, components = split_terms(whole.hamiltonian)
    unsolved = {min(component): component for component in components}
    found, rest = [], []
    try:
        for circuit in trained.split():
            shape = circuit.shape
            if not shape.parts or (origin := shape.parts[0].origin) is None:
                rest.append(circuit)
                continue
            part = _Origin(*origin)
            own = len(shape.eigenbasis) - part.frame
            frame = inverse(shape.eigenbasis[own:])
            piece = Piece.of(whole, unsolved.pop(part.term), part.qubits, frame)
            found.append((piece.with_baseline_of(whole), restrict(circuit, part.qubits, own)))
        if singles and rest:
            support = support_of(joined := join(rest))
            found.append((Piece.of(whole, singles, support), restrict(joined, support)))
    except (KeyError, ValueError):
        unsolved[-1] = []
    if unsolved or bool(singles) != bool(rest) or not all(piece.solver for piece, _ in found):
        raise ForeignCircuitError("the trained circuit's parts are not those of H; train again")
    return found


def restrict(
    circuit: Diagonalisation, qubits: Sequence[int], gates: int | None = None
) -> Diagonalisation:
    """The circuit on these qubits alone, numbered from 0; with W cut to so many gates."""
    shape = circuit.shape
    if gates is not None:
        shape = replace(shape, eigenbasis=shape.eigenbasis[:gates], parts=())
    place = {qubit: k for k, qubit in enumerate(qubits)}
    return replace(circuit, shape=relabel(shape, place, len(qubits)))


def support_of(circuit: Diagonalisation) -> list[int]:
    """The qubits that any gate of the circuit acts on, ascending."""
    shape = circuit.shape
    wires = chain({gate.qubits for gate in shape.eigenbasis}, shape.diagonal, shape.network or ())
    return sorted({qubit for qubits in wires for qubit in qubits})
