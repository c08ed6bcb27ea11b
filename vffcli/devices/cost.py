"""What circuits cost in jobs, shots and QPU time, worked out before any is sent."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vffcli.devices.jobs import SECONDS_PER_JOB_OVERHEAD, count_jobs, executions_per_job
from vffcli.errors import VffError


class Circuits(NamedTuple):
    """So many circuits, one shot of which takes this long. Without a device it takes no time."""

    number: int
    shot_seconds: float


# The circuits that are sent together. The next request waits for their counts.
Request = Sequence[Circuits]


class Cost(NamedTuple):
    jobs: int
    shots: int
    qpu_seconds: float


@dataclass(frozen=True)
class Quote:
    """What a stage expects to spend, and its main circuit as the device would run it."""

    device: str
    jobs: int
    shots: int
    shots_are_bound: bool
    qpu_seconds: float | None
    routed_cx_count: int | None
    routed_depth: int | None
    expected_fidelity: float | None
    physical_qubits: list[int] | None


class DryRunEnded(Exception):
    """A dry run has come to where the stage would send its first job."""

    def __init__(self, quote: Quote) -> None:
        self.quote = quote


class ShotsExhausted(VffError):
    """The next circuits would pass `max_shots` or `max_qpu_seconds`; they were not run."""

    def __init__(self, message: str, limit: str = "max_shots") -> None:
        super().__init__(message)
        self.limit = limit


def cost_of(requests: Iterable[Request], shots: int, most_shots: int | None) -> Cost:
    """At `shots` for each circuit, on a device that runs `most_shots` at a time."""
    jobs = circuits = 0
    seconds = 0.0
    for request in requests:
        number = sum(part.number for part in request)
        executions = executions_per_job(max((part.shot_seconds for part in request), default=0))
        jobs += count_jobs(number, shots, most_shots=most_shots, executions=executions)
        circuits += number
        seconds += shots * sum(part.number * part.shot_seconds for part in request)
    return Cost(jobs, circuits * shots, seconds + jobs * SECONDS_PER_JOB_OVERHEAD)


def too_long(needed: float, left: float) -> ShotsExhausted:
    return ShotsExhausted(
        f"the circuits need about {needed:,.0f} QPU seconds, and max_qpu_seconds leaves "
        f"{max(left, 0):,.0f}; raise it, or ask for fewer shots or circuits",
        "max_qpu_seconds",
    )
