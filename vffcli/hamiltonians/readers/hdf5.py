"""HamLib's HDF5 files, which hold one OpenFermion string in each dataset."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.readers.listing import choose
from vffcli.hamiltonians.readers.metadata import Datum, may_change_h

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LIMIT = limits.HAMILTONIAN_BYTES


def is_hdf5(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def read_dataset(path: Path, key: str | None) -> tuple[bytes, tuple[Datum, ...]]:
    """The text of one dataset, and the data around it. The file may be of any size."""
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
            if not keys:
                raise InputError("the file has no datasets")
            name = choose(key, keys, "the file has several datasets")
            return _text(file[name]), tuple(_beside(file, name, keys))
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"the HDF5 file cannot be read ({error}); fetch it again") from None


def _beside(file: Any, name: str, keys: list[str]) -> Iterator[Datum]:
    """The attributes of a dataset and of the groups above it, and the numbers in its group."""
    places = [file[name], *(file[str(group)] for group in PurePosixPath("/", name).parents)]
    values = [item for place in places for item in place.attrs.items()]
    for other in map(PurePosixPath, keys):
        if other.parent == PurePosixPath(name).parent and may_change_h(other.name):
            dataset = file[str(other)]
            if dataset.shape == () and not (dataset.external or dataset.is_virtual):
                values += [(other.name, dataset[()])] if dataset.dtype.kind in "iufc" else []
    for attribute, value in values:
        text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        yield Datum(attribute, text, descriptive=True)


def _text(dataset: Any) -> bytes:
    held = dataset.size == 1 and not (dataset.external or dataset.is_virtual)
    text = dataset[(0,) * dataset.ndim] if held and dataset.nbytes <= _LIMIT else None
    if not isinstance(text, bytes):
        raise InputError("this dataset is not the text of one operator; choose another", "key")
    if len(text) > _LIMIT:
        raise InputError(f"the dataset is larger than the limit of {_LIMIT // 2**20} MiB", "key")
    return bytes(text)
