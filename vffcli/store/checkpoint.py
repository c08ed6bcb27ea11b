"""The files from which an interrupted stage resumes.

A stage does its work in steps, such as one run of an optimizer or one job on a device. The result
of each finished step is appended to one file, and a second file holds the state of the step under
way. Each entry has a checksum, so an entry that a crash cut short is recognised and dropped.
"""

from __future__ import annotations

import hashlib
import json
import os
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from vffcli.errors import VffError
from vffcli.store.disk import write_atomically, writing

_FRAME = struct.Struct("<4s16sQ")  # mark, checksum of the body, length of the body
_MARK = b"VFF1"


@dataclass(frozen=True)
class Entry:
    """The result of the step at `index`, or its state midway. `content` is an NPZ file."""

    index: int
    label: str
    iteration: int
    content: bytes

    def encode(self) -> bytes:
        body = json.dumps([self.index, self.label, self.iteration]).encode() + b"\n" + self.content
        return _FRAME.pack(_MARK, _checksum(body), len(body)) + body


def decode(content: bytes) -> list[tuple[Entry, int]]:
    """The entries up to the first that is torn or damaged, each with the offset of its end."""
    entries, offset = [], 0
    while offset + _FRAME.size <= len(content):
        mark, checksum, length = _FRAME.unpack_from(content, offset)
        start = offset + _FRAME.size
        body = content[start : start + length]
        if mark != _MARK or len(body) != length or _checksum(body) != checksum:
            break
        head, _, arrays = body.partition(b"\n")
        index, label, iteration = json.loads(head)
        offset = start + length
        entries.append((Entry(index, label, iteration, arrays), offset))
    return entries


@dataclass(frozen=True)
class Saved:
    """The content of the two checkpoint files, and the name by which messages refer to them."""

    name: str
    steps: bytes
    state: bytes


class Sink(Protocol):
    """Where checkpoint entries are written: to disk, or from a Dask worker to the main process."""

    def write_step(self, offset: int, entry: bytes) -> None:
        """Put the entry at this offset, and end the record of steps there."""

    def write_state(self, entry: bytes) -> None:
        """Replace the saved state of the step under way."""

    def flush(self) -> None:
        """Make all that was written outlast a failure of the machine."""


class Checkpoint:
    """A checkpoint on disk, in the two files `STEM.steps` and `STEM.state`."""

    def __init__(self, stem: Path) -> None:
        self._steps, self._state = stem.with_suffix(".steps"), stem.with_suffix(".state")

    def open(self) -> Saved | None:
        """What was saved, or None if the stage was never begun; it counts as begun from now."""
        if self._steps.exists() or self._state.exists():
            return Saved(str(self._steps.with_suffix(".*")), _read(self._steps), _read(self._state))
        self.write_step(0, b"")
        return None

    def write_step(self, offset: int, entry: bytes) -> None:
        with writing(self._steps):
            self._steps.parent.mkdir(exist_ok=True)
            with self._steps.open("ab") as stream:
                stream.truncate(offset)
                stream.write(entry)

    def write_state(self, entry: bytes) -> None:
        write_atomically(self._state, entry)

    def flush(self) -> None:
        with writing(self._steps), self._steps.open("ab") as stream:
            os.fsync(stream.fileno())

    def remove(self) -> None:
        with suppress(OSError):
            self._state.unlink(missing_ok=True)
            self._steps.unlink(missing_ok=True)
            self._steps.parent.rmdir()


def _checksum(body: bytes) -> bytes:
    return hashlib.blake2b(body, digest_size=16).digest()


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise VffError(
            f"cannot read the checkpoint {path}: {error.strerror}. "
            "Mend that, or delete the file to begin the stage again."
        ) from error
