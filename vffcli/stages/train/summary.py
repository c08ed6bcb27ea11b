"""The lines with which `vff train` ends."""

from __future__ import annotations

from collections.abc import Iterator

from vffcli.stages.clock import Clock
from vffcli.stages.reports import baseline_name
from vffcli.stages.stage import Document
from vffcli.stages.summaries import Detail, Row, against_steps, counted, number
from vffcli.stages.train.report import reported_break_even
from vffcli.training.horizon import TOLERANCE


def rows(train: Document) -> Iterator[Row]:
    clock = Clock.of(train)
    reached = "converged" if train["converged"] else "NOT converged"
    effort = f"after {counted(train['iterations'], 'iteration')}"
    needed_none = train["converged"] and not train["iterations"]
    yield "result", "converged, with no need to iterate" if needed_none else f"{reached} {effort}"
    size = f"{train['cx_count']:,} CX, depth {train['depth']:,}"
    yield "circuit", f"{counted(train['qubits'], 'qubit')}, {size}"
    if train.get("routed_cx_count") is not None:
        yield "routed", f"{train['routed_cx_count']:,} CX, depth {train['routed_depth']:,}"
    yield "valid for", train["valid_for"] if train["valid_for"] != "all states" else ""
    if train.get("until") is None:
        yield "horizon", _horizon(train)
        yield from _costs(train)
    else:
        yield from _until(train)
        yield Detail("horizon of the whole circuit", _horizon(train))
    if train.get("best_trotter_cx_count") is not None:
        label = "repeated circuit" if clock.is_periodic else "best Trotter circuit"
        # A formula that misses its target stands beside the plain one that misses it as far.
        same = "error" if train["cost"] is None and not train["converged"] else "target"
        yield label, f"{train['best_trotter_cx_count']:,} CX for the same {same}"
    elif (even := reported_break_even(train)) is not None:
        rival = baseline_name(clock.is_periodic)
        yield (
            "break-even",
            f"fewer CX than {rival} from {clock.moment(even)} on{against_steps(train)}",
        )
    yield Detail("dt", f"{clock.dt:.6g}")
    yield Detail("found by", "; ".join(train["strategies"]))


def _horizon(train: Document) -> str:
    if (steps := train.get("horizon")) is None:
        return ""
    clock, is_bound = Clock.of(train), train["horizon_is_lower_bound"]
    if not steps:
        missed = f"none: the error is over {TOLERANCE:.0%} after {clock.span(1)} already"
        return "not known" if is_bound else missed
    reach = f"accurate to {TOLERANCE:.0%} for {'at least ' * is_bound}{clock.span(steps)}"
    if train.get("cost_uncertainty") is not None:
        return f"{reach}, without noise, as estimated for the average qubit"
    is_estimate = train["cost"] is None and train.get("error_per_qubit_uncertainty") is not None
    return f"{reach}, without noise" + ", as estimated" * is_estimate


def _until(train: Document) -> Iterator[Row]:
    """Here the user has named the horizon, and the question is whether the circuit reaches it."""
    clock = Clock.of(train)
    end = clock.moment(train["until"] / clock.dt)
    is_met = train["converged"]
    yield "horizon", f"as accurate as asked up to {end}, without noise" if is_met else ""
    error = _figure(
        *(train[f"error_per_qubit{part}"] for part in ("", "_uncertainty", "_is_bound"))
    )
    allowed = f"allowed: {number(train['allowed_error_per_qubit'])}"
    when = "" if is_met else f" up to {end}"
    yield "error per qubit", f"{error or 'too large to tell'}{when} ({allowed})"
    yield from _step_errors(train)


def _costs(train: Document) -> Iterator[Row]:
    is_bound = train.get("errors_are_bounds", False)
    cost = _figure(train["cost"], train.get("cost_uncertainty"), is_bound)
    threshold = number(train["threshold"])
    yield ("cost", f"{cost} (threshold: {threshold})") if cost else ("threshold", threshold)
    yield from _step_errors(train)


def _step_errors(train: Document) -> Iterator[Row]:
    if train.get("measured_cost") is not None:
        bar = number(train["measured_cost_error"])
        yield "measured cost", f"{number(train['measured_cost'])} +/- {bar}"
    if train["trotter_error"]:
        bound = "at most " if train.get("trotter_error_is_bound") else ""
        yield (
            "Trotter error",
            f"{bound}{number(train['trotter_error'])} in the step that is learned",
        )


def _figure(value: float | None, uncertainty: float | None, is_bound: bool) -> str:
    if value is None:
        return ""
    text = "at most " * is_bound + number(value)
    return text if uncertainty is None else f"{text} +/- {uncertainty:.2g}, estimated"
