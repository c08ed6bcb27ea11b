"""Eigenstates and correlations of an H that a Clifford circuit turns into one solvable piece.

An Ising ring is one. The piece's own solver finds the eigenstate in that basis, and undoing the
Clifford circuit gives the eigenstate of H.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vffcli.arrays import Complexes
from vffcli.circuits.clifford import conjugate
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, merge, renamed
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Eigenstate, Problem, product_string
from vffcli.errors import InputError
from vffcli.hamiltonians.correlations import Pair, strings_of
from vffcli.hamiltonians.pauli import Pauli, PauliSum, Term
from vffcli.representations.correlations import Correlator
from vffcli.representations.parts.observables import framed_state
from vffcli.representations.parts.pieces import Piece, Solved
from vffcli.representations.protocol import SolvedEigenstate
from vffcli.representations.simulator import Trajectory
from vffcli.training.horizon import Series


@dataclass(frozen=True, eq=False)
class FramedEigenstate:
    """An eigenstate ψ₀ of H. `inner` is the same state in the basis of the piece's frame."""

    piece: Piece
    inner: SolvedEigenstate

    @property
    def energy(self) -> float:
        return self.inner.energy

    @property
    def is_degenerate(self) -> bool:
        return self.inner.is_degenerate

    def gates(self) -> list[Native]:
        """A circuit that prepares ψ₀ from |0…0⟩."""
        undoing = merge(inverse(lower(self.piece.frame)), np.empty(0))
        return renamed(self.inner.gates(), self.piece.qubits) + undoing

    def trajectory(
        self, circuit: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        """H's observables from ψ₀, under a `circuit` that acts on the piece's own qubits."""
        turned = inside(self.piece, [(pauli, 1.0) for pauli in observables])
        found = self.piece.simulator.trajectory(circuit, steps, [pauli for pauli, _ in turned])

        def outside(series: Mapping[str, Series]) -> dict[str, Series]:
            return {
                pauli.label: [value and sign * value for value in series[own.label]]
                for pauli, (own, sign) in zip(observables, turned, strict=True)
            }

        ours, exact = outside(found.observables), outside(found.exact_observables)
        return replace(found, observables=ours, exact_observables=exact)


def framed_eigenstate(problem: Problem, pieces: Sequence[Piece]) -> FramedEigenstate | None:
    """The problem's initial state; None unless it is an eigenstate that a single piece solves.

    The piece must have all the qubits. Its frame does not conserve the number of ones, so a state
    that is asked for by `ones` gives None too.
    """
    state, qubits = problem.initial_state, problem.hamiltonian.qubits
    is_whole = len(pieces) == 1 and len(pieces[0].qubits) == qubits
    if not (is_whole and isinstance(state, Eigenstate) and state.ones is None):
        return None
    (piece,) = pieces
    before = PauliSum(qubits, tuple(inside(piece, state.hamiltonian.terms)))
    own = replace(piece.problem, initial_state=replace(state, hamiltonian=before))
    piece = replace(piece, problem=own)
    inner = piece.solver.eigenstate() if piece.solver else None
    return FramedEigenstate(piece, inner) if inner else None


def inside(piece: Piece, terms: Sequence[Term]) -> list[Term]:
    """Terms of H's qubits as terms of a piece that has them all."""
    place = {qubit: k for k, qubit in enumerate(piece.qubits)}
    turned = conjugate(terms, piece.frame, len(place))
    return [(Pauli.of(pauli.axes, map(place.__getitem__, pauli.qubits)), c) for pauli, c in turned]


class FramedCorrelator(Correlator):
    """It takes the operators and the state through the Clifford circuit, and asks the piece."""

    def __init__(
        self,
        problem: Problem,
        pairs: Sequence[Pair],
        beta: float | None,
        planned: Piece,
        read: Callable[[TimedCircuit], list[Solved]],
    ) -> None:
        self._problem, self._pairs, self._beta, self._read = problem, pairs, beta, read
        self._planned = self._of_piece(planned)

    def under(self, trained: TimedCircuit, steps: Sequence[float]) -> Complexes:
        ((piece, circuit),) = self._read(trained)
        return self._of_piece(piece).under(circuit, steps)

    def exact(self, steps: Sequence[float]) -> Complexes:
        return self._planned.exact(steps)

    def _of_piece(self, piece: Piece) -> Correlator:
        strings = strings_of(operator for pair in self._pairs for operator in pair)
        turned = dict(zip(strings, inside(piece, [(p, 1.0) for p in strings]), strict=True))
        pairs = [
            Pair(*({turned[p][0]: turned[p][1] * c for p, c in one.items()} for one in pair))
            for pair in self._pairs
        ]
        own = piece if self._beta is not None else self._with_state(piece)
        return own.simulator.correlator(pairs, self._beta)

    def _with_state(self, piece: Piece) -> Piece:
        if framed := framed_eigenstate(self._problem, [piece]):
            return framed.piece
        given = product_string(self._problem)
        if not (state := given and framed_state(given, piece.frame)):
            raise InputError(
                "H is free fermions after a Clifford circuit, which must take the state to a "
                "product of 0 1 + - or to an eigenstate; give another state, or a temperature",
                "initial_state",
            )
        own = "".join(state[-1 - qubit] for qubit in reversed(piece.qubits))
        return replace(piece, problem=replace(piece.problem, initial_state=own))
