"""What unfinished stages have left on IBM's service: their bill, and jobs to cancel."""

from collections.abc import Iterator
from pathlib import Path

from vffcli.arrays import Arrays
from vffcli.config.names import StageName
from vffcli.devices.cost import read_charges
from vffcli.devices.runtime.account import Accounts
from vffcli.devices.runtime.receipts import cancel_noted
from vffcli.errors import VffError
from vffcli.monitor import BilledItem
from vffcli.store.checkpoint import decode
from vffcli.store.folder import CHECKPOINTS, RunFolder
from vffcli.store.npz import parse_npz


def cancel_run(path: Path) -> Iterator[str]:
    """Cancel the jobs of every point and close their sessions, with a line about each.

    This writes nothing, and takes no lock, since a run that is waiting for its jobs holds it.
    Whatever cannot be cancelled is raised at the end, after all the rest has been.
    """
    accounts, failures = Accounts(), []
    for file in sorted(RunFolder.existing(path).path.rglob(f"{CHECKPOINTS}/*.state")):
        for state in _entries(file):
            for outcome in cancel_noted(state, accounts):
                if isinstance(outcome, VffError):
                    failures.append(str(outcome))
                else:
                    yield outcome
    if failures:
        raise VffError("\n".join(dict.fromkeys(failures)))


def unfinished_charges(folder: RunFolder, apart_from: StageName) -> dict[BilledItem, float]:
    """What the run's other stages had been billed when they were interrupted."""
    counted = {apart_from, *folder.stages()}
    charges: dict[BilledItem, float] = {}
    for file in sorted(folder.path.glob(f"{CHECKPOINTS}/*.st*")):
        if file.name.partition("-")[0] not in counted:
            for arrays in _entries(file):
                for item, seconds in read_charges(arrays).items():
                    charges[item] = max(seconds, charges.get(item, 0.0))
    return charges


def _entries(file: Path) -> list[Arrays]:
    try:
        return [parse_npz(entry.content) for entry, _ in decode(file.read_bytes())]
    except FileNotFoundError:  # The stage has ended in the meantime.
        return []
