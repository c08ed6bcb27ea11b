"""From one function's series to its report: the lines, the spectral functions, the deviations."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vffcli.analysis.response import (
    ResponseLines,
    even_spacing,
    find_lines,
    spectral_function,
    without_aliases,
)
from vffcli.arrays import Arrays, Complexes, Reals
from vffcli.hamiltonians.correlations import Function
from vffcli.stages.correlations.report import FunctionReport

# Relative to a function's bound: a computed series below this is zero but for rounding.
_ROUNDING = 1e-13
# Gate errors leave other states, whose lines are false. Such a line is taken to hold at most this
# share of the weight that the noise has moved. A lower share lists fainter lines, true and false.
_FALSE_SHARE = 0.1


@dataclass
class FunctionValues:
    """What is known of a function. Each array has the shape (series, times)."""

    function: Function
    times: Reals
    values: Complexes = field(init=False)
    errors: Complexes | None = None  # Of the real parts, plus i times those of the imaginary ones.
    raw: tuple[Complexes, Complexes] | None = None  # The values and errors before mitigation.
    disturbed: float = 0.0  # The weight that gate errors have moved, relative to the signal.
    exact: Complexes | None = None
    # To look for aliasing: a shift of the times, and the exact series after it.
    probe: tuple[float, Complexes] | None = None


def describe(found: FunctionValues, *, is_stationary: bool) -> tuple[FunctionReport, Arrays]:
    """The function's report, and its arrays for the NPZ file."""
    function, raw = found.function, found.raw or (None, None)
    # The weights and the spectral function of a Green's function are those of i·G.
    turn = 1j if function.kind == "green" else 1

    def listed(rows: Any) -> Any:
        return rows if function.momenta else rows[0]

    fields: dict[str, Any] = {}
    series = {"{}": found.values, "{}_error": found.errors, "exact_{}": found.exact}
    for name, values in (series | {"raw_{}": raw[0], "raw_{}_error": raw[1]}).items():
        if values is not None:
            for part, numbers in (("real", values.real), ("imag", values.imag)):
                known = numbers.astype(object)
                known[np.isnan(values)] = None
                fields[name.format(part)] = listed(known.tolist())
    deviations = np.abs(found.values - (np.nan if found.exact is None else found.exact))
    if np.isfinite(deviations).any():
        fields["mean_deviation"] = float(np.nanmean(deviations))
        fields["largest_deviation"] = float(np.nanmax(deviations))
    if even_spacing(found.times):
        lines = [_lines(found, row, turn, is_stationary) for row in range(len(found.values))]
        fields |= {
            "frequencies": listed([one.frequencies.tolist() for one in lines]),
            "frequency_uncertainties": listed([one.uncertainties.tolist() for one in lines]),
            "weights": listed([one.weights.real.tolist() for one in lines]),
            "weights_imag": listed([one.weights.imag.tolist() for one in lines]),
            "unresolved": not all(one.is_complete for one in lines),
            "aliased": any(one.is_aliased for one in lines),
        }
    arrays: Arrays = {}
    for name, values in (("spectral", found.values), ("exact_spectral", found.exact)):
        if values is not None and np.isfinite(values).all():
            spectra = [spectral_function(found.times, turn * row) for row in values]
            if first := spectra[0]:
                arrays["frequency_grid"] = first[0]
                arrays[f"{name}_{function.name}"] = listed(np.array([s[1] for s in spectra if s]))
    return FunctionReport(kind=function.kind, momenta=function.momenta, **fields), arrays


def _lines(found: FunctionValues, row: int, turn: complex, is_stationary: bool) -> ResponseLines:
    """A circuit's own error counts as noise, where it is known and there are no shots."""
    pair, values = found.function.pairs[row], turn * found.values[row]
    noise, least = _ROUNDING * pair.bound, 0.0
    if found.errors is not None:
        noise = float(np.sqrt(np.mean(np.abs(found.errors[row]) ** 2) / 2))
        least = _FALSE_SHARE * found.disturbed * float(np.abs(values).max())
    elif found.exact is not None:
        noise = float(np.nanmax(np.abs(found.values[row] - found.exact[row]), initial=noise))
    is_positive = is_stationary and pair.is_autocorrelation
    lines = find_lines(
        found.times,
        values,
        noise=noise,
        least=least,
        is_positive=is_positive,
        is_smooth=found.errors is None,
    )
    if found.exact is None or found.probe is None:
        return lines
    exact, shift, probe = found.exact[row], found.probe[0], found.probe[1][row]
    if not np.isfinite(probe).all() or np.abs(exact).max() <= noise:
        return lines
    return without_aliases(lines, found.times, exact, probe, shift)
