"""Tell a file's format, and hand it to its reader."""

import functools
import re
from collections.abc import Iterable
from pathlib import Path

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm, assemble
from vffcli.hamiltonians.labels import FERMIONIC, QubitOrder
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.hamiltonians.readers import expression, hdf5, structured, table
from vffcli.hamiltonians.readers.layout import CUT_SHORT, split_titles, strip_comments
from vffcli.inputs.numbers import plain_signs
from vffcli.inputs.text import decode, read_bytes

_AS_TEXT = "load it in Python, where you trust it, and save str() of the Pauli sum to a text file"
_BINARY = {
    rb"[\xa9)(].{1,12}(Qubit|Fermion)Operator[\xfb{]": (
        "this is OpenFermion's binary format; read it with openfermion.load_operator, and write "
        "it with save_operator(..., plain_text=True)"
    ),
    rb"\x80[\x02-\x05]": f"this is a pickle, and pickles are never loaded; {_AS_TEXT}",
    rb"PK\x03\x04|\x1f\x8b|\xd0\xcf\x11\xe0": (
        "this is an archive or a workbook; unpack it, or save the sheet as CSV"
    ),
    rb"\x93NUMPY": (
        "this is a NumPy array; save str(SparsePauliOp.from_operator(matrix).to_list()) instead"
    ),
}
_NOT_PAULIS = {
    r"Fermion(ic)? ?Op|MajoranaOp|InteractionOperator": FERMIONIC,
    r"&FCI\b": FERMIONIC,
    r"BosonOperator|QuadOperator": "this is a bosonic operator; encode it on qubits first",
    r"<Hamiltonian: terms=": "this is PennyLane's summary, without the terms; save str(H) instead",
}


def read_hamiltonian(
    path: Path, *, key: str | None = None, qubits: int | None = None, order: QubitOrder = "qiskit"
) -> PauliSum:
    """The Pauli sum in a file. `key` names a dataset of an HDF5 file."""
    try:
        if hdf5.is_hdf5(path):
            content = hdf5.read_dataset(path, key)
        else:
            content = read_bytes(path, limit=limits.HAMILTONIAN_BYTES)
            _refuse_binary(content)
            if key is not None:
                raise InputError(
                    "this is not an HDF5 file, so it has no datasets; remove it", "key"
                )
        return _parse(content, qubits, order)
    except InputError as error:
        place = f"{path}[{key}]" if key and error.line else str(path)
        raise InputError(error.reason, error.key, place, error.line) from None


def _refuse_binary(content: bytes) -> None:
    for signature, reason in _BINARY.items():
        if re.match(signature, content, re.DOTALL):
            raise InputError(reason)


# The points of a grid name the same file again and again.
@functools.lru_cache(maxsize=2)
def _parse(content: bytes, qubits: int | None, order: QubitOrder) -> PauliSum:
    return assemble(_terms(plain_signs(decode(content))), qubits=qubits, order=order)


def _terms(text: str) -> Iterable[WrittenTerm]:
    lines = strip_comments(text)
    titles, body = split_titles(lines)
    if structured.recognise(body):
        return structured.read_terms(body)
    text = "\n".join(lines)
    for pattern, reason in _NOT_PAULIS.items():
        _refuse(pattern, text, reason)
    _refuse(r"\.\.\.|…", body, CUT_SHORT)
    if expression.recognise(body):
        return expression.read_terms(body)
    return table.read_terms(body, titles)


def _refuse(pattern: str, text: str, reason: str) -> None:
    if found := re.search(pattern, text):
        raise InputError(reason, line=text.count("\n", 0, found.start()) + 1)
