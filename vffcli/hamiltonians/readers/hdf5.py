"""HDF5 files, turned into text for the other readers.

HamLib's files hold one OpenFermion string in each dataset. OpenFermion's `MolecularData` holds the
integrals of one molecule, which become an FCIDUMP.
"""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.readers.listing import choose_by_key
from vffcli.hamiltonians.readers.metadata import Metadatum, may_change_h

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LIMIT = limits.HAMILTONIAN_BYTES
_MOLECULE = ("one_body_integrals", "two_body_integrals", "nuclear_repulsion")
# OpenFermion's get_molecular_hamiltonian() takes smaller integrals for rounding, and so does vff.
_NEGLIGIBLE_INTEGRAL = 1e-8


def is_hdf5(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def read_dataset(path: Path, key: str | None) -> tuple[bytes, tuple[Metadatum, ...]]:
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
            if any(str(name).endswith(".data.type_id") for name in file.attrs):
                raise InputError(
                    "this is a PennyLane Dataset; save "
                    f"str(qml.data.Dataset.open({path.name!r}).hamiltonian) as text, or take one "
                    "of its `hamiltonians` if it has several"
                )
            if set(_MOLECULE) <= set(keys):
                if key is not None:
                    raise InputError("the file holds only one molecule; remove `key`", "key")
                return _as_fcidump(file, keys), ()
            texts = [name for name in keys if _may_be_text(file[name])]
            if not texts:
                raise InputError(
                    "no dataset is the text of an operator; if one is a matrix, run "
                    f"numpy.save('h.npy', h5py.File({path.name!r})[NAME][()])"
                )
            is_named = key is not None and key.strip("/") in keys
            name = choose_by_key(key, keys if is_named else texts, "the file has several datasets")
            return _text(file[name]), tuple(_metadata(file, name, keys))
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"the HDF5 file cannot be read ({error}); fetch it again") from None


def _metadata(file: Any, name: str, keys: list[str]) -> Iterator[Metadatum]:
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
        yield Metadatum(attribute, text, descriptive=True)


def _is_loadable(dataset: Any) -> bool:
    """Whether its data are in this very file, and within the limit."""
    return not (dataset.external or dataset.is_virtual) and dataset.nbytes <= _LIMIT


def _may_be_text(dataset: Any) -> bool:
    return bool(dataset.size == 1 and dataset.dtype.kind in "SO")


def _text(dataset: Any) -> bytes:
    is_held = _may_be_text(dataset) and _is_loadable(dataset)
    text = dataset[(0,) * dataset.ndim] if is_held else None
    if not isinstance(text, bytes):
        raise InputError("this dataset is not the text of one operator; choose another", "key")
    if len(text) > _LIMIT:
        raise InputError(f"the dataset is larger than the limit of {_LIMIT // 2**20} MiB", "key")
    return bytes(text)


def _as_fcidump(file: Any, keys: list[str]) -> bytes:
    """The integrals of a `MolecularData`, whose two_body_integrals[p, r, s, q] is (pq|rs)."""
    import numpy as np

    if not all(_is_loadable(file[name]) for name in _MOLECULE):
        raise InputError("the integrals are too large, or in another file; choose an active space")
    one_body, two_body, constant = arrays = [np.asarray(file[name][()]) for name in _MOLECULE]
    # OpenFermion stores False for whatever was not computed.
    if any(array.dtype.kind not in "iufc" for array in arrays):
        raise InputError(
            "this MolecularData lacks its integrals or its nuclear repulsion; compute them, as "
            "with openfermionpyscf.run_pyscf(molecule), and save it again"
        )
    orbitals = len(one_body) if one_body.ndim else 0
    shapes = [(orbitals,) * 2, (orbitals,) * 4, ()]
    if [array.shape for array in arrays] != shapes or any(array.imag.any() for array in arrays):
        raise InputError(
            "these integrals are not real, or not those of one set of orbitals; save "
            "str(molecule.get_molecular_hamiltonian()) as text"
        )
    header = f"&FCI NORB={orbitals},PERMSYM=4"
    counts = [file[name] for name in ("n_electrons", "multiplicity") if name in keys]
    if len(counts) == 2 and all(_is_loadable(c) and c.dtype.kind in "iuf" for c in counts):
        header += f",NELEC={int(counts[0][()])},MS2={int(counts[1][()]) - 1}"
    lines = [f"{header} &END"]
    for array in (two_body.real.transpose(0, 3, 1, 2), one_body.real):
        kept = ~(np.abs(array) < _NEGLIGIBLE_INTEGRAL)  # A NaN stays, and is refused.
        padding = [0] * (4 - array.ndim)
        for value, indices in zip(array[kept].tolist(), np.argwhere(kept) + 1, strict=True):
            lines.append(" ".join(map(str, [value, *indices, *padding])))
    return "\n".join([*lines, f"{constant.real} 0 0 0 0"]).encode()
