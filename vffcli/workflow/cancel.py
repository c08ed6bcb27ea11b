"""Cancelling the jobs that a run has submitted and not collected. Nothing is written."""

from collections.abc import Iterator
from pathlib import Path

from vffcli.devices.runtime.cloud import cancel_jobs
from vffcli.store.checkpoint import decode
from vffcli.store.folder import CHECKPOINTS, RunFolder
from vffcli.store.npz import parse_npz


def cancel_run(path: Path) -> Iterator[str]:
    """The id of each job as it is cancelled. This takes no lock, which a waiting run holds."""
    folder = RunFolder.existing(path)
    for run in (folder, *folder.points().values()):
        for file in sorted(run.path.glob(f"{CHECKPOINTS}/*.state")):
            for entry, _ in decode(file.read_bytes()):
                yield from cancel_jobs(parse_npz(entry.content))
