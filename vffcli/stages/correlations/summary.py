"""The lines with which `vff correlations` ends."""

from __future__ import annotations

from collections.abc import Iterator

from vffcli.stages.stage import Document
from vffcli.stages.summaries import Row, counted, first_few, number

# As many as fit a screen; correlations.json has them all.
_MOST_FUNCTIONS = 8
_MOST_LINES = 12


def rows(report: Document) -> Iterator[Row]:
    times, temperature = report["times"], report["temperature"]
    yield "times", f"{len(times):,}, from {times[0]:.6g} to {times[-1]:.6g}"
    yield "temperature", temperature if isinstance(temperature, str) else number(temperature)
    for name, function in list(report["functions"].items())[:_MOST_FUNCTIONS]:
        if function["mean_deviation"] is not None:
            mean, most = function["mean_deviation"], function["largest_deviation"]
            yield name, f"{mean:.2g} from the exact values on average, and at most {most:.2g}"
        yield f"lines of {name}", _lines(function)
    if (more := len(report["functions"]) - _MOST_FUNCTIONS) > 0:
        yield "...", f"{counted(more, 'more function')} in correlations.json"
    yield "resolution", number(report["resolution"])
    if report["cx_count"] is not None:
        routed = report["routed_cx_count"]
        after = "" if routed is None else f", and {routed:,} after routing"
        yield "Hadamard test", f"{report['cx_count']:,} CX{after}"
    if report["mitigation"] is not None:
        yield "mitigation", ", ".join(report["mitigation"]) or "no method applies"
    yield "contrast at time 0", number(report["contrast"])


def _lines(function: Document) -> str:
    """The frequencies of the heaviest lines, each with its weight."""
    if (frequencies := function["frequencies"]) is None:
        return ""
    if function["momenta"] is not None:
        total, momenta = sum(map(len, frequencies)), len(frequencies)
        text = f"{total:,} at {momenta:,} momenta" if total else ""
    else:
        weights = list(map(complex, function["weights"], function["weights_imag"]))
        order = sorted(range(len(weights)), key=lambda k: -abs(weights[k]))
        order[:_MOST_LINES] = sorted(order[:_MOST_LINES])
        text = first_few([f"{frequencies[k]:z.5f} ({_weight(weights[k])})" for k in order])
    if not function["unresolved"]:
        return text or "none"
    return f"{text}; the rest is unresolved" if text else "none is resolved; see the spectrum"


def _weight(weight: complex) -> str:
    is_real = abs(weight.imag) < 0.05 * abs(weight)
    return f"{weight.real:.3g}" if is_real else f"{weight.real:.2g}{weight.imag:+.2g}i"
