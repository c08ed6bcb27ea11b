"""The lines with which `vff tomography` ends."""

from __future__ import annotations

from collections.abc import Iterator

from vffcli.stages.clock import Clock
from vffcli.stages.stage import Document
from vffcli.stages.summaries import Row, fidelity, horizon_details, racers


def rows(report: Document) -> Iterator[Row]:
    clock = Clock.of(report)
    for key, name in racers(report).items():
        pairs = zip(report["steps"], report["entanglement_fidelity"].get(key) or (), strict=False)
        if known := [(step, value) for step, value in pairs if value is not None]:
            ends = dict([known[0], known[-1]]).items()
            text = ", ".join(f"{fidelity(value)} at {clock.moment(step)}" for step, value in ends)
            yield f"{name}'s fidelity", text
    yield from horizon_details(report)
