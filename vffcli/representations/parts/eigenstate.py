"""Eigenstates of an H that a Clifford circuit turns into a single solvable piece.

An Ising ring is one. The piece's own solver finds the eigenstate in that basis, and undoing the
Clifford circuit gives the eigenstate of H.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vffcli.circuits.clifford import conjugate
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, merge, renamed
from vffcli.config.problem import Eigenstate, Problem
from vffcli.hamiltonians.pauli import Pauli, PauliSum, Term
from vffcli.representations.parts.pieces import Piece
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
