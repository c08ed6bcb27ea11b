"""A row for each function: its series, and its spectral function with the fitted lines."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vffcli.arrays import Reals
from vffcli.plots.style import COLOURS, FITTED, SHADES, UNSIGNED, new_figure, shortened
from vffcli.stages.correlations.report import CorrelationsReport, FunctionReport
from vffcli.stages.reports import Result

_MOST_ROWS = 6
# Frequencies are shown as far as the spectral function reaches this share of its peak. Under
# shot noise it never falls to zero, so the share is larger there.
_VISIBLE, _VISIBLE_IN_NOISE = 0.005, 0.08
# Up to here single times are marked.
_FEW_TIMES = 30
_NAMES = {"correlation": "C", "green": "G", "structure_factor": "S"}


def draw(result: Result[CorrelationsReport], title: str) -> Figure:
    report, grid = result.report, result.arrays.get("frequency_grid")
    shown = list(report.functions.items())[:_MOST_ROWS]
    if len(shown) < len(report.functions):
        title += f" (the first {len(shown)} of {len(report.functions)} functions)"
    figure, axes = new_figure(title, len(shown), 1 if grid is None else 2, panel=(5.6, 3.3))
    for row, (name, function) in zip(axes, shown, strict=True):
        row[0].set_title(shortened(name), loc="left", fontsize=10, parse_math=False)
        _plot_series(row[0], np.array(report.times), function)
        if grid is not None:
            spectra = (
                result.arrays.get(f"{kind}_{name}") for kind in ("spectral", "exact_spectral")
            )
            (_plot_map if function.momenta else _plot_spectrum)(row[1], grid, function, *spectra)
    return figure


def _plot_series(axes: Axes, times: Reals, function: FunctionReport) -> None:
    """Of a structure factor, the momentum that has the most weight."""
    values, errors, exact = (
        function.series(),
        function.series("", "_error"),
        function.series("exact_"),
    )
    assert values is not None
    k = int(np.argmax(np.abs(values).max(axis=1).round(9)))
    parts = ((np.real, "real", COLOURS["vff"], "o"), (np.imag, "imaginary", SHADES(0.2), "D"))
    for part, label, colour, shape in parts:
        if errors is None:
            marker = shape * (len(times) <= _FEW_TIMES)
            axes.plot(
                times, part(values[k]), color=colour, lw=1.5, marker=marker, ms=4, label=label
            )
        else:
            bars = part(errors[k])
            axes.errorbar(
                times, part(values[k]), bars, fmt=shape, c=colour, ms=2.6, lw=0.6, label=label
            )
        if exact is not None:
            style, label = "--" if errors is None else "-", "exact" * (part is np.imag)
            axes.plot(times, part(exact[k]), style, color=COLOURS["exact"], lw=0.6, label=label)
    momentum = f"q/\\pi = {function.momenta[k] / math.pi:.3g},\\ " if function.momenta else ""
    axes.set(xlabel="time $t$", ylabel=f"${_NAMES[function.kind]}({momentum}t)$")
    axes.legend(fontsize=8, frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98))


def _plot_spectrum(
    axes: Axes, grid: Reals, function: FunctionReport, spectrum: Reals | None, exact: Reals | None
) -> None:
    assert spectrum is not None
    axes.plot(grid, spectrum, color=COLOURS["vff"], linewidth=1.5, label="from the series")
    if exact is not None:
        axes.plot(grid, exact, "--", color=COLOURS["exact"], linewidth=0.7, label="exact")
    if lines := np.array(function.frequencies or []).tolist():
        heights = np.interp(lines, grid, spectrum) + 0.05 * np.abs(spectrum).max()
        axes.plot(lines, heights, ms=4, label="fitted lines", **FITTED)
    name = r"$-\mathrm{Im}\,G(\omega)/\pi$" if function.kind == "green" else r"$C(\omega)$"
    axes.set(xlabel=r"frequency $\omega$", ylabel=name, xlim=_band(grid, spectrum, function))
    axes.legend(fontsize=8, frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98))


def _plot_map(
    axes: Axes, grid: Reals, function: FunctionReport, spectra: Reals | None, _: Reals | None
) -> None:
    """A static order gives one tall peak at ω = 0, so the other momenta set the colours."""
    assert spectra is not None
    peaks = np.sort(spectra.max(axis=1))
    top = float(peaks[max(0, len(peaks) - 2)]) or 1.0
    # q = 2π is q = 0 again.
    closed = np.vstack([spectra, spectra[:1]])
    momenta = np.linspace(0, 2, len(closed))
    mesh = axes.pcolormesh(
        momenta, grid, closed.T, cmap=UNSIGNED, vmin=0, vmax=top, rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label=r"$S(q, \omega)$", extend="max")
    band = _band(grid, np.minimum(np.abs(spectra).max(axis=0), top), function)
    axes.set(xlabel=r"momentum $q/\pi$", ylabel=r"frequency $\omega$", ylim=band)
    axes.grid(visible=False)


def _band(grid: Reals, spectrum: Reals, function: FunctionReport) -> tuple[float, float]:
    share = _VISIBLE if function.real_error is None else _VISIBLE_IN_NOISE
    low, high = grid[np.abs(spectrum) >= share * np.abs(spectrum).max()][[0, -1]]
    margin = 0.15 * (high - low) + (grid[1] - grid[0])
    return max(low - margin, grid[0]), min(high + margin, grid[-1])
