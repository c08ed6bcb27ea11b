"""Where a stage runs."""

from typing import Annotated, Literal

from pydantic import Field

from vffcli import limits
from vffcli.inputs.fields import Integer, Real, Section

Probability = Annotated[Real, Field(ge=0, le=1)]
Shots = Annotated[Integer, Field(ge=1, le=limits.SHOTS)]


class Depolarizing(Section):
    """Depolarizing noise after every gate, and bit flips at readout."""

    kind: Literal["depolarizing"] = "depolarizing"
    one_qubit: Probability = 0.0
    two_qubit: Probability = 0.0
    readout: Probability = 0.0


class TrappedIon(Section):
    """Noise on an ion trap's rotations and XX gates. Every rate is multiplied by `scale`."""

    kind: Literal["trapped_ion"] = "trapped_ion"
    scale: Annotated[Real, Field(ge=0)] = 1.0
    one_qubit_flip: Probability = 1e-4
    one_qubit_depolarizing: Probability = 8e-4
    one_qubit_dephasing: Probability = 1.5e-4
    two_qubit_flip: Probability = 2.25e-3
    two_qubit_depolarizing: Probability = 8e-4
    two_qubit_dephasing: Probability = 7.5e-4
    readout: Probability = 0.0


Noise = Annotated[Depolarizing | TrappedIon, Field(discriminator="kind")]


class Exact(Section):
    """Noiseless classical evaluation."""

    kind: Literal["exact"] = "exact"
    representation: Literal["auto", "dense", "fermion"] = "auto"


class Aer(Section):
    """Circuits sampled on Qiskit Aer."""

    kind: Literal["aer"] = "aer"
    shots: Shots = 10_000
    max_shots: Annotated[Integer, Field(ge=1)] | None = None
    noise: Noise | None = None
    device: str | None = None


class Ibm(Section):
    """Circuits sampled through IBM Runtime."""

    kind: Literal["ibm"] = "ibm"
    device: str
    shots: Shots = 10_000
    max_shots: Annotated[Integer, Field(ge=1)] | None = None
    mode: Literal["job", "batch", "session"] = "job"
    instance: str | None = None


Backend = Annotated[Exact | Aer | Ibm, Field(discriminator="kind")]
