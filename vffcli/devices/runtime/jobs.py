"""How a request is cut into jobs that Runtime accepts."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers
from vffcli.devices.program import Work

# Rows times shots, over all the pubs of a job.
EXECUTIONS_PER_JOB = 10_000_000


class Pub(NamedTuple):
    """Rows of one work. A row stands several times where one run cannot take all its shots."""

    work: int
    rows: Integers


class Job(NamedTuple):
    """Runtime gives every pub of a job the same number of shots."""

    shots: int
    pubs: list[Pub]


def plan_jobs(
    works: list[Work], shots: int, *, most_shots: int | None, row_by_row: Callable[[Work], bool]
) -> list[Job]:
    """Few jobs that give every row exactly `shots`, at most `most_shots` at a time."""
    parts = -(-shots // min(most_shots or shots, EXECUTIONS_PER_JOB))
    each, longer = divmod(shots, parts)
    jobs: list[Job] = []
    for size, repeats in ((each + 1, longer), (each, parts - longer)):
        room = 0
        for index, work in enumerate(works):
            rows = np.repeat(np.arange(len(work.angles)), repeats)
            while len(rows):
                if not room:
                    jobs.append(Job(size, []))
                    room = EXECUTIONS_PER_JOB // size
                taken = 1 if row_by_row(work) else min(room, len(rows))
                jobs[-1].pubs.append(Pub(index, rows[:taken]))
                rows, room = rows[taken:], room - taken
    return jobs
