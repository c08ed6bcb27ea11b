"""Correlation functions ⟨A(t)·B⟩: what a simulator must provide, and a default on vectors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vffcli import limits
from vffcli.arrays import Complexes
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Problem
from vffcli.errors import InputError
from vffcli.hamiltonians.correlations import Pair
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.matrices.correlations import (
    correlate_levels,
    correlate_states,
    evolution_by,
    thermal_state,
)
from vffcli.matrices.levels import trained_levels
from vffcli.matrices.step import StepMatrices
from vffcli.representations.registry import Registry

# Up to here, diagonalising is quicker than following a pure state to each time.
_DIAGONALISED_QUBITS = 10
_WAYS_LEFT = (
    "Past that, Wick's theorem serves one free-fermion chain or ring whose circuit is W·D·W†. Use "
    "fewer qubits, or measure on a device with `correlations.backend`"
)


class Correlator(ABC):
    """The correlations of some pairs of operators in one state, as (pairs, steps) arrays.

    Making one is cheap, and raises an `InputError` if the problem is out of its reach.
    """

    @abstractmethod
    def under(self, trained: TimedCircuit, steps: Sequence[float]) -> Complexes:
        """With the circuit as the evolution."""

    @abstractmethod
    def exact(self, steps: Sequence[float]) -> Complexes:
        """With the true evolution, at ascending steps; NaN at those that are out of reach."""


class VectorCorrelator(Correlator):
    """For any circuit whose state fits in a vector, or at a temperature in a matrix."""

    def __init__(
        self,
        problem: Problem,
        pairs: Sequence[Pair],
        beta: float | None,
        initial_vector: Callable[[], Complexes | None],
        evolved: Callable[[Any, Sequence[float], Complexes], Iterator[Complexes]] | None = None,
    ) -> None:
        """`evolved` takes one vector to each step, where there is a quicker way than gates."""
        self._evolved = evolved
        self.problem, self.pairs, self.beta, self._start = problem, pairs, beta, initial_vector
        qubits, is_thermal = problem.hamiltonian.qubits, beta is not None
        if is_thermal and qubits > limits.DENSE_QUBITS:
            raise InputError(
                f"a thermal state is a matrix, which is limited to {limits.DENSE_QUBITS} qubits, "
                f"and the model has {qubits}. {_WAYS_LEFT}",
                "correlations.temperature",
            )
        if qubits > limits.STATE_QUBITS:
            raise InputError(
                f"state vectors are limited to {limits.STATE_QUBITS} qubits, and the model has "
                f"{qubits}. {_WAYS_LEFT}",
                "correlations",
            )

    def under(self, trained: TimedCircuit, steps: Sequence[float]) -> Complexes:
        is_plain = isinstance(trained, Diagonalisation) and not trained.shape.has_overlaps
        if self._is_diagonalised and is_plain:
            assert isinstance(trained, Diagonalisation)
            return correlate_levels(trained_levels(trained), self._state, self.pairs, steps)
        if self.beta is not None or (evolved := self._evolved) is None:
            return correlate_states(evolution_by(trained), self._state, self.pairs, steps)

        def evolve(columns: Complexes, steps: Sequence[float]) -> Iterator[Complexes]:
            paths = [evolved(trained, steps, column.copy()) for column in columns.T]
            return map(np.column_stack, zip(*paths, strict=True))

        return correlate_states(evolve, self._state, self.pairs, steps)

    def exact(self, steps: Sequence[float]) -> Complexes:
        if self._is_diagonalised:
            return correlate_levels(self._matrices.exact_levels, self._state, self.pairs, steps)
        back, forth = [n for n in reversed(steps) if n < 0], [n for n in steps if n >= 0]
        before, after = (
            correlate_states(self._follow, self._state, self.pairs, half) for half in (back, forth)
        )
        return np.hstack([before[:, ::-1], after])

    @property
    def _is_diagonalised(self) -> bool:
        return self.beta is not None or self.problem.hamiltonian.qubits <= _DIAGONALISED_QUBITS

    @cached_property
    def _matrices(self) -> StepMatrices:
        return StepMatrices(self.problem)

    @cached_property
    def _state(self) -> Complexes:
        if self.beta is None:
            start = self._start()
            assert start is not None
            return start[:, None]
        dt = self.problem.config.evolution.dt
        return thermal_state(self._matrices.exact_levels, self.beta / dt)

    def _follow(self, columns: Complexes, steps: Sequence[float]) -> Iterator[Complexes]:
        """Steps of one sign, moving away from zero. Going back in time is following −H.

        Its terms are reversed too, which undoes a period that applies them in order.
        """
        if not steps:
            return
        hamiltonian, norms = self.problem.hamiltonian, np.linalg.norm(columns, axis=0)
        if steps[-1] < 0:
            hamiltonian = PauliSum(
                hamiltonian.qubits, tuple((p, -c) for p, c in hamiltonian.terms[::-1])
            )
        paths = []
        for column, norm in zip(columns.T, norms, strict=True):
            start = column / norm if norm else columns[:, 0]
            own = replace(self.problem, hamiltonian=hamiltonian, initial_state=start)
            paths.append(Registry(own).state_vectors.simulator.exact_states([*map(abs, steps)]))
        for states in zip(*paths, strict=False):
            yield np.column_stack(states) * norms


def wick_or_vectors(
    wick_correlator: Callable[[], Correlator], vector_correlator: Callable[[], Correlator]
) -> Correlator:
    """The first if it serves, or else the second. If neither does, the first says why."""
    try:
        return wick_correlator()
    except InputError:
        with suppress(InputError):
            return vector_correlator()
        raise
