"""What every stage returns."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from vffcli.arrays import Arrays


class Record(BaseModel):
    """A part of a report. None stands for what was not computed."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Report(Record):
    """A stage's figures: the content of its JSON file."""

    warnings: list[str] = Field(default_factory=list)
    # "one initial state" where the circuit was trained for that state alone.
    valid_for: str = "all states"
    shots_used: int = 0
    circuits_used: int = 0


R_co = TypeVar("R_co", bound=Report, covariant=True)


@dataclass(frozen=True, eq=False)
class Result(Generic[R_co]):
    """A report, and the arrays of its NPZ file."""

    report: R_co
    arrays: Arrays = field(default_factory=dict)
