"""The content of `spectrum.json`."""

from __future__ import annotations

from vffcli.stages.reports import Report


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
    modulo: float | None = None  # 2π/dt, where the energies are the quasi-energies of a period.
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
