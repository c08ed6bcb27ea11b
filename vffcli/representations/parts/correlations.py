"""Correlations of an H that is one solved piece after a Clifford circuit, as an Ising ring is."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from vffcli.arrays import Complexes
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Problem, product_string
from vffcli.errors import InputError
from vffcli.hamiltonians.correlations import Pair, strings_of
from vffcli.representations.correlations import Correlator
from vffcli.representations.parts.eigenstate import framed_eigenstate, inside
from vffcli.representations.parts.observables import framed_state
from vffcli.representations.parts.pieces import Piece, Solved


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
