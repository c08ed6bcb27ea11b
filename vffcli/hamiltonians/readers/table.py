"""Tables with a label and a coefficient in each row, in either order."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.inputs.messages import quoted
from vffcli.inputs.numbers import parse_complex

_DELIMITERS = ";\t|:,"
_LABEL = re.compile(r"(?:[IXYZ][IXYZ0-9_]*+[ *@⊗]*+)++", re.IGNORECASE)
_FILLER = re.compile(r"""[-=+\s,;|:"]*""")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_HEADINGS = {
    "label": re.compile(r"(pauli|label|term|op|string)[a-z_ ]*"),
    "real": re.compile(r"re|(?!.*imag)(coef|weight|value|amplitude|real).*"),
    "imaginary": re.compile(r"im|.*imag.*"),
}


class _Row(NamedTuple):
    line: int
    label: str
    real: str
    imaginary: str = "0"


def read_terms(body: str, titles: list[str]) -> Iterator[WrittenTerm]:
    """One term for each row. More than two columns need a header row that names them."""
    columns = _named_columns(titles[-1]) if titles else None
    repeated = {title.strip() for title in titles}
    rows = []
    for number, line in enumerate(body.split("\n"), start=1):
        if _FILLER.fullmatch(line) or line.strip() in repeated:
            continue
        try:
            rows.append(columns.row(line, number) if columns else _two_columns(line, number))
        except (ValueError, csv.Error) as error:
            hint = "" if rows else ". If this line is a title, start it with #"
            raise InputError(f"{error}{hint}", line=number) from None
    _check_brackets(rows)
    _check_decimal_marks(rows, semicolons=";" in body)
    for row in rows:
        try:
            real, imaginary = (parse_complex(text.replace(",", ".")) for text in row[2:])
        except ValueError as error:
            raise InputError(str(error), line=row.line) from None
        yield WrittenTerm(row.label, real + 1j * imaginary, row.line)


def _two_columns(line: str, number: int) -> _Row:
    line = line.replace("[]", "I").strip().rstrip(",;")
    for delimiter in (d for d in _DELIMITERS if d in line):
        cells = [cell for cell in _split(line, delimiter) if cell]
        if len(cells) == 2:
            first, second = cells
            if _LABEL.fullmatch(first) or _LABEL.fullmatch(second):
                return _Row(number, *(cells if _LABEL.fullmatch(first) else cells[::-1]))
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
        return _Row(number, " ".join(words[:count]), " ".join(words[count:]))
    if 0 < count < len(words) and all(labels[-count:]):
        return _Row(number, " ".join(words[-count:]), " ".join(words[:-count]))
    raise ValueError(
        f"expected a Pauli label and a coefficient, like 'X0 Z2, 0.5' or 'ZIX 0.5'; got "
        f"{quoted(line)}"
    )


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip(" \t[]'") for cell in cells]


class _Columns(NamedTuple):
    """Where a header row puts the label, the real part and perhaps the imaginary part."""

    delimiter: str
    width: int
    places: list[int]

    def row(self, line: str, number: int) -> _Row:
        cells = _split(line.replace("[]", "I"), self.delimiter)
        if len(cells) <= max(self.places) or any(cells[self.width :]):
            raise ValueError(f"the header has {self.width} columns, and this row {len(cells)}")
        if not cells[self.places[0]]:
            raise ValueError("the label is missing; write the identity as I")
        return _Row(number, *(cells[place] for place in self.places))


def _named_columns(header: str) -> _Columns | None:
    for delimiter in (d for d in _DELIMITERS if d in header):
        names = [name.lower() for name in _split(header, delimiter)]
        label, real, imaginary = (
            [k for k, name in enumerate(names) if heading.fullmatch(name)]
            for heading in _HEADINGS.values()
        )
        while names and not names[-1]:
            names.pop()
        if len(names) > 2 and len(label) == len(real) == 1 and len(imaginary) < 2:
            return _Columns(delimiter, len(names), label + real + imaginary)
    return None


def _check_brackets(rows: list[_Row]) -> None:
    """Spreadsheets may show −1.5 as (1.5). A minus inside brackets rules that out."""
    if any(row.real.startswith("(-") for row in rows):
        return
    for row in rows:
        if re.fullmatch(r"\([0-9.,]+\)", row.real):
            reason = f"{quoted(row.real)} may mean a negative number; write it with its sign"
            raise InputError(reason, line=row.line)


def _check_decimal_marks(rows: list[_Row], *, semicolons: bool) -> None:
    """Refuse a comma or a point that might separate thousands."""
    cells = [(row.line, text) for row in rows for text in row[2:]]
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
