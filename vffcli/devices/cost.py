"""What circuits cost in jobs, shots and QPU time, worked out before any is sent."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Arrays
from vffcli.devices import jobs
from vffcli.devices.compilation import CompiledCircuit
from vffcli.devices.program import Machine
from vffcli.errors import VffError
from vffcli.monitor import BilledItem


class Circuits(NamedTuple):
    """A number of like circuits, with the duration of one shot and the busiest qubit's load.

    Both are zero on a simulator that imitates no device.
    """

    number: int
    shot_seconds: float
    instructions: int = 0


# The circuits that are sent together. The next request waits for their counts.
Request = Sequence[Circuits]


class Cost(NamedTuple):
    """What some requests take together."""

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
    """The next circuits would pass a cap or a limit of the device, so they were not run.

    `limit` names it: `max_shots`, for example, or `max_qpu_seconds`.
    """

    def __init__(self, message: str, limit: str = "max_shots") -> None:
        super().__init__(message)
        self.limit = limit


def circuits_like(machine: Machine, compiled: CompiledCircuit, number: int = 1) -> Circuits:
    """So many circuits with these gates, as they would load the machine."""
    if (properties := machine.properties) is None:
        return Circuits(number, 0.0)
    instructions = properties.instructions(compiled, bool(machine.additions))
    return Circuits(number, properties.shot_seconds(compiled), instructions)


def job_limits(machine: Machine, request: Request) -> jobs.JobLimits:
    """The limits of the request's jobs, which its longest circuit sets for all."""
    return jobs.JobLimits(
        jobs.executions_per_job(max((part.shot_seconds for part in request), default=0)),
        max((part.instructions for part in request), default=0),
        is_twirled="twirling" in machine.additions,
    )


def cost_of(machine: Machine, requests: Iterable[Request], shots: int) -> Cost:
    """What the requests cost together, at `shots` for each circuit."""
    count = circuits = 0
    seconds = 0.0
    for request in requests:
        number = sum(part.number for part in request)
        count += jobs.count_jobs(number, shots, job_limits(machine, request))
        circuits += number
        seconds += shots * sum(part.number * part.shot_seconds for part in request)
    return Cost(count, circuits * shots, seconds + count * jobs.SECONDS_PER_JOB_OVERHEAD)


def check_instructions(limits: jobs.JobLimits, shots: int) -> None:
    """Refuse a circuit that is too long for the control electronics, even in a job of its own."""
    needed = max(limits.loaded_instructions(size) for size, _ in limits.portions(shots))
    if needed > jobs.INSTRUCTIONS_PER_JOB:
        mend = ", or take twirling out of `mitigation`" if limits.is_twirled else ""
        raise ShotsExhausted(
            f"one circuit needs about {needed:,} control instructions on one qubit, and IBM "
            f"allows a job {jobs.INSTRUCTIONS_PER_JOB:,}; use a shorter circuit{mend}",
            "IBM's limit on a qubit's instructions",
        )


def out_of_seconds(needed: float, left: float) -> ShotsExhausted:
    """The error for circuits that need more QPU time than `max_qpu_seconds` leaves."""
    return ShotsExhausted(
        f"the circuits need about {math.ceil(needed):,} QPU seconds, and max_qpu_seconds leaves "
        f"{math.floor(max(left, 0)):,}; raise it, or ask for fewer shots or circuits",
        "max_qpu_seconds",
    )


def charge_arrays(charges: dict[BilledItem, float]) -> Arrays:
    """Charges in the form that the journal keeps; `read_charges` gives them back."""
    if not charges:
        return {}
    return {"billed": np.array(list(charges)), "billed_seconds": np.array([*charges.values()])}


def read_charges(arrays: Arrays) -> dict[BilledItem, float]:
    """The charges among the arrays of a step of the journal, or of its state midway."""
    if "job_ids" in arrays:  # Earlier releases kept one sum for all the jobs of a step.
        names = arrays["job_ids"].tolist()
        return {BilledItem("job", n): float(arrays["qpu_seconds"]) / len(names) for n in names}
    if "billed" not in arrays:
        return {}
    items = (BilledItem(*fields) for fields in arrays["billed"].tolist())
    return dict(zip(items, arrays["billed_seconds"].tolist(), strict=True))
