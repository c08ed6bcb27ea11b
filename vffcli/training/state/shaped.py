"""Training a circuit whose gates are given: a fixed ansatz, or a warm start."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vffcli.backends.state.orbits import Levels
from vffcli.circuits.ansatz import build_shape, grow, growth_step, starting_layers
from vffcli.circuits.diagonalisation import Diagonalisation, Shape
from vffcli.circuits.gates import inverse
from vffcli.config.problem import Problem
from vffcli.training.adoption import count_layers
from vffcli.training.state.diagonal import assign_slots, fit_phases
from vffcli.training.state.objective import PhaseLeak, SlotLeak
from vffcli.training.state.register import Register
from vffcli.training.state.selection import drop_light_states
from vffcli.training.state.session import Session

_ITERATIONS = 300
_STALL = 0.97
_LENGTHENING = 5


def train_ansatz(
    session: Session, problem: Problem, levels: Levels, start: Diagonalisation | None
) -> None:
    """Train from each start in turn, adding layers where the config allows, until one lasts."""
    ansatz = session.ansatz
    shape = build_shape(ansatz, levels.parts.qubits, seed=problem.config.seed)
    for attempt in range(session.starts):
        if attempt == 0 and start is not None:
            trained, layers = start, count_layers(start.shape, problem) or 0
        else:
            angles = session.rng.uniform(-np.pi, np.pi, shape.angles)
            trained = Diagonalisation(shape, np.append(angles, np.zeros(len(shape.diagonal))))
            layers = starting_layers(ansatz)
        if session.best is None:
            session.offer(trained)
        if attempt:
            session.trace.use("restarts")
        while not (session.done or session.exhausted):
            trained = refit(session, levels, trained, by_slots=attempt % 2 == 0)
            layers += growth_step(ansatz)
            if session.done or layers > (ansatz.max_layers or 0):
                break
            trained = grow(trained, ansatz, session.rng)
            if not session.allows(session.judge.count_cx(trained.shape)):
                break
            session.trace.use("growth")
        if session.done or session.exhausted:
            return


def refit(
    session: Session, levels: Levels, trained: Diagonalisation, *, by_slots: bool
) -> Diagonalisation:
    """Fit θ and γ for a short time, and then for longer ones up to the horizon.

    `by_slots` first sends each level to one basis state, which avoids most local minima but
    asks too much of a D with fewer terms than there are levels.
    """
    gates, tolerance = trained.shape.eigenbasis, session.judge.tolerance
    cut = max((k + 1 for k, gate in enumerate(gates) if gate.parameter >= 0), default=0)
    frame = inverse(gates[cut:])
    framed = Levels(levels.energies, levels.parts.through(frame, np.empty(0)))
    register = Register(drop_light_states(framed, 1e-3 * tolerance), frame, gates[:cut])
    terms = ((), *trained.shape.diagonal)
    draft = Diagonalisation(Shape(register.qubits, gates[:cut], ()), trained.theta)
    energies, goal = register.energies, 1e-4 * tolerance
    longest = session.judge.horizon * session.dt
    time = min(longest, 4 / (float(np.ptp(energies)) or 4 / longest))
    if by_slots and len(terms) >= len(energies) and draft.shape.angles:
        for _ in range(2):
            slots = assign_slots(register, register.undo(draft))[0]
            objective = SlotLeak(register, draft.shape, slots)
            draft, _ = session.descend(objective, draft, goal=goal, iterations=_ITERATIONS)
        gamma = fit_phases(terms, register.states[slots], energies, register.weights)
    else:
        weights = abs(register.undo(draft)) ** 2
        rows = np.maximum(weights.sum(axis=1), np.finfo(float).tiny)
        gamma = fit_phases(terms, register.states, weights @ energies / rows, rows)
    draft = replace(draft, shape=replace(draft.shape, diagonal=terms)).with_gamma(gamma * time)

    def offer(found: Diagonalisation) -> Diagonalisation:
        whole = register.complete(found.with_gamma(found.gamma * session.dt / time))
        return session.offer(whole).trained

    while True:
        draft, _ = session.descend(
            PhaseLeak(register, draft.shape, time),
            draft,
            goal=goal * (time / longest) ** 2,
            iterations=_ITERATIONS,
            stall=_STALL,
            last=time == longest,
            offer=offer,
        )
        trained = offer(draft)
        if time == longest or session.done or session.exhausted:
            return trained
        longer = min(longest, time * _LENGTHENING)
        draft, time = draft.with_gamma(draft.gamma * longer / time), longer
