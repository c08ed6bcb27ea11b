"""Writes that either happen whole or not at all, and disk failures as messages."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vffcli.errors import VffError

PARTIAL = ".partial"


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a file in one step, making its folder if need be. Equal content is left alone."""
    partial = path.with_name(f".vff-{secrets.token_hex(6)}{PARTIAL}")
    with writing(path):
        if holds(path, content):
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


def holds(path: Path, content: bytes) -> bool:
    """Whether the file is there, with just this content."""
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def remove_partial_files(folder: Path) -> None:
    """Clear what a killed process was writing. The caller holds the folder's lock."""
    for path in folder.glob(f".vff-*{PARTIAL}"):
        path.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the disk into a `VffError` that names the file and the mend."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cause = f"the disk is full or a quota is used up ({error.strerror}). Free some space"
        else:
            cause = f"{error.strerror or error}. Mend that"
        raise VffError(
            f"cannot write {path}: {cause} and run the same command again; "
            "what was saved before is intact."
        ) from error
