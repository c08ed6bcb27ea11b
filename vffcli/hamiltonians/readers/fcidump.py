"""FCIDUMP files: the integrals of a molecule over real, spin-restricted orbitals.

H = E + Σ h_pq a†_pσ a_qσ + ½ Σ (pq|rs) a†_pσ a†_rτ a_sτ a_qσ, summed over orbitals and spins.
A line is a value and p q r s, counted from 1, with zeros for the indices that h and E lack.
Orbital p has spin up in mode 2(p − 1), and spin down in the next.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, product

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.readers.listing import Found, Listing, in_sequence
from vffcli.hamiltonians.readers.metadata import Datum
from vffcli.hamiltonians.readers.source import Source
from vffcli.inputs.messages import quoted
from vffcli.inputs.numbers import parse_integer, parse_real

Indices = tuple[int, ...]

_START = re.compile(r"\s*[&$]FCI\b", re.IGNORECASE)
_HEADER = re.compile(r"\s*[&$]FCI\b(.*?)(?:[&$]END|/|\$)", re.IGNORECASE | re.DOTALL)
_FIELD = re.compile(r"\b([A-Z]\w*+)\s*=", re.IGNORECASE)
# These describe the orbitals' symmetry and the state that was sought.
_HARMLESS = {"ORBSYM", "ISYM", "PNTGRP", "SYML", "SYMLZ", "OCC", "CLOSED", "ST", "III", "NROOT"}
_OTHER_ORBITALS = {"UHF": "unrestricted", "IUHF": "unrestricted", "TREL": "relativistic"}
# Copies of one integral may differ by this share of the largest. It allows for printed digits and
# for the rounding of an integral transformation; a wrong convention differs by far more.
_AGREEMENT = 1e-7


def recognise(source: Source) -> bool:
    return "FCI" in source.text.upper() and any(map(_START.match, source.lines))


def read(source: Source) -> Found:
    starts = [k for k, line in enumerate(source.lines) if _START.match(line)]
    parts = [partial(_listing, source, a, b) for a, b in pairwise([*starts, len(source.lines)])]
    if len(source.titles) < sum(bool(line.strip()) for line in source.lines[: starts[0]]):
        raise InputError("there are terms above this header; keep one Hamiltonian", line=starts[0])
    return in_sequence(parts, starts[1] + 1 if len(starts) > 1 else None)


def _listing(source: Source, start: int, stop: int) -> Listing:
    text = "\n".join(source.lines[start:stop])
    if not (header := _HEADER.match(text)):
        raise InputError("the header never ends; close it with &END", line=start + 1)
    words = _FIELD.split(header[1])[1:]
    fields = {
        name.upper(): Datum(name, value.strip(", \n\t"), start + 1)
        for name, value in zip(words[::2], words[1::2], strict=True)
    }
    for name, kind in _OTHER_ORBITALS.items():
        if name in fields and not re.fullmatch(r"(?i)0|\.?F(ALSE)?\.?", fields.pop(name).value):
            reason = f"{name} marks {kind} orbitals, which are not read; dump RHF or ROHF orbitals"
            raise InputError(reason, line=start + 1)
    if "NORB" not in fields:
        raise InputError("the header has no NORB, the number of orbitals", line=start + 1)
    orbitals = fields.pop("NORB").parsed(parse_integer)
    if not 0 < 2 * orbitals <= limits.QUBITS:
        raise InputError(f"NORB must be from 1 to {limits.QUBITS // 2}", line=start + 1)
    integrals = _integrals(text[header.end() :], start + 1 + header[0].count("\n"), orbitals)
    beside = [datum for name, datum in fields.items() if name not in _HARMLESS]
    # Every writer ends with the constant, even where it is zero.
    cut = [] if () in integrals else ["it has no constant (0 0 0 0); is the file cut short?"]
    above = source.part(0, start).title_data
    qubits = Datum("qubits", str(2 * orbitals))
    return Listing(_ladder_terms(integrals), [*above, *beside, qubits], warnings=cut)


def _integrals(text: str, first: int, orbitals: int) -> dict[Indices, float]:
    """One value for each set of integrals that symmetry makes equal. A file may list several."""
    integrals: dict[Indices, float] = {}
    worst, strings = (0.0, 0), 0
    for number, line in enumerate(text.split("\n"), start=first):
        if not line.strip():
            continue
        try:
            value, indices = _row(line, orbitals)
        except ValueError as error:
            raise InputError(str(error), line=number) from None
        if len(indices) == 1:  # An orbital's energy, which is no part of H.
            continue
        least = min(_equivalent(indices))
        if least not in integrals and value and len(set(indices)) == 4:
            strings += 8  # Those that move electrons of opposite spins belong to it alone.
            if strings > limits.TERMS:
                reason = f"the integrals give more terms than the limit of {limits.TERMS:,}"
                raise InputError(f"{reason}; choose an active space", line=number)
        worst = max(worst, (abs(integrals.setdefault(least, value) - value), number))
    if worst[0] > _AGREEMENT * max((abs(v) for i, v in integrals.items() if i), default=0):
        raise InputError(
            "an earlier line gives this integral another value; real orbitals in chemists' "
            "notation have (pq|rs) = (qp|rs) = (rs|pq), and one set of integrals for both spins",
            line=worst[1],
        )
    return integrals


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


def _equivalent(indices: Indices) -> set[Indices]:
    if len(indices) < 4:
        return {indices, indices[::-1]}
    pairs = product(_equivalent(indices[:2]), _equivalent(indices[2:]))
    return {joined for left, right in pairs for joined in (left + right, right + left)}


def _ladder_terms(integrals: dict[Indices, float]) -> Iterator[WrittenTerm]:
    """The terms in an order that does not depend on the order of the lines."""
    sums: dict[str, float] = defaultdict(float)
    for least in sorted(integrals, key=lambda indices: (len(indices), indices)):
        value = integrals[least]
        for indices in sorted(_equivalent(least)):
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
