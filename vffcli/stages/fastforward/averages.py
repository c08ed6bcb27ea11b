"""Averages over disorder: over the points of a grid that differ only in the seed that draws H."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.stages.reports import Record, Values

_CURVES = ("cost", "observable_deviation", "imbalance", "exact_imbalance")


class Draw(NamedTuple):
    """One point: the values that the grid sets, its Hamiltonian, and its evolution."""

    values: dict[str, Any]
    hamiltonian: object
    report: FastForwardReport


class Mean(Record):
    """A mean over the draws at each time, and its standard error."""

    mean: Values
    error: Values


class Average(Record):
    """The means for one setting of the keys other than the seed: an entry of `average.json`."""

    values: dict[str, Any]  # What the grid sets, apart from the seed.
    seeds: list[int]
    times: list[float]
    curves: dict[str, Mean]
    observables: dict[str, Mean]


def average_over_seeds(draws: Iterable[Draw]) -> list[Average]:
    """One for each setting of the other keys at which the seeds give different Hamiltonians."""
    groups: dict[str, list[Draw]] = defaultdict(list)
    for draw in draws:
        groups[repr(_others(draw))].append(draw)
    drawn = (g for g in groups.values() if any(d.hamiltonian != g[0].hamiltonian for d in g))
    return [average for group in drawn if (average := _average(group)).times]


def _average(group: Sequence[Draw]) -> Average:
    """The means at the times that all draws share, since their steps or `dt: auto` may differ."""
    reports, all_times = [draw.report for draw in group], [_times(draw) for draw in group]
    times = sorted(set.intersection(*map(set, all_times)))
    shared = [np.isin(own, times) for own in all_times]
    curves = {name: [getattr(report, name) for report in reports] for name in _CURVES}
    labels = [k for k in reports[0].observables if all(k in one.observables for one in reports)]
    observables = {label: [report.observables[label] for report in reports] for label in labels}
    return Average(
        values=_others(group[0]),
        seeds=[draw.values["seed"] for draw in group],
        times=times,
        curves={name: _mean(rows, shared) for name, rows in curves.items() if None not in rows},
        observables={label: _mean(rows, shared) for label, rows in observables.items()},
    )


def _mean(rows: Sequence[Values], shared: Sequence[NDArray[np.bool_]]) -> Mean:
    """Null wherever a draw has no value, since leaving that draw out would bias the mean."""
    table = np.array([np.array(row, float)[kept] for row, kept in zip(rows, shared, strict=True)])
    mean, error = (
        [None if np.isnan(value) else float(value) for value in values]
        for values in (table.mean(0), table.std(0, ddof=1) / np.sqrt(len(table)))
    )
    return Mean(mean=mean, error=error)


def _others(draw: Draw) -> dict[str, Any]:
    return {key: value for key, value in draw.values.items() if key != "seed"}


def _times(draw: Draw) -> list[float]:
    return [float(f"{time:.12g}") for time in draw.report.times]
