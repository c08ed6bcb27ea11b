"""Results as CSV files, for spreadsheets and data frames. The JSON files remain the record."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from vffcli.store.documents import Document

Column = tuple[str, Sequence[Any]]

# A spreadsheet would take such text for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(r"\s*([-=+@#$(.\d]|(true|false)\s*$)", re.IGNORECASE)
# In many countries a spreadsheet splits at semicolons.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')

_CURVES = (
    *("cost", "cost_bound", "average_fidelity", "fidelity_bound", "worst_case_error"),
    *("errors_are_bounds", "trotter_average_fidelity", "cost_uncertainty"),
    *("observable_deviation", "imbalance", "exact_imbalance", "trotter_cx_count"),
    "shortest_cx_count",
)
_OBSERVED = re.compile(r"(\w*)observables(\w*)")
_LEVELS = {
    "energies": "energy",
    "energies_error": "energy_error",
    "uncertainties": "uncertainty",
    "multiplicities": "multiplicity",
    "weights": "weight",
    "weights_error": "weight_error",
    "mode_energies": "mode_energy",
    "mode_energies_error": "mode_energy_error",
}


def fastforward_table(report: Document) -> bytes:
    """A row for each time. `exact_observables` gives the column `exact_Z0`, and so on."""
    rows = len(report["steps"])
    columns: list[Column] = [("time", report["times"]), ("steps", report["steps"])]
    for name in (name for name in _CURVES if report.get(name) is not None):
        values = report[name]
        columns.append((name, values if isinstance(values, list) else [values] * rows))
    for field in ("state_fidelity", "state_fidelity_error"):
        for racer, values in (report[field] or {}).items():
            if any(value is not None for value in values):
                columns.append((f"{racer}_{field}", values))
    for field, by_label in report.items():
        if (affixes := _OBSERVED.fullmatch(field)) and by_label:
            columns += [(affixes[1] + name + affixes[2], v) for name, v in by_label.items()]
    return _csv_bytes(columns)


def spectrum_table(report: Document) -> bytes:
    """A row for each level, or for each mode where the levels are too many to list."""
    modes = report["energies"] is None
    return _csv_bytes(
        (column, report[field])
        for field, column in _LEVELS.items()
        if report[field] is not None and field.startswith("mode") == modes
    )


def sweep_table(report: Document) -> bytes:
    """A row for each point, with a column for each key that the sweep or grid sets."""
    points: list[Mapping[str, Any]] = report["points"]
    keys = dict.fromkeys(key for point in points for key in point["values"])
    figures = [name for name in points[0] if name not in ("values", "stages")]
    return _csv_bytes(
        [
            ("point", range(len(points))),
            *((key, [point["values"].get(key) for point in points]) for key in keys),
            *((name, [point[name] for point in points]) for name in figures),
        ]
    )


# Each table `<name>.csv` is made from `<name>.json` alone, and `vff verify` makes it again.
TABLES = {"fastforward": fastforward_table, "spectrum": spectrum_table, "sweep": sweep_table}


def _csv_bytes(columns: Iterable[Column]) -> bytes:
    """A name that an earlier column has taken gets an underscore at its end."""
    table: dict[str, Sequence[Any]] = {}
    for name, values in columns:
        while name in table:
            name += "_"
        table[name] = values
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
