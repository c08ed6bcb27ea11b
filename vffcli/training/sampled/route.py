"""Training on a sampled backend, from the first announcement to the verdict."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from vffcli.backends.sampled.costs import Meter
from vffcli.backends.sampled.device import Device, open_device
from vffcli.backends.state.simulator import COST_STEPS
from vffcli.backends.states import state_vector
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.native import vff_circuit
from vffcli.training.sampled.branch import settle_branch
from vffcli.training.sampled.checks import check_sampled
from vffcli.training.sampled.confidence import CONFIDENCE
from vffcli.training.sampled.experiment import Experiment
from vffcli.training.sampled.geometry import StateGeometry, UnitaryGeometry
from vffcli.training.sampled.judge import Judge
from vffcli.training.sampled.referee import Referee
from vffcli.training.sampled.schedule import choose_scales, longest_power
from vffcli.training.sampled.search import search
from vffcli.training.sampled.shapes import first_shape, random_start
from vffcli.training.sampled.verdict import expected_shots, explain, last_look
from vffcli.training.task import Measurement, Outcome, Task

_STREAM = 3  # Keeps the starts' random numbers apart from the others of the same seed.


def train_sampled(task: Task) -> Outcome:
    """Learn W and D from counts, for the lhst, hst or state cost.

    The result is a function of the seed and the counts alone, so replaying the journal's counts
    resumes it. It has converged only if an upper confidence bound from fresh shots says so.
    """
    backend, seed = check_sampled(task.problem), task.problem.config.seed
    with open_device(backend, seed=seed, purpose="train", monitor=task.trace.monitor) as device:
        return _train(task, device, Meter(task.problem, backend, device))


def _train(task: Task, device: Device, meter: Meter) -> Outcome:
    problem, trace, config = task.problem, task.trace, task.problem.config
    referee = Referee(task)
    experiment = _experiment(task, meter, referee)
    judge = _judge(task, experiment, referee)
    turn = config.evolution.dt * problem.hamiltonian.weight
    scales = choose_scales(turn, meter.step_gates, judge.steps, whole=experiment.whole)
    rng = np.random.default_rng([config.seed, _STREAM])
    first = task.start or random_start(
        first_shape(config.ansatz, problem.hamiltonian.qubits, config.seed), scales.turn, rng
    )
    if device.shots_left is not None:
        meter.reserve = min(meter.most_shots, -(-device.shots_left // 10))
    expected = expected_shots(experiment, judge, config, first, device.shots_left)
    device.announce(expected, is_bound=False)

    found = search(experiment, judge, config, scales, first, warm=task.start is not None, rng=rng)
    meter.reserve = 0
    look = last_look(judge, found.trained, meter.most_shots, device.shots_left)
    trained = _on_branch(found.trained, task)  # Whole turns, which no count can see.
    converged = look is not None and judge.accepts(look)
    floor = experiment.known_floor(trained.shape, judge.steps)
    if not converged:
        trace.warn(explain(found.ending, judge, floor))
    if look is None:
        referee.record(trained)
    else:
        referee.note(trained, look.cost, look.error)

    routed = device.routed(vff_circuit(trained, 1))
    measurement = Measurement(
        cost=look.cost if look else None,
        error=look.error if look else None,
        upper_bound=look.upper_bound if look else None,
        confidence=CONFIDENCE,
        shots_used=device.shots_used,
        circuits_used=device.circuits_used,
        noise_floor=None if meter.noiseless else floor,
        routed_cx_count=routed.cx_count if routed else None,
        routed_depth=routed.depth if routed else None,
    )
    target = None if experiment.whole else config.training.target
    infidelity = referee.infidelity(trained, target.steps) if target else None
    return Outcome(
        trained,
        converged,
        measurement,
        states=None if experiment.whole else found.states,
        target_fidelity=None if infidelity is None else 1 - infidelity,
        arrays=referee.arrays(),
    )


def _experiment(task: Task, meter: Meter, referee: Referee) -> Experiment:
    problem = task.problem
    cost = problem.config.training.cost
    if cost == "state":
        geometry = partial(StateGeometry, state=state_vector(problem))
        return Experiment(meter, geometry, task.trace, referee.note, whole=False)
    unitary = partial(UnitaryGeometry, cost=cost)
    return Experiment(meter, unitary, task.trace, referee.note, whole=True)


def _judge(task: Task, experiment: Experiment, referee: Referee) -> Judge:
    """What the counts must show. A state's target is about exp(−iHt), and they see only U."""
    target = task.problem.config.training.target
    if experiment.whole:
        return Judge(experiment, (1,), task.threshold)
    if target is None:
        return Judge(experiment, COST_STEPS, task.threshold)
    step = min(target.steps, longest_power(experiment.meter.step_gates))
    trotter = referee.trotter_infidelity(target.steps)
    # Angles between states obey the triangle inequality, and grow at most in proportion to k.
    whole = math.asin(math.sqrt(task.threshold))
    angle = whole - math.asin(math.sqrt(trotter or 0.0))
    hopeless = angle <= 0
    if hopeless:
        task.trace.warn(
            f"the Trotter steps alone leave an infidelity of {trotter:.2g} at step "
            f"{target.steps}, which is past the target; raise evolution.order or substeps"
        )
    threshold = math.sin((whole if hopeless else max(angle, whole / 4)) * step / target.steps) ** 2

    def verifies(trained: Diagonalisation) -> bool:
        infidelity = referee.infidelity(trained, target.steps)
        if infidelity is None:
            return step == target.steps and trotter is not None and angle >= whole / 4
        return infidelity <= task.threshold

    return Judge(experiment, (step,), threshold, verifies=verifies, hopeless=hopeless)


def _on_branch(trained: Diagonalisation, task: Task) -> Diagonalisation:
    settled, sure = settle_branch(trained, task.problem)
    if not sure:
        task.trace.warn(
            "D's phases could not all be matched to the energies, so only whole steps of this "
            "circuit can be trusted, and not the spectrum; use a smaller dt or a fuller diagonal"
        )
    return settled
