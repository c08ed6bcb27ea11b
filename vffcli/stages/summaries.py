"""The wording that the summaries of several stages share.

A summary is rows of a label and a text. It gives one horizon, that of the training. What a
newcomer does not need, the other horizons included, is a `Detail`, which only `vff show` prints.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from vffcli.stages.clock import Clock
from vffcli.stages.reports import method_names
from vffcli.stages.stage import Document

Row = tuple[str, ...]
# As many as fit a line; the JSON files have them all.
_MOST_LISTED = 12
# Listed steps that lie within this factor of each other fix a horizon well enough to state alone.
_CLOSE = 1.25


class Detail(NamedTuple):
    """A row that only `vff show` prints."""

    label: str
    text: str


def horizon_details(report: Document) -> Iterator[Detail]:
    """The horizons that a later stage reads off its listed steps, and their ratio."""
    sampled = " on this backend" * (report["backend"] != "exact")
    baseline = racers(report)["trotter"]
    names = {
        "horizon": f"horizon{sampled}",
        "cost_horizon": "horizon of the cost",
        "trotter_horizon": f"{baseline}'s horizon",
        "qaqc_horizon": "QAQC's horizon",
    }
    is_estimate = bool(report.get("average_fidelity_uncertainty")) and not sampled
    remarks = {
        "horizon": ", as estimated" * is_estimate,
        "trotter_horizon": f", with steps of dt = {report['dt']:.6g}" * bool(against_steps(report)),
    }
    yield Detail("tolerance", number(report["tolerance"]))
    for key, label in names.items():
        if report.get(key) is not None:
            text = _listed_horizon(report, key)
            yield Detail(label, text and text + remarks.get(key, ""))
    if report.get("fast_forward_ratio"):
        ratio = _ratio(report)
        yield Detail(f"ratio to {baseline}", ratio and ratio + against_steps(report))


def against_steps(report: Document) -> str:
    """What must follow a claim of a lead where `until` lets a Trotter circuit choose its steps."""
    if report.get("until") is None or report.get("is_periodic"):
        return ""
    return f", against steps of dt = {Clock.of(report).dt:.6g} and not the best Trotter circuit"


def _listed_horizon(report: Document, key: str) -> str:
    clock, steps, horizon = Clock.of(report), report["steps"], report[key]
    if report.get(f"{key}_is_lower_bound"):
        return f"at least {clock.span(horizon)}" if horizon else ""
    if not horizon and report["backend"] != "exact" and key != "cost_horizon":
        least = 1 - report["tolerance"]
        return f"not within the tolerance, which asks for a fidelity of {least:.6g} with the noise"
    if not horizon and steps[0] >= 1:
        first = steps[0] if key == "horizon" else math.ceil(steps[0])
        return f"none; the error is past the tolerance at {clock.moment(first)} already"
    if (latest := _latest(report, key)) > _CLOSE * horizon:
        return f"{clock.span(horizon)}, or up to {latest:,}, since no step between is listed"
    return clock.span(horizon)


def _latest(report: Document, key: str) -> float:
    """The last step at which a horizon may truly end. Errors are known at listed steps only."""
    later = (math.ceil(step) for step in report["steps"] if math.floor(step) > report[key])
    return math.inf if report[f"{key}_is_lower_bound"] else next(later, report[key] + 1) - 1


def _ratio(report: Document) -> str:
    """The range in which VFF's horizon over Trotter's lies, given the gaps between listed steps.

    It is empty where both methods outlast the listed steps.
    """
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
    """The names of VFF and of its baseline, by their keys in a report."""
    names = method_names(report.get("is_periodic", False))
    return {key: names[key] for key in ("vff", "trotter")}


def number(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if isinstance(value, int) or value >= 1000 else f"{value:.3g}"


def fidelity(value: float) -> str:
    """With enough digits that a fidelity under 1 is not rounded up to it."""
    if value > 1 + 1e-6:  # Shot noise can take an estimate there.
        return f"{value:.4g}"
    if value > 1 - 1e-6:
        return "over 0.999999"
    digits = 3 if value < 0.99 else 1 - math.floor(math.log10(1 - value))
    return f"{value:.{digits}g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def first_few(texts: list[str]) -> str:
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f", and {more:,} more" if more > 0 else "")
