"""The paper's results figures, drawn from our runs."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.paper_runs import Runs
from vffcli.plots.style import COLOURS, GREY, THRESHOLD, legend_above, new_figure, numbers
from vffcli.plots.sweep import shades
from vffcli.stages.fastforward.sweep_plot import plot_costs
from vffcli.stages.spectrum.plot import plot_density
from vffcli.stages.tomography import plot as tomography
from vffcli.stages.train.plot import plot_training

_COST = r"cost $C_\mathrm{LHST}$"


def draw_xy(runs: Runs, name: str) -> Figure:
    trained, race = runs.result(name, "train"), runs.result(name, "fastforward").report
    figure, axes = new_figure(
        f"XY chain, 5 qubits, dt = {race.dt:g}, under trapped-ion noise", 2, 2
    )
    (curve, fidelity), (merit, levels) = axes
    curve.plot(trained.arrays["history_iteration"], trained.arrays["history_cost"])
    curve.set(xlabel="iteration", ylabel=_COST, yscale="log")
    snapshots = trained.report.snapshots
    colours = shades(len(snapshots) + 1)
    times = np.array(race.steps) * race.dt
    for k, (kept, raced) in enumerate(zip(snapshots, race.snapshots, strict=True)):
        style = {"color": colours[k], "label": f"VFF$_{k + 1}$"}
        curve.plot(kept.iteration, kept.cost, "o", **style)
        fidelity.plot(times, numbers(raced.state_fidelity), color=colours[k])
        levels.plot(kept.eigenvalue_errors, ".", **style)
    fidelity.plot(times, numbers(race.state_fidelity["vff"]), color=colours[-1], label="VFF, final")
    for key, line in (("qaqc", "-"), ("trotter", "--")):
        values = numbers(race.state_fidelity[key])
        fidelity.plot(times, values, line, color=COLOURS[key], label=race.names[key])
    fidelity.axhline(1 - race.tolerance, **THRESHOLD)
    fidelity.set(xlabel="time $t$", ylabel="state fidelity", xscale="log", ylim=(0, 1.08))
    costs = [kept.cost for kept in snapshots]
    ratios = [raced.fast_forward_ratio or np.nan for raced in race.snapshots]
    merit.plot(costs, ratios, "o-", label="ratio $R$ to Trotter")
    errors = [kept.eigenvalue_error for kept in snapshots]
    merit.plot(costs, errors, "s--", color=GREY, label=r"summed eigenphase error $\sum|\Delta|$")
    merit.set(xlabel=_COST, ylabel=r"$R$, and $\sum|\Delta|$", xscale="log", yscale="log")
    levels.set(xlabel="level", ylabel=r"eigenphase error $|\Delta|$", yscale="log")
    for one in (curve, merit, fidelity):
        one.legend(
            fontsize=8,
            frameon=False,
            ncols=5,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            columnspacing=1,
        )
    return figure


def draw_sweeps(runs: Runs, title: str, sweeps: dict[str, str]) -> Figure:
    figure, axes = new_figure(title, len(sweeps), 2, panel=(5.8, 3.4))
    for (left, right), (name, heading) in zip(axes, sweeps.items(), strict=True):
        plot_training(left, runs.points(name, "train"))
        plot_costs(right, runs.points(name, "fastforward"))
        left.set_title(heading, size=10, loc="right")
    return figure


def draw_one_qubit(runs: Runs) -> Figure:
    figure, axes = new_figure("One qubit, trained four times under noise", panel=(6.4, 3.8))
    one = axes[0, 0]
    points = runs.points("one_qubit", "train")
    for colour, point in zip(shades(len(points)), points, strict=True):
        arrays = point.result.arrays
        one.plot(arrays["measured_iteration"], arrays["measured_cost"], color=colour, lw=1.2)
        one.plot(arrays["history_iteration"], arrays["history_cost"], "--", color=colour, lw=1.2)
    one.plot([], [], label="measured")
    one.plot([], [], "--", label="true")
    one.set(xlabel="iteration", ylabel=_COST, yscale="log")
    legend_above(one)
    return figure


def draw_tomography(runs: Runs) -> Figure:
    return tomography.draw(runs.best_tomography(), "One qubit: process tomography")


def draw_spectra(runs: Runs) -> Figure:
    figure, axes = new_figure("Spectra from the time series", 2, 2)
    for one, (steps, points) in zip(axes.flat, runs.spectra_by_length().items(), strict=False):
        for point, colour in zip(points, shades(len(points)), strict=True):
            arrays = point.result.arrays
            label = f"$u$ = {point.values['model.u']:g}"
            one.plot(arrays["energy_grid"], arrays["density"], lw=1, color=colour, label=label)
        _label_spectrum(one, f"Hubbard, {steps:,g} steps")
    axes[0, 0].legend(fontsize=8, frameon=False, ncols=3, loc="upper right")
    plot_density(axes[1, 1], runs.result("xy_spectrum", "spectrum"))
    axes[1, 1].set_title("XY chain, 5 qubits, sampled", size=10, loc="right")
    return figure


def _label_spectrum(axes: Axes, title: str) -> None:
    axes.set_title(title, size=10)
    axes.set(xlabel=r"energy $\lambda$", ylabel=r"spectral density $S(\lambda)$", xlim=(-0.15, 2.4))


FIGURES = {
    "xy": partial(draw_xy, name="xy"),
    "xy_long_step": partial(draw_xy, name="xy_long_step"),
    "hubbard": partial(
        draw_sweeps,
        title="Hubbard model, 2 qubits",
        sweeps={"hubbard": "exact costs", "hubbard_shots": "sampled costs (true cost shown)"},
    ),
    "heisenberg": partial(
        draw_sweeps, title="Heisenberg chain, 3 qubits", sweeps={"heisenberg": "three legs"}
    ),
    "ferromagnet": partial(
        draw_sweeps, title="Heisenberg chain, 3 qubits", sweeps={"ferromagnet": "ferromagnetic"}
    ),
    "one_qubit": draw_one_qubit,
    "tomography": draw_tomography,
    "spectra": draw_spectra,
}
