"""The spectral density with the fitted levels, beside the series that they come from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vffcli.plots.style import COLOURS, FITTED, legend_above, new_figure
from vffcli.plots.sweep import MOST_IN_LEGEND, PointResult, SweptAxis, point_styles
from vffcli.stages.clock import Clock
from vffcli.stages.reports import Result
from vffcli.stages.spectrum.report import SpectrumReport

# More periods, or more labels, would run together in a panel.
_SHOWN_PERIODS = 8
_MOST_LABELS = 24


def draw(result: Result[SpectrumReport], title: str) -> Figure:
    report = result.report
    flags = [name for name in ("aliased", "unresolved") if getattr(report, name)]
    heading = f"{title} ({', '.join(flags)})" if flags else title
    figure, axes = new_figure(heading, 1, 3 if report.mode_energies else 2)
    plot_density(axes[0, 0], result)
    _plot_series(axes[0, -1], result)
    if modes := report.mode_energies:
        numbers = np.arange(1, len(modes) + 1)
        size = 5 if len(modes) <= _MOST_LABELS else 2
        axes[0, 1].errorbar(
            numbers, modes, report.mode_energies_error, fmt="o", ms=size, clip_on=False
        )
        axes[0, 1].set(xlabel="mode $k$", ylabel=r"single-particle energy $\varepsilon_k$")
        axes[0, 1].set_ylim(bottom=0)
        axes[0, 1].xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def plot_density(axes: Axes, result: Result[SpectrumReport]) -> None:
    """S(λ), each fitted level with its multiplicity or weight, and the exact levels underneath."""
    report, grid, density = result.report, result.arrays["energy_grid"], result.arrays["density"]
    top = float(density.max())
    axes.plot(grid, density, color=COLOURS["vff"], linewidth=1.1)
    if energies := report.energies:
        few = len(energies) <= _MOST_LABELS
        heights = np.interp(energies, grid, density) + 0.04 * top
        axes.plot(energies, heights, ms=4 if few else 2, label="fitted levels", **FITTED)
        labels = [f"×{count}" for count in report.multiplicities or ()]
        labels = labels or [f"{weight:.2g}" for weight in report.weights or ()]
        last = (-np.inf, 0.0)
        for energy, height, label in zip(energies, heights, labels if few else (), strict=False):
            if label != "×1":
                # A label that would run into the one before stands above it.
                is_near = energy - last[0] < 0.05 * np.ptp(grid)
                is_level = abs(height - last[1]) < 0.06 * top
                last = energy, (last[1] + 0.06 * top if is_near and is_level else height)
                axes.text(energy, last[1] + 0.03 * top, label, ha="center", size=8)
    if exact := report.exact_energies:
        axes.plot(exact, [-0.04 * top] * len(exact), "|", color=COLOURS["exact"], label="exact")
    legend_above(axes)
    name = r"energy $\lambda$" if energies is not None else r"single-particle energy $\lambda$"
    if report.modulo:
        name = name.replace("energy", "quasi-energy") + r", modulo $2\pi/\Delta t$"
    axes.set(xlabel=name, ylabel=r"spectral density $S(\lambda)$", ylim=(-0.08 * top, 1.2 * top))


def _plot_series(axes: Axes, result: Result[SpectrumReport]) -> None:
    """Its first few periods: the whole would be a solid band."""
    times, series = result.arrays["times"], result.arrays["series"]
    fastest = float(np.abs(result.arrays["energy_grid"]).max())
    shown = slice(max(32, int(np.searchsorted(times, _SHOWN_PERIODS * 2 * np.pi / fastest))))
    clock = Clock(result.report.dt, result.report.is_periodic)
    times = times * clock.per_step / clock.dt
    axes.plot(times[shown], series.real[shown], linewidth=1.1, label="real")
    axes.plot(times[shown], series.imag[shown], "--", linewidth=1.1, label="imaginary")
    axes.set(xlabel=f"{clock.label}, of {times[-1]:,.6g} in all", ylabel="$g(t)$", ylim=(-1.1, 1.1))
    legend_above(axes)


def draw_sweep(points: Sequence[PointResult], title: str, *, continued: bool) -> Figure:
    """The levels against the swept value, beside the spectral densities."""
    figure, axes = new_figure(title, 1, 2, panel=(4.8, 4.2))
    _plot_levels(axes[0, 0], points, SweptAxis.of(points, continued=continued))
    _plot_densities(axes[0, 1], points)
    return figure


def _plot_levels(axes: Axes, points: Sequence[PointResult], swept: SweptAxis) -> None:
    """If all points have mode energies, those are drawn: they are few, and give every level."""
    reports = [point.result.report for point in points]
    are_modes = all(report.mode_energies for report in reports)
    for point, report in zip(points, reports, strict=True):
        place = swept.position(point)
        if found := report.mode_energies if are_modes else report.energies:
            axes.plot([place] * len(found), found, "o", ms=3, label="VFF")
        if not are_modes and (exact := report.exact_energies):
            axes.plot([place] * len(exact), exact, "_", ms=9, color=COLOURS["exact"], label="exact")
    name = "quasi-energy" if reports[0].modulo else "energy"
    axes.set_ylabel("single-particle " * are_modes + name)
    swept.label(axes, points)
    legend_above(axes)


def _plot_densities(axes: Axes, points: Sequence[PointResult]) -> None:
    """The spectral densities, each scaled to its highest peak and raised above the one before."""
    styles = point_styles(points)
    for height, (point, style) in enumerate(zip(points, styles, strict=True)):
        grid, density = point.result.arrays["energy_grid"], point.result.arrays["density"]
        scaled = 0.9 * density / (np.abs(density).max(initial=0) or 1)
        axes.plot(grid, height + scaled, linewidth=1.1, color=style["color"])
    shown = range(0, len(points), -(-len(points) // MOST_IN_LEGEND))
    axes.set_yticks(list(shown), [styles[k]["label"] for k in shown], parse_math=False, size=8)
    axes.set(xlabel=r"energy $\lambda$", ylabel=r"spectral density $S(\lambda)$, scaled")
