"""Training on a sampled backend, from the first announcement to the verdict.

Counts cannot see the multiples of 2π in D's phases, so those are settled last, from H's terms.
Whole steps of V do not depend on them, but fractional steps and the spectrum do.
"""

from __future__ import annotations

import math
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate, inverse
from vffcli.config.problem import Problem
from vffcli.config.schema import Config
from vffcli.config.sections import COST_STEPS
from vffcli.counts.checks import check_sampled
from vffcli.counts.experiment import Ending, Experiment
from vffcli.counts.geometry import StateGeometry, UnitaryGeometry
from vffcli.counts.history import NoiselessHistory
from vffcli.counts.meter import CostMeter, OutOfShots
from vffcli.counts.schedule import choose_powers, longest_power
from vffcli.counts.search import PLAIN_ITERATIONS, search
from vffcli.counts.shapes import first_shape, random_start
from vffcli.counts.stopping import CONFIDENCE, CostEstimate, StoppingRule
from vffcli.devices.backends import open_device
from vffcli.devices.device import Device
from vffcli.matrices.branch import on_branch, right_branch
from vffcli.matrices.levels import wrap
from vffcli.matrices.operators import (
    apply_gates,
    diagonal_phases,
    hamiltonian_matrix,
    walsh_signs,
)
from vffcli.matrices.states import state_vector
from vffcli.training.task import Measurement, Outcome, Task

_STREAM = 3  # Keeps the starts' random numbers apart from the others of the same seed.
# The share that training may use of the angle between states that a target allows. The rest is for
# the Trotter error, which counts cannot see. A smaller share takes more shots.
_LEARNING_SHARE = 0.5
# About three times what the benchmark's descents take, so that the estimate of shots is generous.
_USUAL_ITERATIONS = 40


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
    phase_bound = config.evolution.dt * problem.hamiltonian.weight
    powers = choose_powers(
        phase_bound, meter.step_gates, rule.steps, whole_unitary=experiment.whole_unitary
    )
    rng = np.random.default_rng([config.seed, _STREAM])
    first = task.start or random_start(
        first_shape(config.ansatz, problem.hamiltonian.qubits, config.seed), powers.phase_bound, rng
    )
    if device.shots_left is not None:
        meter.reserve = min(meter.most_shots, -(-device.shots_left // 10))
    test = meter.program(first.shape, 1)
    expected = _expected_circuits(experiment, rule, config, first, device.shots_left)
    device.announce(test, optional=[[device.circuits(test, n)] for n in expected], is_bound=False)

    found = search(experiment, rule, config, powers, first, warm=task.start is not None, rng=rng)
    meter.reserve = 0
    estimate = _final_estimate(rule, found.trained, meter.most_shots, device.shots_left)
    trained = _on_branch(found.trained, task)  # Whole turns, which no count can see.
    converged = estimate is not None and rule.accepts(estimate)
    floor = experiment.known_floor(trained.shape, rule.steps)
    if not converged:
        trace.warn(_why_unconfirmed(found.ending, rule, floor, meter.limit))
    if estimate is None:
        history.record_true(trained)
    else:
        history.record_measured(trained, estimate.cost, estimate.error)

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
    target = None if experiment.whole_unitary else task.problem.step_target
    infidelity = history.infidelity(trained, target.steps) if target else None
    if converged and target and (miss := _target_miss(task, infidelity, target.steps)):
        converged = False
        trace.warn(miss)
    return Outcome(
        trained,
        converged,
        measurement,
        states=None if experiment.whole_unitary else found.states,
        target_fidelity=None if infidelity is None else 1 - infidelity,
        arrays=history.arrays(),
    )


def _experiment(task: Task, meter: CostMeter, history: NoiselessHistory) -> Experiment:
    """The experiment for the config's cost, with the geometry that belongs to that cost."""
    problem = task.problem
    cost = problem.config.training.cost
    if cost == "state":
        geometry = partial(StateGeometry, state=state_vector(problem))
        return Experiment(meter, geometry, task.trace, history.record_measured, whole_unitary=False)
    unitary = partial(UnitaryGeometry, cost=cost)
    return Experiment(meter, unitary, task.trace, history.record_measured, whole_unitary=True)


def _stopping_rule(task: Task, experiment: Experiment) -> StoppingRule:
    """The powers and the threshold that the counts must confirm.

    A state's target is an infidelity ε with exp(−iHt) at step N, while counts see only U^k, for a k
    that is short enough to run. Its threshold is therefore sin²(s·(k/N)·arcsin √ε), where s is
    `_LEARNING_SHARE`.
    """
    target = task.problem.step_target
    if experiment.whole_unitary:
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
    """The circuit with D's phases matched to the energies, and a warning if some cannot be."""
    if task.problem.is_periodic:
        return trained
    settled, sure = settle_branch(trained, task.problem)
    if not sure:
        task.trace.warn(
            "D's phases could not all be matched to the energies, so only whole steps of this "
            "circuit can be trusted, and not the spectrum; use a smaller dt or a fuller diagonal"
        )
    return settled


def _expected_circuits(
    experiment: Experiment,
    rule: StoppingRule,
    config: Config,
    first: Diagonalisation,
    cap: int | None,
) -> list[int]:
    """How many circuits each request should have: a generous guess for one descent and its check.

    The list ends where the circuits would take more than `cap` shots.
    """
    meter, training = experiment.meter, config.training
    powers = 2 if experiment.whole_unitary else 4
    check = 4 * rule.shots_needed(0.0) if rule.has_enough_shots else meter.most_shots
    if training.optimizer == "gd":
        rotations = int(meter.template(first.shape).incidence(1).any(axis=0).sum())
        circuits = (1 + 2 * rotations) * (1 if experiment.whole_unitary else powers)
        iterations = experiment.trace.allow(training.max_iterations or PLAIN_ITERATIONS)
    else:
        directions = min(first.shape.size, 4**first.shape.qubits - 1)
        circuits = powers * (3 * directions + 1)
        iterations = experiment.trace.allow(_USUAL_ITERATIONS)
    expected = [-(-check // meter.most_shots)] + [circuits] * iterations
    if cap is None:
        return expected
    totals = [min(total, cap // meter.most_shots) for total in accumulate(expected, initial=0)]
    return [after - before for before, after in pairwise(totals) if after > before]


def _final_estimate(
    rule: StoppingRule, trained: Diagonalisation, shots: int, left: int | None
) -> CostEstimate | None:
    """The cost of this very circuit from fresh shots, or None if too few shots are `left`.

    The rule's last estimate is used again if it was of the same circuit.
    """
    if rule.last is not None and rule.last.trained is trained:
        return rule.last
    shots *= len(rule.steps)
    shots = shots if left is None else min(shots, left)
    try:
        return rule.estimate(trained, shots) if shots >= len(rule.steps) else None
    except OutOfShots:
        return None


def _why_unconfirmed(ending: Ending, rule: StoppingRule, floor: float | None, limit: str) -> str:
    """Why the threshold was not confirmed, and what would help."""
    goal = f"the threshold {rule.threshold:.2g}"
    if ending is Ending.OUT_OF_SHOTS:
        return (
            f"{limit} ran out before {goal} was confirmed; this is the best circuit so far. "
            f"Raise {limit} to go on"
        )
    if ending is Ending.OUT_OF_ITERATIONS:
        return f"max_iterations ran out before {goal} was confirmed; raise it to go on"
    if ending is Ending.STALLED:
        above = " above the noise floor" if floor else ""
        return (
            f"the measured cost stalled{above} before {goal} was confirmed; allow more "
            "layers, a fuller diagonal or more restarts"
        )
    if floor is not None and not rule.clears(floor):
        return (
            f"noise puts a floor of about {floor:.2g} under the measured cost, so {goal} cannot "
            "be confirmed; training stopped on the plateau, where the true cost may be far lower"
        )
    return (
        f"the measured cost reached a plateau of shot noise; confirming {goal} takes at least "
        f"{rule.shots_needed(0.0):.1e} shots, so raise backend.shots or the threshold"
    )


_OCCUPIED = 1e-3  # The weight |⟨b|W†|ψ⟩|² from which level b matters to the state.


def settle_branch(trained: Diagonalisation, problem: Problem) -> tuple[Diagonalisation, bool]:
    """Add whole turns to D's phases, to bring phase b nearest to dt·⟨b|W†HW|b⟩.

    Here |b⟩ is a basis state, so that is dt times the energy of eigenvector b. The second result
    says whether D's terms could give every phase that matters its right number of turns.
    """
    hamiltonian, dt = problem.hamiltonian, problem.config.evolution.dt
    if problem.config.training.one_state:
        return _settle_occupied(trained, problem)
    matrix = hamiltonian_matrix(hamiltonian)
    if not on_branch(trained, matrix, dt) or dt * hamiltonian.weight > 1:
        trained = right_branch(trained, matrix, dt)
    return trained, on_branch(trained, matrix, dt)


def _settle_occupied(trained: Diagonalisation, problem: Problem) -> tuple[Diagonalisation, bool]:
    """The same for a circuit that is trained on one state, at the levels that it occupies."""
    shape, parameters = trained.shape, trained.parameters
    weights = abs(apply_gates(inverse(shape.eigenbasis), parameters, state_vector(problem))) ** 2
    occupied = np.argsort(-weights, kind="stable")[: max(1, np.count_nonzero(weights > _OCCUPIED))]
    basis = np.arange(len(weights))[:, None] == occupied
    vectors = apply_gates(shape.eigenbasis, parameters, basis)
    energies = np.zeros(len(occupied))
    for pauli, coefficient in problem.hamiltonian.active:
        # A half turn about P is −iP.
        turned = apply_gates([Gate(*pauli, scale=np.pi)], parameters, vectors)
        energies -= coefficient * np.sum(vectors.conj() * turned, axis=0).imag
    phases = diagonal_phases(shape.diagonal, trained.gamma, shape.qubits)[occupied]
    missing = problem.config.evolution.dt * energies - phases
    missing -= missing[0]
    turns = missing - wrap(missing)
    signs = walsh_signs(shape.diagonal, shape.qubits)[:, occupied].T / 2
    shift = np.linalg.lstsq(signs - signs[0], turns)[0]
    if np.allclose((signs - signs[0]) @ shift, turns, atol=1e-9):
        return (trained.with_gamma(trained.gamma + shift) if turns.any() else trained), True
    return trained, False
