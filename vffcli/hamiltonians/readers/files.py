"""Read a Hamiltonian file: find its format, call that reader, and build the Pauli sum.

A reader only lists what the file says. Choosing by `key`, applying the metadata, mapping fermions
to qubits, and checking and adding the terms are done here, once for all formats.
"""

import functools
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from vffcli import limits
from vffcli.errors import InputError, InputWarning
from vffcli.hamiltonians.assembly import WrittenTerm, assemble
from vffcli.hamiltonians.fermions import hartree_fock_state, is_fermionic, jordan_wigner
from vffcli.hamiltonians.labels import QubitOrder, parse_label
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.hamiltonians.readers import (
    expression,
    fcidump,
    foreign,
    hdf5,
    matrix,
    printouts,
    sections,
    structured,
    table,
)
from vffcli.hamiltonians.readers.cautions import prose_warnings, rounding_warnings
from vffcli.hamiltonians.readers.file_text import FileText
from vffcli.hamiltonians.readers.listing import Listing, Reading, choose_by_key
from vffcli.hamiltonians.readers.metadata import (
    MetadataEffects,
    Metadatum,
    interpret,
    normalised_name,
    qubit_count,
)
from vffcli.inputs.circuit_files import is_circuit
from vffcli.inputs.numbers import parse_integer
from vffcli.inputs.text import read_bytes

# Each has `recognise(file)` and `read(file)`. The first that recognises a file reads it.
READERS = (
    matrix,
    fcidump,
    foreign,
    structured,
    sections,
    printouts,
    expression,
    table,
)


def read_hamiltonian(
    path: Path,
    *,
    key: str | None = None,
    qubits: int | None = None,
    order: QubitOrder | None = None,
    ignore: Collection[str] = (),
) -> PauliSum:
    """The Pauli sum in a file. Doubts about it are issued as `InputWarning`s.

    `key` chooses among several Hamiltonians, and `ignore` names metadata that leave H as it is.
    `qubits` and `order` take precedence over what the file says.
    """
    in_hdf5, ignored = hdf5.is_hdf5(path), frozenset(map(normalised_name, ignore))
    try:
        if in_hdf5:
            file = FileText(*hdf5.read_dataset(path, key), ignore=ignored)
        else:
            file = FileText(read_bytes(path, limit=limits.HAMILTONIAN_BYTES), ignore=ignored)
        hamiltonian, messages = _read(file, None if in_hdf5 else key, qubits, order)
    except InputError as error:
        place = f"{path}[{key}]" if in_hdf5 and key and error.line else str(path)
        # Without a key, the lines are those of text that the user never sees.
        line = None if in_hdf5 and not key else error.line
        raise InputError(error.reason, error.key, place, line) from None
    for message in messages:
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=1)
    return hamiltonian


# The result is cached because every point of a grid may name the same file.
@functools.lru_cache(maxsize=2)
def _read(
    file: FileText, key: str | None, qubits: int | None, order: QubitOrder | None
) -> tuple[PauliSum, list[str]]:
    # A FileText remembers its decoded text. Working on a copy keeps that out of the cache.
    file = replace(file)
    if is_circuit(file.content):
        raise InputError("this is a circuit, and no Hamiltonian; give its model `kind: circuit`")
    listing = _find_listing(file, key)
    effects = interpret(listing.metadata, file.ignore)
    listing = listing._replace(terms=list(listing.terms))
    terms = _pauli_terms(list(listing.terms), effects)
    order = order or effects.order or listing.order
    hamiltonian = assemble(terms, qubits=qubits, order=order or "qiskit")
    if effects.qubits and not qubits:
        hamiltonian = _widened(hamiltonian, terms, effects.qubits)
    if effects.electrons:
        modes = effects.qubits.parsed(qubit_count) if effects.qubits else hamiltonian.qubits
        state = hartree_fock_state(hamiltonian, min(modes, hamiltonian.qubits), effects.electrons)
        hamiltonian = replace(hamiltonian, hartree_fock=state)
    messages = [*listing.warnings, *effects.warnings]
    if not matrix.is_binary(file):
        messages[:0] = prose_warnings(
            file, listing, hamiltonian.qubits, has_order=order is not None
        )
    return hamiltonian, messages


def _find_listing(file: FileText, key: str | None) -> Listing:
    """Call readers until one gives the terms of a single Hamiltonian.

    A reader may instead give a part of the file, which goes to another reader, or several
    Hamiltonians, of which `key` picks one. The metadata met on the way are collected.
    """
    found: Reading = file
    metadata: list[Metadatum] = []
    chosen = False
    while not isinstance(found, Listing):
        if isinstance(found, FileText):
            file = found
            metadata += file.metadata
            reader = next(reader for reader in READERS if reader.recognise(file))
            found = reader.read(file)
        elif chosen and len(found.choices) > 1:
            reason = f"{found.reason}, within the one that `key` chose; give it a file of its own"
            raise InputError(reason, line=found.line)
        else:
            name = choose_by_key(None if chosen else key, found.choices, found.reason, found.line)
            chosen = chosen or key is not None
            found = found.choices[name]()
    if key is not None and not chosen and found.terms:
        raise InputError(
            "the file holds only one Hamiltonian, which has no name; remove `key`", "key"
        )
    rounded = () if matrix.is_binary(file) else rounding_warnings("\n".join(file.lines))
    return found._replace(
        metadata=[*metadata, *found.metadata], warnings=[*found.warnings, *rounded]
    )


def _pauli_terms(terms: list[WrittenTerm], effects: MetadataEffects) -> list[WrittenTerm]:
    """The Pauli terms of prefactor · Σ terms + offset, after checking their declared number."""
    if declared := effects.term_count:
        # The constant may be listed and not counted, or counted and not listed.
        others = sum(bool(term.label.strip("Ii")) for term in terms)
        if declared.parsed(parse_integer) not in (len(terms), others, others + 1):
            raise declared.error(f"is {declared.value}, but the file lists {len(terms):,}")
    if effects.prefactor != 1:
        terms = [term._replace(coefficient=effects.prefactor * term.coefficient) for term in terms]
    if is_fermionic(terms):
        terms = jordan_wigner(terms)
    return [*terms, WrittenTerm("I", effects.offset)] if effects.offset else terms


def _widened(hamiltonian: PauliSum, terms: Sequence[WrittenTerm], declared: Metadatum) -> PauliSum:
    """H on as many qubits as the file declares. Dense labels must have just that many."""
    qubits, needed = declared.parsed(qubit_count), hamiltonian.qubits
    if qubits < needed or (qubits > needed and any(parse_label(t.label).dense for t in terms)):
        raise declared.error(f"is {qubits}, but the labels span {needed} qubits, counted from 0")
    return replace(hamiltonian, qubits=qubits)
