"""Array files whose bytes depend on the arrays alone, and that never hold a pickle."""

import io
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vffcli.arrays import Arrays
from vffcli.store.documents import DamagedFileError

_UNREADABLE = (
    OSError,
    ValueError,
    EOFError,
    MemoryError,
    RuntimeError,
    TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def npy_bytes(array: ArrayLike) -> bytes:
    stream = io.BytesIO()
    np.save(stream, np.asarray(array), allow_pickle=False)
    return stream.getvalue()


def npz_bytes(arrays: Arrays) -> bytes:
    """What `numpy.savez_compressed` writes, but in order of name and with no date or system."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in sorted(arrays):
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            archive.writestr(entry, npy_bytes(arrays[name]), zipfile.ZIP_DEFLATED, 1)
    return stream.getvalue()


def parse_npz(content: bytes) -> Arrays:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Reading each entry to its end is what checks its CRC.
        return {
            name.removesuffix(".npy"): _parse_npy(archive.read(name)) for name in archive.namelist()
        }


def read_npz(path: Path) -> Arrays:
    try:
        return parse_npz(path.read_bytes())
    except _UNREADABLE as error:
        raise DamagedFileError.of(path, error) from error


def _parse_npy(content: bytes) -> NDArray[Any]:
    return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
