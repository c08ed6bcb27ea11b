"""Interpret the extra columns of a table, or the extra keys of JSON's records.

Such a column may name each term's qubits, number the rows, or hold a remark on each term. Any other
is metadata if it is the same in every row, and otherwise tells several Hamiltonians apart.
"""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.readers.listing import Choices, Listing, Reading, comparable, split_terms
from vffcli.hamiltonians.readers.metadata import (
    Metadatum,
    is_harmless,
    may_change_h,
    normalised_name,
    role,
)
from vffcli.inputs.messages import quoted

QUBIT_COLUMN = re.compile(
    r"(qubit|site|wire|target)s?(_?([0-9]|[a-dijkl]|ids?|index|indices|idx|list))?"
    r"|q_?[0-9]|indices|qargs|support|positions"
)
IMAGINARY_COLUMN = re.compile(r"(.*_)?(im|imag|imaginary)(_.*)?")
_REMARK = re.compile(r"(comment|note|remark|description)s?|abs(_.*)?|magnitude|(pauli_)?locality")
# The distinct remarks of a column that are searched for words on H. More would slow long files.
_REMARKS = 100
_COUNTER = re.compile(r"|unnamed_0|(term_|row_)?(index|idx|id|no|nr|number)|row|term|n|k")


class Row(NamedTuple):
    term: WrittenTerm
    others: dict[str, str]  # The further cells, by their columns' names.


def on_qubits(letters: str, indices: str) -> str:
    """The sparse label in which letter k acts on the k-th of the qubits listed in `indices`."""
    axes, qubits = letters.replace(" ", ""), re.findall(r"[^\s,;:|()\[\]]+", indices)
    if not qubits and not axes.strip("Ii"):
        return "I"
    if sorted(re.findall("[0-9]+", letters)) == sorted(qubits) != []:
        return letters  # A sparse label, which agrees.
    if not (axes.isalpha() and len(axes) == len(qubits) and all(map(str.isdecimal, qubits))):
        raise ValueError(
            f"{quoted(letters)} does not fit the qubits {quoted(indices)}; give one qubit's number "
            "for each letter"
        )
    return " ".join(map("".join, zip(axes, qubits, strict=True)))


def gather_rows(
    rows: Sequence[Row],
    whole: Listing,
    ignore: Collection[str],
    find_starts: Callable[[list[WrittenTerm]], set[int]] = lambda _: set(),
) -> Reading:
    """The Hamiltonians in the rows. Each gets the metadata of `whole`, and those of its columns.

    `find_starts` says where another begins, for the case that no column tells.
    """
    names = dict.fromkeys(
        name for row in rows for name in row.others if normalised_name(name) not in ignore
    )
    columns = {name: [row.others.get(name, "") for row in rows] for name in names}
    terms = _placed([row.term for row in rows], columns)
    restarts = _drop_counters(terms, columns)
    remarks = {name: cells for name, cells in columns.items() if _is_remark(name, cells, terms)}
    columns = {
        name: _filled_down(cells)
        for name, cells in columns.items()
        if any(cells) and name not in remarks
    }

    def listing(members: Sequence[int], selectors: Collection[str] = ()) -> Listing:
        metadata = list(whole.metadata)
        for name, cells in remarks.items():
            worded = dict.fromkeys(cells[k] for k in members if re.search(r"[^\W\d]", cells[k]))
            metadata += [
                Metadatum(name, cell, descriptive=True) for cell in list(worded)[:_REMARKS]
            ]
        for name in (name for name in columns if name not in selectors):
            metadata.append(
                datum := Metadatum(name, columns[name][members[0]], terms[members[0]].line)
            )
            if len({comparable(columns[name][k]) for k in members}) > 1:
                raise datum.error("differs from term to term; put it into the coefficients")
        return whole._replace(terms=[terms[k] for k in members], metadata=metadata)

    selectors, groups = _group(columns, len(terms))
    if not selectors:
        starts = restarts or find_starts(terms)
        return split_terms(terms, starts, listing(range(len(terms))), "add up the repeated terms")
    choices: dict[str, Callable[[], Reading]] = {}
    for members in groups:
        name = ",".join(f"{column}={columns[column][members[0]]}" for column in selectors)
        choices[name] = partial(listing, members, selectors)
    ignored = ", ".join(map(normalised_name, selectors))
    reason = (
        f"the column {' and '.join(map(quoted, selectors))} tells {len(groups):,} Hamiltonians "
        f"apart (if they are parts of one, add `ignore: [{ignored}]`)"
    )
    return Choices(choices, reason, terms[groups[1][0]].line)


def _placed(terms: list[WrittenTerm], columns: dict[str, list[str]]) -> list[WrittenTerm]:
    """Put each label's letters on the qubits that columns list, and remove those columns."""
    names = [name for name in columns if QUBIT_COLUMN.fullmatch(normalised_name(name))]
    if not names and {"i", "j"} <= columns.keys():
        names = [name for name in "ijkl" if name in columns]
    listed = [columns.pop(name) for name in names]
    for k, cells in enumerate(zip(*listed, strict=True)):
        # Records may mix sparse labels with letters that need the column.
        if any(cells) or not re.search("[0-9]", terms[k].label):
            # In a column with empty cells, pandas writes whole numbers as 1.0.
            indices = re.sub(r"\.0\b", "", " ".join(cells)).strip()
            try:
                terms[k] = terms[k]._replace(label=on_qubits(terms[k].label, indices))
            except ValueError as error:
                raise Metadatum(names[0], "", terms[k].line).error(
                    f"cannot be used: {error}"
                ) from None
    return terms


def _drop_counters(terms: list[WrittenTerm], columns: dict[str, list[str]]) -> set[int]:
    """Take out the columns that number the rows, and give the rows where the count starts again."""
    restarts: set[int] = set()
    for name, cells in list(columns.items()):
        if not _COUNTER.fullmatch(normalised_name(name)):
            continue
        if normalised_name(name) in ("index", "idx", "n", "k") and all(
            len(t.label) == 1 for t in terms
        ):
            datum = Metadatum(name, cells[0], terms[0].line)
            raise datum.error("may number the rows or the qubits; call it `qubits` for the latter")
        first = [k for k, cell in enumerate(cells) if cell == cells[0]]
        if len(set(cells)) == len(cells) or (len(first) > 1 and first[1] > 1):
            restarts.update(first[1:])
            del columns[name]
    return restarts


def _is_remark(name: str, cells: list[str], terms: list[WrittenTerm]) -> bool:
    """Whether a column speaks of each term alone, as a comment or a name for each does."""
    if _REMARK.fullmatch(normalised_name(name)):
        return True
    return (
        is_harmless(name)
        and len(set(cells)) == len({t.label for t in terms}) == len(terms) > 1
        and all(cells)
    )


def _filled_down(cells: list[str]) -> list[str]:
    """Fill empty cells from above, since a spreadsheet saves merged cells in their first row."""
    last = ""
    return [last := cell or last for cell in cells]


def _group(columns: dict[str, list[str]], count: int) -> tuple[list[str], list[list[int]]]:
    """The columns that tell Hamiltonians apart, and the rows of each Hamiltonian."""
    selectors, groups = [], [list(range(count))]
    for name, cells in columns.items():
        if may_change_h(name) or role(name) not in (None, "qubits"):
            continue
        finer: dict[tuple[int, str | float], list[int]] = {}
        for number, members in enumerate(groups):
            for k in members:
                finer.setdefault((number, comparable(cells[k])), []).append(k)
        if len(finer) > len(groups):
            selectors.append(name)
            groups = sorted(finer.values())
    return selectors, groups
