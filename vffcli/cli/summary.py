"""The few lines with which a command ends."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from rich.console import Console
from rich.table import Table
from rich.text import Text

from vffcli.cli.sentences import race_in_words
from vffcli.cli.streams import printable
from vffcli.hamiltonians.labels import is_sparse_label
from vffcli.stages.break_even import reported_break_even
from vffcli.stages.reports import FastForwardReport
from vffcli.store.documents import Document
from vffcli.training.horizon import describe_horizon, describe_step
from vffcli.workflow.outcomes import RunOutcome, SeriesOutcome
from vffcli.workflow.plan import describe

Row = tuple[str, ...]

# As many as fit a screen; the JSON files have them all.
_MOST_POINTS = 40
_MOST_ENERGIES = 12
_MOST_SITES = 6
_MOST_SUMS = 6
# Listed steps that lie within this factor of each other fix a horizon well enough to state alone.
_CLOSE = 1.25


def print_summary(
    outcome: RunOutcome | SeriesOutcome, stream: TextIO, *, is_stored: bool = False
) -> None:
    """`is_stored` is for a folder that is only being looked at."""
    ending = f"stored in {outcome.folder}"
    if isinstance(outcome, SeriesOutcome):
        _print(outcome.name, _series_rows(outcome), ending, stream)
        return
    if words := race_in_words(outcome):
        ending = f"\n{words}\n\n{ending}"
    _print(outcome.name, _run_rows(outcome, is_stored=is_stored), ending, stream)


def print_dry_run(name: str, document: Document, stream: TextIO) -> None:
    _print(name, _dry_run_rows(document), "a dry run: nothing was submitted or stored", stream)


def print_inspection(name: str, found: Document, stream: TextIO) -> None:
    length = found["cx_count"]
    answer = "approximately" if found["is_approximate"] else "yes" if found["solvable"] else "no"
    rows = [
        ("fast-forwardable", answer),
        ("Hamiltonian", f"{_count(found['qubits'], 'qubit')}, {_count(found['terms'], 'term')}"),
        ("structure", found["structure"]),
        ("representation", found["representation"] or ""),
        ("likely circuit", "" if length is None else f"about {length:,} CX"),
        ("one Trotter step", f"{found['trotter_cx_count']:,} CX"),
    ]
    if until := found["until"]:
        length, best = until["cx_count"], until["best_trotter_cx_count"]
        rows[0] = ("for all times", answer)
        rows += [
            (
                f"until time {until['time']:g}",
                "yes" if until["solvable"] else "perhaps" if until["representation"] else "no",
            ),
            ("  error per qubit", _number(until["error_per_qubit"])),
            ("  representation", until["representation"] or ""),
            ("  likely circuit", "" if length is None else f"about {length:,} CX"),
            ("  best Trotter circuit", "" if best is None else f"about {best:,} CX"),
        ]
    advice = re.sub(r"(?<=\.) (?=[A-Z])", "\n", found["advice"])  # Each sentence gets a line.
    if found["reasons"]:
        advice += "\nNo route for all times serves it:"
        advice += "".join(f"\n  - {reason}" for reason in found["reasons"])
    _print(name, (row for row in rows if row[1]), advice, stream)


def _print(title: str, rows: Iterator[Row], last_line: str, stream: TextIO) -> None:
    terminal = stream.isatty()
    # A log has no width, and a line that is folded cannot be searched for.
    console = Console(file=stream, force_terminal=terminal, width=None if terminal else 10_000)
    table = Table.grid(padding=(0, 2))
    for row in rows:
        cells = [Text(printable(cell, stream)) for cell in row]
        cells[0].stylize("" if row[0].startswith(" ") else "bold")
        table.add_row(*cells)
    for column in table.columns:
        column.overflow = "fold"
    with console.capture() as captured:
        console.print(Text(printable(title, stream), "bold"), table)
    lines = [line.rstrip() for line in captured.get().splitlines()]
    print(*lines, printable(last_line, stream), sep="\n", file=stream)


def _run_rows(outcome: RunOutcome, *, is_stored: bool) -> Iterator[Row]:
    for stage, document in outcome.documents.items():
        yield stage, "done" if is_stored or stage in outcome.computed else "reused"
        yield from ((f"  {label}", text) for label, text in _STAGES[stage](document) if text)
        if _has_earlier_baseline(stage, document, outcome.documents["train"]):
            yield "  Trotter baseline", "the terms as listed; a new run takes their best order"
        if document.get("shots_used"):
            yield "  shots", f"{document['shots_used']:,} in {document['circuits_used']:,} circuits"
        if document.get("physical_qubits"):
            yield "  on qubits", ", ".join(map(str, document["physical_qubits"]))
        if is_stored:
            yield from (("  warning", warning) for warning in document.get("warnings", ()))


def _has_earlier_baseline(stage: str, document: Document, train: Document) -> bool:
    """Whether an earlier release wrote figures of Trotter steps that might have been reordered."""
    has_figures = reported_break_even(train) if stage == "train" else "trotter_horizon" in document
    is_reordered = train["evolution"]["method"] == "exact"
    return bool(has_figures) and is_reordered and document.get("trotter_order") != "best"


def _dry_run_rows(document: Document) -> Iterator[Row]:
    stages = document["stages"]
    for one in stages[:_MOST_POINTS]:
        point = "" if one["point"] is None else f"point {one['point']}: "
        yield point + one["stage"], f"on {one['device']}"
        yield from _spending(one)
        if one["routed_cx_count"] is not None:
            yield "  routed", f"{one['routed_cx_count']:,} CX, depth {one['routed_depth']:,}"
            yield "  expected fidelity", _number(one["expected_fidelity"])
            yield "  on qubits", ", ".join(map(str, one["physical_qubits"]))
    if len(stages) != 1:
        yield "in all", _count(len(stages), "stage") + " left to sample"
        yield from _spending(document)


def _spending(quote: Document) -> Iterator[Row]:
    about = "about " if quote["shots"] else ""
    yield "  jobs", f"{about}{quote['jobs']:,}"
    yield (
        "  shots",
        f"{'up to ' if about and quote['shots_are_bound'] else about}{quote['shots']:,}",
    )
    if quote["qpu_seconds"] is not None:
        yield "  QPU seconds", f"{about}{quote['qpu_seconds']:,.0f}"


def _train(train: Document) -> Iterator[Row]:
    reached = "converged" if train["converged"] else "NOT converged"
    effort = f"after {_count(train['iterations'], 'iteration')}"
    needed_none = train["converged"] and not train["iterations"]
    yield "result", "converged, with no need to iterate" if needed_none else f"{reached} {effort}"
    yield "by", "; ".join(train["strategies"])
    yield "dt", f"{train['evolution']['dt']:.6g}"
    spread = train.get("cost_uncertainty")
    if train.get("until") is None:
        yield "threshold", _number(train["threshold"])
        yield "cost", _figure(train["cost"], spread, train.get("errors_are_bounds", False))
    else:
        yield "until", f"time {train['until']:g}"
        error = (train[f"error_per_qubit{end}"] for end in ("", "_uncertainty", "_is_bound"))
        allowed = _number(train["allowed_error_per_qubit"])
        yield "error per qubit", f"{_figure(*error) or 'too large to tell'} (allowed: {allowed})"
    if train.get("measured_cost") is not None:
        bar = _number(train["measured_cost_error"])
        yield "measured cost", f"{_number(train['measured_cost'])} +/- {bar}"
    bound = "at most " if train.get("trotter_error_is_bound") else ""
    yield "Trotter error", bound + _number(train["trotter_error"]) if train["trotter_error"] else ""
    if train.get("horizon") is not None:
        reach = train["horizon"], train["horizon_is_lower_bound"], train["evolution"]["dt"]
        yield "horizon", describe_horizon(*reach, is_estimate=spread is not None)
    size = f"{train['cx_count']:,} CX, depth {train['depth']:,}"
    yield "circuit", f"{_count(train['qubits'], 'qubit')}, {size}"
    if train.get("best_trotter_cx_count") is not None:
        yield "best Trotter circuit", f"{train['best_trotter_cx_count']:,} CX for the same target"
    elif (even := reported_break_even(train)) is not None:
        first = describe_step(even, train["evolution"]["dt"])
        yield "break-even", f"fewer CX than Trotter steps from {first} on"
    if train.get("routed_cx_count") is not None:
        yield "routed", f"{train['routed_cx_count']:,} CX, depth {train['routed_depth']:,}"
    yield "valid for", train["valid_for"] if train["valid_for"] != "all states" else ""


def _figure(value: float | None, uncertainty: float | None, is_bound: bool) -> str:
    if value is None:
        return ""
    text = "at most " * is_bound + _number(value)
    return text if uncertainty is None else f"{text} +/- {uncertainty:.2g}, estimated"


def _fastforward(report: Document) -> Iterator[Row]:
    if report["backend"] != "exact":
        yield from _race(report)
    if lengths := report.get("shortest_cx_count"):
        yield "shortest circuits", f"{min(lengths):,} to {max(lengths):,} CX, with the preparation"
    yield "tolerance", _number(report["tolerance"])
    yield from _horizons(report)
    if report.get("cost_uncertainty"):
        yield from _estimates(report)


def _estimates(report: Document) -> Iterator[Row]:
    within = [k for k, n in enumerate(report["steps"]) if n <= report["cost_horizon"]] or [0]
    if errors := report["observable_deviation"]:
        k = max(within, key=errors.__getitem__)
        spread = report["observable_deviation_uncertainty"][k]
        until = describe_step(report["steps"][within[-1]], report["dt"])
        yield (
            "error of observables",
            f"{errors[k]:.2g} +/- {spread:.2g} on average, at its worst up to {until}",
        )
    costs = report["site_cost"][within[-1]]
    worst = sorted(range(len(costs)), key=lambda site: -costs[site])[:_MOST_SITES]
    yield "least accurate qubits", ", ".join(map(str, sorted(worst)))
    yield "figures", "estimated on windows of the chain, and not certified"


def _race(report: Document) -> Iterator[Row]:
    """What happened on the device, which the horizons alone do not tell."""
    curves, dt = FastForwardReport.model_validate(report).fidelity_curves(), report["dt"]
    known = {key: list(zip(*curve, strict=True)) for key, curve in curves.items()}
    for key, name in _RACERS.items():
        if points := known.get(key):
            ends = dict([points[0], points[-1]])
            text = ", ".join(f"{f:.3g} at {describe_step(n, dt)}" for n, f in ends.items())
            lowest = min(f for _, f in points)
            dip = f", and {lowest:.3g} at its lowest" if lowest < min(ends.values()) - 0.02 else ""
            yield f"{name}'s fidelity", text + dip
    if known.get("vff") and known.get("trotter") and "ahead_from_step" in report:
        first, last = report["ahead_from_step"], min(known[key][-1][0] for key in _RACERS)
        behind = f"not clearly at {describe_step(last, dt)}, the last with a fidelity for both"
        yield "VFF is ahead", behind if first is None else f"from {describe_step(first, dt)}"
    for key, methods in (report.get("mitigation") or {}).items():
        yield f"{_RACERS[key]}'s mitigation", ", ".join(methods) or "no method applies"
    # A sum has a scale of its own, so it is not averaged with the Pauli strings.
    strings = [label for label in report["observables"] if is_sparse_label(label)]
    sums = [label for label in report["observables"] if not is_sparse_label(label)]
    groups = {"Pauli observables" if sums else "observables": strings}
    for name, labels in (groups | {label: [label] for label in sums[:_MOST_SUMS]}).items():
        ours, raw = (_mean_error(report, key, labels) for key in ("observables", "raw_observables"))
        if ours:
            before = f" ({raw} before mitigation)" if raw else ""
            yield name, f"{ours} from the exact values on average{before}"


def _mean_error(report: Document, key: str, labels: list[str]) -> str:
    gaps = [
        abs(value - exact)
        for label in (labels if report.get(key) else ())
        for value, exact in zip(report[key][label], report["exact_observables"][label], strict=True)
        if value is not None and exact is not None
    ]
    return f"{sum(gaps) / len(gaps):.2g}" if gaps else ""


def _tomography(report: Document) -> Iterator[Row]:
    last = {name: values[-1] for name, values in report["entanglement_fidelity"].items() if values}
    figures = (f"{_number(last.get(key)) or '-'} ({name})" for key, name in _RACERS.items())
    yield f"fidelity at {describe_step(report['steps'][-1], report['dt'])}", ", ".join(figures)
    yield from _horizons(report)


def _horizons(report: Document) -> Iterator[Row]:
    names = {
        "horizon": "horizon",
        "cost_horizon": "horizon of the cost",
        "trotter_horizon": "Trotter's horizon",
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
        yield "ratio to Trotter", _ratio(report)


def _latest(report: Document, key: str) -> float:
    """The last step at which a horizon may truly end. Errors are known at listed steps only."""
    later = (math.ceil(step) for step in report["steps"] if math.floor(step) > report[key])
    return math.inf if report[f"{key}_is_lower_bound"] else next(later, report[key] + 1) - 1


def _ratio(report: Document) -> str:
    """What the listed steps support. Where both methods outlast them, that is nothing."""
    low = report["horizon"] / max(_latest(report, "trotter_horizon"), 1)
    high = _latest(report, "horizon") / max(report["trotter_horizon"], 1)
    if high == math.inf:
        return f"at least {_number(low)}" if low else ""
    if not low:
        return f"at most {_number(high)}"
    if high > _CLOSE * low:
        return f"between {_number(low)} and {_number(high)}"
    return ("about " if high > low else "") + _number(report["fast_forward_ratio"])


def _spectrum(report: Document) -> Iterator[Row]:
    energies = report["energies"] or []
    weights = report.get("multiplicities") or report.get("weights") or [None] * len(energies)
    levels = [
        f"{energy:.6g}" + (f" ({_number(weight)})" if weight not in (None, 1) else "")
        for energy, weight in zip(energies, weights, strict=True)
    ]
    yield "energies", _first(levels)
    if spread := max(report.get("uncertainties") or [0]):
        yield "uncertainty", f"up to {spread:.2g} in each energy"
    yield "mode energies", _first([f"{e:.6g}" for e in report.get("mode_energies") or []])
    yield "resolution", _number(report["resolution"])
    yield "aliased", "yes" if report["aliased"] else ""


_RACERS = {"vff": "VFF", "trotter": "Trotter"}
_STAGES: dict[str, Callable[[Document], Iterator[Row]]] = {
    "train": _train,
    "fastforward": _fastforward,
    "tomography": _tomography,
    "spectrum": _spectrum,
}


def _series_rows(outcome: SeriesOutcome) -> Iterator[Row]:
    points = outcome.report.points
    horizon = ("horizon",) if any(point.horizon is not None for point in points) else ()
    yield "point", "values", "initial cost", "cost", "iterations", "CX", *horizon, "result"
    # Of many points, those that went wrong are the ones to see.
    order = sorted(range(len(points)), key=lambda k: points[k].converged and not points[k].error)
    for index in sorted(order[:_MOST_POINTS]):
        point = points[index]
        figures = (point.initial_cost, point.cost, point.iterations, point.cx_count)
        cells = [_number(x) or "-" for x in (*figures, *(point.horizon for _ in horizon))]
        if point.horizon is not None and outcome.horizon_is_lower_bound(index):
            cells[-1] = f"at least {cells[-1]}"
        result = "FAILED" if point.error else "converged" if point.converged else "NOT converged"
        yield f" {index}", describe(point.values), *cells, result
    if len(points) > _MOST_POINTS:
        yield " ...", f"{len(points) - _MOST_POINTS:,} more in sweep.json"


def _number(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if isinstance(value, int) or value >= 1000 else f"{value:.3g}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _first(texts: list[str]) -> str:
    more = len(texts) - _MOST_ENERGIES
    return ", ".join(texts[:_MOST_ENERGIES]) + (f", and {more:,} more" if more > 0 else "")
