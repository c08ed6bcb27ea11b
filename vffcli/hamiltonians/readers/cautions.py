"""Warnings that the H which was read may differ from the one that the file's author meant.

There are two causes. A comment or a title may speak of a constant, a unit or an order of qubits,
and no reader acts on words. Or the library that printed the file may have rounded its numbers.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.labels import parse_label
from vffcli.hamiltonians.readers.file_text import FileText
from vffcli.hamiltonians.readers.listing import Listing
from vffcli.hamiltonians.readers.metadata import normalised_name, role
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


def prose_warnings(
    file: FileText, listing: Listing, qubits: int, *, has_order: bool
) -> Iterator[str]:
    """Warn of comments, titles and descriptions that speak of something which could change H.

    There is at most one warning for each subject: a constant, scale or unit; the number of qubits;
    their order, unless `has_order` says that it was given; and titles of several Hamiltonians.
    """
    prose = [(line, words[:_LONGEST]) for line, words in file.prose()]
    texts = [(f"line {line}", words) for line, words in prose] + [
        (quoted(datum.name), datum.value[:_LONGEST])
        for datum in listing.metadata
        if not (datum.is_nested or role(datum.name) or normalised_name(datum.name) in file.ignore)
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
    yield from _merged_hamiltonians(prose, terms, file)


def _is_dense(term: WrittenTerm) -> bool:
    return not re.search("[0-9]", term.label) and parse_label(term.label).width > 1


def _merged_hamiltonians(
    prose: Sequence[tuple[int, str]], terms: Sequence[WrittenTerm], file: FileText
) -> Iterator[str]:
    """Warn where terms under comments such as `# R = 0.5` and `# R = 0.7` were added into one H."""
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


_DECIMAL = re.compile(r"(?<![0-9])([0-9]*+)\.([0-9]*+)")


def _all_have(decimals: int) -> Callable[[str], bool]:
    """A test of whether every number in a text has exactly this many decimals.

    It is for writers that print so few that even 0.500 may have been rounded.
    """
    return lambda text: {len(number[2]) for number in _DECIMAL.finditer(text)} == {decimals}


def _longest_has(*counts: int, significant: bool = False) -> Callable[[str], bool]:
    """A test of whether a text's longest number has one of these counts of decimals or digits.

    Zeros at the end do not count. A rounded number may end in one, so where the limit is high,
    one digit fewer is evidence too.
    """

    def digits(number: re.Match[str]) -> int:
        return len((number[1] + number[2]).strip("0") if significant else number[2].rstrip("0"))

    return lambda text: max(map(digits, _DECIMAL.finditer(text)), default=0) in counts


has_numpy_rounding = _longest_has(7, 8)


class _Writer(NamedTuple):
    """A library whose printout rounds."""

    layout: str  # A pattern that only this writer's printouts have.
    has_rounded: Callable[[str], bool]
    what_it_does: str
    exact: str  # What to save instead.


_WRITERS = (
    _Writer(
        r"\(q\(",
        _all_have(3),
        "str() of a Cirq PauliSum rounds to three decimals, and leaves out smaller terms",
        "format(H, '.17g')",
    ),
    _Writer(
        r"[+-][0-9]++\.[0-9]{4}i?[XYZ]\([0-9]",
        _all_have(4),
        "Tequila's printout rounds to four decimals",
        "str(H.qubit_operator.terms)",
    ),
    _Writer(
        r"Qobj data",
        has_numpy_rounding,
        "QuTiP's printout rounds to eight decimals, and terms below that are lost",
        "the matrix with numpy.save('h.npy', H.full()), and set `qubit_order: left_first`",
    ),
    _Writer(
        r"SparsePauliOp\([^()]*?coeffs=\[[^\]j]*+j",
        has_numpy_rounding,
        "str() of a SparsePauliOp rounds to eight decimals",
        "str(H.to_list())",
    ),
    _Writer(
        r"\[\[[ -]*+[0-9]++\.[^\[\],]*+\]\s++\[|(?:array|Operator)\(\[\[",
        has_numpy_rounding,
        "NumPy's printout rounds to eight decimals, and terms below that are lost",
        "the matrix with numpy.save('h.npy', H)",
    ),
    _Writer(
        r"\barray\(",
        has_numpy_rounding,
        "NumPy's printout rounds to eight decimals",
        "each array as array.tolist()",
    ),
    _Writer(
        r"e-?[0-9]++j \* \(",
        _longest_has(6, 7, significant=True),
        "format() of a qiskit-fermions operator rounds to seven digits",
        "repr(H)",
    ),
    _Writer(
        r"[0-9]i\) \* [IXYZ][0-9]|,-?0\) [IXYZ]0",
        _longest_has(6, significant=True),
        "CUDA-Q's printout rounds to six digits",
        "str([(t.term_id, t.evaluate_coefficient()) for t in H])",
    ),
    _Writer(
        r"\.[0-9][-+0-9e,)]*+ [XYZ] [0-9]",
        _longest_has(6, significant=True),
        "Qulacs's printout rounds to six digits",
        "str([(t.get_pauli_string().replace(' ', ''), t.get_coef()) for t in "
        "map(H.get_term, range(H.get_term_count()))])",
    ),
    _Writer(
        r"[0-9]im\) [1XYZ]",
        _longest_has(9, 10),
        "PauliStrings.jl's printout rounds to ten decimals",
        'join(["($c) $s\\n" for (c, s) in zip(op_to_strings(H)...)])',
    ),
)


def rounding_warnings(text: str) -> Iterator[str]:
    """Warn if a library has rounded the numbers in this text, and say how to save every digit.

    The library is told by the layout, and then the digits decide. NumPy prints at most eight
    decimals, so 0.70710678 was rounded, 0.5 was not, and ten decimals were never NumPy's. Tables
    and sums that a person may have typed get no warning, however short their numbers are.
    """
    for writer in _WRITERS:
        if layout := re.search(writer.layout, text):
            # The numbers in a title above the printout are not the writer's.
            if writer.has_rounded(text[text.rfind("\n", 0, layout.start()) + 1 :]):
                yield f"{writer.what_it_does}. To keep every digit, save {writer.exact}."
            return
