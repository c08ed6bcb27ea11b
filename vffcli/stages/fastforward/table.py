"""The columns of `fastforward.csv`."""

from __future__ import annotations

import re

from vffcli.stages.stage import Column, Document

_CURVES = (
    *("cost", "cost_bound", "average_fidelity", "fidelity_bound", "worst_case_error"),
    *("errors_are_bounds", "trotter_average_fidelity", "cost_uncertainty"),
    *("observable_deviation", "imbalance", "exact_imbalance", "trotter_cx_count"),
    *("shortest_cx_count", "average_fidelity_uncertainty", "best_trotter_cx_count"),
)
_OBSERVED = re.compile(r"(\w*)observables(\w*)")


def columns(report: Document) -> list[Column]:
    """A row for each time. `exact_observables` gives the column `exact_Z0`, and so on."""
    rows = len(report["steps"])
    table: list[Column] = [("time", report["times"]), ("steps", report["steps"])]
    for name in (name for name in _CURVES if report.get(name) is not None):
        values = report[name]
        table.append((name, values if isinstance(values, list) else [values] * rows))
    for field in ("state_fidelity", "state_fidelity_error"):
        for racer, values in (report[field] or {}).items():
            if any(value is not None for value in values):
                table.append((f"{racer}_{field}", values))
    for field, by_label in report.items():
        if (affixes := _OBSERVED.fullmatch(field)) and by_label:
            table += [(affixes[1] + name + affixes[2], v) for name, v in by_label.items()]
    return table
