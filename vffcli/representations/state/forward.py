"""The states V^N ψ₀ of a trained circuit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.matrices.distances import state_infidelities
from vffcli.matrices.kets import SparseVectors, union
from vffcli.matrices.operators import parity_signs, walsh_masks
from vffcli.representations.state.orbits import WORK_LIMIT, StateLevels
from vffcli.training.beats import EXPONENTIAL, checked_horizon, longest_chords
from vffcli.training.horizon import Horizon

# Held at once, which is 64 MB.
_MOST_AMPLITUDES = 1 << 22


class ForwardedState:
    """W·D(Nγ)·W†ψ₀. `inside` is W†ψ₀, and `phases` are D's on its basis states."""

    def __init__(self, trained: Diagonalisation, start: SparseVectors) -> None:
        self._trained = trained
        self.inside = self.undo(start)
        self._undo_once = lru_cache(maxsize=1)(self.undo)
        self.phases = self._phases_of(self.inside.states)

    @cached_property
    def size(self) -> int:
        """How many basis states V^N ψ₀ is held on."""
        return len(self.at([]).states)

    def undo(self, kets: SparseVectors) -> SparseVectors:
        """W† times the vectors."""
        return kets.through(inverse(self._trained.shape.eigenbasis), self._trained.parameters)

    def at(self, steps: Sequence[float]) -> SparseVectors:
        turned = self.inside.holding(self._turned(steps))
        return turned.through(self._trained.shape.eigenbasis, self._trained.parameters)

    def follow(self, steps: Sequence[float], width: int) -> Iterator[SparseVectors]:
        """The states at the steps, `width` at a time, as many as the work limit allows."""
        work = self.size * (1 + len(self._trained.shape.eigenbasis))
        steps = steps[: max(1, int(3 * WORK_LIMIT / work))]
        for first in range(0, len(steps), width):
            yield self.at(steps[first : first + width])

    def holds(self, levels: StateLevels) -> bool:
        """Whether W† of every level at once is small enough to keep."""
        nothing = levels.parts.holding(levels.parts.amplitudes[:, :0])
        count = len(levels.energies)
        if count << nothing.qubits <= _MOST_AMPLITUDES:
            return True
        return count * len(self.undo(nothing).states) <= _MOST_AMPLITUDES

    def infidelities(self, levels: StateLevels, dt: float, steps: Sequence[float]) -> Reals:
        """1 − |⟨U^N ψ₀|V^N ψ₀⟩|², compared between W† and W, so that no step runs a circuit."""
        parts = self._undo_once(levels.parts)
        states = union(parts.states, self.inside.states)
        amplitudes, width = parts.on(states), max(1, _MOST_AMPLITUDES // 4 // len(states))
        found = [np.empty(0)]
        for first in range(0, len(steps), width):
            some = steps[first : first + width]
            true = amplitudes @ np.exp(-1j * np.outer(levels.energies * dt, some))
            found.append(
                state_infidelities(true, self.inside.holding(self._turned(some)).on(states))
            )
        return np.concatenate(found)

    def horizon(self, levels: StateLevels, dt: float) -> Horizon:
        """Between W† and W, each level's amplitudes turn by its energy, and not by D's phases."""
        parts = self._undo_once(levels.parts)
        sizes = np.abs(parts.amplitudes)
        rates = self._phases_of(parts.states)[:, None] - levels.energies * dt

        def bound(steps: int) -> float:
            return float(np.sum((sizes * longest_chords(rates, sizes**2, steps)).sum(1) ** 2))

        work = sizes.size + EXPONENTIAL * len(sizes)
        return checked_horizon(bound, partial(self.infidelities, levels, dt), work)

    def _phases_of(self, states: Integers) -> Reals:
        phases, trained = np.zeros(len(states)), self._trained
        for mask, gamma in zip(walsh_masks(trained.shape.diagonal), trained.gamma, strict=True):
            phases += gamma / 2 * parity_signs(states & mask)
        return phases

    def _turned(self, steps: Sequence[float]) -> Complexes:
        return np.asarray(self.inside.amplitudes * np.exp(-1j * np.outer(self.phases, steps)))
