"""The content of `tomography.json` and `spectrum.json`. Each stage's docs page has the fields."""

from vffcli.stages.reports import Values
from vffcli.stages.results import Report


class TomographyReport(Report):
    """Figures keyed by `vff` and `trotter` have one value for each step."""

    backend: str
    dt: float
    tolerance: float
    readout_correction: bool
    steps: list[int]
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
    contrast: float | None = None  # g(0) as measured, by which the series is divided.
    contrast_error: float | None = None
    eigenvalue_bound: float | None = None  # Hoffman–Wielandt, on Σ 2(1 − cos Δ).
    exact_energies: list[float] | None = None
    exact_deviation: float | None = None  # The farthest that an energy is from its exact level.
