"""HamLib's HDF5 files, which hold one OpenFermion string in each dataset."""

from pathlib import Path
from typing import Any

from vffcli import limits
from vffcli.errors import InputError
from vffcli.inputs.messages import closest, quoted

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_KEYS_SHOWN = 100
_LIMIT = limits.HAMILTONIAN_BYTES


def is_hdf5(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def read_dataset(path: Path, key: str | None) -> bytes:
    """The text of one dataset. The file may be of any size, since only that dataset is read."""
    try:
        import h5py
    except ImportError:
        raise InputError(
            'reading HDF5 needs h5py; run `pip install ".[hdf5]"` in a clone of vffcli, or '
            "`pip install h5py`"
        ) from None
    try:
        # Locks fail on many cluster file systems, and reading needs none.
        with h5py.File(path, "r", locking=False) as file:
            keys: list[str] = []
            # This walk follows no links, so a key cannot lead to another file.
            file.visititems(
                lambda name, entry: keys.append(name) if isinstance(entry, h5py.Dataset) else None
            )
            return _text(file[_chosen(key, keys)])
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"the HDF5 file cannot be read ({error}); fetch it again") from None


def _chosen(key: str | None, keys: list[str]) -> str:
    if key is not None and key.strip("/") in keys:
        return key
    listing = ", ".join(map(repr, keys[:_KEYS_SHOWN])) or "nothing, for the file has no datasets"
    if len(keys) > _KEYS_SHOWN:
        listing += f" and {len(keys) - _KEYS_SHOWN:,} more (`h5ls -r` lists them all)"
    if key is None:
        raise InputError(f"name a dataset with `key`; choose from {listing}", "key")
    by_folded = {name.lower(): name for name in keys}
    guess = f"did you mean {by_folded[near]!r}? " if (near := closest(key, by_folded)) else ""
    raise InputError(f"there is no dataset {quoted(key)}; {guess}choose from {listing}", "key")


def _text(dataset: Any) -> bytes:
    held = dataset.size == 1 and not (dataset.external or dataset.is_virtual)
    text = dataset[(0,) * dataset.ndim] if held and dataset.nbytes <= _LIMIT else None
    if not isinstance(text, bytes):
        raise InputError("this dataset is not the text of one operator; choose another", "key")
    if len(text) > _LIMIT:
        raise InputError(f"the dataset is larger than the limit of {_LIMIT // 2**20} MiB", "key")
    return bytes(text)
