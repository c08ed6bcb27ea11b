"""Making a circuit right between whole steps, where dt is resonant.

One step cannot tell apart two levels that lie a multiple of 2π/dt apart. Training may then mix
them in W, or give them one phase in D, and only fractional steps show it. H is known, so the cure
is to train on a step too short to resonate, and to scale D's angles up.
"""

from __future__ import annotations

import math
from dataclasses import replace

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem
from vffcli.representations.registry import Registry, registry_of
from vffcli.representations.simulator import Simulator
from vffcli.training.task import Outcome, Task

SHORTER_STEP = "a shorter step, as dt is resonant"
# Two levels lie at most 2·Σ|coefficient| apart. While Σ|coefficient|·dt is under this, which is
# well under π, no two phases come near to differing by 2π.
_CLEAR = 2.5
# The fractions of a step that are tried. A phase that is wrong by a multiple of 2π may look right
# at one of them by chance, but not at all three.
_FRACTIONS = (0.137, 0.382, 0.707)
# Without a resonance, a fraction of a step has less error than a whole one. So many times more
# shows a resonance.
_EXCESS = 10
# Training is repeated if the infidelity between steps is over `_THRESHOLDS` times the threshold,
# or over `_ALWAYS`. If that does not help, an infidelity over `_WARNED` gets a warning.
_THRESHOLDS, _ALWAYS, _WARNED = 100, 1e-3, 1e-4


def without_resonance(task: Task, outcome: Outcome[TimedCircuit]) -> Outcome[TimedCircuit]:
    """The outcome of a training, or of a second one if the first is wrong between steps."""
    problem, trained = task.problem, outcome.trained
    if not isinstance(trained, Diagonalisation) or not may_resonate(problem):
        return outcome
    registry, is_exact = (
        registry_of(problem),
        isinstance(problem.config.backend_for("train"), Exact),
    )
    if is_exact and not task.trace.iterations:
        trainer = registry.trainer
        if not (trainer.forecast().is_searched or trainer.why_not_preferred()):
            return outcome  # An exact construction takes the energies from H.
    simulator = registry.for_stage("train").simulator
    error = error_between_steps(simulator, trained)
    if error <= min(_THRESHOLDS * task.threshold, _ALWAYS):
        return outcome
    # A second training from counts would spend shots that nobody was told of.
    if is_exact and holds(task, simulator, outcome) and (better := _retrained(task, simulator)):
        return better
    if warning := resonance_warning(error):
        task.trace.warn(f"{warning}. Use a smaller dt")
    return outcome


def may_resonate(problem: Problem) -> bool:
    """Whether dt is long enough that two levels could lie 2π/dt apart."""
    if problem.is_periodic:
        return False  # Nothing lies between its steps.
    return problem.hamiltonian.weight * problem.config.evolution.dt > _CLEAR


def error_between_steps(simulator: Simulator, trained: TimedCircuit) -> float:
    """The worst infidelity within the first step, if that is far above the step's own; else 0."""
    steps = [*_FRACTIONS, 1]
    if simulator.problem.config.training.one_state:
        fidelities = simulator.trajectory(trained, steps, ()).fidelity or [None]
    else:
        fidelities = [simulator.average_fidelity(trained, count) for count in steps]
    errors = [1 - fidelity for fidelity in fidelities if fidelity is not None]
    if len(errors) < len(steps):
        return 0.0
    worst = max(errors[:-1])
    # An infidelity is a difference from 1, and has no digits under about 1e-14.
    return worst if worst > max(_EXCESS * errors[-1], 1e-12) else 0.0


def resonance_warning(error: float) -> str | None:
    if error <= _WARNED:
        return None
    return (
        "the circuit gives some levels their energy times dt only modulo 2π. Whole steps are "
        f"right; fractional steps are not, with an infidelity of {error:.2g}"
    )


def _retrained(task: Task, simulator: Simulator) -> Outcome[TimedCircuit] | None:
    """A circuit trained on the exact step dt/m, with γ times m; None unless that helps."""
    problem, trace = task.problem, task.trace
    config, training = problem.config, problem.config.training
    slices = math.ceil(problem.hamiltonian.weight * config.evolution.dt / _CLEAR)
    threshold = task.threshold / slices**2  # Errors add as amplitudes.
    if training.one_state and (target := training.target) and target.steps:
        training = training.filled(
            target=target.model_copy(update={"steps": slices * target.steps})
        )
        threshold = task.threshold
    evolution = config.evolution.filled(dt=config.evolution.dt / slices, method="exact")
    shorter = replace(problem, config=config.filled(evolution=evolution, training=training))
    # Its costs are those of another step, so they enter neither the history nor the snapshots.
    own = replace(trace, marks=[], history=[], strategies=[], warnings=[], threshold=threshold)
    found = Registry(shorter).trainer.train(Task(shorter, threshold, trace=own))
    trace.iterations = own.iterations
    if not isinstance(found.trained, Diagonalisation):
        return None
    trained = found.trained.with_gamma(slices * found.trained.gamma)
    found = replace(found, trained=trained)
    error = error_between_steps(simulator, trained)
    if not holds(task, simulator, found) or error > min(_THRESHOLDS * task.threshold, _ALWAYS):
        return None
    for strategy in (SHORTER_STEP, *own.strategies):
        trace.use(strategy)
    trace.record(simulator.fit(trained).cost, trained)
    return found


def holds(task: Task, simulator: Simulator, outcome: Outcome[TimedCircuit]) -> bool:
    """Whether the training converged, by its own verdict and by the cost of its circuit."""
    if outcome.converged is False:
        return False
    return simulator.fit(outcome.trained).cost <= task.threshold
