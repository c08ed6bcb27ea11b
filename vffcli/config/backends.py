"""Where a stage runs. A new backend is a section with a `kind`, added to `Backend`."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from vffcli import limits
from vffcli.config.mitigation import MethodName
from vffcli.config.noise import Depolarizing, Noise, TrappedIon
from vffcli.config.representations import RepresentationName
from vffcli.inputs.fields import FieldError, Integer, Keyword, Real, Section, Several, Text
from vffcli.inputs.unions import by_kind

__all__ = ["Aer", "Backend", "Depolarizing", "Exact", "Ibm", "Noise", "TrappedIon"]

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
