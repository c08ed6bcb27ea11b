"""An eigenstate of an H that is one solved piece after a Clifford circuit, as an Ising ring is."""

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
    """The initial state of `piece` is `inner`, which is ψ₀ after the piece's Clifford circuit."""

    piece: Piece
    inner: SolvedEigenstate

    @property
    def energy(self) -> float:
        return self.inner.energy

    @property
    def is_degenerate(self) -> bool:
        return self.inner.is_degenerate

    def gates(self) -> list[Native]:
        undoing = merge(inverse(lower(self.piece.frame)), np.empty(0))
        return renamed(self.inner.gates(), self.piece.qubits) + undoing

    def trajectory(
        self, circuit: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        """Under the piece's own circuit."""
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
    """None unless one piece has all the qubits, and its solver knows the eigenstate.

    The frame does not keep the number of ones, so it serves no sector.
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
