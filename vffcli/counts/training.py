"""Training on a sampled backend, from the first announcement to the verdict."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.sections import COST_STEPS
from vffcli.counts.branch import settle_branch
from vffcli.counts.checks import check_sampled
from vffcli.counts.experiment import Experiment
from vffcli.counts.geometry import StateGeometry, UnitaryGeometry
from vffcli.counts.history import NoiselessHistory
from vffcli.counts.messages import expected_circuits, explain, final_estimate
from vffcli.counts.meter import CostMeter
from vffcli.counts.schedule import choose_scales, longest_power
from vffcli.counts.search import search
from vffcli.counts.shapes import first_shape, random_start
from vffcli.counts.stopping import CONFIDENCE, StoppingRule
from vffcli.devices.backends import open_device
from vffcli.devices.device import Device
from vffcli.matrices.states import state_vector
from vffcli.training.task import Measurement, Outcome, Task

_STREAM = 3  # Keeps the starts' random numbers apart from the others of the same seed.
# Of the angle that a state's target allows. The rest is for the Trotter error, which counts cannot
# see; a smaller share takes more shots.
_LEARNING_SHARE = 0.5


def train_sampled(task: Task) -> Outcome:
    """Learn W and D from counts, for the lhst, hst or state cost.

    The result is a function of the seed and the counts alone, so replaying the journal's counts
    resumes it. It has converged only if an upper confidence bound from fresh shots says so.
    """
    backend, seed = check_sampled(task.problem), task.problem.config.seed
    with open_device(backend, seed=seed, purpose="train", monitor=task.trace.monitor) as device:
        return _train(task, device, CostMeter(task.problem, backend, device))


def _train(task: Task, device: Device, meter: CostMeter) -> Outcome:
    problem, trace, config = task.problem, task.trace, task.problem.config
    history = NoiselessHistory(task)
    experiment = _experiment(task, meter, history)
    rule = _stopping_rule(task, experiment)
    turn = config.evolution.dt * problem.hamiltonian.weight
    scales = choose_scales(turn, meter.step_gates, rule.steps, whole=experiment.whole)
    rng = np.random.default_rng([config.seed, _STREAM])
    first = task.start or random_start(
        first_shape(config.ansatz, problem.hamiltonian.qubits, config.seed), scales.turn, rng
    )
    if device.shots_left is not None:
        meter.reserve = min(meter.most_shots, -(-device.shots_left // 10))
    test = meter.program(first.shape, 1)
    expected = expected_circuits(experiment, rule, config, first, device.shots_left)
    device.announce(test, optional=[[device.circuits(test, n)] for n in expected], is_bound=False)

    found = search(experiment, rule, config, scales, first, warm=task.start is not None, rng=rng)
    meter.reserve = 0
    estimate = final_estimate(rule, found.trained, meter.most_shots, device.shots_left)
    trained = _on_branch(found.trained, task)  # Whole turns, which no count can see.
    converged = estimate is not None and rule.accepts(estimate)
    floor = experiment.known_floor(trained.shape, rule.steps)
    if not converged:
        trace.warn(explain(found.ending, rule, floor, meter.limit))
    if estimate is None:
        history.record(trained)
    else:
        history.note(trained, estimate.cost, estimate.error)

    routed = device.routed(trained.bound_circuit(1))
    measurement = Measurement(
        cost=estimate.cost if estimate else None,
        error=estimate.error if estimate else None,
        upper_bound=estimate.upper_bound if estimate else None,
        confidence=CONFIDENCE,
        shots_used=device.shots_used,
        circuits_used=device.circuits_used,
        noise_floor=None if meter.noiseless else floor,
        routed_cx_count=routed.cx_count if routed else None,
        routed_depth=routed.depth if routed else None,
    )
    # Training is over, so the simulation of a state's target can only take the verdict back.
    target = None if experiment.whole else task.problem.step_target
    infidelity = history.infidelity(trained, target.steps) if target else None
    if converged and target and (miss := _target_miss(task, infidelity, target.steps)):
        converged = False
        trace.warn(miss)
    return Outcome(
        trained,
        converged,
        measurement,
        states=None if experiment.whole else found.states,
        target_fidelity=None if infidelity is None else 1 - infidelity,
        arrays=history.arrays(),
    )


def _experiment(task: Task, meter: CostMeter, history: NoiselessHistory) -> Experiment:
    problem = task.problem
    cost = problem.config.training.cost
    if cost == "state":
        geometry = partial(StateGeometry, state=state_vector(problem))
        return Experiment(meter, geometry, task.trace, history.note, whole=False)
    unitary = partial(UnitaryGeometry, cost=cost)
    return Experiment(meter, unitary, task.trace, history.note, whole=True)


def _stopping_rule(task: Task, experiment: Experiment) -> StoppingRule:
    """What the counts must show. A state's target is about exp(−iHt), and they see only U."""
    target = task.problem.step_target
    if experiment.whole:
        return StoppingRule(experiment, (1,), task.threshold)
    if target is None:
        return StoppingRule(experiment, COST_STEPS, task.threshold)
    step = min(target.steps, longest_power(experiment.meter.step_gates))
    # Angles between states obey the triangle inequality, and grow at most in proportion to k.
    angle = _LEARNING_SHARE * math.asin(math.sqrt(task.threshold)) * step / target.steps
    return StoppingRule(experiment, (step,), math.sin(angle) ** 2)


def _target_miss(task: Task, infidelity: float | None, steps: int) -> str | None:
    """Why a circuit that the counts confirm does not meet a state's target, if it does not."""
    confirmed = "the counts confirm that the circuit follows the Trotter steps"
    if infidelity is None:
        return f"{confirmed}, but step {steps:,} of the true evolution is too far to simulate"
    if infidelity > task.threshold:
        return (
            f"{confirmed}, but its fidelity with the true state at step {steps:,} is "
            f"{1 - infidelity:.4g}, which misses the target; raise evolution.order or substeps"
        )
    return None


def _on_branch(trained: Diagonalisation, task: Task) -> Diagonalisation:
    settled, sure = settle_branch(trained, task.problem)
    if not sure:
        task.trace.warn(
            "D's phases could not all be matched to the energies, so only whole steps of this "
            "circuit can be trusted, and not the spectrum; use a smaller dt or a fuller diagonal"
        )
    return settled
