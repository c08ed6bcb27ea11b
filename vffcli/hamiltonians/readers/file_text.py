"""A file as readers see it: its bytes, and its text split into comments, titles and body.

The titles are the lines above the first term, such as `H2 at 0.74 Å`, `qubits: 4` or a table's
header. The body is the rest, without its comments.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from vffcli.errors import InputError
from vffcli.hamiltonians.labels import refuse_too_many_labels
from vffcli.hamiltonians.readers.metadata import Metadatum, is_harmless, may_change_h, role
from vffcli.inputs.numbers import plain_signs
from vffcli.inputs.text import decode

CUT_SHORT = (
    "the printout is cut short with '...', so terms are missing; save all of them, as with "
    "str(operator.to_list()) for a SparsePauliOp"
)
# What a sum is called, as in `H = …`. A Pauli label is no name.
NAME = re.compile(r"(?![IXYZ0-9_ ]++[:=])[^\W\d][\w ]*+[:=]", re.IGNORECASE)

# The first bytes of binary formats that are not read, and what to say of each.
_BINARY = {
    rb"[\xa9)(].{1,12}(Qubit|Fermion)Operator[\xfb{]": (
        "this is OpenFermion's binary format; read it with openfermion.load_operator, and write "
        "it with save_operator(..., plain_text=True)"
    ),
    rb"\x80[\x02-\x05]": (
        "this is a pickle, and pickles are never loaded; if you trust it, load it in Python, and "
        "save str(H.to_list()) for a SparsePauliOp, or str(H) for the qubit and fermion operators "
        "of other libraries"
    ),
    rb"MATLAB 5\.0 MAT-file": (
        "this is a MATLAB file; for a full matrix named H, run "
        "numpy.save('h.npy', scipy.io.loadmat(path)['H'])"
    ),
    rb"PK\x03\x04|\x1f\x8b|\xd0\xcf\x11\xe0": (
        "this is an archive or a workbook; unpack it, or save the sheet as CSV"
    ),
}
# A quoted string is matched only so that a # inside it is kept.
_COMMENT = re.compile(
    r"""("(?:[^"\\]|\\.)*+"?|'[^']*+'?)|#.*|(?<![0-9])//.*|(?<!\S)[%!](?=\s*+[^\s\d]).*"""
)
# A spreadsheet saves a comment in quotes when it has a comma. A JSON key is no comment.
_COMMENT_LINE = re.compile(r"""\s*+(?:[#%!]|"#(?![^"]*+"\s*+:))""")
_CELL_ERROR = re.compile(r"#(?:N/A\b|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
_NUMBER = r"[-+(]*\.?[0-9][-+0-9.,dej)]*+"
_LABEL = r"(?:[IXYZ][IXYZ0-9_]*+ *+)++"
_GAP = r"""[\s,;|:*"']"""
# Marks of a term or a printout: a number next to a label, `X(`, a bracketed label, an open bracket.
_TERM = re.compile(
    rf"[0-9][.j)]*+{_GAP}*+[(\[]*+(?:\]|{_LABEL}(?![A-Z])(?! *[A-Z]))"
    rf"|\b{_LABEL}\]?{_GAP}*+(?:[-+(]*+[0-9]*+\.[0-9]|{_NUMBER}(?! *[-A-Z]))"
    r"|\b(?:Pauli)?[IXYZ]\(|\[\]|\[[IXYZ0-9^ ]+\]|SparsePauliOp[(.]|PauliSumOp\(|<SparseObs"
    r"|[\[{(]\s*$|\{",
    re.IGNORECASE,
)
_CELL = re.compile(rf"{_NUMBER}|{_LABEL}", re.IGNORECASE)
_WORD = re.compile(r"(?![IXYZ]{2})[^\W\d_]{3}", re.IGNORECASE)
_TITLE_WORD = re.compile(r"model|chain|hamiltonian|molecule|terms|qubits|table", re.IGNORECASE)
_GEOMETRY = re.compile(r"\b(at|[rd] *=|bond|distance)", re.IGNORECASE)
_SETTING = re.compile(r"\s*+([^\W\d][\w ]*?) *[:=] *([^:=\s]++)\s*")
_HEADING = re.compile(r"pauli|coef|label", re.IGNORECASE)
# A longer line is data, and matching it against the patterns would be slow.
_LONGEST_TITLE = 500


@dataclass(frozen=True)
class FileText:
    """A file or a part of one.

    Text that is left out is replaced by empty lines, so that errors name the lines of the file.
    """

    content: bytes
    metadata: tuple[Metadatum, ...] = ()  # From the rest of the file, if this is a part.
    ignore: frozenset[str] = frozenset()  # The model's `ignore`, as normalised names.
    first_line: int = 1

    @cached_property
    def text(self) -> str:
        for signature, reason in _BINARY.items():
            if re.match(signature, self.content, re.DOTALL):
                raise InputError(reason)
        return "\n" * (self.first_line - 1) + plain_signs(decode(self.content))

    @cached_property
    def lines(self) -> list[str]:
        """The lines without their comments."""
        return _strip_comments(self.text)

    @cached_property
    def titles(self) -> list[str]:
        """The title and header rows above the terms."""
        return [line for line in self.lines[: self._top] if line.strip()]

    @cached_property
    def header(self) -> str:
        """The last title, which in a table names the columns."""
        return next((title.strip() for title in self.titles[::-1] if re.search(r"\w", title)), "")

    @cached_property
    def body(self) -> str:
        """The text without comments and titles."""
        body = "\n" * self._top + "\n".join(self.lines[self._top :])
        refuse_too_many_labels(body)
        return body

    @cached_property
    def title_data(self) -> list[Metadatum]:
        """What the titles give as `name: value` or `name = value`."""
        return [
            Metadatum(name, value, number, descriptive=role(name) is None)
            for number, line in enumerate(self.lines[: self._top], start=1)
            for name, value in _settings(line)
        ]

    @cached_property
    def _top(self) -> int:
        """The number of lines above the first term."""
        terms = (k for k, line in enumerate(self.lines) if not is_title(line.strip()))
        return next(terms, len(self.lines))

    def prose(self) -> Iterator[tuple[int, str]]:
        """The comments, and the titles that are no settings, each with the number of its line."""
        for k, (line, kept) in enumerate(zip(self.text.split("\n"), self.lines, strict=True)):
            words = line if k < self._top and not _SETTING.fullmatch(kept) else line[len(kept) :]
            if words.strip():
                yield k + 1, words.strip()

    def has_only_titles_above(self, start: int) -> bool:
        """Whether no term stands above the line `start`, counted from 0."""
        return self._top >= start

    def refuse_terms_above(self, start: int) -> None:
        """Refuse anything but titles above the line on which a format's own header begins."""
        if not self.has_only_titles_above(start):
            raise InputError("there are terms above this header; keep one Hamiltonian", line=start)

    def part(self, start: int, stop: int, metadata: Iterable[Metadatum] = ()) -> FileText:
        """The lines in this range, counted from 0."""
        return self.holding("\n".join(self.lines[start:stop]), start + 1, metadata)

    def holding(self, text: str, line: int, metadata: Iterable[Metadatum]) -> FileText:
        """A part that has this text, which begins on `line` of the file."""
        return FileText(text.encode(), tuple(metadata), self.ignore, line)


def _settings(title: str) -> list[tuple[str, str]]:
    parts = map(_SETTING.fullmatch, re.split(r";|,(?![0-9])", title))
    return [(part[1], part[2]) for part in parts if part]


def _strip_comments(text: str) -> list[str]:
    """The lines, less comments that start with #, //, % or !."""
    lines = text.replace("\xa0", " ").split("\n")
    if not re.search("[#%!]|//", text):
        return lines
    if broken := _CELL_ERROR.search(text):
        reason = f"{broken[0]} is a spreadsheet's error, where a value should be; mend that cell"
        raise InputError(reason, line=text.count("\n", 0, broken.start()) + 1)
    return ["" if _COMMENT_LINE.match(line) else _COMMENT.sub(r"\1", line) for line in lines]


def is_title(line: str) -> bool:
    """Whether a line is surely a title or a header, and so no term.

    In doubt the answer is no: a mistyped first term that passed for a title would be dropped from
    H without a word, whereas a title that is taken for a term only causes an error.
    """
    if len(line) > _LONGEST_TITLE or _TERM.search(line) or line.startswith(("[", "(")):
        return False
    cells = [cell.strip(" \"'") for cell in re.split(r"[,;|\t]", line)]
    if all(any(re.fullmatch(kind, cell, re.I) for cell in cells) for kind in (_LABEL, _NUMBER)):
        return False
    if _TITLE_WORD.search(line) or not re.search(r"\w", line):
        return True
    if sum(bool(_HEADING.match(cell)) for cell in cells) > 1:  # A header, even if it has i and j.
        return True
    if list(filter(None, cells)) in (["0", "1"], ["0", "1", "2"]):  # The header of pandas.
        return True
    if any(role(name) or may_change_h(name) or is_harmless(name) for name, _ in _settings(line)):
        return True
    if any(_CELL.fullmatch(cell) for cell in cells):
        return False
    first, *others = line.split()
    if not others:
        return not re.match(r"[-+.0-9]|[IXYZ][IXYZ0-9]", first, re.IGNORECASE)
    *leading, last = first, *others
    for end, rest in ((first, " ".join(others)), (last, " ".join(leading))):
        if re.fullmatch(_LABEL, rest, re.IGNORECASE):
            return False
        is_number = re.fullmatch(_NUMBER, end, re.IGNORECASE) and not re.search(r"\d-\d", end)
        if is_number and (len(others) == 1 or not _WORD.search(rest)):
            return False
    if re.fullmatch(r"[-+]?[0-9]*[.,][0-9eEdD+-]+", last):
        # "nuclear repulsion 0.71" may be meant as a term; a bond length is not.
        return bool(_GEOMETRY.search(line))
    return bool(_WORD.search(line) or _GEOMETRY.search(line))
