"""FCIDUMP files: the integrals of a molecule over orbitals that both spins share.

H = E + Σ h_pq a†_pσ a_qσ + ½ Σ (pq|rs) a†_pσ a†_rτ a_sτ a_qσ, summed over orbitals and spins.
A line is a value and p q r s, counted from 1, with zeros for the indices that h and E lack.
Orbital p has spin up in mode 2(p − 1), and spin down in the next.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise, product

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.readers.file_text import FileText
from vffcli.hamiltonians.readers.integrals import HeaderSymmetry, Indices, Integral, all_integrals
from vffcli.hamiltonians.readers.listing import Listing, Reading, in_sequence
from vffcli.hamiltonians.readers.metadata import Metadatum
from vffcli.inputs.messages import quoted
from vffcli.inputs.numbers import parse_integer, parse_real

_START = re.compile(r"\s*[&$]FCI\b", re.IGNORECASE)
_HEADER = re.compile(r"\s*[&$]FCI\b(.*?)(?:[&$]END|/|\$)", re.IGNORECASE | re.DOTALL)
_FIELD = re.compile(r"\b([A-Z]\w*+)\s*=", re.IGNORECASE)
# These describe the orbitals' symmetry and the state that was sought.
_HARMLESS = {"ORBSYM", "ISYM", "PNTGRP", "SYML", "OCC", "CLOSED", "III", "NROOT"}
_OTHER_ORBITALS = {
    "UHF": "unrestricted orbitals",
    "IUHF": "unrestricted orbitals",
    "TREL": "relativistic orbitals",
    "ST": "similarity-transformed integrals",
}
_OFF = re.compile(r"0|\.?F(ALSE)?\.?", re.IGNORECASE)


def recognise(file: FileText) -> bool:
    return "FCI" in file.text.upper() and any(map(_START.match, file.lines))


def read(file: FileText) -> Reading:
    starts = [k for k, line in enumerate(file.lines) if _START.match(line)]
    parts = [partial(_listing, file, a, b) for a, b in pairwise([*starts, len(file.lines)])]
    file.refuse_terms_above(starts[0])
    return in_sequence(parts, starts[1] + 1 if len(starts) > 1 else None)


def _listing(file: FileText, start: int, stop: int) -> Listing:
    text, line = "\n".join(file.lines[start:stop]), start + 1
    if not (header := _HEADER.match(text)):
        raise InputError("the header never ends; close it with &END", line=line)
    words = _FIELD.split(header[1])[1:]
    fields = {
        name.upper(): Metadatum(name, value.strip(", \n\t"), line)
        for name, value in zip(words[::2], words[1::2], strict=True)
    }
    for name, kind in _OTHER_ORBITALS.items():
        if name in fields and not _OFF.fullmatch(fields.pop(name).value):
            reason = f"{name} marks {kind}, which are not read; dump those of an RHF or ROHF run"
            raise InputError(reason, line=line)
    if "NORB" not in fields:
        raise InputError("the header has no NORB, the number of orbitals", line=line)
    orbitals = fields.pop("NORB").parsed(parse_integer)
    if not 0 < 2 * orbitals <= limits.QUBITS:
        raise InputError(f"NORB must be from 1 to {limits.QUBITS // 2}", line=line)
    symmetry = _declared_symmetry(fields, orbitals, line)
    listed = _listed_integrals(text[header.end() :], line + header[0].count("\n"), orbitals)
    integrals = all_integrals(listed, symmetry)
    metadata = [datum for name, datum in fields.items() if name not in _HARMLESS]
    # Every writer ends with the constant, even where it is zero.
    has_constant = any(not indices for indices, _ in integrals)
    cut = [] if has_constant else ["it has no constant (0 0 0 0); is the file cut short?"]
    above = file.part(0, start).title_data
    qubits = Metadatum("qubits", str(2 * orbitals))
    return Listing(_ladder_terms(integrals), [*above, *metadata, qubits], warnings=cut)


def _declared_symmetry(fields: dict[str, Metadatum], orbitals: int, line: int) -> HeaderSymmetry:
    """Take the fields that tell real orbitals from complex ones out of the header."""

    def integers(name: str) -> list[int]:
        words = fields.pop(name).value.replace(",", " ").split() if name in fields else []
        numbers = []
        try:
            for count, _, word in (word.rpartition("*") for word in words):  # Fortran's 3*0.
                numbers += [parse_integer(word)] * min(parse_integer(count or "1"), orbitals)
        except ValueError as error:
            raise InputError(f"{name} cannot be read: {error}", line=line) from None
        return numbers

    fold, lz, mesh, _ = map(integers, ("PERMSYM", "SYMLZ", "NPROP", "PROPBITLEN"))
    if fold not in ([], [4], [8]):
        raise InputError("PERMSYM must be 8 for real orbitals, or 4 for complex ones", line=line)
    if any(lz) and len(lz) < orbitals:
        raise InputError(f"SYMLZ must have a value for each of {orbitals} orbitals", line=line)
    return HeaderSymmetry(
        fold[0] if fold else None, lz if any(lz) else [], max(mesh, default=1) > 1
    )


def _listed_integrals(text: str, first_line: int, orbitals: int) -> Iterator[Integral]:
    for number, line in enumerate(text.split("\n"), start=first_line):
        if not line.strip():
            continue
        try:
            value, indices = _row(line, orbitals)
        except ValueError as error:
            raise InputError(str(error), line=number) from None
        if len(indices) != 1:  # One index marks an orbital's energy, which is no part of H.
            yield Integral(indices, value, number)


def _row(line: str, orbitals: int) -> tuple[float, Indices]:
    """The value, and the indices that are not zero."""
    value, *words = line.replace(",", " ").split() or [""]
    if len(words) != 4 or not all(word.isdecimal() and len(word) < 10 for word in words):
        raise ValueError(f"expected a real integral and four indices, got {quoted(line.strip())}")
    indices = tuple(map(int, words))
    named = tuple(filter(None, indices))
    if max(indices) > orbitals or indices[: len(named)] != named or len(named) == 3:
        raise ValueError(f"the indices must be from 1 to NORB = {orbitals}, and end in any zeros")
    return parse_real(value), named


def _ladder_terms(integrals: Iterable[tuple[Indices, float]]) -> Iterator[WrittenTerm]:
    """The terms of H as products of ladder operators, such as `0^ 2^ 3 1`."""
    sums: dict[str, float] = defaultdict(float)
    for indices, value in integrals:
        for spins in product((0, 1), repeat=len(indices) // 2):
            modes = [2 * (p - 1) + spins[k // 2] for k, p in enumerate(indices)]
            if len(modes) < 4:
                sums["^ ".join(map(str, modes))] += value
                continue
            p, q, r, s = modes
            # Swapping the two electrons gives the same term again, which cancels the ½.
            if p < r and q != s:
                sums[f"{p}^ {r}^ {max(q, s)} {min(q, s)}"] += value if s > q else -value
    return (WrittenTerm(label, value) for label, value in sums.items())
