"""The content of each stage's JSON file. The manual describes every field."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from vffcli.arrays import Arrays
from vffcli.config.sections import Evolution, Target
from vffcli.monitor import Progress
from vffcli.stages.break_even import reported_break_even

# Ends the one entry of `warnings` that says what a default did, and puts no figure in doubt.
DEFAULT_CAP = "set `spectrum.max_steps` to go further"


def show_warnings(warnings: Iterable[str], progress: Progress) -> None:
    """Show a report's warnings, alike when it is computed and when it is reused."""
    for warning in warnings:
        (progress.note if warning.endswith(DEFAULT_CAP) else progress.warn)(warning)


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
    physical_qubits: list[int] | None = None


R_co = TypeVar("R_co", bound=Report, covariant=True)


@dataclass(frozen=True, eq=False)
class Result(Generic[R_co]):
    """A report, and the arrays of its NPZ file."""

    report: R_co
    arrays: Arrays = field(default_factory=dict)


Values = list[float | None]
# The order of the terms in the Trotter baseline. Reports that name none had them as listed.
TrotterOrder = Literal["listed", "best"]


class SnapshotReport(Record):
    """A circuit kept on the way. `train.npz` has its arrays as `snapshot_K_<name>`."""

    mark: float
    iteration: int
    cost: float | None
    cx_count: int
    eigenvalue_error: float | None = None  # Σ|Δ| over the eigenphases
    eigenvalue_errors: list[float] | None = None


class TrainReport(Report):
    qubits: int
    hamiltonian: list[tuple[str, float]]
    evolution: Evolution
    backend: str
    representation: str | None
    cost_kind: str
    converged: bool
    threshold: float
    target: Target | None = None
    target_fidelity: float | None = None  # Certified, or simulated for one initial state.
    # With `target.until`. The error is the worst up to that time; None if it cannot be told.
    until: float | None = None
    error_per_qubit: float | None = None
    error_per_qubit_uncertainty: float | None = None  # Given if the error is an estimate.
    error_per_qubit_is_bound: bool = False
    allowed_error_per_qubit: float | None = None
    best_trotter_cx_count: int | None = None  # Of the best plain formula that meets the target.
    cost: float | None
    initial_cost: float | None
    lhst_cost: float | None = None
    hst_cost: float | None = None
    measured_cost: float | None = None
    measured_cost_error: float | None = None
    measured_cost_upper_bound: float | None = None
    confidence: float | None = None
    noise_floor: float | None = None
    trotter_error: float | None
    trotter_error_is_bound: bool = False
    trotter_error_hs: float | None = None
    learning_error: float | None = None
    learning_error_hs: float | None = None
    total_error: float | None = None
    total_error_hs: float | None = None
    errors_are_bounds: bool = False  # The costs, and the learning and total errors.
    # Given if the costs and the horizon are estimates. The horizon is then that of the cost.
    cost_uncertainty: float | None = None
    # The last N at which 1 − fidelity against exp(−iHT) is within 1e-2, where it can be simulated.
    horizon: int | None = None
    horizon_is_lower_bound: bool = False
    initial_state: str | None = None  # The one for which a `state` circuit holds.
    states: int | None = None
    iterations: int
    strategies: list[str] = Field(default_factory=list)
    parts: int = 1
    parameters: int
    cx_count: int
    depth: int
    break_even_steps: int | None = None  # From here on, Trotter steps have more CX gates.
    trotter_order: TrotterOrder = "listed"
    routed_cx_count: int | None = None
    routed_depth: int | None = None
    snapshots: list[SnapshotReport] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _within_horizon(cls, given: Any) -> Any:
        """No report has a break-even step past its horizon, even if a stored file does."""
        if isinstance(given, dict) and reported_break_even(given) is None:
            return {**given, "break_even_steps": None}
        return given


class SnapshotRace(Record):
    """A snapshot's showing, in the terms of the final circuit's."""

    mark: float
    cost: float | None
    state_fidelity: Values | None
    horizon: int | None
    horizon_is_lower_bound: bool
    fast_forward_ratio: float | None


class WholeSteps(Record):
    """What repeated steps give, where `times` fall between steps: at each rounded up."""

    steps: list[int]
    cost: Values | None  # If U is a Trotter step.
    trotter_average_fidelity: Values
    state_fidelity: dict[str, Values]  # Of the baselines.
    state_fidelity_error: dict[str, Values] | None = None


class FastForwardReport(Report):
    backend: str
    dt: float
    tolerance: float
    sampled_tolerance: float | None = None  # When the shots were taken, if it was another.
    steps: list[int | float]
    times: list[float]
    cost: Values
    cost_bound: Values
    average_fidelity: Values
    fidelity_bound: Values
    worst_case_error: Values
    errors_are_bounds: bool = False  # `cost`, `average_fidelity` and `worst_case_error`.
    trotter_average_fidelity: Values
    observables: dict[str, Values]
    observables_error: dict[str, Values] | None = None
    # With mitigation: the methods for `vff` and `trotter`, and the values without them.
    mitigation: dict[str, list[str]] | None = None
    raw_observables: dict[str, Values] | None = None
    raw_observables_error: dict[str, Values] | None = None
    trotter_observables: dict[str, Values] | None = None
    trotter_observables_error: dict[str, Values] | None = None
    raw_trotter_observables: dict[str, Values] | None = None
    raw_trotter_observables_error: dict[str, Values] | None = None
    exact_observables: dict[str, Values]
    imbalance: Values | None = None
    exact_imbalance: Values | None = None
    # Given where the noiseless figures are estimates. `site_cost` has each qubit's cost at each
    # step, and `observable_deviation` is the mean of |noiseless − exact| over the observables.
    cost_uncertainty: Values | None = None
    site_cost: list[list[float]] | None = None
    observables_uncertainty: dict[str, Values] | None = None
    exact_observables_uncertainty: dict[str, Values] | None = None
    observable_deviation: Values | None = None
    observable_deviation_uncertainty: Values | None = None
    state_fidelity: dict[str, Values | None]
    state_fidelity_error: dict[str, Values | None] | None = None
    cost_horizon: int | None
    cost_horizon_is_lower_bound: bool
    horizon: int | None
    horizon_is_lower_bound: bool
    trotter_horizon: int | None
    trotter_horizon_is_lower_bound: bool
    qaqc_horizon: int | None = None
    qaqc_horizon_is_lower_bound: bool = False
    fast_forward_ratio: float | None
    ahead_from_step: int | None = None
    cx_count: int
    depth: int
    routed_cx_count: int | None = None
    routed_depth: int | None = None
    # With `circuit: shortest`: each step's, with its preparation. `cx_count` is then the largest.
    shortest_cx_count: list[int] | None = None
    trotter_cx_count: list[int]
    trotter_depth: list[int]  # Barriers keep the steps apart.
    trotter_order: TrotterOrder = "listed"
    qaqc_cx_count: list[int] | None = None
    routed_trotter_cx_count: list[int | None] | None = None
    routed_qaqc_cx_count: list[int | None] | None = None
    expected_fidelity: float | None = None
    snapshots: list[SnapshotRace] = Field(default_factory=list)
    whole_steps: WholeSteps | None = None

    @property
    def is_race(self) -> bool:
        """Whether VFF and Trotter steps both have fidelities from a sampled backend."""
        return self.backend != "exact" and {"vff", "trotter"} <= self.fidelity_curves().keys()

    def fidelity_curves(self) -> dict[str, tuple[list[float], list[float]]]:
        """The steps at which each method's state fidelity is known, and its values there."""
        curves = {}
        sources: list[FastForwardReport | WholeSteps | None] = [self, self.whole_steps]
        for source in filter(None, sources):
            for name, values in source.state_fidelity.items():
                pairs = zip(source.steps, values or (), strict=False)
                if known := {count: value for count, value in pairs if value is not None}:
                    curves[name] = list(known), list(known.values())
        return curves

    @model_validator(mode="before")
    @classmethod
    def _add_times(cls, given: Any) -> Any:
        """The first release stored none."""
        with suppress(KeyError, TypeError):
            return {"times": times_of(given["steps"], given["dt"])} | given
        return given


def times_of(steps: Iterable[float], dt: float) -> list[float]:
    """N·dt, without the rounding error that would spell 0.3 with seventeen digits."""
    return [float(f"{dt * count:.15g}") for count in steps]


@dataclass(frozen=True)
class Race:
    """What a sampled backend adds to `fastforward`, one value for each step.

    `state_fidelity` is keyed by `vff` and by the config's baselines; its errors are None where
    it comes from a density matrix. `snapshot_fidelity` follows the snapshots given.
    `baseline_fidelity` has a value for each of the steps rounded up, where baselines can be run.
    """

    observables: dict[str, Values]
    observables_error: dict[str, Values]
    state_fidelity: dict[str, Values]
    state_fidelity_error: dict[str, Values] | None
    snapshot_fidelity: list[Values]
    baseline_fidelity: dict[str, Values]
    qaqc_cx_per_step: int | None
    routed_cx_count: int | None
    routed_depth: int | None
    shots_used: int
    circuits_used: int
    warnings: list[str]
    # Fields of the report that only some backends have, by name.
    further: dict[str, Any] = field(default_factory=dict)
    baseline_fidelity_error: dict[str, Values] | None = None


class TomographyReport(Report):
    """Figures keyed by `vff` and `trotter` have one value for each step."""

    backend: str
    dt: float
    tolerance: float
    sampled_tolerance: float | None = None
    readout_correction: bool
    steps: list[int]
    trotter_cx_count: list[int] | None = None  # The first release stored none.
    trotter_order: TrotterOrder = "listed"
    entanglement_fidelity: dict[str, Values]
    entanglement_fidelity_error: dict[str, Values] | None = None
    horizon: int | None
    horizon_is_lower_bound: bool
    trotter_horizon: int | None
    trotter_horizon_is_lower_bound: bool
    fast_forward_ratio: float | None
    fast_forward_ratio_is_lower_bound: bool


class SpectrumReport(Report):
    """Energies are in the units of H. Past the dense limit a free chain has only its modes."""

    backend: str
    dt: float
    max_steps: float
    increment: float
    samples: int
    resolution: float  # The Fourier width 2π/T.
    aliased: bool
    unresolved: bool
    energies: list[float] | None = None
    energies_error: list[float] | None = None
    uncertainties: list[float] | None = None  # Of the fit, the training and the Trotter step.
    multiplicities: list[int] | None = None
    weights: list[float] | None = None
    weights_error: list[float] | None = None
    mode_energies: list[float] | None = None
    mode_energies_error: list[float] | None = None
    mode_uncertainties: list[float] | None = None
    contrast: float | None = None  # g(0) as measured, by which the series is divided.
    contrast_error: float | None = None
    eigenvalue_bound: float | None = None  # Hoffman–Wielandt, on Σ 2(1 − cos Δ).
    exact_energies: list[float] | None = None
    exact_deviation: float | None = None  # The farthest that an energy is from its exact level.
