"""How circuits are shared among jobs, so that each job keeps to IBM Runtime's limits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers
from vffcli.devices.program import Work

# Circuits times shots, over all the pubs of a job.
EXECUTIONS_PER_JOB = 10_000_000
# The control instructions that one qubit may get in a job; see `DeviceProperties.instructions`.
INSTRUCTIONS_PER_JOB = 26_800_000
# The most QPU time that Runtime lets a job take.
SECONDS_PER_JOB = 3 * 3600
# Roughly what loading a job into the control electronics adds to its QPU time.
SECONDS_PER_JOB_OVERHEAD = 2.0
# Twirled versions of each circuit. More average better, and take longer to load.
FEWEST_RANDOMISATIONS, _MOST_RANDOMISATIONS = 8, 64
# A job may take this many times its estimate. Less would cancel sound jobs, whose time is lost.
_TIME_MARGIN = 2.0
# Added to the time limit of each job, since the overhead of a short one is known only roughly.
_GRACE_SECONDS = 60


class Pub(NamedTuple):
    """One circuit with rows of angles, which Runtime calls a PUB.

    `work` is an index into the request's works, and `rows` into that work's angles. A row is
    listed several times if one run cannot take all its shots.
    """

    work: int
    rows: Integers


class PlannedJob(NamedTuple):
    """The pubs of one job. Runtime gives all of them the same number of shots."""

    shots: int
    pubs: list[Pub]


class JobLimits(NamedTuple):
    """What bounds the jobs of one request. A device's own `max_shots` is obsolete, and does not.

    Attributes:
        executions: The most circuits times shots in a job.
        instructions: Those on the busiest qubit of the request's longest circuit.
        is_twirled: Whether Runtime runs several random versions of each circuit.
    """

    executions: int
    instructions: int = 0
    is_twirled: bool = False

    def portions(self, shots: int) -> list[tuple[int, int]]:
        """The runs into which one circuit's shots are cut, as (shots, number of such runs).

        Twirling shares a run's shots evenly among its versions. A number with no fit divisor,
        such as the prime 1009, is therefore cut in two that have one: 992 and 17.
        """
        parts = -(-shots // self.executions)
        each, longer = divmod(shots, parts)
        portions = []
        for size, runs in ((each + 1, longer), (each, parts - longer)):
            rest = 0
            if self.is_twirled and not can_be_twirled(size):
                rest = FEWEST_RANDOMISATIONS + (size - FEWEST_RANDOMISATIONS) % 32
            portions += [(size - rest, runs), (rest, runs)]
        return [(size, runs) for size, runs in portions if size and runs]

    def loaded_instructions(self, shots: int) -> int:
        """What one run of the longest circuit loads, with all its twirled versions."""
        return self.instructions * (randomisations(shots) if self.is_twirled else 1)

    def runs_per_job(self, shots: int) -> int:
        """How many runs of so many shots one job holds."""
        loadable = INSTRUCTIONS_PER_JOB // max(1, self.loaded_instructions(shots))
        return max(1, min(self.executions // shots, loadable))


def randomisations(shots: int) -> int:
    """The most twirled versions of a circuit, up to 64, that share these shots evenly."""
    return next(count for count in range(_MOST_RANDOMISATIONS, 0, -1) if shots % count == 0)


def can_be_twirled(shots: int) -> bool:
    """Whether one run of these shots gets enough versions, or else one for each shot."""
    return randomisations(shots) >= min(shots, FEWEST_RANDOMISATIONS)


def executions_per_job(shot_seconds: float) -> int:
    """As many as Runtime takes, or as fit its limit on time with room to spare."""
    if shot_seconds * EXECUTIONS_PER_JOB * _TIME_MARGIN <= SECONDS_PER_JOB:
        return EXECUTIONS_PER_JOB
    return max(1, int(SECONDS_PER_JOB / _TIME_MARGIN / shot_seconds))


def count_jobs(rows: int, shots: int, limits: JobLimits) -> int:
    """How many jobs `plan_jobs` makes of so many rows."""
    portions = limits.portions(shots)
    return sum(-(-rows * runs // limits.runs_per_job(size)) for size, runs in portions)


def plan_jobs(
    works: list[Work], shots: int, limits: JobLimits, *, row_by_row: Callable[[Work], bool]
) -> list[PlannedJob]:
    """Few jobs that give every row exactly `shots`.

    A work for which `row_by_row` is true gets a pub for each of its rows.
    """
    jobs: list[PlannedJob] = []
    for size, runs in limits.portions(shots):
        room = 0
        for index, work in enumerate(works):
            rows = np.repeat(np.arange(len(work.angles)), runs)
            while len(rows):
                if not room:
                    jobs.append(PlannedJob(size, []))
                    room = limits.runs_per_job(size)
                taken = 1 if row_by_row(work) else min(room, len(rows))
                jobs[-1].pubs.append(Pub(index, rows[:taken]))
                rows, room = rows[taken:], room - taken
    return jobs


def time_limits(estimates: Sequence[float], left: float) -> list[int] | None:
    """Each job's `max_execution_time` in whole seconds, or None if `left` seconds are too few.

    Runtime cancels a job at its limit and bills it, so no limit is under the job's estimate. What
    is left beyond the estimates is shared in proportion to them, up to a generous margin.
    """
    least = [math.ceil(estimate) for estimate in estimates]
    if (spare := left - sum(least)) < 0:
        return None
    total = sum(estimates)
    return [
        int(min(_TIME_MARGIN * own + _GRACE_SECONDS, whole + spare * own / total, SECONDS_PER_JOB))
        for own, whole in zip(estimates, least, strict=True)
    ]
