"""The printout of PauliStrings.jl, where 1 is the identity and qubit 0 is leftmost."""

import re

from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.readers.listing import Found, Listing, find_starts, split_terms
from vffcli.hamiltonians.readers.source import Source
from vffcli.inputs.numbers import parse_complex

_ROW = re.compile(r"\s*+(\([^()]*?(im|j)\))\s++([1XYZ]++)\s*+", re.IGNORECASE)
# Its Python port writes j, and then Z1 could name a qubit. These two can only be dense labels.
_SURELY_DENSE = re.compile(r"^1|^(?=.*1).*[XYZ]([XYZ]|$)", re.IGNORECASE)


def recognise(source: Source) -> bool:
    widths, is_sure = set(), False
    for line in filter(str.strip, source.body.split("\n")):
        if not (row := _ROW.fullmatch(line)):
            return False
        widths.add(len(row[3]))
        is_sure = is_sure or len(row[2]) == 2 or bool(_SURELY_DENSE.search(row[3]))
    return is_sure and len(widths) == 1


def read(source: Source) -> Found:
    terms: list[WrittenTerm] = []
    gaps = set()
    for number, line in enumerate(source.body.split("\n"), start=1):
        if row := _ROW.fullmatch(line):
            if terms and terms[-1].line != number - 1:
                gaps.add(len(terms))
            try:
                terms.append(WrittenTerm(row[3].replace("1", "I"), parse_complex(row[1]), number))
            except ValueError as error:
                raise InputError(str(error), line=number) from None
    whole = Listing(terms, source.title_data, "left_first")
    return split_terms(terms, find_starts(terms, gaps), whole, "add up the repeated terms")
