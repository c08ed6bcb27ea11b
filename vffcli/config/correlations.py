"""The `correlations` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from vffcli import limits
from vffcli.config.sections import Count, Positive, StageBackend, TimeRange
from vffcli.hamiltonians.models.pauli import Terms
from vffcli.inputs.fields import FieldError, Integer, Keyword, Real, Section, Text
from vffcli.inputs.messages import quoted
from vffcli.inputs.unions import by_shape

# By default a series has so many intervals, each of one step unless `until` ends it.
DEFAULT_INTERVALS = 200


def _temperature(given: Any, number: Any) -> float | str:
    if str(given).strip().lower().lstrip("+.") in ("infinite", "inf", "infinity", "∞"):
        return "infinite"
    try:
        return float(number(given))
    except ValueError:
        raise ValueError(
            f"expected a positive number or infinite, got {quoted(given)}; for a temperature of "
            "zero, leave this key out and set `initial_state: ground`"
        ) from None


def _written(terms: list[tuple[str, complex]]) -> list[tuple[str, float | str]]:
    """Neither YAML nor JSON has complex numbers, so these are stored as text."""
    return [(label, str(c).strip("()") if c.imag else c.real) for label, c in terms]


Temperature = Annotated[
    Positive,
    WrapValidator(_temperature),
    PlainSerializer(lambda given: given),
    WithJsonSchema({"anyOf": [{"type": "number", "exclusiveMinimum": 0}, {"const": "infinite"}]}),
]
ComplexTerms = Annotated[Terms, PlainSerializer(_written)]


def _as_terms(given: Any, terms: Any) -> Any:
    return terms([(given, 1)] if isinstance(given, str) else given)


OperatorEntry = Annotated[
    ComplexTerms,
    WrapValidator(_as_terms),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "array"}, {"type": "object"}]}),
]
# Keywords are read in either case, and an axis is mostly written as a capital.
Axis = Annotated[Keyword[Literal["x", "y", "z"]], WithJsonSchema({"enum": list("XYZxyz")})]


class SignedTimeRange(TimeRange):
    """Evenly spaced times from `start` to `stop`, both included. They may be negative."""

    stop: Real = Field(description="The last time.")
    start: Real = Field(default=0.0, description="The first time.")


class FunctionEntry(Section):
    """One function: give `a` and `b`, or `green`, or `structure_factor`."""

    name: Text = Field(max_length=limits.NAME_LENGTH, description="Its name in the results.")
    a: OperatorEntry | None = Field(
        default=None, description="A of ⟨A(t)·B⟩: a label, or [label, coefficient] pairs."
    )
    b: OperatorEntry | None = Field(default=None, description="B, in the same form.")
    green: tuple[Count, Count] | None = Field(
        default=None, description="The modes i and j of −i⟨{c_i(t), c_j†}⟩."
    )
    structure_factor: Axis | None = Field(
        default=None, description="The axis of S(q, ω), on a chain or ring."
    )

    @model_validator(mode="after")
    def _check_one_kind(self) -> Self:
        kinds = [self.a is not None or self.b is not None, self.green, self.structure_factor]
        if sum(map(bool, kinds)) != 1:
            raise ValueError("give exactly one of: `a` and `b`, `green`, `structure_factor`")
        for key in (key for key in "ab" if kinds[0] and not getattr(self, key)):
            raise FieldError("⟨A(t)·B⟩ needs both `a` and `b`, each with at least one term", key)
        return self


class Correlations(Section):
    """Correlation functions, Green's functions and structure factors."""

    times: (
        Annotated[
            Annotated[list[Real], Field(min_length=1, max_length=limits.LISTED_STEPS)]
            | SignedTimeRange,
            by_shape("a list such as [-1, 0.25], or a range such as {stop: 30, points: 200}"),
        ]
        | None
    ) = Field(default=None, description="A list of times, or {stop, points, start}.")
    temperature: Temperature | None = Field(
        default=None, description="In the units of H, or infinite. Default: use `initial_state`."
    )
    functions: list[FunctionEntry] | None = Field(
        default=None, min_length=1, description="What to measure. Default: ⟨Z0(t)·Z0⟩."
    )
    thermal_states: Integer = Field(
        default=16,
        ge=2,
        le=limits.THERMAL_STATES,
        description="At a temperature, the most eigenstates that a device prepares at each time.",
    )
    backend: StageBackend = None

    @property
    def beta(self) -> float | None:
        """The inverse temperature; None where the initial state is used."""
        given: float | str | None = self.temperature
        return None if given is None else 0.0 if isinstance(given, str) else min(1 / given, 1e300)
