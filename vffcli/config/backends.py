"""Where a stage runs. A new backend is a section with a `kind`, added to `Backend`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from vffcli import limits
from vffcli.config.noise import Depolarizing, Noise, TrappedIon
from vffcli.config.representations import RepresentationName
from vffcli.inputs.fields import FieldError, Integer, Keyword, Section, Text
from vffcli.inputs.unions import by_kind

__all__ = ["Aer", "Backend", "Depolarizing", "Exact", "Ibm", "Noise", "TrappedIon"]

Shots = Annotated[Integer, Field(ge=1, le=limits.SHOTS, description="Shots for each circuit.")]
ShotCap = Annotated[
    Annotated[Integer, Field(ge=1)] | None, Field(description="A cap on the run's total shots.")
]


class Exact(Section):
    """Noiseless classical evaluation."""

    kind: Literal["exact"] = "exact"
    representation: Keyword[Literal["auto", RepresentationName]] = Field(
        default="auto", description="How the circuit is found and held. auto looks at H."
    )


class Aer(Section):
    """Circuits sampled on Qiskit Aer."""

    kind: Literal["aer"] = "aer"
    shots: Shots = 10_000
    max_shots: ShotCap = None
    noise: Noise | None = Field(default=None, description="A noise preset. Default: no noise.")
    device: Text | None = Field(
        default=None, description="A fake device to imitate, such as fake_manila."
    )

    @field_validator("noise", mode="before")
    @classmethod
    def _allow_none(cls, given: Any) -> Any:
        return None if isinstance(given, str) and given.lower() == "none" else given

    @model_validator(mode="after")
    def _check_one_noise(self) -> Self:
        if self.noise and self.device:
            raise FieldError("a `device` brings its own noise; keep `noise` or `device`", "device")
        return self


class Ibm(Section):
    """Circuits sampled through IBM Runtime."""

    kind: Literal["ibm"] = "ibm"
    device: Text = Field(description="The device's name. A fake_… device runs locally.")
    shots: Shots = 10_000
    max_shots: ShotCap = None
    mode: Keyword[Literal["job", "batch", "session"]] = Field(
        default="job", description="Runtime's execution mode."
    )
    instance: Text | None = Field(
        default=None, description="The Runtime instance that pays for the jobs."
    )


Backend = Annotated[Exact | Aer | Ibm, by_kind(default="exact")]
