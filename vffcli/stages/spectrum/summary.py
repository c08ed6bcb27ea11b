"""The lines with which `vff spectrum` ends."""

from __future__ import annotations

from collections.abc import Iterator

from vffcli.stages.stage import Document
from vffcli.stages.summaries import Row, first_few, number


def rows(report: Document) -> Iterator[Row]:
    found = report["energies"] or []
    weights = report.get("multiplicities") or report.get("weights") or [None] * len(found)
    levels = [
        f"{energy:.6g}" + (f" ({number(weight)})" if weight not in (None, 1) else "")
        for energy, weight in zip(found, weights, strict=True)
    ]
    modulo = report.get("modulo")
    energies = "quasi-energies" if modulo else "energies"
    yield energies, first_few(levels)
    if spread := max(report.get("uncertainties") or [0]):
        yield "uncertainty", f"up to {spread:.2g} in each energy"
    yield f"mode {energies}", first_few([f"{e:.6g}" for e in report.get("mode_energies") or []])
    yield "modulo", f"2π/dt = {modulo:.6g}; they are given between ±π/dt" if modulo else ""
    yield "resolution", number(report["resolution"])
    yield "aliased", "yes" if report["aliased"] else ""
