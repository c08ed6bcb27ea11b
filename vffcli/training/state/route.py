"""Training for one initial state on the exact backend."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from vffcli.backends.state.orbits import Levels
from vffcli.backends.state.sector import OutOfReachError
from vffcli.backends.state.simulator import StateSimulator
from vffcli.circuits.ansatz import build_shape, coupling_edges
from vffcli.circuits.diagonalisation import Diagonalisation, Shape
from vffcli.training.adoption import adopt
from vffcli.training.state.checks import check_state
from vffcli.training.state.growth import MOST_ANGLES, Grower
from vffcli.training.state.known import known_circuits
from vffcli.training.state.moves import find_families
from vffcli.training.state.selection import select_levels
from vffcli.training.state.session import Session
from vffcli.training.state.shaped import refit, train_ansatz
from vffcli.training.task import Outcome, Task

# Shares of the tolerance: for levels left out, and for symmetries that are only approximate.
_LEFT_OUT = 0.06
_SLACK = 0.02
# Where counting parameters gives no hope, the levels may still have a structure that is soon found.
_HOPELESS_SHARE = 0.03


def train_state(task: Task) -> Outcome:
    """Find W and D such that (W·D·W†)^N ψ₀ follows U^N ψ₀, whatever they do to other states.

    Krylov iteration splits ψ₀ into levels, W† learns to take each into an eigenspace of D, and
    every candidate is judged by simulating it out to the horizon.
    """
    problem, simulator = task.problem, StateSimulator(task.problem)
    trotter_error = check_state(problem, simulator)
    session = Session(task, simulator)
    start = None if task.start is None else adopt(task.start, problem)
    if start is not None:
        session.offer(start)
    levels, obstacle = None, None
    try:
        if (found := simulator.followed().levels) is None:
            size = len(simulator.followed().start.states)
            raise OutOfReachError(
                f"in its sector of {size:,} basis states, it overlaps too many levels to find"
            )
        # Amplitudes add, and a Trotter error has taken its part.
        tolerance = (math.sqrt(task.threshold) - math.sqrt(trotter_error)) ** 2
        time = session.judge.horizon * session.dt
        levels = select_levels(found, time=time, allowance=_LEFT_OUT * tolerance)
        session.trace.use("Krylov levels")
        if session.ansatz.kind != "auto":
            train_ansatz(session, problem, levels, start)
        elif not session.done:
            _search(session, task, levels, start, tolerance)
    except OutOfReachError as error:
        obstacle = f"training cannot fit this state: {error}"
    if not session.done:
        _fall_back(session, task)
    assert session.best is not None
    best = session.best
    if not best.converged:
        session.trace.warn(obstacle or _why_not(session, levels))
    if math.isinf(best.error):
        session.trace.warn("the target step lies past what can be simulated, so it is not verified")
    session.trace.record(best.cost, best.trained)
    return Outcome(
        best.trained,
        converged=best.converged,
        states=None if levels is None else len(levels.energies),
        target_fidelity=best.target_fidelity,
    )


def _search(
    session: Session, task: Task, levels: Levels, start: Diagonalisation | None, tolerance: float
) -> None:
    if start is not None:
        with suppress(OutOfReachError):
            refit(session, levels, start, by_slots=True)
        if session.done:
            return
    edges = coupling_edges(session.ansatz, levels.parts.qubits)
    families = find_families(levels, edges, slack=_SLACK * tolerance)
    if families[0].generic_angles > MOST_ANGLES:
        session.work_left *= _HOPELESS_SHARE
    for attempt in range(session.starts):
        family = families[attempt // 2 % len(families)] if attempt % 2 else families[0]
        grower, before = Grower(session, family, tolerance), session.best
        if (draft := grower.grow(scatter=attempt % 3 == 2)) is not None:
            grower.prune(draft)
        if session.best is not before:
            session.trace.use(family.name)
        if attempt == 0:
            _offer_known(session, task)
        if session.exhausted:
            break


def _offer_known(session: Session, task: Task) -> None:
    for name, circuit in known_circuits(task.problem).items():
        count = session.judge.count_cx(circuit.shape)
        if count <= session.most_cx and session.offer(circuit) is session.best:
            session.trace.use(name)


def _fall_back(session: Session, task: Task) -> None:
    """Make sure of some circuit, of the configured ansatz, where training found none that lasts."""
    qubits = task.problem.hamiltonian.qubits
    shape = Shape(qubits, (), ())
    if session.ansatz.kind == "auto":
        _offer_known(session, task)
    else:
        shape = build_shape(session.ansatz, qubits, seed=task.problem.config.seed)
    if session.best is None:
        session.offer(Diagonalisation(shape, np.zeros(shape.size)))


def _why_not(session: Session, levels: Levels | None) -> str:
    ansatz = session.ansatz
    if session.trace.exhausted:
        mend = "raise `training.max_iterations`"
    elif ansatz.kind != "auto":
        mend = "give the ansatz more `layers` or a larger `diagonal`, or use `kind: auto`"
    elif ansatz.max_cx is not None or ansatz.diagonal is not None:
        mend = "relax `ansatz.max_cx` or `ansatz.diagonal`"
    else:
        mend = "try `ansatz.effort: thorough`, a looser goal, or a state with fewer levels"
    count = len(levels.energies) if levels else 0
    return f"no circuit was found that fits the {count:,} levels of this state; {mend}"
