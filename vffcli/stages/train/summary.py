"""The lines with which `vff train` ends."""

from __future__ import annotations

from collections.abc import Iterator

from vffcli.stages.reports import baseline_name
from vffcli.stages.stage import Document
from vffcli.stages.summaries import Row, counted, number
from vffcli.stages.train.break_even import reported_break_even
from vffcli.training.horizon import describe_horizon, describe_step


def rows(train: Document) -> Iterator[Row]:
    reached = "converged" if train["converged"] else "NOT converged"
    effort = f"after {counted(train['iterations'], 'iteration')}"
    needed_none = train["converged"] and not train["iterations"]
    yield "result", "converged, with no need to iterate" if needed_none else f"{reached} {effort}"
    yield "by", "; ".join(train["strategies"])
    yield "dt", f"{train['evolution']['dt']:.6g}"
    spread = train.get("cost_uncertainty")
    if train.get("until") is None:
        yield "threshold", number(train["threshold"])
        yield "cost", _figure(train["cost"], spread, train.get("errors_are_bounds", False))
    else:
        yield "until", f"time {train['until']:g}"
        error = (train[f"error_per_qubit{end}"] for end in ("", "_uncertainty", "_is_bound"))
        allowed = number(train["allowed_error_per_qubit"])
        yield "error per qubit", f"{_figure(*error) or 'too large to tell'} (allowed: {allowed})"
    if train.get("measured_cost") is not None:
        bar = number(train["measured_cost_error"])
        yield "measured cost", f"{number(train['measured_cost'])} +/- {bar}"
    bound = "at most " if train.get("trotter_error_is_bound") else ""
    yield "Trotter error", bound + number(train["trotter_error"]) if train["trotter_error"] else ""
    if train.get("horizon") is not None:
        reach = train["horizon"], train["horizon_is_lower_bound"], train["evolution"]["dt"]
        yield "horizon", describe_horizon(*reach, is_estimate=spread is not None)
    size = f"{train['cx_count']:,} CX, depth {train['depth']:,}"
    yield "circuit", f"{counted(train['qubits'], 'qubit')}, {size}"
    is_periodic = train.get("is_periodic")
    if train.get("best_trotter_cx_count") is not None:
        label = "repeated circuit" if is_periodic else "best Trotter circuit"
        yield label, f"{train['best_trotter_cx_count']:,} CX for the same target"
    elif (even := reported_break_even(train)) is not None:
        first = describe_step(even, train["evolution"]["dt"])
        yield "break-even", f"fewer CX than {baseline_name(bool(is_periodic))} from {first} on"
    if train.get("routed_cx_count") is not None:
        yield "routed", f"{train['routed_cx_count']:,} CX, depth {train['routed_depth']:,}"
    yield "valid for", train["valid_for"] if train["valid_for"] != "all states" else ""


def _figure(value: float | None, uncertainty: float | None, is_bound: bool) -> str:
    if value is None:
        return ""
    text = "at most " * is_bound + number(value)
    return text if uncertainty is None else f"{text} +/- {uncertainty:.2g}, estimated"
