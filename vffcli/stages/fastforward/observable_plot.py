"""Observables against time, which lead every figure of `fastforward`.

Each observable has a row of its own, so that colours are left to mean methods. The listed times
may span decades, and a line through them would invent dynamics. The rows are then split into two
windows of time. Many observables are drawn as a colour map instead.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from vffcli.arrays import Reals
from vffcli.plots.style import (
    COLOURS,
    GREY,
    MARKERS,
    SIGNED,
    add_panels,
    label_observable,
    legend_above,
    numbers,
    shortened,
    widen_if_constant,
)
from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.stages.reports import Result

# As many rows as fit a page. Measured values get more, since a colour map has no error bars.
_MOST_ROWS, _MOST_MEASURED_ROWS = 6, 12
# A line needs at least so many evenly spaced points, and is drawn thinner if it has very many.
_FEW_POINTS, _MANY_POINTS = 10, 300
# The size of a smooth series' second differences, against its spread: 7 points in a period.
_SMOOTH = 0.8
_FEW_COLUMNS = 40
_BREAK: dict[str, Any] = {
    "marker": [(-0.5, -1), (0.5, 1)], "ms": 9, "color": GREY, "clip_on": False, "in_layout": False,
    "scalex": False, "scaley": False,
}  # fmt: skip
_SITE = re.compile(r"([XYZ])(\d+)")


class Curves(NamedTuple):
    """Noiseless observables by label, at steps close enough to draw a line through."""

    steps: Reals
    vff: Mapping[str, Reals]
    exact: Mapping[str, Reals]


class Window(NamedTuple):
    """A stretch of time from step `first` to step `last`, with curves for it if there are any."""

    first: float
    last: float
    curves: Curves | None

    def holds(self, steps: Sequence[float] | Reals) -> NDArray[np.bool_]:
        return (self.first <= numbers(steps)) & (numbers(steps) <= self.last * (1 + 1e-9))

    @property
    def is_logarithmic(self) -> bool:
        return self.curves is None and 0 < 10 * self.first <= self.last


def windows(result: Result[FastForwardReport]) -> list[Window]:
    """One window if a curve covers the listed times. Else how the evolution begins, and the rest.

    The rest is a curve at the far end where nothing was measured, and else the listed times.
    """
    report, steps = result.report, result.report.steps
    early, listed = _stored_curves(result, "curve"), _listed_curves(report)
    if early is None or (early.steps[-1] < steps[-1] * (1 - 1e-9) and _is_smooth(listed, steps)):
        early = listed
    if early is None:
        start = [step for step in steps if step <= 0 and steps[-1] > 100 * min(steps[1:] or [1])]
        parts = (start, steps[len(start) :])
        return [Window(part[0], part[-1], None) for part in parts if part]
    found = [Window(early.steps[0], early.steps[-1], early)]
    later = [step for step in steps if step > early.steps[-1] * (1 + 1e-9)]
    late = _stored_curves(result, "late_curve")
    if later and late:
        return [*found, Window(late.steps[0], late.steps[-1], late)]
    return [*found, Window(later[0], later[-1], None)] if later else found


def _stored_curves(result: Result[FastForwardReport], name: str) -> Curves | None:
    arrays, labels = result.arrays, result.report.observables
    if f"{name}_times" not in arrays:
        return None
    vff, exact = (
        dict(zip(labels, arrays[f"{name}_{kind}observables"], strict=True))
        for kind in ("", "exact_")
    )
    return Curves(arrays[f"{name}_times"] / result.report.dt, vff, exact)


def _listed_curves(report: FastForwardReport) -> Curves | None:
    if not (count := even_steps(report.steps)):
        return None
    vff, exact = (
        {label: numbers(values[:count]) for label, values in series.items()}
        for series in (report.observables, report.exact_observables)
    )
    return Curves(numbers(report.steps[:count]), vff, exact)


def _is_smooth(curves: Curves | None, steps: Sequence[float]) -> bool:
    """Whether the curves cover all these steps, closely enough to follow every oscillation."""
    if curves is None or len(curves.steps) < len(steps):
        return False
    rows = numbers(list(curves.exact.values()))
    return bool((np.diff(rows, 2).std(axis=1) <= _SMOOTH * rows.std(axis=1) + 1e-9).all())


def even_steps(steps: Sequence[float]) -> int | None:
    """How many of the first steps are evenly enough spaced for a line, if they are not too few."""
    gaps = np.diff(steps)
    if len(steps) < _FEW_POINTS:
        return None
    wide = np.flatnonzero(gaps > max(1.5 * np.median(gaps[: _FEW_POINTS - 1]), 2 * gaps.min()))
    count = int(wide[0]) + 1 if len(wide) else len(steps)
    return count if count >= _FEW_POINTS else None


def split_observables(report: FastForwardReport) -> tuple[list[str], list[str]]:
    """The labels that get a row each, and those that share a colour map. None is left out."""
    known = [label for label, values in report.observables.items() if set(values) != {None}]
    most = _MOST_ROWS if report.backend == "exact" else _MOST_MEASURED_ROWS
    if len(known) <= most:
        return known, []
    # A sum, whose name is no Pauli label, has a scale of its own.
    for is_mapped in (_SITE.fullmatch, re.compile(r"[XYZ\d ]+").fullmatch):
        if len(rows := [label for label in known if not is_mapped(label)]) <= most:
            return rows, [label for label in known if is_mapped(label)]
    return [], known


def rows_height(count: int) -> float:
    """In inches, with the legend and the time axis."""
    return 0.7 + count * (2.2 if count == 1 else 1.6 if count == 2 else 1.2)


def draw_rows(
    parent: Any,
    result: Result[FastForwardReport],
    labels: Sequence[str],
    *,
    raw: bool = False,
    spare_rows: int = 0,
) -> Any:
    """Fill a subfigure, and give its axes: a row for each label, and a column for each window.

    `raw` adds VFF's values before mitigation. The caller fills the spare rows, at the bottom.
    """
    report, shown = result.report, windows(result)
    widths = [
        3 if window.curves else min(2, 0.5 * window.holds(report.steps).sum()) for window in shown
    ]
    axes = add_panels(
        parent, len(labels) + spare_rows, len(shown), sharex="col", sharey="row",
        width_ratios=widths,
    )  # fmt: skip
    for row, label in zip(axes, labels, strict=False):
        for one, window in zip(row, shown, strict=True):
            _draw_noiseless(one, report, label, window)
            if report.backend != "exact":
                _draw_measured(one, report, label, window, raw=raw)
        label_observable(row[0], label)
        widen_if_constant(row[0])
    for one, window in zip(axes[-1], shown, strict=True):
        _label_time(one, report, window)
    for one in axes[:, 1:].flat:  # The gap between the windows is a break in the time axis.
        one.spines["left"].set_visible(False)
        one.tick_params(axis="y", length=0)
        one.plot(0, 0, transform=one.transAxes, **_BREAK)
    for one in axes[:, :-1].flat:
        one.plot(1, 0, transform=one.transAxes, **_BREAK)
    parent.align_ylabels(axes[:, 0])
    note = "bars: one standard error" * bool(labels and report.observables_error)
    legend_above(axes[0, 0], *axes[: len(labels), 0], columns=5, note=note)
    return axes


def _label_time(axes: Any, report: FastForwardReport, window: Window) -> None:
    axes.set_xlabel(report.clock.label)
    if window.is_logarithmic:
        axes.set_xscale("log")
    elif window.first == window.last:
        axes.set_xticks([window.first * report.clock.per_step])
    else:
        has_long_labels = window.first > window.last / 2
        count = 4 if has_long_labels else 8
        ticks = MaxNLocator(count, steps=[1, 2, 2.5, 5, 10], integer=report.is_periodic)
        axes.xaxis.set_major_locator(ticks)
        axes.xaxis.set_major_formatter("{x:,.12g}")


def _draw_noiseless(axes: Any, report: FastForwardReport, label: str, window: Window) -> None:
    """The exact values, and on the exact backend VFF's, drawn wider to show under them."""
    unit, inside = report.clock.per_step, window.holds(report.steps)
    steps, ours, exact = (
        numbers(values)[inside]
        for values in (report.steps, report.observables[label], report.exact_observables[label])
    )
    vff: dict[str, Any] = {"marker": "o", "ms": 4, "linestyle": ""}
    true: dict[str, Any] = {"marker": "_", "ms": 9, "mew": 1, "linestyle": ""}
    if curves := window.curves:
        is_dense = len(curves.steps) > _MANY_POINTS
        vff, true = {"lw": 1.6 if is_dense else 2.4}, {"lw": 0.6 if is_dense else 0.9}
        true["ls"] = (0, (3, 2.5)) if report.backend == "exact" else "-"
        if report.is_periodic:  # Nothing lies between periods, so a line only guides the eye.
            line = "-" if np.diff(curves.steps).max(initial=1) == 1 and not is_dense else ""
            vff = {"marker": "o", "ms": 4, "ls": ""}
            true = {"marker": ".", "ms": 2, "ls": line, "lw": 0.5}
        if report.backend == "exact" and not report.shortest_cx_count:
            steps, ours = curves.steps, curves.vff[label]
        elif inside.sum() < len(curves.steps):
            vff = {"marker": "o", "ms": 4, "linestyle": ""}
    if np.isfinite(values := curves.exact[label] if curves else exact).any():
        times = unit * (curves.steps if curves else steps)
        name = "exact, on windows" if report.exact_observables_uncertainty else "exact"
        axes.plot(times, values, color=COLOURS["exact"], label=name, zorder=2.5, **true)
    if report.backend == "exact":
        axes.plot(unit * steps, ours, color=COLOURS["vff"], alpha=0.8, label="VFF", **vff)


def _draw_measured(
    axes: Any, report: FastForwardReport, label: str, window: Window, *, raw: bool
) -> None:
    inside = window.holds(report.steps)
    times = report.clock.per_step * numbers(report.steps)[inside]
    measured = {
        "vff": (report.observables, report.observables_error),
        "trotter": (report.trotter_observables, report.trotter_observables_error),
    }
    for name, (values, errors) in measured.items():
        if values and label in values:
            axes.errorbar(
                times, numbers(values[label])[inside], errors and numbers(errors[label])[inside],
                fmt=MARKERS[name], ms=2.6, elinewidth=0.8, capsize=1.8, capthick=0.8,
                color=COLOURS[name], zorder=4 if name == "vff" else 3,
                label=report.names[name] + ", mitigated" * bool(report.raw_observables),
            )  # fmt: skip
    if raw and report.raw_observables:
        axes.plot(
            times, numbers(report.raw_observables[label])[inside], "x", ms=3.5, alpha=0.45,
            color=COLOURS["vff"], label="VFF, raw",
        )  # fmt: skip


def draw_maps(parent: Any, result: Result[FastForwardReport], labels: Sequence[str]) -> None:
    """The observables as rows of colour against time, with a panel for each method."""
    report, curves = result.report, windows(result)[0].curves
    methods: dict[str, Mapping[str, Any] | None] = {
        "vff": report.observables,
        "trotter": report.trotter_observables,
        "exact": report.exact_observables,
    }
    steps = numbers(report.steps)
    # A few listed times are all shown. Of many, the curves show the first in more detail.
    if curves and len(steps) <= _FEW_COLUMNS and curves.steps[-1] < steps[-1] * (1 - 1e-9):
        curves = None
    if curves and report.backend == "exact" and not report.shortest_cx_count:
        methods, steps = {"vff": curves.vff, "exact": curves.exact}, curves.steps
    sites = [match for label in labels if (match := _SITE.fullmatch(label))]
    is_chain = len(sites) == len(labels) and len({site[1] for site in sites}) == 1
    if is_chain:
        labels = [site[0] for site in sorted(sites, key=lambda site: int(site[2]))]
    tables = {
        name: numbers([rows.get(label, [None] * len(steps)) for label in labels])
        for name, rows in methods.items()
        if rows
    }
    tables = {name: table for name, table in tables.items() if np.isfinite(table).any()}
    limit = max(1.0, *(np.nanmax(np.abs(table)) for table in tables.values()))
    axes = add_panels(parent, 1, len(tables), sharey=True)[0]
    for one, (name, table) in zip(axes, tables.items(), strict=True):
        mesh = draw_map(one, report, steps, table, cmap=SIGNED, vmin=-limit, vmax=limit)
        is_estimate = name == "exact" and bool(report.exact_observables_uncertainty)
        one.set_title(report.names[name] + ", on windows" * is_estimate, fontsize=10)
    rows = range(0, len(labels), -(-len(labels) // 12))
    names = [labels[k][1:] if is_chain else shortened(labels[k]) for k in rows]
    axes[0].set_yticks(rows, names, parse_math=False)
    axes[0].set_ylabel("qubit $j$" * is_chain)
    name = rf"$\langle {labels[0][0]}_j\rangle$" if is_chain else "expectation value"
    parent.colorbar(mesh, ax=axes, label=name, pad=0.015)


def draw_map(axes: Any, report: FastForwardReport, steps: Reals, table: Reals, **style: Any) -> Any:
    """A table of shape (rows, steps) in colour. Unevenly spaced steps get columns of one width."""
    times, is_even = report.clock.per_step * steps, even_steps(steps.tolist()) == len(steps)
    columns = times if is_even else np.arange(len(times))
    rows = np.arange(len(table))
    mesh = axes.pcolormesh(columns, rows, table, shading="nearest", rasterized=True, **style)
    if not is_even:
        every = 1 + len(times) // 5
        axes.set_xticks(columns[::every], [f"{time:,.6g}" for time in times[::every]])
    axes.grid(visible=False)
    axes.set_xlabel(report.clock.label + ", as listed" * (not is_even))
    return mesh
