"""The automatic ansatz: add gates to W until the levels fit, and then take gates out again.

New gates go next to D, where at angles of zero they leave the leak as it is.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.ansatz import renumber, walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gates
from vffcli.circuits.shape import Shape
from vffcli.hamiltonians.pauli import qubits_of
from vffcli.matrices.sparse_vectors import Amplitudes
from vffcli.representations.state.diagonal import (
    assign_slots,
    candidate_terms,
    choose_terms,
    fit_phases,
)
from vffcli.representations.state.gate_sets import AnsatzGateSet, block_cx
from vffcli.representations.state.kernels import apply_circuit
from vffcli.representations.state.leak import SlotLeak
from vffcli.representations.state.trainer import StateTrainer
from vffcli.training.selection import prune

# With more angles than this an iteration takes seconds, and a descent would use the whole budget.
MOST_ANGLES = 4_000

# The blocks added between descents, as a share of W's. Fewer give shorter circuits, more slowly.
_GROWTH = 0.08
# The iterations of one descent. W grows afterwards anyway, so it need not reach the minimum.
_ITERATIONS = 60
# The size of the random offset of a new angle, since zero is often a saddle point.
_JITTER = 1e-3
# The entanglers tried for removal in each round, at a descent each.
_REMOVALS = 6
# The angles of a random start, over the number of unknowns. More make local minima rarer, and cost
# gates.
_SPARE = 1.2


class Grower:
    """The search within one gate set. `tolerance` is the infidelity that learning may cause."""

    def __init__(self, trainer: StateTrainer, gate_set: AnsatzGateSet, tolerance: float) -> None:
        self._trainer, self._gate_set, self._subspace = trainer, gate_set, gate_set.subspace
        self._tolerance = tolerance
        # The infidelity is at least about twice the weight that is out of place, or left out.
        self._useful_leak = tolerance / 1.8 - (1 - float(np.sum(self._subspace.weights)))
        self._goal = tolerance * 1e-4

    def grow(self, *, random_start: bool) -> Diagonalisation | None:
        """Descend and add blocks in turn, and give the first draft that meets the goal.

        The result is None if the budget runs out, or the draft grows longer than the best circuit
        so far. With `random_start`, it begins from a long W at random angles.
        """
        trainer, gate_set = self._trainer, self._gate_set
        draft = Diagonalisation(Shape(self._subspace.qubits, (), ()), np.empty(0))
        count = sum(gate.parameter >= 0 for gate in gate_set.opening)
        spread = np.pi if random_start else _JITTER
        draft = _extend(draft, gate_set.opening, trainer.rng.uniform(-spread, spread, count))
        if trainer.best is None:
            self._offer_with_diagonal(draft)
        if random_start and not trainer.done:
            draft = self._add_random_rounds(draft)
        while self._cx(draft) <= self._trainer.most_cx:
            draft, leak = self._descend(draft)
            if (leak <= self._useful_leak or not trainer.done) and self._offer_with_diagonal(draft):
                return draft
            full = draft.shape.angles >= min(MOST_ANGLES, 3 * gate_set.generic_angles + 40)
            if trainer.exhausted or leak <= self._goal or full or not gate_set.blocks:
                break
            draft = self._add_blocks(draft, leak)
        return None

    def shorten(self, draft: Diagonalisation) -> None:
        """Take out entanglers one by one, for as long as the other gates can make up for them."""
        prune(draft, self._removals, self._refit)

    def _removals(self, draft: Diagonalisation) -> list[Diagonalisation]:
        """The draft without one entangler, for the few whose loss raises the leak least."""
        if self._trainer.exhausted:
            return []
        gates = draft.shape.eigenbasis
        trials = [_without(draft, k) for k, gate in enumerate(gates) if len(gate.qubits) > 1]
        self._trainer.work_left -= len(trials) * len(gates) * 1e5
        return sorted(trials, key=self._leak)[:_REMOVALS]

    def _refit(self, draft: Diagonalisation) -> Diagonalisation | None:
        """The draft after a descent, if it then meets the goal."""
        draft, leak = self._descend(draft)
        return draft if leak <= self._useful_leak and self._offer_with_diagonal(draft) else None

    def _add_random_rounds(self, draft: Diagonalisation) -> Diagonalisation:
        """Add rounds of all the blocks at random angles, until there are enough parameters.

        Growing block by block can get stuck, when one level could reach its slot only by disturbing
        others that have reached theirs. A random start has no such order.
        """
        trainer, gates = self._trainer, sum(self._gate_set.blocks, ())
        count = sum(gate.parameter >= 0 for gate in gates)
        wanted = min(MOST_ANGLES - count, _SPARE * self._gate_set.generic_angles)
        while count and draft.shape.angles < wanted:
            longer = _extend(draft, gates, trainer.rng.uniform(-np.pi, np.pi, count))
            if self._cx(longer) > trainer.most_cx:
                break
            draft = longer
        return draft

    def _cx(self, draft: Diagonalisation) -> int:
        """The CX gates of W and W†, with the frame."""
        return 2 * block_cx(self._subspace.frame + draft.shape.eigenbasis)

    def _leak(self, draft: Diagonalisation) -> float:
        return assign_slots(self._subspace, self._subspace.undo(draft))[1]

    def _descend(self, draft: Diagonalisation) -> tuple[Diagonalisation, float]:
        """Minimise the leak and assign the slots again, in turn; give the draft and its leak."""
        slots, leak = assign_slots(self._subspace, self._subspace.undo(draft))
        for _ in range(3 if draft.shape.angles else 0):
            objective = SlotLeak(self._subspace, draft.shape, slots)
            draft, reached = self._trainer.descend(
                objective,
                draft,
                goal=self._goal,
                iterations=_ITERATIONS,
                offer=self._offer_with_diagonal,
            )
            slots, leak = assign_slots(self._subspace, self._subspace.undo(draft))
            if leak >= 0.95 * reached:
                break
        return draft, leak

    def _add_blocks(self, draft: Diagonalisation, leak: float) -> Diagonalisation:
        """Add blocks one by one, each drawn at random, with better odds the more it gains."""
        rng, blocks = self._trainer.rng, self._gate_set.blocks
        vectors = self._subspace.undo(draft)
        slots = assign_slots(self._subspace, vectors)[0]
        pairs = [gate.qubits for gate in draft.shape.eigenbasis if len(gate.qubits) > 1]
        count = int(_GROWTH * len(pairs) * (0.25 if leak < 3 * self._useful_leak else 1))
        for done in range(max(1, count)):
            fresh = [block for block in blocks if _is_no_repeat(block, pairs)] or list(blocks)
            trials = [self._gain_of(block, vectors, slots) for block in fresh]
            gains = np.array([gain for gain, _, _ in trials]) + 1e-9 * leak
            choice = int(np.argmax(gains * rng.exponential(size=len(gains))))
            _, angles, vectors = trials[choice]
            longer = _extend(
                draft, fresh[choice], angles + _JITTER * leak**0.5 * rng.normal(size=len(angles))
            )
            if done and self._cx(longer) > self._trainer.most_cx:
                break
            draft = longer
            pairs[:0] = [gate.qubits for gate in fresh[choice][::-1] if len(gate.qubits) > 1]
        return draft

    def _gain_of(
        self, block: Gates, vectors: Amplitudes, slots: np.ndarray
    ) -> tuple[float, Reals, Amplitudes]:
        """The weight that a block brings into the slots for each of its CX gates.

        Its angles are chosen one after another, each in closed form. They are returned too, with
        the vectors after the block.
        """
        places, angles = (slots, np.arange(len(slots))), []
        before, vectors = float(np.sum(abs(vectors[places]) ** 2)), vectors.copy()
        for gate in block:
            circuit = self._subspace.prepare((gate,))
            if gate.parameter >= 0:
                tables = circuit.tables(np.zeros(1))
                kind = tables.kinds[0]
                factors = tables.factors[kind, slots]
                kept = vectors[places] * (factors != 0)
                brought = -factors * vectors[tables.sources[kind, slots], places[1]]
                excess = np.vdot(kept, kept) - np.vdot(brought, brought)
                angles.append(np.arctan2(2 * np.vdot(kept, brought).real, excess.real))
            apply_circuit(circuit.tables(np.array(angles[-1:])), vectors)
        self._trainer.work_left -= len(block) * (2e6 + 30 * vectors.size)
        gain = float(np.sum(abs(vectors[places]) ** 2)) - before
        return max(gain, 0.0) / block_cx(block), np.array(angles), vectors

    def _offer_with_diagonal(self, draft: Diagonalisation) -> bool:
        """Fit a D to the draft's slots, and offer the circuit; say whether it meets the goal.

        If it does, it is offered again with one term less each time, until it no longer does.
        """
        trainer, subspace = self._trainer, self._subspace
        states = subspace.states[assign_slots(subspace, subspace.undo(draft))[0]]
        phases, varying = subspace.energies * trainer.dt, np.bitwise_or.reduce(states ^ states[0])
        if trainer.ansatz.diagonal is None:
            candidates = candidate_terms(qubits_of(int(varying)))
        else:
            candidates = walsh_terms(subspace.qubits, trainer.ansatz.diagonal)
        allowance = 1e-4 * self._tolerance / trainer.goal.horizon**2
        choices = choose_terms(candidates, states, phases, subspace.weights, allowance=allowance)
        spent, price = self._cx(draft), trainer.goal.diagonal_cx
        while len(choices) > 1 and not trainer.allows(spent + price(choices[-1][1:])):
            choices.pop()
        holds = False
        for terms in reversed(choices):
            gamma = fit_phases(terms, states, phases, subspace.weights)
            whole = replace(draft, shape=replace(draft.shape, diagonal=terms)).with_gamma(gamma)
            if not trainer.offer(subspace.complete(whole)).holds:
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
    """The draft without the gate at this index."""
    gates, old = renumber(draft.shape.eigenbasis[:place] + draft.shape.eigenbasis[place + 1 :])
    return Diagonalisation(replace(draft.shape, eigenbasis=gates), draft.parameters[old])


def _is_no_repeat(block: Gates, pairs: list[tuple[int, ...]]) -> bool:
    """Whether the block does not just repeat the latest entangler on its qubits."""
    pair = next(gate.qubits for gate in block if len(gate.qubits) > 1)
    return next((other for other in pairs if set(other) & set(pair)), None) != pair
