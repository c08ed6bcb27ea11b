"""What a reader gives back: the terms of one Hamiltonian, or several to choose from."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.labels import QubitOrder
from vffcli.hamiltonians.readers.file_text import FileText
from vffcli.hamiltonians.readers.metadata import Metadatum
from vffcli.inputs.messages import closest, quoted

_NAMES_SHOWN = 100


class Listing(NamedTuple):
    """One Hamiltonian as it is written. All that the file has besides terms is `metadata`."""

    terms: Iterable[WrittenTerm]
    metadata: Sequence[Metadatum] = ()
    order: QubitOrder | None = None  # Of dense labels, where the format fixes it.
    warnings: Sequence[str] = ()


class Choices(NamedTuple):
    """Hamiltonians that share a file, by name. Only the chosen one is read further."""

    choices: dict[str, Callable[[], Reading]]
    reason: str  # What tells them apart.
    line: int | None = None


# What a reader returns. A `FileText` is a part of the file that another reader must go on with.
Reading = Listing | Choices | FileText


def choose_by_key(
    key: str | None, names: Collection[str], reason: str, line: int | None = None
) -> str:
    """The name that `key` gives, whole or in part: `0.5` is enough for `bond_length=0.50`."""
    listing = ", ".join(map(repr, list(names)[:_NAMES_SHOWN]))
    if len(names) > _NAMES_SHOWN:
        listing += f" and {len(names) - _NAMES_SHOWN:,} more"
    if key is None:
        if len(names) == 1:
            return next(iter(names))
        how = "on the command line, add --set model.key=NAME"
        raise InputError(
            f"{reason}. Choose one with `key`, from {listing}; {how}", "key", line=line
        )
    if (exact := key.strip("/")) in names:
        return exact
    fitting = [name for name in names if _abbreviates(exact, name)]
    if len(fitting) == 1:
        return fitting[0]
    by_folded = {name.lower(): name for name in names}
    guess = f"did you mean {by_folded[near]!r}? " if (near := closest(key, by_folded)) else ""
    fault = "fits several Hamiltonians" if fitting else "names no Hamiltonian of this file"
    raise InputError(f"{quoted(key)} {fault}; {guess}choose from {listing}", "key")


def _abbreviates(key: str, name: str) -> bool:
    """Whether the parts of `key` occur in `name` in order. A part may leave out its `column=`."""
    rest = iter(_parts(name))
    return all(
        any(value == other and column in ("", named) for named, other in rest)
        for column, value in _parts(key)
    )


def _parts(name: str) -> list[tuple[str, str | float]]:
    """The (column, value) pairs in a name such as `molecules/r=0.5`. A column may be empty."""
    pairs = (part.rpartition("=")[::2] for part in re.split("[/,]", name.lower()))
    return [(column.strip(), comparable(value)) for column, value in pairs]


def comparable(text: str) -> str | float:
    """A value in the form in which 0.5 and 0.50 are equal."""
    return float(text) if re.fullmatch(r" *[-+]?\d+(\.\d*)?(e[-+]?\d+)? *", text) else text.strip()


def in_sequence(
    parts: Sequence[Callable[[], Reading]], line: int | None, remedy: str = ""
) -> Reading:
    """The only part, or else a choice among parts that have no names, by their position.

    The second part begins on `line`. `remedy` tells a user what to do if the parts are one H.
    """
    if len(parts) == 1:
        return parts[0]()
    reason = f"a second Hamiltonian begins on line {line}" + (
        f" (if not, {remedy})" if remedy else ""
    )
    return Choices({str(k): part for k, part in enumerate(parts)}, reason, line)


def find_starts(terms: Sequence[WrittenTerm], gaps: Collection[int]) -> set[int]:
    """The indices of the terms that begin another Hamiltonian, in a file with no titles for them.

    `gaps` index the terms that follow a blank line or the like. People also put those between the
    parts of one sum, so they count only if a label comes again after one. Without gaps, a list of
    labels that repeats as a whole is several Hamiltonians.
    """
    labels = [term.label.upper().replace(" ", "") for term in terms]
    double_spaced = len(gaps) == len(terms) - 1 > 1
    if gaps and not double_spaced:
        blocks = [set(labels[a:b]) for a, b in pairwise([0, *sorted(gaps), len(terms)])]
        return set(gaps) if sum(map(len, blocks)) > len(set(labels)) else set()
    period = len(set(labels))
    if period > 1 and labels == labels[:period] * (len(labels) // period):
        return set(range(period, len(labels), period))
    return set()


def split_terms(
    terms: Sequence[WrittenTerm], starts: Collection[int], whole: Listing, remedy: str
) -> Reading:
    """Cut the terms at `starts` into Hamiltonians, each with the metadata and order of `whole`."""
    cuts = [0, *sorted(starts), len(terms)]
    parts = [partial(whole._replace, terms=terms[a:b]) for a, b in pairwise(cuts)]
    return in_sequence(parts, terms[cuts[1]].line if starts else None, remedy)
