"""The content of `tomography.json`."""

from __future__ import annotations

from vffcli.stages.reports import Report, TrotterOrder, Values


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
