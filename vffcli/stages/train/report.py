"""The content of `train.json`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import Field, model_validator

from vffcli.config.sections import Evolution, Target
from vffcli.stages.reports import Record, Report, TrotterOrder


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

    @property
    def one_state(self) -> bool:
        """Whether the circuit holds for the initial state alone."""
        return self.cost_kind == "state"

    @model_validator(mode="before")
    @classmethod
    def _within_horizon(cls, given: Any) -> Any:
        """No report has a break-even step past its horizon, even if a stored file does."""
        if isinstance(given, dict) and reported_break_even(given) is None:
            return {**given, "break_even_steps": None}
        return given


def reported_break_even(train: Mapping[str, Any]) -> int | None:
    """The step from which the circuit has fewer CX gates than Trotter steps, if it holds there.

    A wrong result saves nothing, so a step past the horizon gives None. Where no horizon could be
    simulated, the training must have converged. `train` has the fields of `train.json`.
    """
    step, horizon = train.get("break_even_steps"), train.get("horizon")
    if not isinstance(step, int):
        return None
    holds = step <= horizon if isinstance(horizon, int) else train.get("converged")
    return step if holds else None
