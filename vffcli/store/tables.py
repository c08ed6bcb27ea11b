"""Results as CSV files, for spreadsheets and data frames. The JSON files remain the record."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from vffcli.config.names import STAGES, StageName
from vffcli.stages.stage import Column, stage_named
from vffcli.store.documents import Document

# A spreadsheet would take such text for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(r"\s*([-=+@#$(.\d]|(true|false)\s*$)", re.IGNORECASE)
# In many countries a spreadsheet splits at semicolons.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def stage_table(stage: StageName, report: Document) -> bytes:
    return _csv_bytes(stage_named(stage).columns(report))


def sweep_table(report: Document) -> bytes:
    """A row for each point, with a column for each key that the sweep or grid sets."""
    points: list[Mapping[str, Any]] = report["points"]
    keys = dict.fromkeys(key for point in points for key in point["values"])
    fields = max(points, key=len)  # A point that has no `until` lacks one.
    figures = [name for name in fields if name not in ("values", "stages")]
    return _csv_bytes(
        [
            ("point", range(len(points))),
            *((key, [point["values"].get(key) for point in points]) for key in keys),
            *((name, [point.get(name) for point in points]) for name in figures),
        ]
    )


def joined_table(stage: StageName, points: Mapping[int, tuple[Document, Document]]) -> bytes:
    """The rows of a stage's table at all points, each led by the point's number and values.

    `points` has, by number, the values that a point sets and its report of this stage.
    """
    rows: list[dict[str, Any]] = []
    keys = list(dict.fromkeys(key for values, _ in points.values() for key in values))
    for number, (values, report) in points.items():
        own = stage_named(stage).columns(report)
        count = len(own[0][1]) if own else 0
        leading: list[Column] = [("point", [number] * count)]
        leading += [(key, [values.get(key)] * count) for key in keys]
        table = _named([*leading, *own])
        rows += [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    names = dict.fromkeys(["point", *keys, *(name for row in rows for name in row)])
    return _csv_bytes((name, [row.get(name) for row in rows]) for name in names)


# Each table `<name>.csv` is made from `<name>.json` alone, and `vff verify` makes it again.
TABLES: dict[str, Callable[[Document], bytes]] = {
    **{name: partial(stage_table, name) for name in STAGES if stage_named(name).has_table},
    "sweep": sweep_table,
}


def _named(columns: Iterable[Column]) -> dict[str, Sequence[Any]]:
    """A name that an earlier column has taken gets an underscore at its end."""
    table: dict[str, Sequence[Any]] = {}
    for name, values in columns:
        while name in table:
            name += "_"
        table[name] = values
    return table


def _csv_bytes(columns: Iterable[Column]) -> bytes:
    table = _named(columns)
    rows = [list(table), *zip(*table.values(), strict=True)]
    return "".join(",".join(map(_cell, row)) + "\n" for row in rows).encode(errors="replace")


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float):
        return json.dumps(value)
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    text = "'" + text if _NOT_TEXT.match(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
