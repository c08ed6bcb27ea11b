"""What the results of all stages share. The manual describes every field of their reports."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from vffcli.arrays import Arrays
from vffcli.config.backends import Backend, Exact
from vffcli.monitor import Progress

# Ends the one entry of `warnings` that says what a default did, and puts no figure in doubt.
DEFAULT_CAP = "set `spectrum.max_steps` to go further"


def show_warnings(warnings: Iterable[str], progress: Progress) -> None:
    """Show a report's warnings, alike when it is computed and when it is reused."""
    for warning in warnings:
        (progress.note if warning.endswith(DEFAULT_CAP) else progress.warn)(warning)


class Record(BaseModel):
    """A part of a report. None stands for what was not computed."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Report(Record):
    """A stage's figures: the content of its JSON file."""

    warnings: list[str] = Field(default_factory=list)
    # "one initial state" where the circuit was trained for that state alone.
    valid_for: str = "all states"
    # Whether the dynamics is the powers of a period. `trotter` fields then repeat that period.
    is_periodic: bool = False
    shots_used: int = 0
    circuits_used: int = 0
    physical_qubits: list[int] | None = None

    @property
    def names(self) -> dict[str, str]:
        return method_names(self.is_periodic)


def method_names(is_periodic: bool) -> dict[str, str]:
    """What plots and summaries call each method, by its key in the reports."""
    baseline = "repetition" if is_periodic else "Trotter"
    return {"vff": "VFF", "trotter": baseline, "qaqc": "QAQC", "exact": "exact"}


def baseline_name(is_periodic: bool) -> str:
    """The same for the baseline within a sentence."""
    return "the repeated circuit" if is_periodic else "Trotter steps"


def figure_title(name: str, report: Report, backends: Iterable[Backend]) -> str:
    """A run's name and what its circuit is valid for, over the devices that were sampled."""
    scope = f" (valid for {report.valid_for} only)" * (report.valid_for != "all states")
    devices = dict.fromkeys(one.description for one in backends if not isinstance(one, Exact))
    return "\n".join([name + scope, *(devices if len(devices) < 3 else ["on several backends"])])


R_co = TypeVar("R_co", bound=Report, covariant=True)


@dataclass(frozen=True, eq=False)
class Result(Generic[R_co]):
    """What a stage computed.

    Attributes:
        report: The fields of the stage's JSON file, as attributes.
        arrays: The arrays of its NPZ file, by name.
    """

    report: R_co
    arrays: Arrays = field(default_factory=dict)


Values = list[float | None]
# The order of the terms in the Trotter baseline. Reports that name none had them as listed.
TrotterOrder = Literal["listed", "best"]
