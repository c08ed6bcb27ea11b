"""The default optimizer: Gauss–Newton steps from counts, with shots that grow as the cost falls.

It is also called natural gradient descent, since its matrix is the metric of V's own geometry.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.counts.experiment import Ending, Experiment
from vffcli.counts.local_model import LocalModel, measure_model
from vffcli.counts.schedule import Attempt
from vffcli.counts.stopping import StoppingRule

# Enough to see slopes while the cost is near 1. Shots grow as it falls.
_FIRST_SHOTS = 400
_ITERATION_REPEATS = 64  # The most runs of a circuit in an iteration, each with `shots`.
_SIGNAL = 6  # The wanted ratio of a step's gain to its shot noise.
# Past this, a step would be too short for its gain to show above shot noise.
_MOST_DAMPING = 64.0
# More iterations tell a stall from a slow descent more surely, and each costs shots.
_PATIENCE = 7
_STALL = 0.8  # The share of the cost that, left after `_PATIENCE` iterations, is a stall.
# Averaging t noisy steps gains only √t, so it ends here.
_LONGEST_AVERAGE = 12
# Sharpening raises k while the contrast keeps this share of its value at k = 1. What it can learn
# goes as k·contrast, which peaks where the share is 1/e.
_SHARPENING_CONTRAST = 0.3
_SLIPPED_COST = 0.15  # A cost above the floor at which the phases may be off by a whole turn.
_SHARPENING_FITS = 4  # So many are averaged at the last k, which halves their shot noise.


def descend_naturally(experiment: Experiment, rule: StoppingRule, attempt: Attempt) -> Ending:
    """Improve the attempt's circuit until it is confirmed, stalls, or noise hides the rest.

    Each iteration measures a quadratic model of the cost at the current circuit. If the cost has
    risen significantly, the last step is taken again from the model before, with more damping. The
    iteration then adapts the shots, steps, asks the stopping rule if the cost looks low enough, and
    raises the power k if the fit allows.
    """
    trace, schedule = experiment.trace, attempt.schedule
    control = _StepControl(min(_FIRST_SHOTS, experiment.meter.most_shots))
    if attempt.warm and _check_warm_start(experiment, rule, attempt, control):
        return Ending.CONVERGED
    trace.use("natural gradient from counts")
    accepted: LocalModel | None = None
    means: list[float] = []
    while not trace.exhausted:
        headroom = rule.headroom(attempt.trained)
        most = experiment.meter.most_shots * (_ITERATION_REPEATS if headroom else 1)
        control.shots = min(control.shots, most)
        found = measure_model(
            experiment, attempt.trained, schedule.steps, control.shots, expected=control.remaining
        )
        experiment.on_iteration(found.centre, *found.measured)
        trace.spend(1, trace.describe(found.measured[0], "measured cost"))
        observed = found.observed
        if (
            accepted is not None
            and accepted.centre is not found.centre
            and not control.accepts(accepted, found)
        ):
            control.rejected += 1
        else:
            accepted, attempt.observed, control.rejected = found, observed, 0
        means.append(accepted.observed.mean)
        gain, noise = accepted.gains(control.damping)
        control.adapt(accepted, gain, noise, most)
        # After two steps back it may be the old reading that was lucky, so it is taken again.
        share = 1 / max(control.averaged, 1)
        attempt.trained = (
            accepted.centre if control.rejected > 1 else accepted.step(control.damping, share)
        )

        stalled = len(means) > _PATIENCE and means[-1] > _STALL * means[-1 - _PATIENCE]
        stalled = (stalled or control.idle >= 3) and _is_above_floor(experiment, accepted)
        settled = control.averaged >= _LONGEST_AVERAGE * (3 if headroom else 1)
        worth_checking = (
            headroom if stalled or settled else rule.cost_worth_checking(attempt.trained)
        )
        if schedule.forecast(accepted.observed) < worth_checking and attempt.is_confirmed(rule):
            return Ending.CONVERGED

        remaining = 0.0 if stalled and schedule.shortened else control.remaining
        schedule.raise_power(attempt.trained, accepted.observed, remaining, control.shots)
        if schedule.steps != observed.steps:
            control.remaining *= (schedule.top / observed.steps[-1]) ** 2
            accepted, means, control.averaged, control.idle = None, [], 0, 0
        elif stalled:
            return Ending.STALLED
        elif settled:
            return Ending.SETTLED
    return Ending.OUT_OF_ITERATIONS


@dataclass
class _StepControl:
    """What a descent adapts as it goes: the shots of each circuit, the damping and averaging."""

    shots: int
    remaining: float = 1.0  # A guess of the cost above the floor after the next step.
    damping: float = 1.0
    averaged: int = 0  # The iterations in the running mean.
    rejected: int = 0  # Steps in a row that made things worse.
    idle: int = 0  # Iterations in a row with next to nothing to gain.

    def accepts(self, before: LocalModel, after: LocalModel) -> bool:
        """Whether the step between two models is kept, which it is unless the cost clearly rose.

        As in a trust-region method, the damping rises if the cost fell by much less than the model
        predicted, and falls if the prediction was good.
        """
        fall = before.observed.mean - after.observed.mean
        doubt = math.hypot(before.observed.error, after.observed.error)
        promised = before.gains(self.damping)[0]
        if fall < -2.5 * doubt:
            self.damping = min(4 * self.damping, _MOST_DAMPING)
            return False
        if fall + doubt < promised / 4:
            self.damping = min(2 * self.damping, _MOST_DAMPING)
        elif fall + doubt > promised / 2:
            self.damping = max(self.damping / 2, 0.1)
        return True

    def adapt(self, found: LocalModel, gain: float, noise: float, most: int) -> None:
        """Choose the next iteration's shots, so that a step gains several times its shot noise.

        `gain` and `noise` are those of `LocalModel.gains`. Once the shots have reached `most` and
        noise still hides the gain, the steps are averaged instead: taking 1/t of the t-th Newton
        step leaves the circuit at the mean of the points that those steps aim at.
        """
        observed = found.observed
        self.remaining = max(observed.mean - float(observed.floor_errors.mean()) - gain, noise)
        is_noise = gain < noise * (1 + 3 / math.sqrt(max(len(found.slopes), 1)))
        self.averaged = self.averaged + 1 if is_noise and found.shots >= 0.9 * most else 0
        self.idle = self.idle + 1 if gain + noise < 0.03 * observed.misfit else 0
        # Slopes that could take only a sliver off the cost are not worth resolving.
        growth = _SIGNAL * noise / max(gain, 0.06 * observed.misfit, noise, 1e-300)
        self.shots = min(most, max(_FIRST_SHOTS, round(found.shots * np.clip(growth, 0.5, 4))))


def _is_above_floor(experiment: Experiment, found: LocalModel) -> bool:
    """Whether the measured cost is significantly above the noise floor.

    Before that is believed, the floor is measured with as many shots as the cost.
    """
    observed = found.observed
    if observed.misfit <= 0:
        return False
    floors = experiment.floors(found.centre, observed.steps, found.shots)
    return observed.misfit > float(np.mean(floors - observed.floors))


def _check_warm_start(
    experiment: Experiment, rule: StoppingRule, attempt: Attempt, control: _StepControl
) -> bool:
    """Measure a warm start's cost, and say whether it already meets the threshold.

    If it does not, the descent's first shots are set to suit that cost. Steps from the usual few
    shots would add more noise than a good start has error.
    """
    trained, schedule = attempt.trained, attempt.schedule
    most = experiment.meter.most_shots * (_ITERATION_REPEATS if rule.headroom(trained) else 1)
    shots = 10 * control.shots
    while True:
        observed = attempt.observed = experiment.measure_costs(
            trained, schedule.steps, min(shots, most)
        )
        if schedule.forecast(observed) < 2 * rule.cost_worth_checking(trained):
            if attempt.is_confirmed(rule):
                return True
            break
        if observed.misfit > 0 or shots >= most:
            break
        shots *= 8
    control.remaining = max(observed.mean, observed.error)
    control.shots = min(most, max(control.shots, round(_directions(trained) / control.remaining)))
    return False


def _directions(trained: Diagonalisation) -> int:
    """At most how many independent ways V can move: by its parameters, and within SU(2ⁿ)."""
    return min(trained.shape.size, 4**trained.shape.qubits - 1)


def sharpen_phases(experiment: Experiment, attempt: Attempt, *, highest: float) -> None:
    """Refit D's angles γ alone on U^k, doubling k up to `highest` or until noise hides the signal.

    An error in W stays bounded at any time, while one in γ grows with time and sets the horizon. At
    the power k it shows k times larger, however high the noise floor is. Each fit is fine enough
    that the next k starts near the right minimum.
    """
    shots = experiment.meter.most_shots
    steps = max(attempt.observed.steps) if attempt.observed else 1
    first = experiment.contrasts(attempt.trained, (1,))[0]
    rounds = 0
    while rounds < _SHARPENING_FITS:
        found = measure_model(
            experiment, attempt.trained, (steps,), shots, expected=1, phases_only=True
        )
        gain, noise = found.gains(0.0)
        contrast = found.weights[0]
        if max(found.observed.misfit, gain + 9 * noise) > _SLIPPED_COST * contrast:
            return
        rounds += 1
        attempt.trained = found.step(0.0, 1 / rounds)
        experiment.trace.use("eigenphases sharpened on powers of U")
        if rounds == 1 and 2 * steps <= highest:
            later = experiment.contrasts(attempt.trained, (2 * steps,))[0]
            if later >= _SHARPENING_CONTRAST * first:
                steps, rounds = 2 * steps, 0
