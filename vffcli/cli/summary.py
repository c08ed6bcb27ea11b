"""The few lines with which a command ends."""

import re
from collections.abc import Iterator
from typing import TextIO

from rich.console import Console
from rich.table import Table
from rich.text import Text

from vffcli.cli.sentences import race_in_words
from vffcli.cli.streams import printable
from vffcli.stages.stage import stage_named
from vffcli.stages.summaries import Row, counted, number
from vffcli.stages.train.break_even import reported_break_even
from vffcli.store.documents import Document
from vffcli.workflow.running.outcomes import RunOutcome, SeriesOutcome
from vffcli.workflow.running.plan import describe

# As many as fit a screen; sweep.json has them all.
_MOST_POINTS = 40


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
    model, term, step, plain = "Hamiltonian", "term", "one Trotter step", "best Trotter circuit"
    if found["is_periodic"]:
        model, term, step, plain = "period", "Pauli rotation", "one period", "repeated circuit"
    rows = [
        ("fast-forwardable", answer),
        (model, f"{counted(found['qubits'], 'qubit')}, {counted(found['terms'], term)}"),
        ("structure", found["structure"]),
        ("representation", found["representation"] or ""),
        ("likely circuit", "" if length is None else f"about {length:,} CX"),
        (step, f"{found['trotter_cx_count']:,} CX"),
    ]
    if until := found["until"]:
        length, best = until["cx_count"], until["best_trotter_cx_count"]
        rows[0] = ("for all times", answer)
        rows += [
            (
                f"until time {until['time']:g}",
                "yes" if until["solvable"] else "perhaps" if until["representation"] else "no",
            ),
            ("  error per qubit", number(until["error_per_qubit"])),
            ("  representation", until["representation"] or ""),
            ("  likely circuit", "" if length is None else f"about {length:,} CX"),
            (f"  {plain}", "" if best is None else f"about {best:,} CX"),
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
        yield from (
            (f"  {label}", text) for label, text in stage_named(stage).summary(document) if text
        )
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
            yield "  expected fidelity", number(one["expected_fidelity"])
            yield "  on qubits", ", ".join(map(str, one["physical_qubits"]))
    if len(stages) != 1:
        yield "in all", counted(len(stages), "stage") + " left to sample"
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


def _series_rows(outcome: SeriesOutcome) -> Iterator[Row]:
    points = outcome.report.points
    horizon = ("horizon",) if any(point.horizon is not None for point in points) else ()
    is_until = any(point.error_per_qubit is not None for point in points)
    errors = ("error per qubit",) if is_until else ("initial cost", "cost")
    yield "point", "values", *errors, "iterations", "CX", *horizon, "result"
    # Of many points, those that went wrong are the ones to see.
    order = sorted(range(len(points)), key=lambda k: points[k].converged and not points[k].error)
    for index in sorted(order[:_MOST_POINTS]):
        point = points[index]
        own = (point.error_per_qubit,) if is_until else (point.initial_cost, point.cost)
        figures = (*own, point.iterations, point.cx_count)
        cells = [number(x) or "-" for x in (*figures, *(point.horizon for _ in horizon))]
        if point.horizon is not None and outcome.horizon_is_lower_bound(index):
            cells[-1] = f"at least {cells[-1]}"
        result = "FAILED" if point.error else "converged" if point.converged else "NOT converged"
        yield f" {index}", describe(point.values), *cells, result
    if len(points) > _MOST_POINTS:
        yield " ...", f"{len(points) - _MOST_POINTS:,} more in sweep.json"
