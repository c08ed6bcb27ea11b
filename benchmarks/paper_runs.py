"""The stored results of the paper's experiments."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vffcli.config.names import StageName
from vffcli.plots.sweep import PointResult
from vffcli.stages.reports import Result
from vffcli.store.folder import RunFolder
from vffcli.store.results import read_result
from vffcli.workflow.running.outcomes import SweepReport


@dataclass(frozen=True)
class Runs:
    """A folder with one run, sweep or grid for each config, named after it."""

    folder: Path

    def result(self, name: str, stage: StageName) -> Result[Any]:
        return read_result(RunFolder(self.folder / name), stage)

    def points(self, name: str, stage: StageName) -> list[PointResult]:
        sweep = SweepReport.model_validate_json((self.folder / name / "sweep.json").read_bytes())
        return [
            PointResult(number, point.values, self.result(f"{name}/{point.folder}", stage))
            for number, point in enumerate(sweep.points)
        ]

    def reports(self, name: str, stage: StageName) -> list[Any]:
        return [point.result.report for point in self.points(name, stage)]

    def best_tomography(self) -> Result[Any]:
        """Of the one-qubit training with the lowest measured cost, as the paper chooses."""
        costs = [report.measured_cost for report in self.reports("one_qubit", "train")]
        return self.points("one_qubit", "tomography")[costs.index(min(costs))].result

    def spectra_by_length(self) -> dict[float, list[PointResult]]:
        groups: dict[float, list[PointResult]] = {}
        for point in self.points("hubbard_spectra", "spectrum"):
            groups.setdefault(point.result.report.max_steps, []).append(point)
        return groups
