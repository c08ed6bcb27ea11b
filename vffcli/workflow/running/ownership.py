"""Choosing a folder, and making sure that writing there destroys nothing."""

import os
import re
import sys
from collections.abc import Collection
from pathlib import Path

from vffcli.errors import InputError
from vffcli.monitor import Progress
from vffcli.store.folder import OWN_NAMES, RunFolder
from vffcli.store.manifest import Kind, Manifest


def default_folder(name: str, key: str) -> Path:
    """`runs/NAME-HASH`. Whatever the name, this is one plain folder inside `runs`."""
    encoding = sys.getfilesystemencoding()
    name = name.encode(encoding, "replace").decode(encoding)
    plain = re.sub(r"\.{2,}|[^\w.+=-]+", "_", name).strip("._-")
    return Path("runs", f"{plain.encode()[:100].decode(errors='ignore') or 'run'}-{key[:8]}")


def check_folder(folder: RunFolder, keys: Collection[str], *, force: bool) -> bool:
    """Whether the folder already holds one of these trainings. Refuse one that is not free."""
    path = folder.path
    nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is no folder. Choose another place.", key="--out")
    key = folder.key()
    if key in keys:
        folder.check_format()
        return True
    found = folder.present(OWN_NAMES)
    if found and not force:
        folder.check_format()
        content = "a different training" if key else f"{', '.join(found)}, but no run of vff"
        raise InputError(
            f"this folder holds {content}. Choose another with --out, or add --force to move "
            "what is there to its subfolder `earlier`.",
            file=str(path),
        )
    return False


def reserve_folder(folder: RunFolder, kind: Kind, key: str, progress: Progress) -> None:
    """Clear the way for a new training, and mark the folder as its own. Needs the lock."""
    if folder.present(OWN_NAMES):
        progress.note(f"moved what was in {folder.path} to {folder.set_aside(OWN_NAMES)}")
    folder.write_manifest(Manifest(kind=kind, key=key))


def protect_inputs(folder: RunFolder, inputs: Collection[Path]) -> None:
    """Refuse, even under --force, to displace the user's own files from a folder that is no run."""
    if folder.key() is not None:
        return
    for name in folder.present(OWN_NAMES):
        place = (folder.path / name).resolve()
        if any(path.resolve().is_relative_to(place) for path in inputs):
            raise InputError(
                f"the run would write its own {name} over yours. Choose another folder with --out.",
                file=str(folder.path),
            )
