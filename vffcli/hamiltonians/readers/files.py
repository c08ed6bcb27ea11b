"""Tell a file's format, hand it to its reader, and make a Pauli sum of what that finds."""

import functools
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from vffcli import limits
from vffcli.errors import InputError, InputWarning
from vffcli.hamiltonians.assembly import WrittenTerm, assemble
from vffcli.hamiltonians.hartree_fock import hartree_fock_state
from vffcli.hamiltonians.jordan_wigner import is_fermionic, jordan_wigner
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
from vffcli.hamiltonians.readers.file_text import FileText
from vffcli.hamiltonians.readers.listing import Found, Listing, choose
from vffcli.hamiltonians.readers.metadata import Datum, Facts, interpret, plain, qubit_count
from vffcli.hamiltonians.readers.remarks import remarks
from vffcli.hamiltonians.readers.rounding import rounding_warnings
from vffcli.inputs.numbers import parse_integer
from vffcli.inputs.text import read_bytes

# The first that recognises a file reads it.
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
    """The Pauli sum in a file. `key` chooses among several, and `ignore` names harmless data.

    `qubits` and `order` go before what the file says.
    """
    in_hdf5, ignored = hdf5.is_hdf5(path), frozenset(map(plain, ignore))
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


# The points of a grid name the same file again and again.
@functools.lru_cache(maxsize=2)
def _read(
    file: FileText, key: str | None, qubits: int | None, order: QubitOrder | None
) -> tuple[PauliSum, list[str]]:
    # The copy keeps the decoded text out of the cache.
    file = replace(file)
    listing = _find_listing(file, key)
    facts = interpret(listing.beside, file.ignore)
    listing = listing._replace(terms=list(listing.terms))
    terms = _pauli_terms(list(listing.terms), facts)
    order = order or facts.order or listing.order
    hamiltonian = assemble(terms, qubits=qubits, order=order or "qiskit")
    if facts.qubits and not qubits:
        hamiltonian = _widened(hamiltonian, terms, facts.qubits)
    if facts.electrons:
        modes = facts.qubits.parsed(qubit_count) if facts.qubits else hamiltonian.qubits
        state = hartree_fock_state(hamiltonian, min(modes, hamiltonian.qubits), facts.electrons)
        hamiltonian = replace(hamiltonian, hartree_fock=state)
    messages = [*listing.warnings, *facts.warnings]
    if not matrix.is_binary(file):
        messages[:0] = remarks(file, listing, hamiltonian.qubits, has_order=order is not None)
    return hamiltonian, messages


def _find_listing(file: FileText, key: str | None) -> Listing:
    """Follow readers and choices down to one Hamiltonian, and keep what stood around it."""
    found: Found = file
    beside: list[Datum] = []
    chosen = False
    while not isinstance(found, Listing):
        if isinstance(found, FileText):
            file = found
            beside += file.beside
            reader = next(reader for reader in READERS if reader.recognise(file))
            found = reader.read(file)
        elif chosen and len(found.choices) > 1:
            reason = f"{found.reason}, within the one that `key` chose; give it a file of its own"
            raise InputError(reason, line=found.line)
        else:
            name = choose(None if chosen else key, found.choices, found.reason, found.line)
            chosen = chosen or key is not None
            found = found.choices[name]()
    if key is not None and not chosen and found.terms:
        raise InputError(
            "the file holds only one Hamiltonian, which has no name; remove `key`", "key"
        )
    rounded = () if matrix.is_binary(file) else rounding_warnings("\n".join(file.lines))
    return found._replace(beside=[*beside, *found.beside], warnings=[*found.warnings, *rounded])


def _pauli_terms(terms: list[WrittenTerm], facts: Facts) -> list[WrittenTerm]:
    if declared := facts.term_count:
        # The constant may be listed and not counted, or counted and not listed.
        others = sum(bool(term.label.strip("Ii")) for term in terms)
        if declared.parsed(parse_integer) not in (len(terms), others, others + 1):
            raise declared.error(f"is {declared.value}, but the file lists {len(terms):,}")
    if facts.prefactor != 1:
        terms = [term._replace(coefficient=facts.prefactor * term.coefficient) for term in terms]
    if is_fermionic(terms):
        terms = jordan_wigner(terms)
    return [*terms, WrittenTerm("I", facts.offset)] if facts.offset else terms


def _widened(hamiltonian: PauliSum, terms: Sequence[WrittenTerm], declared: Datum) -> PauliSum:
    """H on as many qubits as the file declares. Dense labels must have just that many."""
    qubits, needed = declared.parsed(qubit_count), hamiltonian.qubits
    if qubits < needed or (qubits > needed and any(parse_label(t.label).dense for t in terms)):
        raise declared.error(f"is {qubits}, but the labels span {needed} qubits, counted from 0")
    return replace(hamiltonian, qubits=qubits)
