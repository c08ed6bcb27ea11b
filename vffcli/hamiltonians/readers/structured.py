"""Hamiltonians held in JSON or in printed Python data, under any keys and at any depth."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from vffcli.errors import InputError
from vffcli.hamiltonians.readers import expression, records
from vffcli.hamiltonians.readers.listing import Found, Listing, Several
from vffcli.hamiltonians.readers.literals import CALLS, Item, parse_literals
from vffcli.hamiltonians.readers.metadata import Datum, is_harmless, plain
from vffcli.hamiltonians.readers.rows import gather_rows
from vffcli.hamiltonians.readers.source import Source

_START = re.compile(
    rf"""\s*+(?:[^\W\d][\w ]*+[:=] *+)?(?:\{{|\[\s*+(?:[\[({{"'“‘]|\]\s*+\Z)|(?:{CALLS})\b)""",
    re.IGNORECASE,
)
# The keys under which the terms are expected, whatever else the file has.
_CONTAINER = re.compile(r"(qubit_|pauli_)?(hamiltonian|operator|op|terms)|paulis")
# Operators under these keys are not other Hamiltonians.
_ACCESSORY = re.compile(
    r"(meta_?)?data|meta|info|properties|param(eter)?s|geometry|coordinates|observables?"
    r"|aux(iliary)?_op(erator)?s|number_operator"
)
_LONGEST_CAPTION = 30  # Longer text is a description, which would crowd the list of choices.


class _Place(NamedTuple):
    """Where a Hamiltonian is, how to read it given the data beside it, and those data."""

    path: tuple[str, ...]
    line: int
    read: Callable[[Sequence[Datum]], Found]
    beside: Sequence[Datum] = ()


def recognise(source: Source) -> bool:
    return bool(_START.match(source.body))


def read(source: Source) -> Found:
    values = parse_literals(source.body)
    root = Item(values[0].line, entries=values)
    if len(values) == 1:
        root = values[0]
    if len(values) == 1 or all(map(records.is_record, values)):
        places = _search(root, source)
    else:
        places = _search_entries(root, source)
    places = places or [_list_of_terms(root, source.ignore)]
    choices: dict[str, Callable[[], Found]] = {}
    for k, place in enumerate(places):
        name = "/".join(place.path)
        choices[f"{name}/{k}" if name in choices else name] = partial(
            place.read, [*source.title_data, *place.beside]
        )
    if list(choices) == [""]:
        return choices[""]()
    line = places[min(1, len(places) - 1)].line
    return Several(choices, f"a second Hamiltonian begins on line {line}", line)


def _search(item: Item, source: Source) -> list[_Place]:
    """The Hamiltonians in an item, each with the data that stand beside it or above it."""
    if item.text is not None:
        text = item.text.replace("\\n", " ")
        if is_harmless(item.key or "") or not expression.is_sum(text):
            return []
        return [_Place((), item.line, partial(source.holding, text, item.line))]
    if columns := records.as_columns(item, source.ignore):
        terms, others = columns
        return [_list_of_terms(terms, source.ignore)._replace(beside=list(_data(others, source)))]
    if not item.is_mapping:
        if any(map(records.is_term, item.entries)):
            return [_list_of_terms(item, source.ignore)]
    elif not any(map(_is_container, item.entries)) and any(map(records.is_entry, item.entries)):
        labelled = tuple(entry for entry in item.entries if records.has_label_key(entry))
        others = [entry for entry in item.entries if not records.has_label_key(entry)]
        place = _list_of_terms(item._replace(entries=labelled), source.ignore)
        return [place._replace(beside=list(_data(others, source)))]
    return _search_entries(item, source)


def _search_entries(item: Item, source: Source) -> list[_Place]:
    found: dict[int, list[_Place]] = {}
    for k, entry in enumerate(item.entries):
        if entry.key is None or plain(entry.key) not in source.ignore:
            places = _search(entry, source)
            if not places and _is_container(entry):
                places = [_list_of_terms(entry, source.ignore)]  # To say what is wrong with it.
            if places:
                found[k] = places
    if any(_is_container(item.entries[k]) for k in found):
        found = {k: places for k, places in found.items() if not _is_accessory(item.entries[k])}
    if not found:
        return []
    beside = list(_data([e for k, e in enumerate(item.entries) if k not in found], source))
    names = {k: item.entries[k].key or str(k) + _caption(item.entries[k]) for k in found}
    return [
        place._replace(path=(names[k], *place.path), beside=[*beside, *place.beside])
        for k, places in found.items()
        for place in places
    ]


def _caption(entry: Item) -> str:
    """What an entry of a list may be chosen by besides its position, such as its bond length."""
    scalars = (e for e in entry.entries if e.key and e.text and is_harmless(e.key))
    return "".join(f",{e.key}={e.text}" for e in scalars if len(e.flat) < _LONGEST_CAPTION)


def _is_container(entry: Item) -> bool:
    return entry.text is None and bool(_CONTAINER.fullmatch(plain(entry.key or "")))


def _is_accessory(entry: Item) -> bool:
    return bool(_ACCESSORY.fullmatch(plain(entry.key or "")))


def _list_of_terms(item: Item, ignore: Collection[str]) -> _Place:
    def read_rows(beside: Sequence[Datum]) -> Found:
        if item.text is not None:
            raise InputError("expected a mapping or a list of terms here", line=item.line)
        rows = [records.read_row(entry, ignore) for entry in item.entries]
        return gather_rows(rows, Listing((), beside), ignore)

    return _Place((), item.line, read_rows)


def _data(entries: Sequence[Item], source: Source, descriptive: bool = False) -> Iterator[Datum]:
    """Each entry as a datum. Those that describe H are searched for more, such as a unit."""
    for entry in entries:
        if entry.key is not None and plain(entry.key) in source.ignore:
            continue
        is_nested = any(one.key is not None or one.entries for one in entry.entries)
        name = entry.key or entry.flat or "entry"
        datum = Datum(name, entry.flat, entry.line, descriptive, is_nested)
        if not (descriptive or _is_accessory(entry)) and _search(entry, source):
            raise datum.error("holds further terms, apart from the others")
        if entry.key is not None or not descriptive:
            yield datum
        # An accessory operator may have an offset or a width of its own.
        if not (descriptive and any(map(_is_container, entry.entries))):
            yield from _data(entry.entries, source, descriptive=True)
