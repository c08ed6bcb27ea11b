"""The content of `fastforward.json`."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pydantic import Field, model_validator

from vffcli.stages.clock import Clock
from vffcli.stages.reports import Record, Report, TrotterOrder, Values


class SnapshotRace(Record):
    """The fidelities and horizon of a circuit that was kept on the way through training."""

    mark: float
    cost: float | None
    state_fidelity: Values | None
    horizon: int | None
    horizon_is_lower_bound: bool
    fast_forward_ratio: float | None


class WholeSteps(Record):
    """The figures that need whole steps, at the next whole step after each of the `times`."""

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
    average_fidelity_uncertainty: Values | None = None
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
    # The last time of the training, and its best Trotter circuit. That is a stronger rival than
    # the steps of dt that this stage runs.
    until: float | None = None
    best_trotter_cx_count: int | None = None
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

    @property
    def clock(self) -> Clock:
        return Clock(self.dt, self.is_periodic)

    def fidelity_curves(
        self, *, errors: bool = False
    ) -> dict[str, tuple[list[float], list[float]]]:
        """Where each method's state fidelity is known: the steps, and its values or error bars."""
        curves = {}
        sources: list[FastForwardReport | WholeSteps | None] = [self, self.whole_steps]
        for source in filter(None, sources):
            by_method = source.state_fidelity_error if errors else source.state_fidelity
            for name, values in (by_method or {}).items():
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
