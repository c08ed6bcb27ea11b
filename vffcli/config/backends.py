"""The backends on which a stage can run, and the noise presets for Aer.

A new one of either is a section with a `kind`, added to `Backend` or to `Noise`.
"""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from vffcli import limits
from vffcli.config.names import MethodName, RepresentationName
from vffcli.inputs.fields import FieldError, Integer, Keyword, Real, Section, Several, Text
from vffcli.inputs.unions import by_kind

Shots = Annotated[Integer, Field(ge=1, le=limits.SHOTS, description="Shots for each circuit.")]
ShotCap = Annotated[
    Annotated[Integer, Field(ge=1)] | None, Field(description="A cap on the run's total shots.")
]


def _in_order(methods: list[Any]) -> list[Any] | None:
    """One spelling for each choice, so that equal choices have equal hashes."""
    for word in {"auto", "none"} & set(methods):
        if len(methods) > 1:
            raise ValueError(f"`{word}` stands alone; give it, or a list of methods")
    return [name for name in ("auto", *get_args(MethodName)) if name in methods] or None


def _distinct(qubits: list[int]) -> list[int]:
    if repeated := [qubit for qubit in qubits if qubits.count(qubit) > 1]:
        raise ValueError(f"qubit {repeated[0]} is listed twice")
    return qubits


Mitigation = Annotated[
    Annotated[Several[Keyword[Literal["none", "auto", MethodName]]], AfterValidator(_in_order)]
    | None,
    Field(description="none, auto, or a list of methods. Default: none."),
]
DeviceQubits = Annotated[
    Annotated[
        list[Annotated[Integer, Field(ge=0)]],
        Field(min_length=1, max_length=2 * limits.QUBITS),
        AfterValidator(_distinct),
    ]
    | None,
    Field(description="The device's qubits to run on. Default: the best that work."),
]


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
    qubits: DeviceQubits = None
    mitigation: Mitigation = None

    @field_validator("noise", mode="before")
    @classmethod
    def _allow_none(cls, given: Any) -> Any:
        return None if isinstance(given, str) and given.lower() == "none" else given

    @model_validator(mode="after")
    def _check_one_noise(self) -> Self:
        if self.noise and self.device:
            raise FieldError("a `device` brings its own noise; keep `noise` or `device`", "device")
        if self.qubits and not self.device:
            raise FieldError("this names qubits of a `device`; give one, or remove this", "qubits")
        return self

    @property
    def description(self) -> str:
        """Where the circuits ran, for the title of a figure."""
        noise = self.noise.description if self.noise else "no noise"
        place = f"{self.device}, simulated by Aer" if self.device else f"Aer with {noise}"
        return f"{place}; {self.shots:,} shots"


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
    account: Text | None = Field(default=None, description="The name of a saved account.")
    max_qpu_seconds: Annotated[Real, Field(gt=0)] | None = Field(
        default=None, description="A cap on the run's total QPU time."
    )
    qubits: DeviceQubits = None
    mitigation: Mitigation = None

    @property
    def description(self) -> str:
        """Where the circuits ran, for the title of a figure."""
        local = ", simulated by Runtime's local mode" * self.device.startswith("fake_")
        return f"{self.device}{local}; {self.shots:,} shots"


Backend = Annotated[Exact | Aer | Ibm, by_kind(default="exact")]
