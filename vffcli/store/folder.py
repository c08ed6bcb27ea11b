"""The layout of a run folder, and all that is done to one without reading an array."""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from pydantic import ValidationError

from vffcli.config.names import STAGES, StageName
from vffcli.config.schema import PLOT_FORMATS
from vffcli.config.stored import STATE_CIRCUIT, STATE_FILE, WARM_START
from vffcli.errors import InputError
from vffcli.monitor import Progress
from vffcli.stages.stage import stage_named
from vffcli.store.checkpoint import Checkpoint
from vffcli.store.disk import remove_partial_files, write_atomically, writing
from vffcli.store.documents import DamagedFileError, Document, json_bytes, read_document, versioned
from vffcli.store.lock import LOCK, holding_lock
from vffcli.store.manifest import Manifest, StageRecord

CONFIG, MANIFEST = "config.yaml", "manifest.json"
POINTS, INPUTS, CHECKPOINTS, EARLIER = "points", "inputs", "checkpoints", "earlier"
AVERAGES, AVERAGES_PLOT = "average.json", "average"
SWEEP_PLOTS = {stage: name for stage in STAGES if (name := stage_named(stage).sweep_plot)}
# Each has the rows of a stage's table for all the points of a sweep or grid.
SWEEP_TABLES = {stage: f"sweep_{stage}.csv" for stage in STAGES if stage_named(stage).has_table}


def plot_files(*figures: str) -> tuple[str, ...]:
    """The files that these figures may have, in any format."""
    return tuple(f"{figure}.{ending}" for figure in figures for ending in PLOT_FORMATS)


def stage_plots(stage: StageName) -> tuple[str, ...]:
    return plot_files(stage, *stage_named(stage).further_plots)


def stage_files(stage: StageName) -> tuple[str, ...]:
    """A stage's files. The JSON file comes first: it is what marks the stage as done."""
    table = [f"{stage}.csv"] * stage_named(stage).has_table
    return f"{stage}.json", f"{stage}.npz", *table, *stage_plots(stage)


# What a sweep or grid makes from its points, besides sweep.json and sweep.csv.
GATHERED = (*SWEEP_TABLES.values(), AVERAGES, *plot_files(*SWEEP_PLOTS.values(), AVERAGES_PLOT))
# In the order in which they are moved away, so that what is left is always a valid folder.
OWN_NAMES = (
    "sweep.json",
    "sweep.csv",
    *GATHERED,
    POINTS,
    *(name for stage in reversed(STAGES) for name in stage_files(stage)),
    *(CHECKPOINTS, WARM_START, INPUTS, STATE_FILE, STATE_CIRCUIT, CONFIG, MANIFEST),
)


def config_file(path: Path) -> Path:
    """The config that a path names: itself, or the one that a run folder keeps."""
    return RunFolder.existing(path).path / CONFIG if path.is_dir() else path


@dataclass(frozen=True)
class RunFolder:
    """A folder that holds, or is to hold, one run, sweep or grid."""

    path: Path

    @classmethod
    def existing(cls, path: Path) -> RunFolder:
        """The run at a path that the user gave."""
        folder = cls(path)
        if not folder.present(["train.json", "sweep.json", MANIFEST]):
            found = "it has no train.json" if path.is_dir() else "it is no folder"
            raise InputError(
                f"no run is stored here ({found if path.exists() else 'it does not exist'}). "
                "Give a folder that `vff train` or `vff run` wrote.",
                file=str(path),
            )
        folder.check_format()
        return folder

    def point(self, index: int) -> RunFolder:
        return RunFolder(self.path / POINTS / f"{index:03d}")

    def points(self) -> dict[int, RunFolder]:
        """The points of a sweep or grid that have been begun."""
        names = (path.name for path in self.path.glob(f"{POINTS}/*/"))
        return {k: self.point(k) for k in sorted(int(name) for name in names if name.isdecimal())}

    def checkpoint(self, stage: StageName, key: str) -> Checkpoint:
        return Checkpoint(self.path / CHECKPOINTS / f"{stage}-{key[:8]}")

    def present(self, names: Iterable[str]) -> list[str]:
        """Those of the named files and subfolders that exist."""
        return [name for name in names if (self.path / name).exists()]

    def stages(self) -> list[StageName]:
        """The stages that are done."""
        return [stage for stage in STAGES if (self.path / f"{stage}.json").exists()]

    def document(self, name: str) -> Document:
        """The content of `NAME.json`, or a `DamagedFileError`."""
        return read_document(self.path / f"{name}.json")

    def check_format(self) -> None:
        """Refuse a folder in which a newer release has written anything."""
        for name in self.present(f"{name}.json" for name in ("manifest", "sweep", *STAGES)):
            try:
                read_document(self.path / name)
            except DamagedFileError:
                continue

    def manifest(self) -> Manifest | None:
        """The manifest, if it can be read. No result depends on it, so a run may lack it."""
        try:
            return Manifest.model_validate(self.document("manifest"))
        except (DamagedFileError, ValidationError):
            return None

    def record(self, stage: StageName) -> StageRecord:
        """The manifest's record of a stage, or a blank one."""
        manifest = self.manifest()
        return (manifest and manifest.stages.get(stage)) or StageRecord(seconds=0, blas_threads=1)

    def key(self) -> str | None:
        """The hash of the training that is here, finished or not; None if this is no run."""
        for name in ("train", "manifest", "sweep"):
            try:
                key = self.document(name).get("key")
            except DamagedFileError:
                continue
            if isinstance(key, str):
                return key
        return None

    def write(self, name: str, content: bytes) -> None:
        write_atomically(self.path / name, content)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        for name, content in files.items():
            self.write(name, content)

    def write_manifest(self, manifest: Manifest) -> None:
        self.write(MANIFEST, json_bytes(versioned(manifest.model_dump(mode="json"))))

    def discard(self, names: Iterable[str]) -> None:
        """Delete files that can be made again from what stays."""
        for name in self.present(names):
            with writing(self.path / name):
                (self.path / name).unlink()

    def remove_if_bare(self) -> None:
        """Delete the folder of a run that failed before it had computed or saved anything."""
        with suppress(OSError):
            if self.stages() or any(p.stat().st_size for p in self.path.glob(f"{CHECKPOINTS}/*")):
                return
            for name in self.present([CHECKPOINTS, WARM_START]):
                shutil.rmtree(self.path / name)
            for name in self.present([STATE_FILE, STATE_CIRCUIT, CONFIG, MANIFEST, LOCK]):
                (self.path / name).unlink()
            self.path.rmdir()

    def set_aside(self, names: Iterable[str], *, copy: Iterable[str] = ()) -> Path:
        """Move the named files to a new subfolder of `earlier`, and return that subfolder.

        The files in `copy` are copied there and also stay. Results are never deleted, only moved
        so.
        """
        places = (self.path / EARLIER / f"{number:03d}" for number in count())
        place = next(place for place in places if not place.exists())
        with writing(place):
            place.mkdir(parents=True)
            for name in self.present(copy):
                shutil.copyfile(self.path / name, place / name)
            for name in self.present(names):
                (self.path / name).rename(place / name)
        return place

    @contextmanager
    def locked(self, progress: Progress) -> Iterator[None]:
        """Make the folder, and wait until no other process is writing in it."""
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
        with holding_lock(self.path, progress):
            with writing(self.path):
                for place in (self.path, self.path / CHECKPOINTS, self.path / WARM_START):
                    remove_partial_files(place)
            yield
