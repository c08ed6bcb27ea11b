"""Training for one initial state on the exact backend.

One circuit always exists: an isometry from basis states to the state's levels. It is several times
as long as one that a search finds, but it cannot fail to converge.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space, polar

from vffcli.circuits.ansatz import build_shape, coupling_edges, is_shaped, walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.circuits.parity import route_cx
from vffcli.circuits.shape import Shape, relabel
from vffcli.config.problem import Problem
from vffcli.config.sections import Ansatz
from vffcli.matrices.branch import fit_gamma
from vffcli.matrices.sector import OutOfReachError
from vffcli.matrices.synthesis import synthesise_isometry, synthesise_unitary
from vffcli.representations.protocol import Forecast, Start
from vffcli.representations.state.fixed_ansatz import refit, train_ansatz
from vffcli.representations.state.gate_sets import find_gate_sets
from vffcli.representations.state.goal import DEFAULT_HORIZON, check_state
from vffcli.representations.state.growth import MOST_ANGLES, Grower
from vffcli.representations.state.levels import StateLevels, select_levels
from vffcli.representations.state.simulator import StateSimulator
from vffcli.representations.state.tapering import Tapered, taper
from vffcli.representations.state.trainer import StateTrainer
from vffcli.training.task import Outcome, Task

Starts = Callable[[], Iterable[Start]]

# The shares of the tolerance that go to levels left out, and to symmetries that hold only nearly.
# Larger ones shorten the circuit, and leave less to the fit.
_LEFT_OUT = 0.06
_SLACK = 0.02
# The share of the budget for a search whose W would in general need more than `MOST_ANGLES`. The
# levels may still have a structure that is soon found.
_HOPELESS_SHARE = 0.03


def train_state(task: Task, simulator: StateSimulator, starts: Starts) -> Outcome:
    """Find W and D such that (W·D·W†)^N ψ₀ follows U^N ψ₀, whatever they do to other states.

    Krylov iteration splits ψ₀ into levels, W† learns to take each into an eigenspace of D, and
    every candidate is judged by simulating it out to the horizon.
    """
    problem = task.problem
    trotter_error = check_state(problem, simulator)
    trainer = StateTrainer(task, simulator)
    start = task.start
    if start is not None:
        trainer.offer(start)
    levels, obstacle = None, None
    try:
        if (found := simulator.followed().levels) is None:
            size = len(simulator.followed().start.states)
            raise OutOfReachError(
                f"in its sector of {size:,} basis states, it overlaps too many levels to find"
            )
        # Errors add as amplitudes, so this infidelity is left after the Trotter error's.
        tolerance = (math.sqrt(task.threshold) - math.sqrt(trotter_error)) ** 2
        time = trainer.goal.horizon * trainer.dt
        levels = select_levels(found, time=time, allowance=_LEFT_OUT * tolerance)
        trainer.trace.use("Krylov levels")
        if trainer.ansatz.kind != "auto":
            train_ansatz(trainer, problem, levels, start)
        elif not trainer.done:
            _search(trainer, starts, levels, start, tolerance)
        if not trainer.done and may_synthesise(problem):
            _synthesise(trainer, levels, tolerance)
    except OutOfReachError as error:
        obstacle = f"training cannot fit this state: {error}"
    if not trainer.done:
        _fall_back(trainer, task, starts)
    assert trainer.best is not None
    best = trainer.best
    if not best.converged:
        trainer.trace.warn(obstacle or _why_not(trainer, levels))
    if math.isinf(best.shortfall):
        trainer.trace.warn("the target step lies past what can be simulated, so it is not verified")
    trainer.trace.record(best.cost, best.trained)
    return Outcome(
        best.trained,
        converged=best.converged,
        states=None if levels is None else len(levels.energies),
        target_fidelity=best.target_fidelity,
    )


def _search(
    trainer: StateTrainer,
    starts: Starts,
    levels: StateLevels,
    start: Diagonalisation | None,
    tolerance: float,
) -> None:
    """The automatic ansatz: refit the warm start, if any, and else grow W from several starts."""
    if start is not None:
        with suppress(OutOfReachError):
            refit(trainer, levels, start, by_slots=True)
        if trainer.done:
            return
    edges = coupling_edges(trainer.ansatz, levels.parts.qubits)
    gate_sets = find_gate_sets(levels, edges, slack=_SLACK * tolerance)
    if gate_sets[0].generic_angles > MOST_ANGLES:
        trainer.work_left *= _HOPELESS_SHARE
    for attempt in range(trainer.starts):
        gate_set = gate_sets[attempt // 2 % len(gate_sets)] if attempt % 2 else gate_sets[0]
        grower, before = Grower(trainer, gate_set, tolerance), trainer.best
        if (draft := grower.grow(random_start=attempt % 3 == 2)) is not None:
            grower.shorten(draft)
        if trainer.best is not before:
            trainer.trace.use(gate_set.name)
        if attempt == 0:
            _offer_known(trainer, starts)
        if trainer.exhausted:
            break


def may_synthesise(problem: Problem) -> bool:
    """Whether the config leaves the circuit's form, and the work spent on it, to `auto`."""
    return not is_shaped(problem.config.ansatz) and problem.config.training.max_iterations is None


def _synthesise(trainer: StateTrainer, levels: StateLevels, tolerance: float) -> None:
    """Offer the exact circuit of the levels, unless it is too slow to check or too long."""
    qubits = levels.parts.qubits
    edges = coupling_edges(trainer.ansatz, qubits)
    tapered = taper(levels, edges, slack=_SLACK * tolerance, labels=False)
    sizes = len(tapered.free), len(tapered.levels.energies)
    if is_affordable(qubits, *sizes) and trainer.allows(isometry_cx(*sizes) // 2):
        circuit = synthesise_levels(tapered, trainer.dt, trainer.ansatz, trainer.rng)
        if trainer.offer(circuit) is trainer.best:
            trainer.trace.use("exact synthesis of the levels")


def state_forecast(problem: Problem, simulator: StateSimulator) -> Forecast:
    """What training would give, without training.

    A state counts as solvable if the exact circuit of its levels is in reach, since that serves
    wherever the search fails.
    """
    config, qubits = problem.config, problem.hamiltonian.qubits
    if (propagator := simulator.exact) is None or (found := propagator.levels) is None:
        # The exact circuit of another representation may still serve.
        words = "an initial state that overlaps too many energy levels to find"
        return Forecast(words, False, None, least_cx=0)
    target = problem.step_target
    tolerance = 1 - target.fidelity if target else config.training.threshold or 0.0
    time = (target.steps if target else DEFAULT_HORIZON) * config.evolution.dt
    levels = select_levels(found, time=time, allowance=_LEFT_OUT * tolerance)
    edges = coupling_edges(config.ansatz, qubits)
    sizes = (
        len(taper(levels, edges, slack=_SLACK * tolerance, labels=False).free),
        len(levels.energies),
    )
    is_free = may_synthesise(problem) and config.ansatz.max_cx is None
    words = f"an initial state that overlaps {sizes[1]:,} energy level{'s' * (sizes[1] > 1)}"
    # A search usually ends at about a quarter of the exact circuit's length.
    return Forecast(
        words,
        is_free and is_affordable(qubits, *sizes),
        min(
            isometry_cx(*sizes) // 4,
            sys.maxsize if config.ansatz.max_cx is None else config.ansatz.max_cx,
        ),
        True,
        least_cx=0,
    )


def _offer_known(trainer: StateTrainer, starts: Starts) -> None:
    """Offer other representations' circuits for all states, which serve for any one state."""
    for name, circuit, _ in starts():
        ansatz, qubits = trainer.ansatz, circuit.shape.qubits
        if ansatz.diagonal is not None:
            allowed = set(walsh_terms(qubits, ansatz.diagonal))
            circuit = circuit.with_terms(tuple(t for t in circuit.shape.diagonal if t in allowed))
        fits = circuit.shape.pairs <= set(coupling_edges(ansatz, qubits))
        short = trainer.goal.count_cx(circuit.shape) <= trainer.most_cx
        if fits and short and trainer.offer(circuit) is trainer.best:
            trainer.trace.use(name)


def _fall_back(trainer: StateTrainer, task: Task, starts: Starts) -> None:
    """Make sure of some circuit, of the configured ansatz, where training found none that holds."""
    qubits = task.problem.hamiltonian.qubits
    shape = Shape(qubits, (), ())
    if trainer.ansatz.kind == "auto":
        _offer_known(trainer, starts)
    else:
        shape = build_shape(trainer.ansatz, qubits, seed=task.problem.config.seed)
    if trainer.best is None:
        trainer.offer(Diagonalisation(shape, np.zeros(shape.size)))


def _why_not(trainer: StateTrainer, levels: StateLevels | None) -> str:
    """The warning for a training that did not converge, with the setting to change."""
    ansatz = trainer.ansatz
    if trainer.trace.exhausted:
        mend = "raise `training.max_iterations`"
    elif ansatz.kind != "auto":
        mend = "give the ansatz more `layers` or a larger `diagonal`, or use `kind: auto`"
    elif ansatz.max_cx is not None or ansatz.diagonal is not None:
        mend = "relax `ansatz.max_cx` or `ansatz.diagonal`"
    else:
        mend = "try `ansatz.effort: thorough`, a looser goal, or a state with fewer levels"
    count = len(levels.energies) if levels else 0
    return f"no circuit was found that fits the {count:,} levels of this state; {mend}"


# Judging a circuit costs its gates times the amplitudes of all the levels. This takes a minute.
_MOST_ISOMETRY_WORK = 2e10
_GATES_PER_CX = 7


def isometry_cx(free: int, levels: int) -> int:
    """About how many CX gates W·D·W† takes, for so many levels on so many qubits."""
    slots = 1 << (levels - 1).bit_length()
    return 2 * min(slots << free, 4**free // 2) + slots


def is_affordable(qubits: int, free: int, levels: int) -> bool:
    """Whether that circuit can be simulated in about a minute, to check it."""
    return (
        _GATES_PER_CX * isometry_cx(free, levels) // 2 * (levels << qubits) <= _MOST_ISOMETRY_WORK
    )


def synthesise_levels(
    tapered: Tapered, dt: float, ansatz: Ansatz, rng: np.random.Generator
) -> Diagonalisation:
    """W takes the basis state k of the free qubits to level k, and D gives it that phase."""
    levels, free = tapered.levels, tapered.free
    parts, count = levels.parts, len(levels.energies)
    rows = np.sum([(parts.states >> qubit & 1) << k for k, qubit in enumerate(free)], axis=0)
    vectors = np.zeros((1 << len(free), count), dtype=complex)
    np.add.at(vectors, rows, parts.amplitudes)
    # Tapering drops a little weight, so the levels are made orthogonal again, the heavy ones least.
    vectors, width = polar(vectors)[0], (count - 1).bit_length()
    whole = np.hstack([vectors, null_space(vectors.conj().T)])
    if width + 1 >= len(free):
        gates, theta = synthesise_unitary(whole, rng)
    else:
        gates, theta = synthesise_isometry(whole, 1 << width, rng)
    terms = walsh_terms(width, width)
    gamma = fit_gamma(terms, np.resize(levels.energies * dt, 1 << width))
    shape = relabel(Shape(len(free), gates, terms), dict(enumerate(free)), parts.qubits)
    gates = shape.eigenbasis + inverse(tapered.frame)
    if not ansatz.joins_any_pairs:
        gates = route_cx(gates, coupling_edges(ansatz, parts.qubits))
    return Diagonalisation(replace(shape, eigenbasis=gates), np.concatenate([theta, gamma]))
