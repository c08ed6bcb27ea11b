"""The content of `train.json` and `fastforward.json`. docs/runs.md describes each field."""

from __future__ import annotations

from dataclasses import dataclass

from pydantic import Field

from vffcli.config.sections import Evolution, Target
from vffcli.stages.results import Record, Report

Values = list[float | None]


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
    # The last N at which 1 − fidelity against exp(−iHT) is within 1e-2, where it can be simulated.
    horizon: int | None = None
    horizon_is_lower_bound: bool = False
    initial_state: str | None = None  # The one for which a `state` circuit holds.
    states: int | None = None
    iterations: int
    strategies: list[str] = Field(default_factory=list)
    parameters: int
    cx_count: int
    depth: int
    routed_cx_count: int | None = None
    routed_depth: int | None = None
    snapshots: list[SnapshotReport] = Field(default_factory=list)


class SnapshotRace(Record):
    """A snapshot's showing, in the terms of the final circuit's."""

    mark: float
    cost: float | None
    state_fidelity: Values | None
    horizon: int | None
    horizon_is_lower_bound: bool
    fast_forward_ratio: float | None


class FastForwardReport(Report):
    backend: str
    dt: float
    tolerance: float
    steps: list[int]
    cost: Values
    cost_bound: Values
    average_fidelity: Values
    fidelity_bound: Values
    worst_case_error: Values
    trotter_average_fidelity: Values
    observables: dict[str, Values]
    observables_error: dict[str, Values] | None = None
    exact_observables: dict[str, Values]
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
    cx_count: int
    depth: int
    routed_cx_count: int | None = None
    routed_depth: int | None = None
    trotter_cx_count: list[int]
    trotter_depth: list[int]  # N times one step's: barriers keep the steps apart.
    qaqc_cx_count: list[int] | None = None
    snapshots: list[SnapshotRace] = Field(default_factory=list)


@dataclass(frozen=True)
class Race:
    """What a sampled backend adds to `fastforward`, one value for each step.

    `state_fidelity` is keyed by `vff` and by the config's baselines; its errors are None where
    it comes from a density matrix. `snapshot_fidelity` follows the snapshots given.
    """

    observables: dict[str, Values]
    observables_error: dict[str, Values]
    state_fidelity: dict[str, Values]
    state_fidelity_error: dict[str, Values] | None
    snapshot_fidelity: list[Values]
    qaqc_cx_per_step: int | None
    routed_cx_count: int | None
    routed_depth: int | None
    shots_used: int
    circuits_used: int
    warnings: list[str]
