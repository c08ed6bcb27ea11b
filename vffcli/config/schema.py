"""The whole config, and the JSON Schema of it that editors check configs against."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from vffcli import limits
from vffcli.config.backends import Backend, Exact
from vffcli.config.correlations import Correlations
from vffcli.config.names import StageName
from vffcli.config.sections import (
    Ansatz,
    Count,
    Evolution,
    FastForward,
    Spectrum,
    StateKeys,
    Tomography,
    Training,
)
from vffcli.hamiltonians.models import AnyModel
from vffcli.inputs.fields import FieldError, Integer, Keyword, Real, Section, Text
from vffcli.inputs.unions import by_shape

PlotFormat = Literal["png", "pdf", "svg"]
PLOT_FORMATS: tuple[PlotFormat, ...] = get_args(PlotFormat)


# This section is part of no stage's key, since no result depends on it.
class Plots(Section):
    """How the figures are written."""

    format: Keyword[PlotFormat] = Field(default="png", description="The type of their files.")


# Pydantic keeps its own names for the bounds that it applies after a validator.
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}

InitialState = Annotated[
    Text | StateKeys, by_shape("a string of 0 1 + -, ground, random, or {file: state.npy}")
]


class ValueRange(Section):
    """Evenly spaced values of a swept key, from `start` to `stop`, both included."""

    start: Real = Field(default=0.0, description="The first value.")
    stop: Real = Field(description="The last value.")
    points: Integer = Field(ge=2, le=limits.POINTS, description="The number of values.")

    @property
    def texts(self) -> list[str]:
        """The values as one would write them in a list, so that both give the same points."""
        start, stop, gaps = Decimal(repr(self.start)), Decimal(repr(self.stop)), self.points - 1
        values = (float(start + (stop - start) * k / gaps) for k in range(self.points))
        return [repr(value).removesuffix(".0") for value in values]

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.stop == self.start:
            raise FieldError(f"must differ from `start`, {self.start:g}", "stop")
        return self


class Config(Section):
    """A run of vffcli. Only `model` is required."""

    name: Text = Field(
        default="run", max_length=limits.NAME_LENGTH, description="Default: the config file's stem."
    )
    seed: Count = Field(default=0, description="Fixes every random choice.")
    model: AnyModel = Field(description="The Hamiltonian H.")
    evolution: Evolution = Field(default_factory=Evolution, description="The step U(dt).")
    ansatz: Ansatz = Field(default_factory=Ansatz, description="The shapes of W and D.")
    training: Training = Field(default_factory=Training, description="How W and D are learned.")
    backend: Backend = Field(default_factory=Exact, description="Where the stages run.")
    initial_state: InitialState | None = Field(
        default=None,
        description="0 1 + - for each qubit (qubit 0 rightmost), hartree_fock, "
        "random, ground, {eigenstate: K, ones: M, of: KEYS}, or {file: PATH}.",
    )
    fastforward: FastForward | None = Field(default=None, description="Evolution at fixed depth.")
    tomography: Tomography | None = Field(default=None, description="Process tomography.")
    spectrum: Spectrum | None = Field(default=None, description="Energies from a time series.")
    correlations: Correlations | None = Field(
        default=None, description="⟨A(t)·B⟩ and its spectrum."
    )
    sweep: list[dict[str, list[Any] | ValueRange]] | None = Field(
        default=None,
        description="Legs of dotted keys and their values. A point starts from the last.",
    )
    grid: dict[str, list[Any] | ValueRange] | None = Field(
        default=None,
        description="Dotted keys and their values. Every combination is a run of its own.",
    )
    plots: Plots | None = Field(default=None, description="The format of the figures.")

    @property
    def plot_format(self) -> PlotFormat:
        return (self.plots or Plots()).format

    def section(self, stage: StageName) -> Any:
        """The section of a stage after training, as given or else with its defaults."""
        return getattr(self, stage) or get_args(Config.model_fields[stage].annotation)[0]()

    def backend_for(self, stage: StageName) -> Backend:
        """The stage's own backend, or else the run's."""
        section = self.training if stage == "train" else getattr(self, stage)
        return (section and section.backend) or self.backend

    def backend_key(self, stage: StageName) -> str:
        """Where in the config that backend is given."""
        if self.backend_for(stage) is self.backend:
            return "backend"
        return f"{'training' if stage == 'train' else stage}.backend"


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a config."""
    schema = Config.model_json_schema(schema_generator=_EditorSchema)
    return {"$schema": _EditorSchema.schema_dialect, **schema, "title": "vffcli config"}


class _EditorSchema(GenerateJsonSchema):
    def generate_inner(self, schema: Any) -> JsonSchemaValue:
        generated = super().generate_inner(schema)
        return {_BOUNDS.get(keyword, keyword): value for keyword, value in generated.items()}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        return {"anyOf": [self.generate_inner(choice) for choice in schema["choices"].values()]}
