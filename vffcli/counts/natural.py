"""The default optimizer: Gauss–Newton steps from counts, with shots that grow as the cost falls."""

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
FIRST_SHOTS = 400
MOST_REPEATS = 64  # Of one circuit in one iteration, while the threshold is within reach.
_SIGNAL = 6  # The wanted ratio of a step's gain to its shot noise.
# Past this, a step would be too short for its gain to show above shot noise.
_MOST_DAMPING = 64.0
# More iterations tell a stall from a slow descent more surely, and each costs shots.
_PATIENCE = 7
_STALL = 0.8  # The share of the cost that, left after `_PATIENCE` iterations, is a stall.
# Averaging t noisy steps gains only √t, so it ends here.
_LONGEST_AVERAGE = 12


def descend_naturally(experiment: Experiment, rule: StoppingRule, attempt: Attempt) -> Ending:
    """Improve the attempt's circuit until it is confirmed, stalls, or noise hides the rest."""
    trace, schedule = experiment.trace, attempt.schedule
    control = _StepControl(min(FIRST_SHOTS, experiment.meter.most_shots))
    if attempt.warm and _good_already(experiment, rule, attempt, control):
        return Ending.CONVERGED
    trace.use("natural gradient from counts")
    held: LocalModel | None = None
    means: list[float] = []
    while not trace.exhausted:
        room = rule.room(attempt.trained)
        most = experiment.meter.most_shots * (MOST_REPEATS if room else 1)
        control.shots = min(control.shots, most)
        found = measure_model(
            experiment, attempt.trained, schedule.steps, control.shots, expected=control.left
        )
        experiment.note(found.centre, *found.measured)
        trace.spend(1, trace.describe(found.measured[0], "measured cost"))
        level = found.level
        if (
            held is not None
            and held.centre is not found.centre
            and not control.accepts(held, found)
        ):
            control.rejected += 1
        else:
            held, attempt.level, control.rejected = found, level, 0
        means.append(held.level.mean)
        gain, noise = held.gains(control.damping)
        control.adapt(held, gain, noise, most)
        # After two steps back it may be the old reading that was lucky, so it is taken again.
        share = 1 / max(control.averaged, 1)
        attempt.trained = held.centre if control.rejected > 1 else held.step(control.damping, share)

        stalled = len(means) > _PATIENCE and means[-1] > _STALL * means[-1 - _PATIENCE]
        stalled = (stalled or control.idle >= 3) and _misfits(experiment, held)
        settled = control.averaged >= _LONGEST_AVERAGE * (3 if room else 1)
        hope = room if stalled or settled else rule.aim(attempt.trained)
        if schedule.forecast(held.level) < hope and attempt.passes(rule):
            return Ending.CONVERGED

        left = 0.0 if stalled and schedule.shortened else control.left
        schedule.climb(attempt.trained, held.level, left, control.shots)
        if schedule.steps != level.steps:
            control.left *= (schedule.top / level.steps[-1]) ** 2
            held, means, control.averaged, control.idle = None, [], 0, 0
        elif stalled:
            return Ending.STALLED
        elif settled:
            return Ending.SETTLED
    return Ending.OUT_OF_ITERATIONS


@dataclass
class _StepControl:
    """The shots, damping and averaging of a descent."""

    shots: int
    left: float = 1.0  # A guess of the cost above the floor.
    damping: float = 1.0
    averaged: int = 0  # The iterations in the running mean.
    rejected: int = 0  # Steps in a row that made things worse.
    idle: int = 0  # Iterations in a row with next to nothing to gain.

    def accepts(self, before: LocalModel, after: LocalModel) -> bool:
        """Whether the step between them stands; damp more where it fell short of its promise."""
        fall = before.level.mean - after.level.mean
        doubt = math.hypot(before.level.error, after.level.error)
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
        """Keep shot noise a little under the gain; out of shots, average the steps instead.

        Taking 1/t of the t-th Newton step leaves the mean of the points that they aim at.
        """
        level = found.level
        self.left = max(level.mean - float(level.doubts.mean()) - gain, noise)
        drowned = gain < noise * (1 + 3 / math.sqrt(max(len(found.slopes), 1)))
        self.averaged = self.averaged + 1 if drowned and found.shots >= 0.9 * most else 0
        self.idle = self.idle + 1 if gain + noise < 0.03 * level.misfit else 0
        # Slopes that could take only a sliver off the cost are not worth resolving.
        growth = _SIGNAL * noise / max(gain, 0.06 * level.misfit, noise, 1e-300)
        self.shots = min(most, max(FIRST_SHOTS, round(found.shots * np.clip(growth, 0.5, 4))))


def _misfits(experiment: Experiment, found: LocalModel) -> bool:
    """Whether a cost is left that is not noise, by a floor measured as finely as that cost."""
    level = found.level
    if level.misfit <= 0:
        return False
    floors = experiment.floors(found.centre, level.steps, found.shots)
    return level.misfit > float(np.mean(floors - level.floors))


def _good_already(
    experiment: Experiment, rule: StoppingRule, attempt: Attempt, control: _StepControl
) -> bool:
    """Find a warm start's cost first: steps from too few shots would only spoil it."""
    trained, schedule = attempt.trained, attempt.schedule
    most = experiment.meter.most_shots * (MOST_REPEATS if rule.room(trained) else 1)
    shots = 10 * control.shots
    while True:
        level = attempt.level = experiment.survey(trained, schedule.steps, min(shots, most))
        if schedule.forecast(level) < 2 * rule.aim(trained):
            if attempt.passes(rule):
                return True
            break
        if level.misfit > 0 or shots >= most:
            break
        shots *= 8
    control.left = max(level.mean, level.error)
    control.shots = min(most, max(control.shots, round(_directions(trained) / control.left)))
    return False


def _directions(trained: Diagonalisation) -> int:
    return min(trained.shape.size, 4**trained.shape.qubits - 1)
