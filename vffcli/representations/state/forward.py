"""The states V^N ψ₀ of a trained circuit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.matrices.distances import state_infidelities
from vffcli.matrices.operators import parity_signs, walsh_masks
from vffcli.matrices.sparse_vectors import SparseVectors, union
from vffcli.representations.state.levels import StateLevels
from vffcli.representations.state.propagators import WORK_LIMIT
from vffcli.training.horizon import Horizon
from vffcli.training.horizon_bound import EXPONENTIAL, checked_horizon, largest_phase_errors

# Held at once, which is 64 MB.
_MOST_AMPLITUDES = 1 << 22


class ForwardedState:
    """W·D(Nγ)·W†ψ₀ at any step N. `in_eigenbasis` is W†ψ₀, and `phases` are D's on its states."""

    def __init__(self, trained: Diagonalisation, start: SparseVectors) -> None:
        self._trained = trained
        self.in_eigenbasis = self.undo(start)
        self._undo_once = lru_cache(maxsize=1)(self.undo)
        self.phases = self._phases_of(self.in_eigenbasis.states)

    @cached_property
    def size(self) -> int:
        """How many basis states V^N ψ₀ is held on."""
        return len(self.at([]).states)

    def undo(self, vectors: SparseVectors) -> SparseVectors:
        """W† times the vectors."""
        return vectors.after(inverse(self._trained.shape.eigenbasis), self._trained.parameters)

    def at(self, steps: Sequence[float]) -> SparseVectors:
        """The states at these steps, as columns."""
        rotated = self.in_eigenbasis.with_amplitudes(self._after_d(steps))
        return rotated.after(self._trained.shape.eigenbasis, self._trained.parameters)

    def follow(self, steps: Sequence[float], width: int) -> Iterator[SparseVectors]:
        """The states at the steps, `width` at a time, as many as the work limit allows."""
        work = self.size * (1 + len(self._trained.shape.eigenbasis))
        steps = steps[: max(1, int(3 * WORK_LIMIT / work))]
        for first in range(0, len(steps), width):
            yield self.at(steps[first : first + width])

    def can_store(self, levels: StateLevels) -> bool:
        """Whether W† times all the levels fits in memory, as the next two methods need."""
        nothing = levels.parts.with_amplitudes(levels.parts.amplitudes[:, :0])
        count = len(levels.energies)
        if count << nothing.qubits <= _MOST_AMPLITUDES:
            return True
        return count * len(self.undo(nothing).states) <= _MOST_AMPLITUDES

    def infidelities(self, levels: StateLevels, dt: float, steps: Sequence[float]) -> Reals:
        """1 − |⟨U^N ψ₀|V^N ψ₀⟩|² at each step.

        Both states are compared after W†, where only phases change with N. So no step runs a
        circuit.
        """
        parts = self._undo_once(levels.parts)
        states = union(parts.states, self.in_eigenbasis.states)
        amplitudes, width = parts.on(states), max(1, _MOST_AMPLITUDES // 4 // len(states))
        found = [np.empty(0)]
        for first in range(0, len(steps), width):
            some = steps[first : first + width]
            true = amplitudes @ np.exp(-1j * np.outer(levels.energies * dt, some))
            found.append(
                state_infidelities(
                    true, self.in_eigenbasis.with_amplitudes(self._after_d(some)).on(states)
                )
            )
        return np.concatenate(found)

    def horizon(self, levels: StateLevels, dt: float) -> Horizon:
        """The horizon, from a bound that holds at every step.

        After W†, level k has an amplitude on each basis state b. The true evolution rotates it by
        the level's energy and the circuit by D's phase on b, and the bound takes each such pair at
        its worst so far.
        """
        parts = self._undo_once(levels.parts)
        sizes = np.abs(parts.amplitudes)
        rates = self._phases_of(parts.states)[:, None] - levels.energies * dt

        def bound(steps: int) -> float:
            return float(np.sum((sizes * largest_phase_errors(rates, sizes**2, steps)).sum(1) ** 2))

        work = sizes.size + EXPONENTIAL * len(sizes)
        return checked_horizon(bound, partial(self.infidelities, levels, dt), work)

    def _phases_of(self, states: Integers) -> Reals:
        phases, trained = np.zeros(len(states)), self._trained
        for mask, gamma in zip(walsh_masks(trained.shape.diagonal), trained.gamma, strict=True):
            phases += gamma / 2 * parity_signs(states & mask)
        return phases

    def _after_d(self, steps: Sequence[float]) -> Complexes:
        """The amplitudes of D(Nγ)·W†ψ₀, with a column for each step."""
        return np.asarray(
            self.in_eigenbasis.amplitudes * np.exp(-1j * np.outer(self.phases, steps))
        )
