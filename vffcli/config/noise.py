"""Noise presets for Aer. A new one is a section with a `kind`, added to `Noise`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from vffcli.inputs.fields import FieldError, Real, Section
from vffcli.inputs.unions import by_kind

Probability = Annotated[Real, Field(ge=0, le=1)]
Readout = Annotated[Probability, Field(description="The chance that a measured bit is flipped.")]


class Depolarizing(Section):
    """Depolarizing noise after every gate, and bit flips at readout."""

    kind: Literal["depolarizing"] = "depolarizing"
    one_qubit: Probability = Field(
        default=0.0, description="After each merged run of one-qubit gates."
    )
    two_qubit: Probability = Field(default=0.0, description="After each CX.")
    readout: Readout = 0.0

    @property
    def description(self) -> str:
        rates = f"CX {self.two_qubit:g}, one qubit {self.one_qubit:g}, readout {self.readout:g}"
        return f"depolarizing noise ({rates})"


class TrappedIon(Section):
    """Noise on an ion trap's rotations and XX gates. Every rate is multiplied by `scale`."""

    kind: Literal["trapped_ion"] = "trapped_ion"
    scale: Real = Field(default=1.0, ge=0, description="Multiplies every rate.")
    one_qubit_flip: Probability = Field(
        default=1e-4, description="A flip about the rotation's axis."
    )
    one_qubit_depolarizing: Probability = Field(default=8e-4, description="After each rotation.")
    one_qubit_dephasing: Probability = Field(default=1.5e-4, description="After each rotation.")
    two_qubit_flip: Probability = Field(
        default=2.25e-3, description="An XX flip after each XX gate."
    )
    two_qubit_depolarizing: Probability = Field(
        default=8e-4, description="On each qubit of an XX gate."
    )
    two_qubit_dephasing: Probability = Field(
        default=7.5e-4, description="On each qubit of an XX gate."
    )
    readout: Readout = 0.0

    @property
    def description(self) -> str:
        return "trapped-ion noise" + f" (scale {self.scale:g})" * (self.scale != 1)

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        for name, rate in self:
            if name not in ("kind", "scale") and rate * self.scale > 1:
                reason = f"this takes {name} past a probability of 1; give at most {1 / rate:g}"
                raise FieldError(reason, "scale")
        return self


Noise = Annotated[Depolarizing | TrappedIon, by_kind()]
