"""Training a circuit whose gates are given: a fixed ansatz, or a warm start."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vffcli.circuits.ansatz import build_shape, growth_step, starting_layers
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.circuits.shape import Shape
from vffcli.config.problem import Problem
from vffcli.representations.state.diagonal import assign_slots, fit_phases
from vffcli.representations.state.leak import PhaseLeak, SlotLeak
from vffcli.representations.state.levels import StateLevels, drop_light_states
from vffcli.representations.state.subspace import Subspace
from vffcli.representations.state.trainer import StateTrainer
from vffcli.training.growth import count_layers, deepen

# A given ansatz cannot grow, so its descents are long and patient.
_ITERATIONS = 300
_STALL = 0.97
# The time grows by this factor from fit to fit. A larger one may lose the minimum.
_LENGTHENING = 5


def train_ansatz(
    trainer: StateTrainer, problem: Problem, levels: StateLevels, start: Diagonalisation | None
) -> None:
    """Train from each start in turn, adding layers where the config allows, until one holds."""
    ansatz = trainer.ansatz
    shape = build_shape(ansatz, levels.parts.qubits, seed=problem.config.seed)
    for attempt in range(trainer.starts):
        if attempt == 0 and start is not None:
            trained, layers = start, count_layers(start.shape, problem) or 0
        else:
            angles = trainer.rng.uniform(-np.pi, np.pi, shape.angles)
            trained = Diagonalisation(shape, np.append(angles, np.zeros(len(shape.diagonal))))
            layers = starting_layers(ansatz)
        if trainer.best is None:
            trainer.offer(trained)
        if attempt:
            trainer.trace.use("restarts")
        while not (trainer.done or trainer.exhausted):
            trained = refit(trainer, levels, trained, by_slots=attempt % 2 == 0)
            layers += growth_step(ansatz)
            if trainer.done or layers > (ansatz.max_layers or 0):
                break
            more, shallower = growth_step(ansatz), trained
            trained = deepen(trained, ansatz, trainer.rng, layers=more, allows=trainer.affordable)
            if trained is shallower:
                break
            trainer.trace.use("growth")
        if trainer.done or trainer.exhausted:
            return


def refit(
    trainer: StateTrainer, levels: StateLevels, trained: Diagonalisation, *, by_slots: bool
) -> Diagonalisation:
    """Train the angles of a circuit, offer it, and return it.

    The leak after a long time has narrow minima. So θ and γ are fitted for a short time first, and
    then for longer ones, up to the goal's horizon. With `by_slots`, W† first learns to take each
    level to one basis state. That avoids most local minima, but asks too much of a D with fewer
    terms than there are levels.
    """
    gates, tolerance = trained.shape.eigenbasis, trainer.goal.tolerance
    cut = max((k + 1 for k, gate in enumerate(gates) if gate.parameter >= 0), default=0)
    frame = inverse(gates[cut:])
    framed = StateLevels(levels.energies, levels.parts.after(frame, np.empty(0)))
    subspace = Subspace(drop_light_states(framed, 1e-3 * tolerance), frame, gates[:cut])
    terms = ((), *trained.shape.diagonal)
    draft = Diagonalisation(Shape(subspace.qubits, gates[:cut], ()), trained.theta)
    energies, goal = subspace.energies, 1e-4 * tolerance
    longest = trainer.goal.horizon * trainer.dt
    time = min(longest, 4 / (float(np.ptp(energies)) or 4 / longest))
    if by_slots and len(terms) >= len(energies) and draft.shape.angles:
        for _ in range(2):
            slots = assign_slots(subspace, subspace.undo(draft))[0]
            objective = SlotLeak(subspace, draft.shape, slots)
            draft, _ = trainer.descend(objective, draft, goal=goal, iterations=_ITERATIONS)
        gamma = fit_phases(terms, subspace.states[slots], energies, subspace.weights)
    else:
        weights = abs(subspace.undo(draft)) ** 2
        rows = np.maximum(weights.sum(axis=1), np.finfo(float).tiny)
        gamma = fit_phases(terms, subspace.states, weights @ energies / rows, rows)
    draft = replace(draft, shape=replace(draft.shape, diagonal=terms)).with_gamma(gamma * time)

    def offer(found: Diagonalisation) -> Diagonalisation:
        whole = subspace.complete(found.with_gamma(found.gamma * trainer.dt / time))
        return trainer.offer(whole).trained

    while True:
        draft, _ = trainer.descend(
            PhaseLeak(subspace, draft.shape, time),
            draft,
            goal=goal * (time / longest) ** 2,
            iterations=_ITERATIONS,
            stall=_STALL,
            last=time == longest,
            offer=offer,
        )
        trained = offer(draft)
        if time == longest or trainer.done or trainer.exhausted:
            return trained
        longer = min(longest, time * _LENGTHENING)
        draft, time = draft.with_gamma(draft.gamma * longer / time), longer
