"""The results of a command, from which it prints its summary and takes its exit code."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from vffcli.config.names import StageName
from vffcli.store.documents import DamagedFileError, Document
from vffcli.store.folder import RunFolder

NOT_CONVERGED = 3


@dataclass(frozen=True)
class RunOutcome:
    """The JSON documents of a run's stages, and which of them were computed just now."""

    folder: Path
    name: str
    documents: dict[StageName, Document]
    computed: tuple[StageName, ...]

    @property
    def exit_code(self) -> int:
        return 0 if self.documents["train"]["converged"] else NOT_CONVERGED


class PointSummary(BaseModel):
    """One point in `sweep.json`."""

    model_config = ConfigDict(frozen=True)

    values: dict[str, Any]
    folder: str
    initial_cost: float | None = None
    cost: float | None = None
    # Left out without `until`, so that the file of an earlier release stays as it is.
    error_per_qubit: float | None = Field(default=None, exclude_if=lambda error: error is None)
    iterations: int | None = None
    converged: bool = False
    cx_count: int | None = None
    cost_horizon: int | None = None
    horizon: int | None = None
    # The key of each stored stage.
    stages: dict[str, str] = Field(default_factory=dict)
    error: str | None = None

    @classmethod
    def of(
        cls, folder: RunFolder, values: dict[str, Any], *, trained: bool, error: str | None
    ) -> "PointSummary":
        """Gather a point's figures; none unless its folder holds the training that it should."""
        documents = {stage: folder.document(stage) for stage in folder.stages() if trained}
        train, fastforward = documents.get("train", {}), documents.get("fastforward", {})
        names = ("initial_cost", "cost", "error_per_qubit", "iterations", "converged", "cx_count")
        return cls(
            values=values,
            folder="/".join(folder.path.parts[-2:]),
            **{name: train[name] for name in names if name in train},
            cost_horizon=fastforward.get("cost_horizon"),
            horizon=fastforward.get("horizon"),
            stages={stage: document.get("key", "") for stage, document in documents.items()},
            error=error,
        )


class SweepReport(BaseModel):
    """The content of `sweep.json`, for a sweep or a grid."""

    model_config = ConfigDict(frozen=True)

    key: str
    kind: str
    points: list[PointSummary]


@dataclass(frozen=True)
class SeriesOutcome:
    """The result of a whole sweep or grid."""

    folder: Path
    name: str
    report: SweepReport

    def document(self, index: int, stage: StageName) -> Document:
        """A point's JSON document of a stage, or an empty one if it has none that can be read."""
        if stage not in self.report.points[index].stages:
            return {}
        try:
            return RunFolder(self.folder).point(index).document(stage)
        except DamagedFileError:
            return {}

    @property
    def exit_code(self) -> int:
        if any(point.error for point in self.report.points):
            return 1
        return 0 if all(point.converged for point in self.report.points) else NOT_CONVERGED
