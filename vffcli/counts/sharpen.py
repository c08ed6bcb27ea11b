"""A last fit of the eigenphases on high powers of U."""

from __future__ import annotations

from vffcli.counts.experiment import Experiment
from vffcli.counts.local_model import measure_model
from vffcli.counts.schedule import Attempt

_LEAST_CONTRAST = 0.3  # Relative to k = 1. What k·contrast can give peaks at 1/e.
_LOST = 0.15  # A cost above the floor at which the phases may have slipped a turn.
# Fits that are averaged at the last k, which halves their shot noise.
_ROUNDS = 4


def sharpen_phases(experiment: Experiment, attempt: Attempt, *, highest: float) -> None:
    """Refit γ alone on U^k, doubling k until noise has washed the signal out.

    An error in W stays bounded at any time, while one in γ grows with it and sets the horizon.
    At k it shows k times larger, however high the noise floor of the cost itself. Each fit is
    fine enough that the next k starts in the right valley.
    """
    shots = experiment.meter.most_shots
    steps = max(attempt.level.steps) if attempt.level else 1
    first = experiment.contrasts(attempt.trained, (1,))[0]
    rounds = 0
    while rounds < _ROUNDS:
        found = measure_model(
            experiment, attempt.trained, (steps,), shots, expected=1, phases_only=True
        )
        gain, noise = found.gains(0.0)
        contrast = found.weights[0]
        if max(found.level.misfit, gain + 9 * noise) > _LOST * contrast:
            return
        rounds += 1
        attempt.trained = found.step(0.0, 1 / rounds)
        experiment.trace.use("eigenphases sharpened on powers of U")
        if rounds == 1 and 2 * steps <= highest:
            later = experiment.contrasts(attempt.trained, (2 * steps,))[0]
            if later >= _LEAST_CONTRAST * first:
                steps, rounds = 2 * steps, 0
