"""The columns of `correlations.csv`."""

from __future__ import annotations

from vffcli.stages.stage import Column, Document

_SERIES = ("{}", "{}_error", "exact_{}", "raw_{}", "raw_{}_error")


def columns(report: Document) -> list[Column]:
    """A row for each time. The function g gives `g_real`, `g_exact_imag` and so on.

    A structure factor s has these columns for each momentum: `s_q0_real`, `s_q1_real`, ….
    """
    table: list[Column] = [("time", report["times"])]
    fields = [series.format(part) for series in _SERIES for part in ("real", "imag")]
    for name, function in report["functions"].items():
        known = {field: function[field] for field in fields if function[field] is not None}
        if function["momenta"] is None:
            table += [(f"{name}_{field}", values) for field, values in known.items()]
        for k in range(len(function["momenta"] or ())):
            table += [(f"{name}_q{k}_{field}", rows[k]) for field, rows in known.items()]
    return table
