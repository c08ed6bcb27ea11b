"""The base class and scalar types of config sections."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


Real = Annotated[float, Field(allow_inf_nan=False)]
Integer = int
Boolean = bool
