"""Printouts whose layout belongs to one library, and which are no ordinary sum or table.

    (0.5 + 0.0im) X1Z                    PauliStrings.jl, where 1 is the identity
    [0.5+0j] XIZ                         older releases of CUDA-Q
    ((1, 1), (0, 0)) 0.5                 OpenFermion's InteractionOperator, here 0.5 a†₁ a₀
    5.000000e-1 +0.000000e0j * (+1 -0)   qiskit-fermions, the same term
    <SparseObservable with 1 term on 3 qubits: (0.5+0j)(Z_2 X_0)>      Qiskit

The first four have a term on each line, and the first two have qubit 0 leftmost.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from math import prod
from typing import NamedTuple

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.labels import QubitOrder
from vffcli.hamiltonians.readers.file_text import NAME, FileText
from vffcli.hamiltonians.readers.listing import (
    Listing,
    Reading,
    find_starts,
    in_sequence,
    split_terms,
)
from vffcli.hamiltonians.readers.metadata import Metadatum
from vffcli.inputs.messages import quoted
from vffcli.inputs.numbers import UNSIGNED, parse_complex


class _Layout(NamedTuple):
    """A printout with one term on each line."""

    writer: str
    row: re.Pattern[str]  # Its groups are `coefficient` and `label`.
    label: Callable[[str], str]  # From the printed label to one that vff reads.
    order: QubitOrder | None = None


def _ladder_label(pairs: str) -> str:
    """`+_1 -_0` from OpenFermion's pairs of a mode and of 1 to create or 0 to annihilate."""
    factors = re.findall(r"([0-9]+), *([01])", pairs)
    return " ".join(f"{'-+'[int(action)]}_{mode}" for mode, action in factors)


_JULIA = _Layout(
    "PauliStrings.jl",
    re.compile(r"(?i)(?P<coefficient>\([^()]*?(?:im|j)\))\s++(?P<label>[1XYZ]++)"),
    lambda label: label.replace("1", "I"),
    "left_first",
)
_CUDAQ = _Layout(
    "CUDA-Q",
    re.compile(r"(?i)\[(?P<coefficient>[^\[\],]++(?<=[ij]))\]\s*+(?P<label>[IXYZ]++)"),
    str,
    "left_first",
)
_OPENFERMION = _Layout(
    "OpenFermion",
    re.compile(r"\((?P<label>(?:\([0-9]++, *+[01]\),? *+)*+)\)\s++(?P<coefficient>\S++)"),
    _ladder_label,
)
_QISKIT_FERMIONS = _Layout(
    "qiskit-fermions",
    re.compile(
        rf"(?i)(?P<coefficient>[+-]?{UNSIGNED}\s*+[+-]{UNSIGNED}j)\s*+\*\s*+"
        r"\((?P<label>(?:[+-][0-9]++\s*+)*+)\)"
    ),
    lambda label: re.sub("([+-])", r" \1_", label).strip(),
)
# As arithmetic, (+1 -0) would be a number. So one such term anywhere decides the format.
_SIGNED_MODES = re.compile(r"[jJ]\s*+\*\s*+\((?:[+-][0-9]++\s*+)++\)")
# The Python port of PauliStrings.jl writes j, and then Z1 could be Z on qubit 1. A label that
# starts with 1, or that has a 1 and also a letter with no digit after it, can only be dense.
_SURELY_DENSE = re.compile(r"^1|^(?=.*1).*[XYZ]([XYZ]|$)", re.IGNORECASE)

_OBSERVABLE = re.compile(
    r"<SparseObservable\s++with\s++([0-9]{1,9})\s++terms?\s++on\s++([0-9]++)\s++qubits?:([^<>]*+)>",
    re.IGNORECASE,
)
_OBSERVABLE_TERM = re.compile(
    r"\s*+(\([^()]++\))\s*+\(((?:[XYZ01rl+-]_[0-9]++\s*+)*+)\)\s*+(?:\+|\Z)", re.IGNORECASE
)
# Each of Qiskit's projectors is (I + sign · Pauli)/2.
_PROJECTORS = {
    "0": ("Z", 1),
    "1": ("Z", -1),
    "+": ("X", 1),
    "-": ("X", -1),
    "r": ("Y", 1),
    "l": ("Y", -1),
}


def recognise(file: FileText) -> bool:
    return _has_observable(file) or _layout(file) is not None


def read(file: FileText) -> Reading:
    layout = None if _has_observable(file) else _layout(file)
    return _read_rows(file, layout) if layout else _read_observables(file)


def _has_observable(file: FileText) -> bool:
    return bool(re.search("<(?i:SparseObservable)", file.body))


def _layout(file: FileText) -> _Layout | None:
    if _SIGNED_MODES.search(file.body):
        return _QISKIT_FERMIONS
    first = file.body.lstrip().partition("\n")[0].rstrip()
    for layout in (_CUDAQ, _OPENFERMION, _QISKIT_FERMIONS):
        if layout.row.fullmatch(first):
            return layout
    return _JULIA if _is_julia(file) else None


def _is_julia(file: FileText) -> bool:
    widths, is_sure = set(), False
    for line in filter(None, map(str.strip, file.body.split("\n"))):
        if not (row := _JULIA.row.fullmatch(line)):
            return False
        widths.add(len(row["label"]))
        is_sure |= "m" in row["coefficient"].lower() or bool(_SURELY_DENSE.search(row["label"]))
    return is_sure and len(widths) == 1


def _read_rows(file: FileText, layout: _Layout) -> Reading:
    terms: list[WrittenTerm] = []
    gaps = set()
    for number, line in enumerate(map(str.strip, file.body.split("\n")), start=1):
        if not line:
            continue
        if not (row := layout.row.fullmatch(line)):
            reason = f"expected one term as {layout.writer} prints it, got {quoted(line)}"
            raise InputError(reason, line=number)
        # The fermionic printouts begin with their constant, whose label is empty.
        if terms and (terms[-1].line != number - 1 or not row["label"]):
            gaps.add(len(terms))
        coefficient = _coefficient(row["coefficient"], number)
        terms.append(WrittenTerm(layout.label(row["label"]), coefficient, number))
    whole = Listing(terms, file.title_data, layout.order)
    return split_terms(terms, find_starts(terms, gaps), whole, "add up the repeated terms")


def _coefficient(text: str, line: int) -> complex:
    try:
        return parse_complex(text)
    except ValueError as error:
        raise InputError(str(error), line=line) from None


def _read_observables(file: FileText) -> Reading:
    """One Hamiltonian for each `<SparseObservable …>`. Only a name may stand outside them."""
    parts, lines, end, line = [], [], 0, 1
    for printed in [*_OBSERVABLE.finditer(file.body), None]:
        between = file.body[end : printed.start() if printed else None]
        if (stray := between.strip(" \t\n[],")) and not (printed and NAME.fullmatch(stray)):
            raise InputError(
                f"expected a whole <SparseObservable with …>, got {quoted(stray)}; is the file "
                "cut short?",
                line=line + between.count("\n", 0, between.index(stray)),
            )
        if printed:
            lines.append(line + between.count("\n"))
            parts.append(partial(_observable, printed, lines[-1], file))
            end, line = printed.end(), lines[-1] + printed[0].count("\n")
    return in_sequence(parts, lines[1] if len(lines) > 1 else None)


def _observable(printed: re.Match[str], line: int, file: FileText) -> Listing:
    count, qubits, text = int(printed[1]), printed[2], printed[3].strip()
    terms: list[WrittenTerm] = []
    found = end = 0
    while term := _OBSERVABLE_TERM.match(text, end):
        found, end = found + 1, term.end()
        factors = [(word[0].lower(), word[2:]) for word in re.findall(r"\S_[0-9]+", term[2])]
        if len(terms) + 2 ** sum(letter in _PROJECTORS for letter, _ in factors) > limits.TERMS:
            reason = f"the projectors make more Pauli terms than the limit of {limits.TERMS:,}"
            raise InputError(reason, line=line)
        terms += _expand_projectors(factors, _coefficient(term[1], line), line)
    if count and end < len(text):
        reason = f"expected a term such as (0.5+0j)(Z_2 X_0), got {quoted(text[end:].strip())}"
        raise InputError(reason, line=line)
    if found != count:
        reason = f"the printout announces {count:,} terms and has {found:,}; save it again, whole"
        raise InputError(reason, line=line)
    return Listing(terms, [*file.title_data, Metadatum("qubits", qubits, line)])


def _expand_projectors(
    factors: list[tuple[str, str]], coefficient: complex, line: int
) -> Iterator[WrittenTerm]:
    """The Pauli terms of a product of letters, each given with its qubit."""
    sums: list[list[tuple[str, float]]] = []
    for letter, qubit in factors:
        if letter in _PROJECTORS:
            axis, sign = _PROJECTORS[letter]
            sums.append([(f"I{qubit}", 0.5), (axis + qubit, sign / 2)])
        else:
            sums.append([(letter.upper() + qubit, 1)])
    for chosen in product(*sums):
        label = " ".join(pauli for pauli, _ in chosen)
        yield WrittenTerm(label, coefficient * prod(weight for _, weight in chosen), line)
