"""The few lines with which a command ends."""

import math
import re
import shlex
import textwrap
from collections.abc import Iterator
from typing import TextIO

from rich.console import Console
from rich.table import Table
from rich.text import Text

from vffcli.cli.streams import printable
from vffcli.stages.clock import Clock
from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.stages.stage import stage_named
from vffcli.stages.summaries import Detail, Row, counted, fidelity, number
from vffcli.stages.train.report import reported_break_even
from vffcli.store.documents import Document
from vffcli.store.folder import SWEEP_TABLES, RunFolder, plot_files
from vffcli.workflow.running.outcomes import RunOutcome, SeriesOutcome
from vffcli.workflow.running.plan import describe

# As many as fit a screen; sweep.json has them all.
_MOST_POINTS = 40
_MOST_OBSERVABLES = 2


def print_summary(
    outcome: RunOutcome | SeriesOutcome, stream: TextIO, *, is_stored: bool = False
) -> None:
    """`is_stored` is for `vff show`, which adds the details and the stored warnings."""
    ending = f"stored in {outcome.folder}"
    if isinstance(outcome, SeriesOutcome):
        for name in RunFolder(outcome.folder).present([SWEEP_TABLES["fastforward"]]):
            ending = f"{name} has every observable at every time\n{ending}"
        _print(outcome.name, _series_rows(outcome), ending, stream)
        return
    if words := _race_in_words(outcome):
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
    has_horizon = outcome.documents["train"].get("until") is not None
    for stage, document in outcome.documents.items():
        yield stage, "done" if is_stored or stage in outcome.computed else "reused"
        for row in stage_named(stage).summary(document):
            label, text = row
            # Where the training could not tell its horizon, that of a later stage stands in.
            stands_in = label == "horizon" and not has_horizon
            if text and (is_stored or stands_in or not isinstance(row, Detail)):
                has_horizon |= label == "horizon"
                yield f"  {label}", text
        if _has_earlier_baseline(stage, document, outcome.documents["train"]):
            yield "  Trotter baseline", "the terms as listed; a new run takes their best order"
        if document.get("shots_used"):
            yield "  shots", f"{document['shots_used']:,} in {document['circuits_used']:,} circuits"
        if document.get("physical_qubits"):
            yield "  on qubits", ", ".join(map(str, document["physical_qubits"]))
        if is_stored:
            yield from (("  warning", warning) for warning in document.get("warnings", ()))


def _has_earlier_baseline(stage: str, document: Document, train: Document) -> bool:
    """Whether the stage has figures of Trotter steps that did not get their best order of terms."""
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
    """A row for each point. A column that no point has a figure for is left out."""
    points = outcome.report.points
    # Of many points, those that went wrong are the ones to see.
    order = sorted(range(len(points)), key=lambda k: points[k].converged and not points[k].error)
    cells = {index: _point_cells(outcome, index) for index in sorted(order[:_MOST_POINTS])}
    names = list(
        dict.fromkeys(name for row in cells.values() for name, text in row.items() if text)
    )
    names.sort(key=lambda name: (name == "result", not name.startswith(("values", "at", "<"))))
    yield "point", *names
    for index, row in cells.items():
        yield f" {index}", *(row.get(name) or "-" for name in names)
    if len(points) > _MOST_POINTS:
        yield " ...", f"{len(points) - _MOST_POINTS:,} more in sweep.json"


def _point_cells(outcome: SeriesOutcome, index: int) -> dict[str, str]:
    """By column. The horizon is the training's, as in the summary of one run."""
    point = outcome.report.points[index]
    train, evolved = (outcome.document(index, stage) for stage in ("train", "fastforward"))
    cells = {"values": describe(point.values)}
    for label, values in list(evolved.get("observables", {}).items())[:_MOST_OBSERVABLES]:
        bar = (evolved.get("observables_error") or {}).get(label, [None])[-1]
        if values[-1] is not None:
            text = f"{values[-1]:z.4f}" + (f" +/- {bar:.2g}" if bar else "")
            is_known = train.get("horizon") is not None and not train["horizon_is_lower_bound"]
            if is_known and train.get("until") is None and evolved["steps"][-1] > train["horizon"]:
                text += " (past the horizon)"
            cells |= {"at": Clock.of(evolved).moment(evolved["steps"][-1]), f"<{label}>": text}
    cells["CX"] = number(point.cx_count)
    if train.get("until") is not None:
        cells["error per qubit"] = number(train["error_per_qubit"])
    else:
        cells["cost"] = number(point.cost)
        if train.get("horizon") is not None:
            reach = counted(train["horizon"], "period" if train.get("is_periodic") else "step")
            cells["horizon"] = "at least " * train["horizon_is_lower_bound"] + reach
    cells["iterations"] = number(point.iterations)
    result = "FAILED" if point.error else "converged" if point.converged else "NOT converged"
    return cells | {"result": result}


def _race_in_words(outcome: RunOutcome) -> str:
    """What a race under noise came to, if both methods have a fidelity at one time after 0."""
    if "fastforward" not in outcome.documents:
        return ""
    report = FastForwardReport.model_validate(outcome.documents["fastforward"])
    if not report.is_race:
        return ""
    fidelities = (report.state_fidelity[name] or () for name in ("vff", "trotter"))
    rows = zip(report.steps, report.trotter_cx_count, *fidelities, strict=True)
    known = [row for row in rows if row[0] and None not in row]
    if not known:
        return ""
    steps, trotter_cx, ours, theirs = known[-1]
    lead = "VFF is not clearly ahead at that time."
    if report.ahead_from_step is not None:
        lead = f"VFF is ahead from {report.clock.moment(report.ahead_from_step)} on."
    found = f"VFF found one circuit of {report.cx_count:,} CX gates whose angles set the time."
    if report.shortest_cx_count:
        found = f"VFF ran a circuit of at most {report.cx_count:,} CX gates for each time."
    rival = f"a Trotter circuit takes {counted(math.ceil(steps), 'step')} and"
    if report.is_periodic:
        rival = "the repeated circuit takes"
    story = (
        f"{found} To reach {report.clock.moment(steps)}, {rival} {trotter_cx:,} CX gates. On this "
        f"backend its fidelity with the exact state is then {fidelity(theirs)}, and VFF's is "
        f"{fidelity(ours)}. {lead}"
    )
    best = outcome.documents["train"].get("best_trotter_cx_count")
    if outcome.documents["train"].get("until") is not None and not report.is_periodic:
        length = "" if best is None else f" has {best:,} CX gates, and"
        story += (
            f" The race is against steps of dt = {report.dt:.6g}. The best Trotter circuit{length} "
            "was not run."
        )
    # These lines are not folded, so that a path can be copied.
    files = dict.fromkeys(plot_files("race"), "The figure is")
    files["fastforward.csv"] = "The numbers are in"
    stored = RunFolder(outcome.folder).present(files)
    places = [f"{files[name]} {outcome.folder / name}" for name in stored]
    circuit = f"To see the circuit, run: vff show {shlex.quote(str(outcome.folder))} --circuit"
    return "\n".join([textwrap.fill(story, 88), *places, circuit])
