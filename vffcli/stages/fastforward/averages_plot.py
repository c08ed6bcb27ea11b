"""Means over disorder, each in a band of one standard error."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vffcli.plots.style import PALETTE, new_figure
from vffcli.plots.sweep import point_label
from vffcli.stages.fastforward.averages import Average, Mean

_ERRORS = {"cost": "cost", "observable_deviation": "error of an observable"}
# Times that span more than this factor get a logarithmic axis.
_WIDE = 200


def draw(averages: Sequence[Average], title: str) -> Figure:
    first = averages[0]
    names = {"imbalance": "imbalance"} if "imbalance" in first.curves else {}
    if not names:
        names = {label: f"⟨{label}⟩" for label in list(first.observables)[:1]}
    names |= {name: label for name, label in _ERRORS.items() if name in first.curves}
    figure, axes = new_figure(f"{title}: mean over disorder ± standard error", 1, len(names))
    for one, (name, label) in zip(axes.flat, names.items(), strict=True):
        for average, colour in zip(averages, cycle(PALETTE), strict=False):
            if mean := (average.curves | average.observables).get(name):
                text = ", ".join(filter(None, [point_label(average.values), _draws(average)]))
                _band(one, average.times, mean, colour, text)
            if exact := average.curves.get(f"exact_{name}"):
                truth = "exact windows" if "observable_deviation" in first.curves else "exact"
                text = truth if average is first else "_"
                one.plot(average.times, exact.mean, "o", ms=4, mfc="none", c="0.3", label=text)
        times = [time for time in first.times if time > 0]
        one.set_ylabel(label, parse_math=False)
        one.set(xlabel="time $T$", yscale="log" if name in _ERRORS else "linear")
        one.set_xscale("log" if times and times[-1] > _WIDE * times[0] else "linear")
    for text in axes[0, 0].legend(fontsize="small").get_texts():
        text.set_parse_math(False)
    return figure


def _band(axes: Any, times: list[float], mean: Mean, colour: str, label: str) -> None:
    middle, half = np.array(mean.mean, dtype=float), np.array(mean.error, dtype=float)
    axes.plot(times, middle, ".-", markersize=3, linewidth=1, color=colour, label=label)
    axes.fill_between(times, middle - half, middle + half, color=colour, alpha=0.25, linewidth=0)


def _draws(average: Average) -> str:
    return f"{len(average.seeds)} draws"
