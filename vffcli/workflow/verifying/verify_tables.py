"""Checking CSV files. Each must say what the JSON file beside it says, cell by cell."""

import csv
import io
import math
from collections.abc import Callable, Iterator
from pathlib import Path

from vffcli.config.names import StageName
from vffcli.errors import InputError
from vffcli.store.documents import Document, read_document
from vffcli.store.folder import EARLIER, POINTS, SWEEP_TABLES, RunFolder
from vffcli.store.tables import TABLES
from vffcli.workflow.batches.gather import sweep_stage_table
from vffcli.workflow.running.outcomes import SweepReport
from vffcli.workflow.verifying.compare import Check

Rows = list[list[str]]

# A table is a copy, so only the digits that a spreadsheet drops on saving it may differ.
_RELATIVE = 1e-9
_MOST_NAMED = 3


def check_tables(root: RunFolder) -> list[Check]:
    """A check for each table of a folder, of its points, and of the results that it set aside."""
    checks = []
    for place in _places(root.path):
        for name, make in TABLES.items():
            table, record = place / f"{name}.csv", place / f"{name}.json"
            subject = table.relative_to(root.path).as_posix()
            if table.exists() and record.exists():
                checks.append(_check_table(subject, table, record, make, record.name))
            elif table.exists() or (record.exists() and _stored_tables(place)):
                missing = record if table.exists() else table
                details = [f"{missing.name} is missing"]
                checks.append(Check(subject=subject, status="skipped", details=details))
        checks += _check_joined_tables(RunFolder(place), root)
    return checks


def _check_joined_tables(folder: RunFolder, root: RunFolder) -> Iterator[Check]:
    """Those of a sweep or grid that copy the tables of all its points."""
    record = folder.path / "sweep.json"
    for stage, name in SWEEP_TABLES.items():
        if record.exists() and (table := folder.path / name).exists():

            def make(sweep: Document, stage: StageName = stage) -> bytes:
                return sweep_stage_table(folder, SweepReport.model_validate(sweep), stage)

            subject = table.relative_to(root.path).as_posix()
            yield _check_table(subject, table, record, make, f"the points' {stage}.json")


def _places(path: Path) -> Iterator[Path]:
    yield path
    for inner in (*sorted(path.glob(f"{POINTS}/*/")), *sorted(path.glob(f"{EARLIER}/*/"))):
        if not inner.is_symlink():
            yield from _places(inner)


def _stored_tables(place: Path) -> bool:
    """The first release wrote no tables, and no `break_even_steps` either."""
    trainings = [place / "train.json", place / POINTS / "000" / "train.json"]
    return any(one.is_file() and b'"break_even_steps"' in one.read_bytes() for one in trainings)


def _check_table(
    subject: str, table: Path, record: Path, make: Callable[[Document], bytes], source: str
) -> Check:
    """`make` gives the table from the document in `record`. Messages call its origin `source`."""
    try:
        expected = make(read_document(record))
    except (InputError, LookupError, TypeError, ValueError, AttributeError):
        return Check.of(subject, [f"{source}, which it copies, is damaged"])
    try:
        stored = table.read_bytes()
        differences = list(_differences(_rows(stored), _rows(expected), source))
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        return Check.of(subject, [f"it cannot be read as a table ({error})"])
    if len(differences) > _MOST_NAMED:
        differences[_MOST_NAMED:] = [f"{len(differences) - _MOST_NAMED:,} more differences"]
    return Check.of(subject, differences, identical=stored == expected)


def _rows(content: bytes) -> Rows:
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def _differences(stored: Rows, expected: Rows, record: str) -> Iterator[str]:
    header, columns = stored[0] if stored else [], expected[0]
    if header != columns:
        changes = [f"the column {name} is missing" for name in columns if name not in header]
        changes += [
            f"the column {name} is not in {record}" for name in header if name not in columns
        ]
        yield from changes or ["its columns are repeated or in another order"]
        return
    if len(stored) != len(expected):
        yield f"it has {len(stored) - 1:,} rows, and {record} gives {len(expected) - 1:,}"
        return
    for line, (ours, theirs) in enumerate(zip(stored, expected, strict=True), 1):
        if len(ours) != len(theirs):
            yield f"line {line} has {len(ours)} cells, and there are {len(theirs)} columns"
            continue
        for name, found, right in zip(columns, ours, theirs, strict=False):
            if found != right and not _are_close(found, right):
                yield f"line {line}, {name}: stored {found!r}, and {record} has {right!r}"


def _are_close(found: str, right: str) -> bool:
    try:
        return math.isclose(float(found), float(right), rel_tol=_RELATIVE)
    except ValueError:
        return False
