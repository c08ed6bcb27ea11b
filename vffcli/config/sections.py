"""The sections of a config, other than the model and the backend."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    WithJsonSchema,
    WrapValidator,
    model_serializer,
    model_validator,
)

from vffcli import limits
from vffcli.config.backends import Backend
from vffcli.hamiltonians.models.pauli import Terms
from vffcli.inputs.fields import Boolean, FieldError, Integer, Keyword, Real, Section, Several, Text
from vffcli.inputs.unions import by_shape

# The paper's threshold.
DEFAULT_THRESHOLD = 1e-6
# That of a period. It keeps a fidelity of 0.999 for 1,000 periods, on up to ten qubits.
_PERIOD_THRESHOLD = 1e-10
# About what one good two-qubit gate adds on today's devices.
DEFAULT_ERROR_PER_QUBIT = 1e-3
# The k of the state cost. Neighbouring steps give nearly parallel states, which hide slow errors.
COST_STEPS = (1, 2, 3, 5, 8, 13, 21, 34, 55, 89)
GROUND = "ground"
# What `dt: auto` stands as, until H is known.
AUTO_DT = math.inf
# A time is a whole number of steps if it misses one by no more than the rounding of 15 digits.
_WHOLE = 1e-14


def _or_auto(given: Any, number: Callable[[Any], float]) -> float:
    return AUTO_DT if str(given).strip().lower() == "auto" else number(given)


def _or_ground(given: Any) -> Any:
    return 0 if str(given).strip().lower() == GROUND else given


Positive = Annotated[Real, Field(gt=0)]
Fraction = Annotated[Real, Field(gt=0, lt=1)]
Count = Annotated[Integer, Field(ge=0)]
Layers = Annotated[Integer, Field(ge=0, le=limits.LAYERS)]
Step = Annotated[Integer, Field(ge=0, le=limits.STEP)]
Stride = Annotated[Integer, Field(ge=1, le=limits.STEP)]
StepTime = Annotated[
    Positive,
    WrapValidator(_or_auto),
    WithJsonSchema({"anyOf": [{"type": "number", "exclusiveMinimum": 0}, {"const": "auto"}]}),
]
StageBackend = Annotated[Backend | None, Field(description="Replaces `backend` for this stage.")]


class Evolution(Section):
    """The step U(dt)."""

    dt: StepTime = Field(default=0.1, description="The time of one step. auto suits it to H.")
    method: Keyword[Literal["trotter", "exact", "floquet"]] | None = Field(
        default=None,
        description="Default: exact when training on the exact backend, else trotter. "
        "With floquet, the terms applied in order are the true dynamics.",
    )
    order: Keyword[Literal[1, 2, 4]] = Field(
        default=1, description="Also that of the Trotter baseline."
    )
    substeps: Integer = Field(
        default=1, ge=1, le=limits.SUBSTEPS, description="Trotter slices in a step."
    )

    @property
    def is_periodic(self) -> bool:
        """Whether the true dynamics is the powers of the product formula, and not exp(−iHt)."""
        return self.method == "floquet"

    @property
    def is_true(self) -> bool:
        """Whether the step is the true dynamics, and so has no Trotter error."""
        return self.method != "trotter"

    @property
    def default_threshold(self) -> float:
        return _PERIOD_THRESHOLD if self.is_periodic else DEFAULT_THRESHOLD

    @property
    def sweeps(self) -> int:
        """How often a Trotter slice of this order passes over the terms."""
        return {1: 1, 2: 2, 4: 10}[self.order]


class Sequency(Section):
    """Keep the 2^q slowest Walsh terms."""

    sequency: Integer = Field(ge=1, le=limits.DENSE_QUBITS, description="The exponent q.")


Diagonal = Annotated[
    Annotated[Integer, Field(ge=1)] | Sequency, by_shape("a Z-weight, or {sequency: q}")
]
CouplingMap = Annotated[
    Keyword[Literal["line", "ring", "full"]] | list[tuple[Count, Count]],
    by_shape("line, ring, full, or a list of pairs of qubits"),
]


class Ansatz(Section):
    """The shapes of W and D."""

    kind: Keyword[Literal["auto", "layered", "random", "zx"]] = Field(
        default="auto", description="How W is laid out. auto searches for a short circuit."
    )
    layers: Layers | None = Field(default=None, description="The depth of W.")
    max_layers: Layers | None = Field(default=None, description="The depth to which W may grow.")
    entangler: Keyword[Literal["zz", "xx", "cx", "givens"]] = Field(
        default="zz", description="The two-qubit gate of W."
    )
    translation_invariant: Boolean = Field(
        default=False, description="Share angles along the chain."
    )
    diagonal: Diagonal | None = Field(
        default=None, description="The highest Z-weight in D, or {sequency: q}."
    )
    max_cx: Count | None = Field(default=None, description="A cap on the CX gates in W·D·W†.")
    effort: Keyword[Literal["quick", "normal", "thorough"]] = Field(
        default="normal", description="How hard auto searches."
    )
    coupling: CouplingMap | None = Field(
        default=None, description="The pairs that W may entangle. Default: a line."
    )

    @property
    def joins_any_pairs(self) -> bool:
        """Whether a constructed circuit may have a CX on any two qubits."""
        return self.coupling in (None, "full")

    @property
    def work(self) -> float:
        """The factor by which `effort` multiplies the work of a search."""
        return {"quick": 0.1, "normal": 1.0, "thorough": 8.0}[self.effort]

    @model_validator(mode="after")
    def _check_growth(self) -> Self:
        if self.max_layers is not None and self.max_layers < (self.layers or 0):
            reason = f"must be at least `layers` ({self.layers}); remove it to fix the depth"
            raise FieldError(reason, "max_layers")
        return self


class Target(Section):
    """An accuracy to be kept up to a time, or a fidelity to be certified at a step."""

    fidelity: Fraction | None = Field(
        default=None, description="The fidelity against the true evolution."
    )
    steps: Stride | None = Field(default=None, description="The step at which it must hold.")
    until: Positive | None = Field(
        default=None, description="In place of steps: the last time that the circuit is needed for."
    )
    error_per_qubit: Fraction | None = Field(
        default=None,
        description=f"With until, in place of fidelity. Default: {DEFAULT_ERROR_PER_QUBIT:g}.",
    )

    @model_validator(mode="after")
    def _check_one_form(self) -> Self:
        if self.until is None:
            if self.error_per_qubit is not None:
                raise FieldError("an error per qubit holds up to a time; add `until`", "until")
            for key in ("fidelity", "steps"):
                if getattr(self, key) is None:
                    reason = "this key is required; give `fidelity` and `steps`, or `until`"
                    raise FieldError(reason, key)
        elif self.steps is not None:
            raise FieldError("`steps` and `until` are both given; keep one", "until")
        elif self.fidelity and self.error_per_qubit:
            reason = "`fidelity` and `error_per_qubit` are both given; keep one"
            raise FieldError(reason, "error_per_qubit")
        return self

    @model_serializer(mode="wrap")
    def _given_keys(self, handler: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in handler(self).items() if value is not None}


class Training(Section):
    """How W and D are learned."""

    cost: Keyword[Literal["lhst", "hst", "state"]] = Field(
        default="lhst", description="What is minimised. state fits `initial_state` only."
    )
    threshold: Fraction | None = Field(
        default=None,
        description=f"The cost at which to stop. Default: {DEFAULT_THRESHOLD:g}, "
        f"or {_PERIOD_THRESHOLD:g} for a period.",
    )
    target: Target | None = Field(
        default=None, description="An accuracy up to a time, in place of a threshold."
    )
    optimizer: Keyword[Literal["auto", "lm", "lbfgs", "natural", "gd"]] = Field(
        default="auto",
        description="Levenberg–Marquardt, L-BFGS, natural or plain gradient descent.",
    )
    learning_rate: Positive = Field(default=0.1, description="The step size of gd.")
    max_iterations: Count | None = Field(
        default=None, description="A cap over all starts together."
    )
    restarts: Count | None = Field(default=None, description="Further starts after the first.")
    warm_start: Text | None = Field(default=None, description="A run folder to start from.")
    snapshots: Several[Fraction] = Field(
        default_factory=list, description="Costs at which to keep the circuit on the way down."
    )
    backend: StageBackend = None

    @property
    def one_state(self) -> bool:
        """Whether the circuit need hold for the initial state alone."""
        return self.cost == "state"

    @model_validator(mode="after")
    def _check_one_goal(self) -> Self:
        if self.threshold and self.target:
            raise FieldError(
                "a `target` sets the threshold; keep `threshold` or `target`", "target"
            )
        return self


class StepRange(Section):
    """The steps `start`, `start + every`, … up to `stop`."""

    stop: Step = Field(description="The last step allowed.")
    every: Stride = Field(default=1, description="The distance between steps.")
    start: Step | None = Field(default=None, description="The first step. Default: `every`.")

    @property
    def steps(self) -> range:
        return range(self.every if self.start is None else self.start, self.stop + 1, self.every)

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if not self.steps:
            raise FieldError(f"must be at least the first step, {self.steps.start}", "stop")
        if len(self.steps) > limits.LISTED_STEPS:
            raise FieldError(
                f"the range has {len(self.steps):,} steps, past the limit of "
                f"{limits.LISTED_STEPS:,}; set `every` to {self.stop // limits.LISTED_STEPS + 1} "
                "or more, or list the steps",
                "stop",
            )
        return self


Steps = Annotated[
    Annotated[list[Step], Field(min_length=1, max_length=limits.LISTED_STEPS)] | StepRange,
    by_shape("a list such as [1, 10, 100], or a range such as {stop: 100, every: 10}"),
]


def listed(steps: Steps) -> list[int]:
    """The distinct steps, ascending."""
    return list(steps.steps) if isinstance(steps, StepRange) else sorted(set(steps))


Time = Annotated[Real, Field(ge=0)]


class TimeRange(Section):
    """Evenly spaced times from `start` to `stop`, both included."""

    stop: Positive = Field(description="The last time.")
    points: Integer = Field(
        default=101, ge=2, le=limits.LISTED_STEPS, description="The number of times."
    )
    start: Time = Field(default=0.0, description="The first time.")

    @property
    def times(self) -> list[float]:
        span, gaps = self.stop - self.start, self.points - 1
        return [*(float(f"{self.start + span * (k / gaps):.15g}") for k in range(gaps)), self.stop]

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.stop <= self.start:
            raise FieldError(f"must be later than `start`, {self.start:g}", "stop")
        return self


Times = Annotated[
    Annotated[list[Time], Field(min_length=1, max_length=limits.LISTED_STEPS)] | TimeRange,
    by_shape("a list such as [0.25, 12.5], or a range such as {stop: 30, points: 200}"),
]


def steps_of_times(times: Times, dt: float) -> dict[float, float]:
    """Each distinct N = t/dt with its time t, ascending. A whole N is an integer."""
    found = {}
    for time in sorted(times.times if isinstance(times, TimeRange) else times):
        steps = time / dt
        found[round(steps) if math.isclose(steps, round(steps), rel_tol=_WHOLE) else steps] = time
    return found


class SumObservable(Section):
    """The observable Σ coefficient · Pauli."""

    name: Text = Field(max_length=limits.NAME_LENGTH, description="Its name in the results.")
    terms: Terms = Field(description="[label, coefficient] pairs.")


ObservableEntry = Annotated[
    Text | SumObservable, by_shape("a Pauli label, energy, echo, or {name: M, terms: [[Z0, 0.5]]}")
]


class FastForward(Section):
    """Evolution to many times at fixed depth."""

    steps: Steps | None = Field(
        default=None, description="A list of steps, or {stop, every, start}."
    )
    times: Times | None = Field(
        default=None, description="In place of steps: a list of times, or {stop, points, start}."
    )
    tolerance: Fraction = Field(default=1e-2, description="The error at which a horizon ends.")
    observables: Several[ObservableEntry] | None = Field(
        default=None,
        description="Pauli labels such as X0 X1, energy, echo, or sums as {name, terms}.",
    )
    compare: Several[Keyword[Literal["trotter", "qaqc"]]] = Field(
        default=["trotter"], description="The baselines."
    )
    circuit: Keyword[Literal["fixed", "shortest"]] = Field(
        default="fixed", description="shortest runs, at each time, the shortest circuit for it."
    )
    backend: StageBackend = None

    def listed_steps(self, dt: float) -> Sequence[float] | None:
        """Ascending; None if the choice is left to the stage. `times` may give fractions."""
        if self.times is not None:
            return list(steps_of_times(self.times, dt))
        return None if self.steps is None else listed(self.steps)

    @model_validator(mode="after")
    def _check_one_list(self) -> Self:
        if self.steps is not None and self.times is not None:
            raise FieldError("`steps` and `times` are both given; keep one", "times")
        return self


class Tomography(Section):
    """Process tomography of VFF and of repeated Trotter steps."""

    steps: Steps = Field(
        default=[1, 10, 25, 50, 100, 150], description="A list of steps, or {stop, every, start}."
    )
    tolerance: Fraction = Field(default=0.3, description="The infidelity at which a horizon ends.")
    readout_correction: Boolean = Field(
        default=False, description="Calibrate and undo readout errors."
    )
    backend: StageBackend = None


class Spectrum(Section):
    """Energies from the time series g(t)."""

    max_steps: Annotated[Real, Field(gt=0, le=limits.STEP)] | None = Field(
        default=None, description="The longest time, in units of dt. Default: the horizon."
    )
    increment: Positive = Field(
        default=0.2, description="The time between samples, in units of dt."
    )
    backend: StageBackend = None

    @model_validator(mode="after")
    def _check_samples(self) -> Self:
        if self.max_steps is not None and self.increment > self.max_steps:
            raise FieldError(f"must be at least `increment` ({self.increment:g})", "max_steps")
        return self


class StateKeys(Section):
    """An initial state from a file, or an eigenstate."""

    file: Text | None = Field(
        default=None,
        description="A vector in .npy, or a circuit in OpenQASM or QPY; relative to this config.",
    )
    eigenstate: Annotated[Count, BeforeValidator(_or_ground)] | None = Field(
        default=None, description="Its number, from 0 for the ground state, which is the default."
    )
    ones: Count | None = Field(
        default=None, description="Count only the eigenstates with so many ones."
    )
    of: dict[str, Any] | None = Field(
        default=None, description="The keys of `model` that differ before a quench."
    )

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        given = [key for key in ("eigenstate", "ones", "of") if getattr(self, key) is not None]
        if self.file is None and not given:
            raise FieldError("this key is required; add it, or `eigenstate`", "file")
        if self.file is not None and given:
            raise FieldError("this chooses an eigenstate, and `file` is given; keep one", given[0])
        return self
