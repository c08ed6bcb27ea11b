"""Entanglement fidelity against N, and the process matrices side by side."""

from __future__ import annotations

from functools import reduce
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vffcli.arrays import Complexes
from vffcli.plots.style import (
    COLOURS,
    MARKERS,
    SIGNED,
    THRESHOLD,
    add_panels,
    blank_figure,
    legend_above,
)
from vffcli.stages.reports import Result
from vffcli.stages.tomography.report import TomographyReport

# As many process matrices as stay legible on a page.
_MOST_ROWS = 4
_PROCESSES = ("exact", "vff", "trotter")
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def draw(result: Result[TomographyReport], title: str) -> Figure:
    steps = result.report.steps
    rows = np.unique(np.linspace(0, len(steps) - 1, _MOST_ROWS).round().astype(int)).tolist()
    figure = blank_figure(title, 10, 3.2 + 1.5 * len(rows))
    heights = (2.8, 0.4 + 1.5 * len(rows))
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=heights)[:, 0]
    plot_fidelities(add_panels(upper)[0, 0], result.report)
    grid = lower.subplots(len(rows), 2 * len(_PROCESSES), squeeze=False)
    matrices = {
        name: [process_matrix(result.arrays[f"choi_{name}"][row]) for row in rows]
        for name in _PROCESSES
    }
    limit = float(np.nanmax(np.abs(list(matrices.values()))))
    for column, (part, name) in enumerate(product(("Re", "Im"), _PROCESSES)):
        grid[0, column].set_title(rf"{part} $\chi$, {result.report.names[name]}", size=10)
        for one, matrix in zip(grid[:, column], matrices[name], strict=True):
            values = matrix.real if part == "Re" else matrix.imag
            image = one.imshow(values, cmap=SIGNED, vmin=-limit, vmax=limit)
            _label_paulis(one, len(matrix))
            if np.isnan(matrix).any():
                one.text(0.5, 0.5, "not run", transform=one.transAxes, ha="center", color="0.4")
    for one, row in zip(grid[:, 0], rows, strict=True):
        one.set_ylabel(f"$N$ = {steps[row]:,}")
    lower.colorbar(image, ax=grid, shrink=0.8, aspect=10 * len(rows), pad=0.015)
    return figure


def plot_fidelities(axes: Axes, report: TomographyReport) -> None:
    for name, fidelities in report.entanglement_fidelity.items():
        errors = (report.entanglement_fidelity_error or {}).get(name)
        axes.errorbar(
            report.steps,
            np.array(fidelities, dtype=float),
            None if errors is None else np.array(errors, dtype=float),
            marker=MARKERS[name],
            ms=4,
            capsize=2,
            color=COLOURS[name],
            label=report.names[name],
        )
    axes.axhline(1 - report.tolerance, label="tolerance", **THRESHOLD)
    axes.set(
        xlabel="periods $N$" if report.is_periodic else "steps $N$",
        ylabel="entanglement fidelity",
        ylim=(0, 1.05),
    )
    if report.steps[-1] > 300 * max(report.steps[0], 1):
        axes.set_xscale("log" if report.steps[0] else "symlog")
    legend_above(axes)


def process_matrix(choi: Complexes) -> Complexes:
    """χ of E(ρ) = Σ χ[m, n]·P_m ρ P_n, of trace 1, with qubit 0 rightmost in each Pauli string."""
    qubits = (len(choi).bit_length() - 1) // 2
    strings = (reduce(np.kron, factors) for factors in product(_PAULIS, repeat=qubits))
    basis = np.array([string.T.ravel() for string in strings])
    return np.asarray(basis.conj() @ choi @ basis.T / len(choi))


def _label_paulis(axes: Axes, size: int) -> None:
    """Four ticks: where the highest qubit's Pauli changes."""
    rest = "I" * ((size.bit_length() - 1) // 2 - 1)
    places, labels = range(0, size, size // 4), [axis + rest for axis in "IXYZ"]
    axes.set_xticks(places, labels, size=7)
    axes.set_yticks(places, labels, size=7)
    axes.tick_params(length=0)
