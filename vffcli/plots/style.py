"""The look that all figures share. Nothing here needs a display.

One colour means one thing in every figure: blue is VFF, orange is Trotter, green is QAQC, black is
the exact result, and grey is a limit or a bound. Quantities are told apart by panels and line
styles, and never by these colours.
"""

from __future__ import annotations

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vffcli.arrays import Reals

# From Okabe and Ito's set, which stays distinct for colour-blind readers.
COLOURS = {"vff": "#0072B2", "trotter": "#D55E00", "qaqc": "#009E73", "exact": "black"}
# The markers tell the methods apart in a print without colour.
MARKERS = {"vff": "o", "trotter": "s", "qaqc": "^"}
GREY = "0.4"
THRESHOLD: dict[str, Any] = {"color": GREY, "linestyle": ":", "linewidth": 1.2}
# The marks of the lines that a fit finds in a spectrum.
FITTED: dict[str, Any] = {"color": "#CC79A7", "marker": "v", "linestyle": ""}
# Several VFF curves in one panel, such as the points of a sweep, are shades of VFF's blue.
SHADES = LinearSegmentedColormap.from_list("shades", ["#8CCFF2", COLOURS["vff"], "#20208A"])
# Colour maps, for a quantity of either sign and for one that is never negative.
SIGNED = LinearSegmentedColormap.from_list(
    "signed", ["#3F007D", "#9E7FC2", "#F7F7F7", "#F2DD7E", "#D4A900"]
)
UNSIGNED = LinearSegmentedColormap.from_list("unsigned", ["white", "#9E7FC2", "#3F007D", "#12002B"])
# An infidelity or cost below this is rounding error, and a curve of it would be noise.
ROUNDING = 1e-12

_LONGEST_NAME = 20
_TITLE_CHARACTERS_AN_INCH = 11
_LEGEND_CHARACTERS = 120  # In one line, which spans a figure.
_PAULI_LABEL = re.compile(r"[XYZ]\d+( [XYZ]\d+){0,3}")


def blank_figure(title: str, width: float, height: float) -> Figure:
    """A figure whose panels have so many inches. The title is plain text, and is folded to fit."""
    columns = int(_TITLE_CHARACTERS_AN_INCH * width)
    lines = [part for line in title.splitlines() for part in textwrap.wrap(line, columns)]
    figure = Figure(figsize=(width, height + 0.1 + 0.2 * len(lines)), layout="constrained")
    FigureCanvasAgg(figure)
    figure.suptitle("\n".join(lines), parse_math=False, fontsize=11)
    return figure


def add_panels(parent: Any, rows: int = 1, columns: int = 1, **options: Any) -> Any:
    """A rows × columns array of axes in a figure or subfigure, with the options of `subplots`."""
    axes = parent.subplots(rows, columns, squeeze=False, **options)
    for one in axes.flat:
        one.set_prop_cycle(color=[COLOURS["vff"]])
        one.grid(alpha=0.25, linewidth=0.6)
        one.spines[["top", "right"]].set_visible(False)
    return axes


def new_figure(
    title: str, rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (4.8, 3.5)
) -> tuple[Figure, Any]:
    """A titled figure and its rows × columns array of axes, each of the size `panel` in inches."""
    figure = blank_figure(title, panel[0] * columns, panel[1] * rows)
    return figure, add_panels(figure, rows, columns)


def legend_above(axes: Axes, *sources: Axes, columns: int = 3, note: str = "") -> None:
    """A legend of the labelled curves of these panels, above the first so that it hides no data.

    If several panels are given, it may reach over those to the right of the first.
    """
    pairs = (zip(*one.get_legend_handles_labels(), strict=True) for one in (axes, *sources))
    handles = {label: handle for each in pairs for handle, label in each}
    if note:
        handles[note] = Line2D([], [], linestyle="")
    if handles:
        columns = min(columns, max(1, _LEGEND_CHARACTERS // max(map(len, handles))))
        legend = axes.legend(
            handles.values(), handles, ncols=columns, loc="lower left", bbox_to_anchor=(0, 1),
            frameon=False, fontsize=9, borderaxespad=0.1, columnspacing=1.2, handlelength=1.6,
        )  # fmt: skip
        for text in legend.get_texts():
            text.set_parse_math(False)
        if sources:  # The layout would push those panels aside. A blank title keeps the height.
            legend.set_in_layout(False)
            axes.set_title("\n".join(" " * -(-len(handles) // columns)), fontsize=11)


def log_log(axes: Axes) -> None:
    """Make both axes logarithmic, unless no curve has a point to show, or the times are close."""
    curves = [line for line in axes.lines if line.get_transform() is axes.transData]
    points = np.vstack([np.empty((0, 2)), *(numbers(line.get_xydata()) for line in curves)])
    times = points[(points > 0).all(axis=1), 0]
    if len(times):
        axes.set(xscale="log" if times.max() > 3 * times.min() else "linear", yscale="log")


def label_observable(axes: Axes, name: str) -> None:
    """Name the vertical axis: a short Pauli label as in a paper, and any other name as it is."""
    if _PAULI_LABEL.fullmatch(name):
        axes.set_ylabel(r"$\langle " + re.sub(r"(\d+)", r"_{\1}", name) + r"\rangle$", fontsize=11)
    else:
        axes.set_ylabel(textwrap.fill(shortened(name), 12), parse_math=False)


def widen_if_constant(axes: Axes) -> None:
    """Show a conserved quantity as a level line, and not as its rounding errors magnified."""
    low, high = axes.get_ylim()
    if high - low < 1e-3 * (size := max(abs(low), abs(high), 1)):
        axes.set_ylim(low - 0.1 * size, high + 0.1 * size)


def shortened(name: str) -> str:
    """A long name would squeeze its panel to nothing."""
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def numbers(values: Any) -> Reals:
    """A report's values as an array, with NaN for those that are not known."""
    return np.array(values, dtype=float)
