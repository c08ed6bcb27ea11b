"""The lines with which `vff tomography` ends."""

from __future__ import annotations

from collections.abc import Iterator

from vffcli.stages.stage import Document
from vffcli.stages.summaries import Row, horizon_rows, number, racers
from vffcli.training.horizon import describe_step


def rows(report: Document) -> Iterator[Row]:
    last = {name: values[-1] for name, values in report["entanglement_fidelity"].items() if values}
    figures = (f"{number(last.get(key)) or '-'} ({name})" for key, name in racers(report).items())
    yield f"fidelity at {describe_step(report['steps'][-1], report['dt'])}", ", ".join(figures)
    yield from horizon_rows(report)
