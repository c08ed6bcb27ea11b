"""How a request is cut into jobs that Runtime accepts."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers
from vffcli.devices.program import Work

# Rows times shots, over all the pubs of a job.
EXECUTIONS_PER_JOB = 10_000_000
# The most QPU time that Runtime lets a job take.
SECONDS_PER_JOB = 3 * 3600
# Roughly what loading a job into the control electronics adds to its QPU time.
SECONDS_PER_JOB_OVERHEAD = 2.0
# A job may take this many times its estimate. Less would cancel sound jobs, whose time is lost.
TIME_MARGIN = 2.0


class Pub(NamedTuple):
    """Rows of one work. A row stands several times where one run cannot take all its shots."""

    work: int
    rows: Integers


class PlannedJob(NamedTuple):
    """Runtime gives every pub of a job the same number of shots."""

    shots: int
    pubs: list[Pub]


def executions_per_job(shot_seconds: float) -> int:
    """As many as Runtime takes, or as fit its limit on time with room to spare."""
    if shot_seconds * EXECUTIONS_PER_JOB * TIME_MARGIN <= SECONDS_PER_JOB:
        return EXECUTIONS_PER_JOB
    return max(1, int(SECONDS_PER_JOB / TIME_MARGIN / shot_seconds))


def count_jobs(rows: int, shots: int, *, most_shots: int | None, executions: int) -> int:
    """How many jobs `plan_jobs` makes of so many rows."""
    portions = _portions(shots, most_shots, executions)
    return sum(-(-rows * repeats // (executions // size)) for size, repeats in portions)


def plan_jobs(
    works: list[Work],
    shots: int,
    *,
    most_shots: int | None,
    executions: int,
    row_by_row: Callable[[Work], bool],
) -> list[PlannedJob]:
    """Few jobs that give every row exactly `shots`, at most `most_shots` at a time."""
    jobs: list[PlannedJob] = []
    for size, repeats in _portions(shots, most_shots, executions):
        room = 0
        for index, work in enumerate(works):
            rows = np.repeat(np.arange(len(work.angles)), repeats)
            while len(rows):
                if not room:
                    jobs.append(PlannedJob(size, []))
                    room = executions // size
                taken = 1 if row_by_row(work) else min(room, len(rows))
                jobs[-1].pubs.append(Pub(index, rows[:taken]))
                rows, room = rows[taken:], room - taken
    return jobs


def _portions(shots: int, most_shots: int | None, executions: int) -> list[tuple[int, int]]:
    """The sizes into which a row's shots are cut, each with how many there are of it."""
    parts = -(-shots // min(most_shots or shots, executions))
    each, longer = divmod(shots, parts)
    return [(size, n) for size, n in ((each + 1, longer), (each, parts - longer)) if n]
