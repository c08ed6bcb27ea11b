"""The lines with which `vff spectrum` ends."""

from __future__ import annotations

from collections.abc import Iterator

from vffcli.stages.stage import Document
from vffcli.stages.summaries import Row, first_few, number


def rows(report: Document) -> Iterator[Row]:
    energies = report["energies"] or []
    weights = report.get("multiplicities") or report.get("weights") or [None] * len(energies)
    levels = [
        f"{energy:.6g}" + (f" ({number(weight)})" if weight not in (None, 1) else "")
        for energy, weight in zip(energies, weights, strict=True)
    ]
    yield "energies", first_few(levels)
    if spread := max(report.get("uncertainties") or [0]):
        yield "uncertainty", f"up to {spread:.2g} in each energy"
    yield "mode energies", first_few([f"{e:.6g}" for e in report.get("mode_energies") or []])
    yield "resolution", number(report["resolution"])
    yield "aliased", "yes" if report["aliased"] else ""
