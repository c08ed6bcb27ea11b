"""The columns of `spectrum.csv`."""

from __future__ import annotations

from vffcli.stages.stage import Column, Document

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


def columns(report: Document) -> list[Column]:
    """A row for each level, or for each mode where the levels are too many to list."""
    modes = report["energies"] is None
    return [
        (column, report[field])
        for field, column in _LEVELS.items()
        if report[field] is not None and field.startswith("mode") == modes
    ]
