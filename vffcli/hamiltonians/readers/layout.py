"""What surrounds the terms in a text file: comments, titles and header rows."""

import re

from vffcli.errors import InputError

CUT_SHORT = (
    "the printout is cut short with '...', so terms are missing; save all of them, as with "
    "str(operator.to_list()) for a SparsePauliOp"
)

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
_TERM = re.compile(
    rf"[0-9][.j)]*+{_GAP}*+[(\[]*+(?:\]|{_LABEL}(?![A-Z])(?! *[A-Z]))"
    rf"|\b{_LABEL}\]?{_GAP}*+(?:[-+(]*+[0-9]*+\.[0-9]|{_NUMBER}(?! *[-A-Z]))"
    r"|\b(?:Pauli)?[IXYZ]\(|\[\]|\[[IXYZ0-9^ ]+\]|SparsePauliOp[(.]|[\[{(]\s*$|\{",
    re.IGNORECASE,
)
_CELL = re.compile(rf"{_NUMBER}|{_LABEL}", re.IGNORECASE)
_WORD = re.compile(r"(?![IXYZ]{2})[^\W\d_]{3}", re.IGNORECASE)
_TITLE_WORD = re.compile(r"model|chain|hamiltonian|molecule|terms|qubits|table", re.IGNORECASE)
_GEOMETRY = re.compile(r"\b(at|[rd] *=|bond|distance)", re.IGNORECASE)
# A longer line is data, and matching it against the patterns would be slow.
_LONGEST_TITLE = 500


def strip_comments(text: str) -> list[str]:
    """The lines, less comments that start with #, //, % or !. None is dropped, so numbers hold."""
    lines = text.replace("\xa0", " ").split("\n")
    if not re.search("[#%!]|//", text):
        return lines
    if broken := _CELL_ERROR.search(text):
        reason = f"{broken[0]} is a spreadsheet's error, where a value should be; mend that cell"
        raise InputError(reason, line=text.count("\n", 0, broken.start()) + 1)
    return ["" if _COMMENT_LINE.match(line) else _COMMENT.sub(r"\1", line) for line in lines]


def split_titles(lines: list[str]) -> tuple[list[str], str]:
    """The title and header rows above the terms, and the text with those rows blanked."""
    first = next((k for k, line in enumerate(lines) if not _is_title(line.strip())), len(lines))
    return [line for line in lines[:first] if line.strip()], "\n" * first + "\n".join(lines[first:])


def _is_title(line: str) -> bool:
    """Whether a line is surely no term. A mistyped first term must not pass for a title."""
    if len(line) > _LONGEST_TITLE or _TERM.search(line) or line.startswith(("[", "(")):
        return False
    if _TITLE_WORD.search(line) or not re.search(r"\w", line):
        return True
    cells = [cell.strip(" \"'") for cell in re.split(r"[,;|\t]", line)]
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
