"""Descents, growth and restarts, until one is confirmed or nothing more can be learned."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.schema import Config
from vffcli.counts.experiment import Ending, Experiment
from vffcli.counts.meter import OutOfShots
from vffcli.counts.natural import descend_naturally, sharpen_phases
from vffcli.counts.schedule import Attempt, PowerRange, Schedule
from vffcli.counts.shapes import enlarge, random_start
from vffcli.counts.shift_rule import descend_plainly
from vffcli.counts.stopping import StoppingRule

# Each restart costs as many shots as the first start.
DEFAULT_RESTARTS = 4
PLAIN_ITERATIONS = 1000  # For `gd`, where the config sets no limit.


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The best circuit, why the search ended, and the number of powers k that it was trained at."""

    trained: Diagonalisation
    ending: Ending
    states: int


def search(
    experiment: Experiment,
    rule: StoppingRule,
    config: Config,
    powers: PowerRange,
    first: Diagonalisation,
    *,
    warm: bool,
    rng: np.random.Generator,
) -> SearchResult:
    """Descend from `first`; at a stall, grow the ansatz if that is allowed, else start afresh."""
    attempts: list[Attempt] = []
    ending = Ending.STALLED
    try:
        for attempt in _attempts(experiment, config, powers, first, warm, rng):
            attempts.append(attempt)
            ending = _descend(experiment, rule, config, attempt, rng)
            if ending is not Ending.STALLED or experiment.trace.exhausted:
                break
        best = _best(attempts, ending)
        if ending is not Ending.CONVERGED and best.observed and not rule.headroom(best.trained):
            sharpen_phases(experiment, best, highest=powers.longest)
    except OutOfShots:
        if not attempts:
            return SearchResult(first, Ending.OUT_OF_SHOTS, 0)
        best, ending = _best(attempts, ending), Ending.OUT_OF_SHOTS
    return SearchResult(best.trained, ending, len(best.schedule.steps))


def _attempts(
    experiment: Experiment,
    config: Config,
    powers: PowerRange,
    start: Diagonalisation,
    warm: bool,
    rng: np.random.Generator,
) -> Iterator[Attempt]:
    """The starts to try, in order: each restart, followed by its ever larger ansätze.

    The caller descends from each before it asks for the next, so a larger ansatz begins at the
    circuit where the smaller one stalled.
    """
    restarts = config.training.restarts
    for restart in range(1 + (DEFAULT_RESTARTS if restarts is None else restarts)):
        if restart:
            experiment.trace.use("restarts")
            start, warm = random_start(start.shape, powers.phase_bound, rng), False
        attempt = Attempt(start, Schedule(experiment, powers, start, warm=warm), warm)
        yield attempt
        while (larger := enlarge(attempt.trained, config.ansatz, rng)) is not None:
            experiment.trace.use("growth")
            start = larger
            attempt = Attempt(larger, Schedule(experiment, powers, larger, warm=True), warm=True)
            yield attempt


def _descend(
    experiment: Experiment,
    rule: StoppingRule,
    config: Config,
    attempt: Attempt,
    rng: np.random.Generator,
) -> Ending:
    """Run the config's optimizer on the attempt."""
    training = config.training
    if training.optimizer != "gd":
        return descend_naturally(experiment, rule, attempt)
    fixed = enlarge(attempt.trained, config.ansatz, rng) is None
    return descend_plainly(
        experiment,
        rule,
        attempt,
        rate=training.learning_rate,
        iterations=training.max_iterations or PLAIN_ITERATIONS,
        persist=fixed and training.max_iterations is not None,
    )


def _best(attempts: list[Attempt], ending: Ending) -> Attempt:
    """The attempt to keep: the last if it left no cost above noise, else the one of best score."""
    if ending in (Ending.CONVERGED, Ending.SETTLED):
        return attempts[-1]
    return min(attempts, key=lambda attempt: attempt.score)
