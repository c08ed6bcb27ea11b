"""Tables with a label and a coefficient in each row, in either order."""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.readers.file_text import FileText
from vffcli.hamiltonians.readers.listing import Choices, Listing, Reading, find_starts
from vffcli.hamiltonians.readers.metadata import normalised_name
from vffcli.hamiltonians.readers.rows import IMAGINARY_COLUMN, QUBIT_COLUMN, Row, gather_rows
from vffcli.inputs.messages import quoted
from vffcli.inputs.numbers import parse_complex

_DELIMITERS = ";\t|:,"
_LABEL = re.compile(r"(?:[IXYZ][IXYZ0-9_]*+[ *@⊗]*+)++", re.IGNORECASE)
_FILLER = re.compile(r"""[-=+\s,;|:"]*""")
_WORDS = re.compile(r"(?![IXYZ]{2})[^\W\d_]{2}", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_LABEL_COLUMN = re.compile(r"(pauli|label|term|op|string)[a-z_]*")
_REAL_COLUMN = re.compile(r"re|c|(coef|weight|value|amplitude|real).*")
_NUMBER_LINE = re.compile(r"[-+(]*\.?[0-9][-+0-9.,deij) ]*+", re.IGNORECASE)


class _Cells(NamedTuple):
    """The texts in one row, before its numbers are parsed."""

    line: int
    label: str
    real: str
    imaginary: str = "0"
    others: dict[str, str] | None = None


def recognise(file: FileText) -> bool:
    """Accept any text. This reader comes last, and its errors show what a term looks like."""
    return True


def read(file: FileText) -> Reading:
    """One term for each row. More than two columns need a header row that names them."""
    lines = list(_paired(_lines(file)))
    columns = _named_columns(file, lines[0]) if lines else None
    if isinstance(columns, Choices):
        return columns
    rows: list[_Cells] = []
    for number, _, line in lines:
        try:
            rows.append(columns.row(line, number) if columns else _two_columns(line, number))
        except (ValueError, csv.Error) as error:
            # A line without words, or with a printout's brackets, is more likely a term.
            if not rows and _WORDS.search(line) and not re.search(r"[\[{<]|\w\(", line):
                hint = ". If this line is a title and no part of H, start it with #"
            else:
                hint = ""
            raise InputError(f"{error}{hint}", line=number) from None
    _check_brackets(rows)
    _check_decimal_marks(rows, semicolons=";" in file.body)
    gaps = {k for k in range(1, len(lines)) if lines[k].first > lines[k - 1].last + 1}
    again = [k for k, line in enumerate(file.lines, 1) if line and line.strip() == file.header]
    whole = Listing((), file.title_data)
    found = gather_rows(
        list(map(_parsed, rows)), whole, file.ignore, lambda terms: find_starts(terms, gaps)
    )
    if file.header and len(again) > 1 and isinstance(found, Listing):
        warning = f"the header comes again on line {again[1]}; all rows were read as one sum."
        return found._replace(warnings=[warning])
    return found


class _Line(NamedTuple):
    """The text of one term, and the numbers of the lines on which it begins and ends."""

    first: int
    last: int
    text: str


def _lines(file: FileText) -> list[_Line]:
    return [
        _Line(number, number, line)
        for number, line in enumerate(file.body.split("\n"), start=1)
        if not _FILLER.fullmatch(line) and line.strip() != file.header
    ]


def _paired(lines: list[_Line]) -> Iterator[_Line]:
    """Where labels and coefficients take turns, each on a line of its own, join them in pairs."""

    def is_pair(first: _Line, second: _Line) -> bool:
        label, number = first.text.strip(), second.text.strip()
        return bool(_LABEL.fullmatch(label) and _NUMBER_LINE.fullmatch(number))

    if len(lines) < 2 or not (is_pair(*lines[:2]) or is_pair(*lines[1::-1])):
        yield from lines
        return
    step = 1 if is_pair(*lines[:2]) else -1
    for k in range(0, len(lines), 2):
        pair = lines[k : k + 2]
        if len(pair) < 2 or not is_pair(*pair[::step]):
            reason = "labels and coefficients take turns in this file, but one is missing here"
            raise InputError(reason, line=pair[0].first)
        yield _Line(pair[0].first, pair[1].first, f"{pair[0].text.strip()}|{pair[1].text.strip()}")


def _parsed(row: _Cells) -> Row:
    try:
        real, imaginary = (parse_complex(text.replace(",", ".")) for text in row[2:4])
    except ValueError as error:
        raise InputError(str(error), line=row.line) from None
    return Row(WrittenTerm(row.label, real + 1j * imaginary, row.line), row.others or {})


def _two_columns(line: str, number: int) -> _Cells:
    """Split a row into a label and a coefficient, trying each delimiter and then spaces."""
    line = line.replace("[]", "I").strip().rstrip(",;")
    for delimiter in (d for d in _DELIMITERS if d in line):
        cells = [cell for cell in _split(line, delimiter) if cell]
        if len(cells) == 2:
            first, second = cells
            if _LABEL.fullmatch(first):
                return _Cells(number, first, second)
            if _LABEL.fullmatch(second):
                return _Cells(number, second, first)
        elif any(_LABEL.fullmatch(cell) for cell in cells) and delimiter != "\t":
            raise ValueError(
                f"expected a label and a coefficient, got {len(cells)} cells; decimal commas need "
                "semicolons between the columns, and more columns need a header such as "
                "label,real,imag"
            )
    words = [word.strip("[]\"'") for word in line.split()]
    labels = [bool(_LABEL.fullmatch(word)) for word in words]
    count = sum(labels)
    if 0 < count < len(words) and all(labels[:count]):
        return _Cells(number, " ".join(words[:count]), " ".join(words[count:]))
    if 0 < count < len(words) and all(labels[-count:]):
        return _Cells(number, " ".join(words[-count:]), " ".join(words[:-count]))
    raise ValueError(
        f"expected a Pauli label and a coefficient, like 'X0 Z2, 0.5' or 'ZIX 0.5'; got "
        f"{quoted(line)}"
    )


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip(" \t[]'") for cell in cells]


class _Columns(NamedTuple):
    """A header's names, and the places of the label, the real part and any imaginary part."""

    delimiter: str
    names: list[str]
    places: list[int]

    def row(self, line: str, number: int) -> _Cells:
        cells, width = _split(line.strip(" "), self.delimiter), len(self.names)
        if len(cells) <= max(self.places) or any(cells[width:]):
            raise ValueError(f"the header has {width} columns, and this row {len(cells)}")
        label, real, imaginary = [*(cells[place] for place in self.places), "0"][:3]
        others: dict[str, str] = {}
        for k, (name, cell) in enumerate(zip(self.names, cells, strict=False)):
            if k not in self.places:
                others[f"{name} {k + 1}" if name in others else name] = cell
        if not (label or "[]" in line):
            raise ValueError("the label is missing; write the identity as I")
        return _Cells(number, label, real, imaginary, others)


def _named_columns(file: FileText, first: _Line) -> _Columns | Choices | None:
    """What the header says, or None if the rows are only a label and a coefficient each."""
    header = next((title for title in file.titles if title.strip() == file.header), "")
    for delimiter in (d for d in f"{_DELIMITERS} " if d in header and d in first.text):
        if delimiter == " " and _is_two_columns(first):
            break
        try:
            names, cells = (_split(line.strip(" "), delimiter) for line in (header, first.text))
            columns = _find_places(names, cells, file.ignore)
        except csv.Error:
            return None
        except ValueError as error:
            raise InputError(str(error), line=file.lines.index(header) + 1) from None
        if columns:
            names, label, real, imaginary = columns
            if len(real) > 1:
                return _one_for_each_column(file, [names[k] for k in real])
            return _Columns(delimiter, names, [label, *real, *imaginary])
    return None


def _one_for_each_column(file: FileText, names: list[str]) -> Choices:
    """One choice for each column of coefficients: the table again, with the others ignored."""
    every = set(map(normalised_name, names))
    choices: dict[str, Callable[[], Reading]] = {
        name: partial(
            replace, file, metadata=(), ignore=file.ignore | every - {normalised_name(name)}
        )
        for name in names
    }
    reason = (
        f"the columns {' and '.join(map(quoted, names))} may each hold the coefficients (name any "
        "that does not in the model's `ignore`)"
    )
    return Choices(choices, reason)


def _find_places(
    names: list[str], cells: list[str], ignore: Collection[str]
) -> tuple[list[str], int, list[int], list[int]] | None:
    """Find the columns from a header's `names` and the first row's `cells`.

    The result is the names, and the indices of the label, of the real coefficients and of the
    imaginary parts. It is None if the header is not needed, or does not tell them.
    """
    while names and not names[-1]:
        names, cells = names[:-1], cells[: len(names) - 1]
    if "".join(names) in ("01", "012"):  # pandas numbers the columns that it was given no name for.
        listed = ["qubits"] if names[-1] == "2" else []
        turned = not listed and _LABEL.fullmatch(cells[-1])
        named = ["real", "label"] if turned else ["label", *listed, "real"]
        names = names[: -len(named)] + named
    label, real, imaginary, qubits = (
        [k for k, name in enumerate(map(normalised_name, names)) if column.fullmatch(name)]
        for column in (_LABEL_COLUMN, _REAL_COLUMN, IMAGINARY_COLUMN, QUBIT_COLUMN)
    )
    heeded = {k for k, name in enumerate(names) if normalised_name(name) not in ignore}
    real = [k for k in real if k in heeded and k not in imaginary]
    if len(label) != 1:
        label = [k for k in label or sorted(heeded) if _LABEL.fullmatch("".join(cells[k : k + 1]))]
    if len(label) != 1 or len(names) < 2:
        return None
    if len(names) == 2:
        if not real and (imaginary or qubits):
            raise ValueError(f"{quoted(names[1 - label[0]])} is no column of real coefficients")
        return None
    if not real and sum(map(bool, cells)) > 2:
        real = [k for k in sorted(heeded) if names[k] and k not in (*label, *imaginary, *qubits)]
    imaginary = [k for k in imaginary if k in heeded]
    if len(imaginary) > 1 or len({normalised_name(names[k]) for k in real}) < len(real):
        listed = [quoted(names[k]) for k in (*real, *imaginary)]
        raise ValueError(f"the columns {', '.join(listed)} clash; keep those of one Hamiltonian")
    return (names, label[0], real, imaginary) if real else None


def _is_two_columns(line: _Line) -> bool:
    """Whether a row is just a label and a coefficient, however many words its header has."""
    try:
        _parsed(_two_columns(line.text, line.first))
    except (ValueError, csv.Error, InputError):
        return False
    return True


def _check_brackets(rows: list[_Cells]) -> None:
    """Refuse (1.5), which in a spreadsheet means −1.5, unless another row has (-…)."""
    if any(row.real.startswith("(-") for row in rows):
        return
    for row in rows:
        if re.fullmatch(r"\([0-9.,]+\)", row.real):
            reason = f"{quoted(row.real)} may mean a negative number; write it with its sign"
            raise InputError(reason, line=row.line)


def _check_decimal_marks(rows: list[_Cells], *, semicolons: bool) -> None:
    """Refuse a comma or a point that might separate thousands."""
    cells = [(row.line, text) for row in rows for text in row[2:4]]
    commas = [(line, text) for line, text in cells if "," in text]
    if not commas:
        return
    line, text = commas[0]
    if point := next(((n, other) for n, other in cells if "." in other), None):
        raise InputError(
            f"{quoted(text)} has a comma, and {quoted(point[1])} on line {point[0]} has a point; "
            "use one decimal mark throughout, and no thousands separators",
            line=line,
        )
    if not semicolons and all(_GROUPED.fullmatch(text) for _, text in commas):
        raise InputError(
            f"the comma in {quoted(text)} may mark decimals or thousands; write a decimal point, "
            "or put semicolons between the columns",
            line=line,
        )
