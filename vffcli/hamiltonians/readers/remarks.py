"""Warnings of what a file says in words, which no reader acts on, but which could change H."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.labels import parse_label
from vffcli.hamiltonians.readers.file_text import FileText
from vffcli.hamiltonians.readers.listing import Listing
from vffcli.hamiltonians.readers.metadata import plain, role
from vffcli.inputs.messages import quoted

_CHANGES_H = re.compile(
    r"(?i:\b(offset|constant|shift|nuclear|e_?nuc|e_?core|core energy|scal(e|ing)|(pre)?factor"
    r"|multipl[yi]|divide).{0,40}[0-9]|[0-9].{0,20}\b(nuclear repulsion|core energy)"
    r"|\bunits? *(:|=|of\b)|hartree(?![- _–]*fock)|kcal|rad/)"
    r"|(?<![A-Za-z])(?i:[mµu]?eV|[kMG]?Hz|kJ|cm\^?-1)\b"
)
_WIDTH = re.compile(
    r"qubits *[:=]? *([0-9]+)\b(?! *[-–,.a-z])|\b([0-9]+)[- ]qubits\b", re.IGNORECASE
)
_ORDER = re.compile(
    r"left[- _]?(most|first|to)|(on|from|at) the left|big[- _]?endian|\bmsb\b|most significant"
    r"|(qubit|q) ?0 (is |comes )?first|first (letter|character)|reversed? (qubit |bit )?order",
    re.IGNORECASE,
)
# A title of a whole Hamiltonian, and the part of it that tells one such title from the next.
_WHOLE = re.compile(r"(?i:hamiltonian|molecule|instance|geometry|length|distance)|= *[-.0-9]|H_?\d")
_VALUE = re.compile(r"[-+]?[0-9][0-9.]*|\b[A-W]$")
# Of a longer text only the start is searched, since the patterns are slow.
_LONGEST = 500


def remarks(file: FileText, listing: Listing, qubits: int, *, has_order: bool) -> Iterator[str]:
    """At most one of each kind. `has_order` says that the order of dense labels was given."""
    prose = [(line, words[:_LONGEST]) for line, words in file.prose()]
    texts = [(f"line {line}", words) for line, words in prose] + [
        (quoted(datum.name), datum.value[:_LONGEST])
        for datum in listing.beside
        if not (datum.is_nested or role(datum.name) or plain(datum.name) in file.ignore)
    ]

    def saying(pattern: re.Pattern[str]) -> Iterator[str]:
        found = (f"{place} says {quoted(words)}" for place, words in texts if pattern.search(words))
        return islice(found, 1)

    for said in saying(_CHANGES_H):
        yield (
            f"{said}. No constant, scale or unit was taken from it: H is the sum of the terms as "
            "they stand, with ħ = 1."
        )
    widths = {int(m[1] or m[2]): (k, words) for k, words in prose if (m := _WIDTH.search(words))}
    for line, words in [] if qubits in widths else list(widths.values())[:1]:
        yield (
            f"line {line} says {quoted(words)}, but H was read on {qubits} qubits. Set `qubits` "
            "if it has more."
        )
    terms = list(listing.terms)
    for said in [] if has_order else saying(_ORDER):
        if any(_is_dense(term) for term in terms):
            yield (
                f"{said}, but labels such as ZIX were read with qubit 0 on the right. Set "
                "`qubit_order` to `left_first` or `qiskit` to say which is meant."
            )
    yield from _like_titles(prose, terms, file)


def _is_dense(term: WrittenTerm) -> bool:
    return not re.search("[0-9]", term.label) and parse_label(term.label).width > 1


def _like_titles(
    prose: Sequence[tuple[int, str]], terms: Sequence[WrittenTerm], file: FileText
) -> Iterator[str]:
    """Comments such as `# R = 0.5` and `# R = 0.7`, each above some of the terms that were read."""
    lines = [term.line for term in terms if term.line]
    first, last, above = min(lines, default=0), max(lines, default=0), {}
    for line, words in prose:
        if line >= last or file.lines[line - 1].strip() or not _WHOLE.search(words):
            continue
        form = _VALUE.sub("", words)
        if line < first:
            above[form] = words
        elif above.get(form, words) != words:
            yield (
                f"the terms under {quoted(above[form])} and under {quoted(words)} on line {line} "
                "were added up. If they are separate Hamiltonians, give each a title that is no "
                "comment, and choose one with `key`."
            )
            return
