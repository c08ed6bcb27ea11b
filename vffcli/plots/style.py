"""The look that all figures share. Nothing here needs a display."""

from __future__ import annotations

import io
from contextlib import suppress
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullFormatter

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F7F7F")
COLOURS = {"vff": PALETTE[0], "trotter": PALETTE[1], "qaqc": PALETTE[2], "exact": "black"}
THRESHOLD: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.2}
_LONGEST_NAME = 20


def new_figure(
    title: str, rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (4.8, 3.5)
) -> tuple[Figure, Any]:
    """A titled figure and its rows × columns array of axes. The title is plain text."""
    figure = Figure(figsize=(panel[0] * columns, panel[1] * rows + 0.3), layout="constrained")
    FigureCanvasAgg(figure)
    figure.suptitle(title, parse_math=False)
    axes = figure.subplots(rows, columns, squeeze=False)
    for one in axes.flat:
        one.set_prop_cycle(color=PALETTE)
        one.grid(alpha=0.25, linewidth=0.6)
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def png_bytes(figure: Figure, *, dpi: int = 150) -> bytes:
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            _find_glyphs(text)
    for axes in figure.axes:
        _label_short_log_axis(axes)
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=dpi, metadata={"Software": None})
    return stream.getvalue()


def _label_short_log_axis(axes: Axes) -> None:
    """On under two decades Matplotlib labels the minor ticks too, and the labels run together."""
    low, high = axes.get_xlim()
    if axes.get_xscale() == "log" and high < 100 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e4 else (1, 3)))
        axes.xaxis.set_major_formatter("{x:,g}" if high < 1e6 else "{x:.3g}")
        axes.xaxis.set_minor_formatter(NullFormatter())


def _find_glyphs(text: Text) -> None:
    """Add installed fonts that have the text's characters, and put a box for any that none has."""
    written, families = text.get_text(), list(text.get_fontfamily())
    missing = _lacking(font_manager.findfont(text.get_fontproperties()), set(written) - {"\n"})
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        # Last Resort has every character, but draws each as a box.
        plain = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if missing and plain and (left := _lacking(font.fname, missing)) != missing:
            missing = left
            families.append(font.name)
    text.set_fontfamily(families)
    text.set_text("".join("□" if c in missing else c for c in written))


def _lacking(font_file: str, characters: set[str]) -> set[str]:
    with suppress(OSError, RuntimeError):  # Matplotlib's list may name a font that has gone.
        font = font_manager.get_font(font_file)
        return {c for c in characters if not font.get_char_index(ord(c))}
    return characters


def shortened(name: str) -> str:
    """A long name would squeeze its panel to nothing."""
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def captioned(title: str, valid_for: str) -> str:
    return title if valid_for == "all states" else f"{title} (valid for {valid_for} only)"
