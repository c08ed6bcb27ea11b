"""A figure as the bytes of a PNG, PDF or SVG file. The same figure gives the same bytes."""

from __future__ import annotations

import io
from contextlib import suppress
from typing import Any

from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullFormatter

from vffcli.config.schema import PlotFormat

# Journals refuse Type 3 fonts, which are Matplotlib's default. Without a salt, SVG ids are random.
_SETTINGS: dict[Any, Any] = {"pdf.fonttype": 42, "svg.hashsalt": "vffcli"}
_NO_STAMPS: dict[PlotFormat, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": dict.fromkeys(("Creator", "Producer", "CreationDate")),
    "svg": dict.fromkeys(("Creator", "Date")),
}
# Of a PNG file, and of the colour maps within a PDF or SVG file, which are meant for print.
_SCREEN_DPI, _PRINT_DPI = 150, 300


def figure_bytes(figure: Figure, kind: PlotFormat = "png", *, dpi: int | None = None) -> bytes:
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            _find_glyphs(text)
    for axes in figure.axes:
        _label_short_log_axes(axes)
    stream, dpi = io.BytesIO(), dpi or (_SCREEN_DPI if kind == "png" else _PRINT_DPI)
    with rc_context(_SETTINGS):
        figure.savefig(stream, format=kind, dpi=dpi, metadata=_NO_STAMPS[kind])
    return stream.getvalue()


def _label_short_log_axes(axes: Axes) -> None:
    """On under two decades Matplotlib labels the minor ticks too, and the labels run together."""
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e4 else (1, 3)))
            axis.set_major_formatter("{x:,g}" if high < 1e6 else "{x:.3g}")
            axis.set_minor_formatter(NullFormatter())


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
