"""Hermitian matrices, expanded in Pauli strings.

A matrix comes in one of NumPy's .npy and .npz files, or as NumPy, Qiskit or QuTiP print it.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import ROUNDING, WrittenTerm
from vffcli.hamiltonians.readers.cautions import has_numpy_rounding
from vffcli.hamiltonians.readers.file_text import NAME, FileText
from vffcli.hamiltonians.readers.listing import Choices, Listing, Reading, in_sequence
from vffcli.hamiltonians.readers.metadata import Metadatum
from vffcli.inputs.messages import quoted
from vffcli.inputs.npy import parse_npy
from vffcli.inputs.numbers import UNSIGNED, parse_complex

if TYPE_CHECKING:
    from numpy.typing import NDArray

_SIGNATURE = re.compile(rb"\x93NUMPY|PK\x03\x04.{26}[^\x00-\x1f]{1,255}?\.npy", re.DOTALL)
# A coefficient under this many roundings of the largest entry is noise. With fewer, a computed
# matrix gets terms that H does not have; with more, weak terms are lost.
_ROUNDINGS = 4
# The first line of a printed matrix: QuTiP's header, or a row of at least two bare numbers.
_PRINTED_START = re.compile(
    rf"\s*+(?:{NAME.pattern}\s*+)??(?:Quantum object:|(?:(?:np\.)?array\(|Operator\()?"
    r"\[\[ *+[-+(]*+[0-9][-+0-9.ej()]*+[ ,]++[-+(]*+[0-9][-+0-9.ej(), ]*+(?:\]|$))",
    re.IGNORECASE,
)
_PRINTED = re.compile(
    rf"\s*+(?:{NAME.pattern}\s*+)??(?:(?P<qutip>Quantum object:.*+)\s*+Qobj data *+=\s*+)?"
    r"(?:(?:np\.)?array\(|Operator\()?\[(?P<rows>(?:\s*+(?:\[[^\[\]]*+\]|\.\.\.),?)++)\s*+\]"
    r"(?:,\s*+(?:dtype=\w++|\w++=\([0-9, ]++\)))*+\)?\s*+",
    re.IGNORECASE,
)
# Without commas, NumPy still pads a complex entry with spaces, as in `0.5   +0.j`.
_ENTRY = re.compile(rf"[+-]?{UNSIGNED}\s*+[+-]{UNSIGNED}j|\S++", re.IGNORECASE)
_HALF_OF_LAST_DECIMAL = 0.5e-8  # Of the eight that NumPy prints.


def recognise(file: FileText) -> bool:
    return is_binary(file) or bool(_printed_starts(file))


def is_binary(file: FileText) -> bool:
    return bool(_SIGNATURE.match(file.content))


def read(file: FileText) -> Reading:
    if is_binary(file):
        return _read_arrays(file)
    starts = _printed_starts(file)
    file.refuse_terms_above(starts[0])
    parts = [partial(_read_printed, file, a, b) for a, b in pairwise([*starts, len(file.lines)])]
    return in_sequence(parts, starts[1] + 1 if len(starts) > 1 else None)


def _printed_starts(file: FileText) -> list[int]:
    """The lines, counted from 0, on which printed matrices begin. One inside JSON is not H."""
    starts = [k for k, line in enumerate(file.lines) if _PRINTED_START.match(line)]
    headers = [k for k in starts if "quantum object" in file.lines[k].lower()]
    return headers or (starts if starts and file.has_only_titles_above(starts[0]) else [])


def _read_printed(file: FileText, start: int, stop: int) -> Listing:
    import numpy as np

    text, line = "\n".join(file.lines[start:stop]), start + 1
    if not (printed := _PRINTED.fullmatch(text)):
        reason = "expected one whole matrix, in rows of numbers, and nothing after it"
        raise InputError(f"{reason}; is the file cut short?", line=line)
    header = (printed["qutip"] or "").lower()
    if header and not re.search(r"type *= *'?oper", header):
        raise InputError("this Qobj is not of the type 'oper'; print the Hamiltonian", line=line)
    # The first factor of QuTiP's tensor() is its subsystem 0.
    is_tensor = bool(re.search(r"dims *= *\[\[[0-9]+,", header))
    if "..." in text:
        order = ", and set `qubit_order: left_first`" if is_tensor else ""
        save = f"numpy.save('h.npy', {'H.full()' if header else 'H'}){order}"
        reason = f"the printout is cut short with '...', so entries are missing; run {save}"
        raise InputError(reason, line=line)
    rows = re.findall(r"\[([^\]]*)\]", printed["rows"])
    try:
        cells = (row.split(",") if "," in row else _ENTRY.findall(row) for row in rows)
        entries = [[parse_complex(cell) for cell in row] for row in cells]
    except ValueError as error:
        raise InputError(str(error), line=line) from None
    if uneven := next((k for k, row in enumerate(entries) if len(row) != len(entries[0])), None):
        raise InputError(f"the row {quoted(rows[uneven])} is not as long as the first", line=line)
    rounding = 0.0
    if has_numpy_rounding(printed["rows"]):
        # In scientific notation, the decimals are those of the largest mantissa. Zeros have e+00.
        powers = re.findall(r"[1-9]\.[0-9]*+e([+-][0-9]{1,3})", printed["rows"].lower())
        rounding = float(f"{_HALF_OF_LAST_DECIMAL:.9f}e{max(map(int, powers), default=0)}")
    listing = _listing(
        np.array(entries), file.part(0, _printed_starts(file)[0]).title_data, rounding
    )
    return listing._replace(order="left_first" if is_tensor else None)


def _read_arrays(file: FileText) -> Reading:
    is_archive = file.content.startswith(b"PK")
    arrays = _unpack(file.content) if is_archive else {"": parse_npy(file.content)}
    matrices: dict[str, NDArray[Any]] = {}
    metadata = []
    for name, array in arrays.items():
        if is_archive and (array.ndim < 2 or array.shape[-1] != array.shape[-2]):
            metadata.append(Metadatum(name, " ".join(map(str, array.flat[:3]))))
        elif array.ndim == 3:
            matrices |= {f"{name}/{k}".lstrip("/"): one for k, one in enumerate(array)}
        else:
            matrices[name] = array
    if not matrices:
        raise InputError(
            "there is no square matrix here; for one of SciPy's sparse matrices, run "
            "numpy.save('h.npy', scipy.sparse.load_npz(path).toarray())"
        )
    choices: dict[str, Callable[[], Reading]] = {
        name: partial(_listing, one, metadata) for name, one in matrices.items()
    }
    return choices[""]() if "" in choices else Choices(choices, "there are several matrices")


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


def _listing(matrix: NDArray[Any], metadata: list[Metadatum], rounding: float = 0) -> Listing:
    """The terms of a matrix whose entries may be off by `rounding`, besides their precision."""
    import numpy as np

    qubits = len(matrix).bit_length() - 1 if matrix.ndim else 0
    if qubits < 1 or matrix.shape != (2**qubits,) * 2 or matrix.dtype.kind not in "biufc":
        raise InputError(
            f"the array holds {matrix.dtype} in the shape {matrix.shape}, but n qubits need a "
            "2^n × 2^n matrix of numbers; pad a smaller square one with zeros, which adds states "
            "of energy 0 that the others never reach"
        )
    # Integers are exact, and longer floats are rounded to double precision here.
    kept = matrix.dtype if matrix.dtype.kind in "fc" and matrix.real.itemsize < 8 else float
    precision = _ROUNDINGS * float(np.finfo(kept).eps)
    matrix = matrix.astype(complex)
    if not np.isfinite(largest := np.abs(matrix).max()):
        raise InputError("the matrix has an entry that is not finite")
    asymmetry = np.abs(matrix - matrix.conj().T)
    if asymmetry.max() > max(ROUNDING, precision) * largest + 3 * rounding:
        j, k = divmod(int(asymmetry.argmax()), len(matrix))
        raise InputError(
            f"the matrix is not Hermitian: entry [{j}, {k}] is {matrix[j, k]:g}, and [{k}, {j}] is "
            f"{matrix[k, j]:g}. If that is rounding, save (H + H.conj().T) / 2"
        )
    terms = _expand(matrix, precision * largest + rounding) or [WrittenTerm("I", 0)]
    return Listing(terms, [*metadata, Metadatum("qubits", str(qubits))])


def _expand(matrix: NDArray[Any], noise: float) -> list[WrittenTerm]:
    """The Pauli terms of a matrix, with coefficients Tr(P·H)/2^n, except those under `noise`.

    Each round splits off the highest qubit: H = [[a, b], [c, d]] is I⊗(a + d)/2 + X⊗(b + c)/2 +
    Y⊗i(b − c)/2 + Z⊗(a − d)/2. Blocks that vanish are dropped at once, so a sparse H is quick.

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
