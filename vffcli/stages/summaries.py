"""The wording that the summaries of several stages share."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from vffcli.stages.reports import method_names
from vffcli.stages.stage import Document
from vffcli.training.horizon import describe_horizon, describe_step

Row = tuple[str, ...]
# As many as fit a line; the JSON files have them all.
_MOST_LISTED = 12
# Listed steps that lie within this factor of each other fix a horizon well enough to state alone.
_CLOSE = 1.25


def horizon_rows(report: Document) -> Iterator[Row]:
    names = {
        "horizon": "horizon",
        "cost_horizon": "horizon of the cost",
        "trotter_horizon": f"{racers(report)['trotter']}'s horizon",
        "qaqc_horizon": "QAQC's horizon",
    }
    for key, label in names.items():
        if report.get(key) is not None:
            is_bound = report.get(f"{key}_is_lower_bound", False)
            text = describe_horizon(report[key], is_bound, report["dt"])
            if not (report[key] or is_bound or report["steps"][0] < 1):
                first = report["steps"][0] if key == "horizon" else math.ceil(report["steps"][0])
                when = describe_step(first, report["dt"])
                text = f"none; the error is past the tolerance at {when} already"
            elif not is_bound and _latest(report, key) > _CLOSE * report[key]:
                text += f", or up to {_latest(report, key):,}, since no step between is listed"
            yield label, text
    if report.get("fast_forward_ratio"):
        yield f"ratio to {racers(report)['trotter']}", _ratio(report)


def _latest(report: Document, key: str) -> float:
    """The last step at which a horizon may truly end. Errors are known at listed steps only."""
    later = (math.ceil(step) for step in report["steps"] if math.floor(step) > report[key])
    return math.inf if report[f"{key}_is_lower_bound"] else next(later, report[key] + 1) - 1


def _ratio(report: Document) -> str:
    """What the listed steps support. Where both methods outlast them, that is nothing."""
    low = report["horizon"] / max(_latest(report, "trotter_horizon"), 1)
    high = _latest(report, "horizon") / max(report["trotter_horizon"], 1)
    if high == math.inf:
        return f"at least {number(low)}" if low else ""
    if not low:
        return f"at most {number(high)}"
    if high > _CLOSE * low:
        return f"between {number(low)} and {number(high)}"
    return ("about " if high > low else "") + number(report["fast_forward_ratio"])


def racers(report: Document) -> dict[str, str]:
    names = method_names(report.get("is_periodic", False))
    return {key: names[key] for key in ("vff", "trotter")}


def number(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if isinstance(value, int) or value >= 1000 else f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def first_few(texts: list[str]) -> str:
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f", and {more:,} more" if more > 0 else "")
