"""The figures of a product of parts, from those of the parts.

Where the parts keep to separate qubits and need no CX frame, the figures combine exactly. Otherwise
distances add at worst, whatever the frames, and C_LHST is bounded by C_HST.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from vffcli import limits
from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Problem
from vffcli.hamiltonians.correlations import Pair
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.states import made_state
from vffcli.representations.correlations import Correlator, wick_or_vectors
from vffcli.representations.parts.framed import (
    FramedCorrelator,
    FramedEigenstate,
    framed_eigenstate,
)
from vffcli.representations.parts.observables import follow_product_state
from vffcli.representations.parts.pieces import Piece, Solved, are_independent, read_pieces
from vffcli.representations.simulator import (
    Distance,
    Echoes,
    Errors,
    Fit,
    ForeignCircuitError,
    Simulator,
    Trajectory,
)
from vffcli.training.horizon import Series


class PartsSimulator(Simulator):
    """It takes a stored circuit apart, and asks each piece's own simulator."""

    def __init__(self, problem: Problem, pieces: Callable[[], Iterable[Piece]]) -> None:
        """`pieces` gives those that training would use, for figures that need no circuit."""
        super().__init__(problem)
        self._planned = pieces
        self._read = lru_cache(maxsize=1)(self._read_pieces)

    def trotter_error(self) -> Distance:
        if self.problem.config.evolution.is_true:
            return Distance(0.0, 0.0)
        errors = [piece.simulator.trotter_error().operator for piece in self._planned()]
        return Distance(min(2.0, sum(2 if e is None else e for e in errors)), None, True)

    def period_phase(self, trained: Diagonalisation) -> float | None:
        phases = [piece.simulator.period_phase(one) for piece, one in self._read(trained)[0]]
        return None if None in phases else math.fsum(filter(None, phases))

    def fit(self, trained: Diagonalisation) -> Fit:
        solved, is_product = self._read(trained)
        fits = [piece.simulator.fit(circuit) for piece, circuit in solved]
        whole = _whole_cost([fit.hst_cost for fit in fits], is_product)
        local = self._local_cost(solved, [fit.lhst_cost for fit in fits]) if is_product else whole
        learning = _distance([fit.learning_error for fit in fits], is_product)
        total = _distance([fit.total_error for fit in fits], is_product)
        are_bounds = learning.operator_is_bound or total.operator_is_bound
        cost = whole if self.problem.config.training.cost == "hst" else local
        return Fit(cost, local, whole, learning, total, are_bounds=are_bounds)

    def average_fidelity(self, trained: Diagonalisation, steps: float) -> float | None:
        solved, is_product = self._read(trained)
        fidelities = [piece.simulator.average_fidelity(one, steps) for piece, one in solved]
        return self._fidelity(solved, fidelities, is_product)

    def errors(self, trained: Diagonalisation, steps: Sequence[float]) -> Errors:
        solved, is_product = self._read(trained)
        found = [piece.simulator.errors(circuit, steps) for piece, circuit in solved]

        def by_step(field: str) -> list[list[float | None]]:
            columns = [getattr(one, field) or [None] * len(steps) for one in found]
            return [list(row) for row in zip(*columns, strict=True)]

        if is_product:
            costs = [self._local_cost(solved, row) for row in by_step("cost")]
        else:  # A piece on q qubits has C_HST ≤ q·C_LHST.
            costs = [
                _whole_cost(
                    [len(p.qubits) * _known(c) for (p, _), c in zip(solved, row, strict=True)],
                    False,
                )
                for row in by_step("cost")
            ]
        worst = [_operator_norm(row, is_product) for row in by_step("worst_case_error")]
        trotter = by_step("trotter_average_fidelity")
        # The trace of a Trotter error factorises over independent pieces.
        connected = (piece for piece, _ in solved if piece.is_connected)
        has_trotter = None not in trotter[0] and are_independent(
            self.problem.hamiltonian, connected
        )
        return Errors(
            costs,
            [self._fidelity(solved, row, is_product) for row in by_step("average_fidelity")],
            [norm for norm, _ in worst],
            [self._fidelity(solved, row, True) for row in trotter] if has_trotter else None,
            any(is_bound for _, is_bound in worst) or any(one.are_bounds for one in found),
        )

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        if self.general:
            return self.general.trajectory(trained, steps, observables)
        solved = self._read(trained)[0]
        if self.eigenstate:
            return self._framed(solved).trajectory(solved[0][1], steps, observables)
        return follow_product_state(self.problem, solved, steps, observables)

    def echoes(self, trained: Diagonalisation, steps: Sequence[float]) -> Echoes:
        if self.general or not self.eigenstate:
            return super().echoes(trained, steps)
        solved = self._read(trained)[0]
        return self._framed(solved).piece.simulator.echoes(solved[0][1], steps)

    @cached_property
    def eigenstate(self) -> FramedEigenstate | None:
        return framed_eigenstate(self.problem, list(self._planned()))

    def initial_vector(self) -> Complexes | None:
        """An eigenstate comes from its gates, so that it is the one that the piece follows."""
        qubits = self.problem.hamiltonian.qubits
        if not self.general and qubits <= limits.STATE_QUBITS and self.eigenstate:
            return made_state(self.eigenstate.gates(), qubits)
        return super().initial_vector()

    def missing_phase(self, trained: Diagonalisation) -> float:
        return sum(piece.simulator.missing_phase(own) for piece, own in self._read(trained)[0])

    def correlator(self, pairs: Sequence[Pair], beta: float | None) -> Correlator:
        by_vectors, pieces = partial(super().correlator, pairs, beta), list(self._planned())
        if self.general or len(pieces[0].qubits) < self.problem.hamiltonian.qubits or pieces[1:]:
            return by_vectors()

        def read(trained: TimedCircuit) -> list[Solved]:
            return self._read(trained)[0]

        framed = partial(FramedCorrelator, self.problem, pairs, beta, pieces[0], read)
        return wick_or_vectors(framed, by_vectors)

    def mode_angles(self, trained: Diagonalisation) -> Reals | None:
        """The modes of all the parts, if each part is free and none constrains another.

        Parts that share qubits have more modes than H has qubits, but the surplus is at rest.
        """
        solved, hamiltonian = self._read(trained)[0], self.problem.hamiltonian
        found = [p.solver.simulator.mode_angles(circuit) for p, circuit in solved if p.solver]
        free = [angles for angles in found if angles is not None]
        if len(free) < len(solved) or not are_independent(hamiltonian, (p for p, _ in solved)):
            return None
        return np.sort(np.abs(np.concatenate(free)))[-hamiltonian.qubits :]

    def _framed(self, solved: list[Solved]) -> FramedEigenstate:
        """The eigenstate in the frame of the stored circuit."""
        if (framed := framed_eigenstate(self.problem, [piece for piece, _ in solved])) is None:
            raise ForeignCircuitError("the trained circuit is not one free ring; train again")
        return framed

    def _read_pieces(self, trained: Diagonalisation) -> tuple[list[Solved], bool]:
        """The pieces with their circuits, and whether V is their tensor product as they stand."""
        solved = read_pieces(self.problem, trained)
        qubits = [qubit for piece, _ in solved for qubit in piece.qubits]
        is_framed = any(piece.frame_cx for piece, _ in solved)
        return solved, len(set(qubits)) == len(qubits) and not is_framed

    def _local_cost(self, solved: list[Solved], costs: Series) -> float:
        """C_LHST of a tensor product: the pieces' costs, weighted by their numbers of qubits."""
        shares = (
            len(piece.qubits) * _known(c) for (piece, _), c in zip(solved, costs, strict=True)
        )
        return sum(shares) / self.problem.hamiltonian.qubits

    def _fidelity(self, solved: list[Solved], fidelities: Series, is_product: bool) -> float:
        """The whole circuit's average fidelity, from those of the pieces.

        They are combined as costs, by 1 − fidelity = C_HST·d/(d + 1).
        """
        costs = [
            (1 - (fidelity or 0.0)) * (1 + 0.5 ** len(piece.qubits))
            for (piece, _), fidelity in zip(solved, fidelities, strict=True)
        ]
        return 1 - _whole_cost(costs, is_product) / (1 + 0.5**self.problem.hamiltonian.qubits)


def _known(figure: float | None, worst: float = 1.0) -> float:
    """The figure, or its worst possible value if it is unknown."""
    return worst if figure is None else figure


def _whole_cost(costs: Series, is_product: bool) -> float:
    """C_HST of the whole, from the C_HST of each piece.

    In a tensor product 1 − C = Π (1 − C_k). Otherwise the angles asin √C_k add at worst, which
    gives a bound.
    """
    known = np.clip([_known(cost) for cost in costs], 0, 1)
    if is_product:
        return 1.0 if known.max() == 1 else abs(math.expm1(np.log1p(-known).sum()))
    return math.sin(min(np.arcsin(np.sqrt(known)).sum(), math.pi / 2)) ** 2


def _operator_norm(norms: Series, is_product: bool) -> tuple[float, bool]:
    """The whole error's operator norm from the pieces' norms, and whether it is only a bound.

    An error of norm ε has its eigenphases on an arc of length 4·asin(ε/2). The arcs add at worst.
    In a tensor product they add exactly, as long as the sum is at most π.
    """
    arc = sum(4 * math.asin(min(_known(norm, 2.0) / 2, 1.0)) for norm in norms)
    return 2 * math.sin(min(arc, math.tau) / 4), not is_product or (
        arc > math.pi and len(norms) > 1
    )


def _distance(distances: list[Distance], is_product: bool) -> Distance:
    """The distance of the whole from those of the pieces.

    A Hilbert–Schmidt distance δ stands for the overlap |Tr U†V|/d = 1 − δ²/2, and so for a cost.
    """
    operator, is_bound = _operator_norm([one.operator for one in distances], is_product)
    squares = (min(_known(one.hilbert_schmidt, 2.0) ** 2, 2.0) for one in distances)
    cost = _whole_cost([square * (1 - square / 4) for square in squares], is_product)
    is_bound = is_bound or any(one.operator_is_bound for one in distances)
    return Distance(operator, math.sqrt(2 * cost / (1 + math.sqrt(1 - cost))), is_bound)
