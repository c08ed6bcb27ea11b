"""The automatic ansatz: grow W beside D until the levels fit, then take gates out again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.ansatz import renumber, walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gates
from vffcli.circuits.shape import Shape
from vffcli.hamiltonians.pauli import qubits_of
from vffcli.matrices.kets import Amplitudes
from vffcli.representations.state.diagonal import (
    assign_slots,
    candidate_terms,
    choose_terms,
    fit_phases,
)
from vffcli.representations.state.families import Family, block_cx
from vffcli.representations.state.leak import SlotLeak
from vffcli.representations.state.sweeps import run
from vffcli.representations.state.trainer import StateTrainer
from vffcli.training.selection import prune

# Past this an iteration takes seconds, and a descent would use the whole budget.
MOST_ANGLES = 4_000

# The share of blocks added between descents. Less gives shorter circuits, in more descents.
_GROWTH = 0.08
# For each descent: growth goes on anyway, so it need not reach the bottom.
_ITERATIONS = 60
# Takes new angles off zero, which is often a saddle.
_NUDGE = 1e-3
# The entanglers tried for removal in each round, at a descent each.
_REMOVALS = 6
# Angles beyond the count of unknowns make local minima rare, and cost gates.
_SPARE = 1.2


class Grower:
    """Searches one family. `tolerance` is the infidelity that learning may cause."""

    def __init__(self, trainer: StateTrainer, family: Family, tolerance: float) -> None:
        self._trainer, self._family, self._register = trainer, family, family.register
        self._tolerance = tolerance
        # The infidelity is at least about twice the weight that is out of place, or left out.
        self._promising = tolerance / 1.8 - (1 - float(np.sum(self._register.weights)))
        self._goal = tolerance * 1e-4

    def grow(self, *, scatter: bool) -> Diagonalisation | None:
        """One start; gives its draft if that holds. It ends where it cannot be the shortest."""
        trainer, family = self._trainer, self._family
        draft = Diagonalisation(Shape(self._register.qubits, (), ()), np.empty(0))
        count = sum(gate.parameter >= 0 for gate in family.opening)
        spread = np.pi if scatter else _NUDGE
        draft = _extend(draft, family.opening, trainer.rng.uniform(-spread, spread, count))
        if trainer.best is None:
            self._finish(draft)
        if scatter and not trainer.done:
            draft = self._fill(draft)
        while self._cx(draft) <= self._trainer.most_cx:
            draft, leak = self._settle(draft)
            if (leak <= self._promising or not trainer.done) and self._finish(draft):
                return draft
            full = draft.shape.angles >= min(MOST_ANGLES, 3 * family.generic_angles + 40)
            if trainer.exhausted or leak <= self._goal or full or not family.blocks:
                break
            draft = self._add_blocks(draft, leak)
        return None

    def shorten(self, draft: Diagonalisation) -> None:
        """Take out the entangler missed least, for as long as the rest can make up for it."""
        prune(draft, self._removals, self._refit)

    def _removals(self, draft: Diagonalisation) -> list[Diagonalisation]:
        if self._trainer.exhausted:
            return []
        gates = draft.shape.eigenbasis
        trials = [_without(draft, k) for k, gate in enumerate(gates) if len(gate.qubits) > 1]
        self._trainer.work_left -= len(trials) * len(gates) * 1e5
        return sorted(trials, key=self._leak)[:_REMOVALS]

    def _refit(self, draft: Diagonalisation) -> Diagonalisation | None:
        draft, leak = self._settle(draft)
        return draft if leak <= self._promising and self._finish(draft) else None

    def _fill(self, draft: Diagonalisation) -> Diagonalisation:
        """Whole rounds of blocks at random angles, until counting says that they suffice.

        Growth can wall a level off from its slot behind others that have settled. This cannot.
        """
        trainer, gates = self._trainer, sum(self._family.blocks, ())
        count = sum(gate.parameter >= 0 for gate in gates)
        wanted = min(MOST_ANGLES - count, _SPARE * self._family.generic_angles)
        while count and draft.shape.angles < wanted:
            longer = _extend(draft, gates, trainer.rng.uniform(-np.pi, np.pi, count))
            if self._cx(longer) > trainer.most_cx:
                break
            draft = longer
        return draft

    def _cx(self, draft: Diagonalisation) -> int:
        return 2 * block_cx(self._register.frame + draft.shape.eigenbasis)

    def _leak(self, draft: Diagonalisation) -> float:
        return assign_slots(self._register, self._register.undo(draft))[1]

    def _settle(self, draft: Diagonalisation) -> tuple[Diagonalisation, float]:
        """Descend, and move levels to better slots, in turn."""
        slots, leak = assign_slots(self._register, self._register.undo(draft))
        for _ in range(3 if draft.shape.angles else 0):
            objective = SlotLeak(self._register, draft.shape, slots)
            draft, reached = self._trainer.descend(
                objective, draft, goal=self._goal, iterations=_ITERATIONS, offer=self._finish
            )
            slots, leak = assign_slots(self._register, self._register.undo(draft))
            if leak >= 0.95 * reached:
                break
        return draft, leak

    def _add_blocks(self, draft: Diagonalisation, leak: float) -> Diagonalisation:
        """Add blocks one by one, each drawn by what it would gain on its own."""
        rng, blocks = self._trainer.rng, self._family.blocks
        vectors = self._register.undo(draft)
        slots = assign_slots(self._register, vectors)[0]
        pairs = [gate.qubits for gate in draft.shape.eigenbasis if len(gate.qubits) > 1]
        count = int(_GROWTH * len(pairs) * (0.25 if leak < 3 * self._promising else 1))
        for done in range(max(1, count)):
            fresh = [block for block in blocks if _is_fresh(block, pairs)] or list(blocks)
            trials = [self._try(block, vectors, slots) for block in fresh]
            gains = np.array([gain for gain, _, _ in trials]) + 1e-9 * leak
            choice = int(np.argmax(gains * rng.exponential(size=len(gains))))
            _, angles, vectors = trials[choice]
            longer = _extend(
                draft, fresh[choice], angles + _NUDGE * leak**0.5 * rng.normal(size=len(angles))
            )
            if done and self._cx(longer) > self._trainer.most_cx:
                break
            draft = longer
            pairs[:0] = [gate.qubits for gate in fresh[choice][::-1] if len(gate.qubits) > 1]
        return draft

    def _try(
        self, block: Gates, vectors: Amplitudes, slots: np.ndarray
    ) -> tuple[float, Reals, Amplitudes]:
        """The weight that a block brings into the slots with its best angles, taken one by one."""
        places, angles = (slots, np.arange(len(slots))), []
        before, vectors = float(np.sum(abs(vectors[places]) ** 2)), vectors.copy()
        for gate in block:
            program = self._register.program((gate,))
            if gate.parameter >= 0:
                sweep = program.sweep(np.zeros(1))
                kind = sweep.kinds[0]
                factors = sweep.factors[kind, slots]
                kept = vectors[places] * (factors != 0)
                brought = -factors * vectors[sweep.sources[kind, slots], places[1]]
                excess = np.vdot(kept, kept) - np.vdot(brought, brought)
                angles.append(np.arctan2(2 * np.vdot(kept, brought).real, excess.real))
            run(program.sweep(np.array(angles[-1:])), vectors)
        self._trainer.work_left -= len(block) * (2e6 + 30 * vectors.size)
        gain = float(np.sum(abs(vectors[places]) ** 2)) - before
        return max(gain, 0.0) / block_cx(block), np.array(angles), vectors

    def _finish(self, draft: Diagonalisation) -> bool:
        """Give the draft a D and offer it; then see how few of D's terms will do."""
        trainer, register = self._trainer, self._register
        states = register.states[assign_slots(register, register.undo(draft))[0]]
        phases, varying = register.energies * trainer.dt, np.bitwise_or.reduce(states ^ states[0])
        if trainer.ansatz.diagonal is None:
            candidates = candidate_terms(qubits_of(int(varying)))
        else:
            candidates = walsh_terms(register.qubits, trainer.ansatz.diagonal)
        allowance = 1e-4 * self._tolerance / trainer.goal.horizon**2
        choices = choose_terms(candidates, states, phases, register.weights, allowance=allowance)
        spent, price = self._cx(draft), trainer.goal.diagonal_cx
        while len(choices) > 1 and not trainer.allows(spent + price(choices[-1][1:])):
            choices.pop()
        holds = False
        for terms in reversed(choices):
            gamma = fit_phases(terms, states, phases, register.weights)
            whole = replace(draft, shape=replace(draft.shape, diagonal=terms)).with_gamma(gamma)
            if not trainer.offer(register.complete(whole)).holds:
                break
            holds = True
        return holds


def _extend(draft: Diagonalisation, block: Gates, angles: Reals) -> Diagonalisation:
    """Put a block at the end of W†, which is the start of W."""
    numbers = iter(range(draft.shape.angles, draft.shape.angles + len(angles)))
    gates = [g._replace(parameter=next(numbers)) if g.parameter >= 0 else g for g in block]
    shape = replace(draft.shape, eigenbasis=(*gates[::-1], *draft.shape.eigenbasis))
    return Diagonalisation(shape, np.append(draft.parameters, angles))


def _without(draft: Diagonalisation, place: int) -> Diagonalisation:
    gates, old = renumber(draft.shape.eigenbasis[:place] + draft.shape.eigenbasis[place + 1 :])
    return Diagonalisation(replace(draft.shape, eigenbasis=gates), draft.parameters[old])


def _is_fresh(block: Gates, pairs: list[tuple[int, ...]]) -> bool:
    """Whether the block does not just repeat the latest entangler on its qubits."""
    pair = next(gate.qubits for gate in block if len(gate.qubits) > 1)
    return next((other for other in pairs if set(other) & set(pair)), None) != pair
