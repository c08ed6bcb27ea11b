"""Hermitian matrices in NumPy's .npy and .npz files, expanded in Pauli strings."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import ROUNDING, WrittenTerm
from vffcli.hamiltonians.readers.listing import Found, Listing, Several
from vffcli.hamiltonians.readers.metadata import Datum
from vffcli.hamiltonians.readers.source import Source
from vffcli.inputs.npy import parse_npy

if TYPE_CHECKING:
    from numpy.typing import NDArray

_SIGNATURE = re.compile(rb"\x93NUMPY|PK\x03\x04.{26}[^\x00-\x1f]{1,255}?\.npy", re.DOTALL)
# A coefficient under this many roundings of the largest entry is noise. With fewer, a computed
# matrix gets terms that H does not have; with more, weak terms are lost.
_ROUNDINGS = 4


def recognise(source: Source) -> bool:
    return bool(_SIGNATURE.match(source.content))


def read(source: Source) -> Found:
    is_archive = source.content.startswith(b"PK")
    arrays = _unpack(source.content) if is_archive else {"": parse_npy(source.content)}
    matrices: dict[str, NDArray[Any]] = {}
    beside = []
    for name, array in arrays.items():
        if is_archive and (array.ndim < 2 or array.shape[-1] != array.shape[-2]):
            beside.append(Datum(name, " ".join(map(str, array.flat[:3]))))
        elif array.ndim == 3:
            matrices |= {f"{name}/{k}".lstrip("/"): one for k, one in enumerate(array)}
        else:
            matrices[name] = array
    if not matrices:
        raise InputError("there is no square matrix here; save a sparse one's .toarray()")
    choices: dict[str, Callable[[], Found]] = {
        name: partial(_listing, one, beside) for name, one in matrices.items()
    }
    return choices[""]() if "" in choices else Several(choices, "there are several matrices")


def _unpack(content: bytes) -> dict[str, NDArray[Any]]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            fits = size <= limits.HAMILTONIAN_BYTES
            members = {name: archive.read(name) for name in archive.namelist() if fits}
    # A damaged archive fails with the exceptions of whichever compression it uses.
    except Exception as error:
        raise InputError(f"the archive cannot be read ({error}); save it again") from None
    if not fits:
        raise InputError(f"it unpacks to over the limit of {limits.HAMILTONIAN_BYTES >> 20} MiB")
    return {name.removesuffix(".npy"): parse_npy(member) for name, member in members.items()}


def _listing(matrix: NDArray[Any], beside: list[Datum]) -> Listing:
    import numpy as np

    qubits = len(matrix).bit_length() - 1 if matrix.ndim else 0
    if qubits < 1 or matrix.shape != (2**qubits,) * 2 or matrix.dtype.kind not in "biufc":
        raise InputError(
            f"the array holds {matrix.dtype} in the shape {matrix.shape}, but n qubits need a "
            "2^n × 2^n matrix of numbers; pad a smaller square one with zeros"
        )
    # Integers are exact, and longer floats are rounded to double precision here.
    kept = matrix.dtype if matrix.dtype.kind in "fc" and matrix.real.itemsize < 8 else float
    precision = _ROUNDINGS * float(np.finfo(kept).eps)
    matrix = matrix.astype(complex)
    if not np.isfinite(largest := np.abs(matrix).max()):
        raise InputError("the matrix has an entry that is not finite")
    asymmetry = np.abs(matrix - matrix.conj().T)
    if asymmetry.max() > max(ROUNDING, precision) * largest:
        j, k = divmod(int(asymmetry.argmax()), len(matrix))
        raise InputError(
            f"the matrix is not Hermitian: entry [{j}, {k}] is {matrix[j, k]:g}, and [{k}, {j}] is "
            f"{matrix[k, j]:g}. If that is rounding, save (H + H.conj().T) / 2"
        )
    terms = _expand(matrix, precision * largest) or [WrittenTerm("I", 0)]
    return Listing(terms, [*beside, Datum("qubits", str(qubits))])


def _expand(matrix: NDArray[Any], noise: float) -> list[WrittenTerm]:
    """Tr(P·H)/d for each string P, with a qubit split off in each round, highest first.

    Qiskit's `SparsePauliOp.from_operator` would cost its import, and has an absolute tolerance.
    """
    import numpy as np

    blocks, codes = matrix[None], np.zeros(1, dtype=int)
    while (half := blocks.shape[1] // 2) > 0:
        a, b = blocks[:, :half, :half] / 2, blocks[:, :half, half:] / 2
        c, d = blocks[:, half:, :half] / 2, blocks[:, half:, half:] / 2
        blocks = np.stack([a + d, b + c, 1j * (b - c), a - d], axis=1).reshape(-1, half, half)
        kept = np.abs(blocks if half > 1 else blocks.real).max(axis=(1, 2)) > noise
        blocks, codes = blocks[kept], (4 * codes[:, None] + np.arange(4)).ravel()[kept]
    if len(codes) > limits.TERMS:
        raise InputError(f"it has {len(codes):,} Pauli terms, past the limit of {limits.TERMS:,}")
    shifts = range(2 * len(matrix).bit_length() - 4, -1, -2)
    return [
        WrittenTerm("".join("IXYZ"[code >> shift & 3] for shift in shifts), coefficient)
        for code, coefficient in zip(codes.tolist(), blocks.real.ravel().tolist(), strict=True)
    ]
