"""The content of `correlations.json`."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from vffcli.arrays import Complexes
from vffcli.stages.reports import Record, Report, Values

# For a structure factor, each of these has one list for each momentum.
Numbers = list[float] | list[list[float]]
Known = Values | list[Values]


class FunctionReport(Record):
    """Series have a value for each time. The lines are null if the times are not evenly spaced."""

    kind: Literal["correlation", "green", "structure_factor"]
    momenta: list[float] | None = None
    real: Numbers
    imag: Numbers
    real_error: Numbers | None = None
    imag_error: Numbers | None = None
    # With mitigation: the values without it.
    raw_real: Numbers | None = None
    raw_imag: Numbers | None = None
    raw_real_error: Numbers | None = None
    raw_imag_error: Numbers | None = None
    exact_real: Known | None = None
    exact_imag: Known | None = None
    # Of |value − exact value|.
    mean_deviation: float | None = None
    largest_deviation: float | None = None
    # The series is Σ (weight + i·weight_imag)·exp(−i·frequency·t), times −i for a Green's function.
    frequencies: Numbers | None = None
    frequency_uncertainties: Numbers | None = None
    weights: Numbers | None = None
    weights_imag: Numbers | None = None
    unresolved: bool | None = None  # Whether the lines leave a part of the series unexplained.
    aliased: bool | None = None

    def series(self, prefix: str = "", suffix: str = "") -> Complexes | None:
        """Such as `exact_real` + i·`exact_imag`, of shape (series, times), with NaN for null."""
        real, imag = (getattr(self, prefix + part + suffix) for part in ("real", "imag"))
        if real is None:
            return None
        return np.atleast_2d(np.array(real, dtype=float) + 1j * np.array(imag, dtype=float))

    def by_series(self, field: str) -> list[Any]:
        """A field with one entry for each series, even where there is one series only."""
        value = getattr(self, field)
        return [] if value is None else value if self.momenta else [value]


class CorrelationsReport(Report):
    backend: str
    dt: float
    times: list[float]
    temperature: float | Literal["infinite"] | None
    resolution: float | None  # The Fourier width 2π/T.
    cx_count: int | None  # Of the longest Hadamard test, with the preparation of its state.
    routed_cx_count: int | None = None
    routed_depth: int | None = None
    mitigation: list[str] | None = None
    contrast: float | None = None  # The least share of its value that a test keeps at t = 0.
    functions: dict[str, FunctionReport]
