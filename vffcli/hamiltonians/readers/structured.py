"""Find the Hamiltonians in JSON or in printed Python data, under any keys and at any depth.

`literals` parses the text into nested values, this module searches them for lists of terms, and
`records` reads each term.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from vffcli.errors import InputError
from vffcli.hamiltonians.readers import expression, records
from vffcli.hamiltonians.readers.file_text import FileText
from vffcli.hamiltonians.readers.listing import Choices, Listing, Reading
from vffcli.hamiltonians.readers.literals import CALLS, LiteralValue, parse_literals
from vffcli.hamiltonians.readers.metadata import Metadatum, is_harmless, normalised_name
from vffcli.hamiltonians.readers.rows import gather_rows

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
# A ladder operator of ffsim: `cre_a(0)` in str(), and (creates, is spin down, orbital) in repr().
_FFSIM_FACTOR = re.compile(
    r"(?:ffsim\.)?(cre|des)_([ab])\(([0-9]{1,9})\)"
    r"|\((True|False), *+(True|False), *+([0-9]{1,9})\)",
    re.IGNORECASE,
)
_LONGEST_CAPTION = 30  # Longer text is a description, which would crowd the list of choices.


class _Place(NamedTuple):
    """A Hamiltonian that the search found. `read` parses it, given all its metadata."""

    path: tuple[str, ...]
    line: int
    read: Callable[[Sequence[Metadatum]], Reading]
    metadata: Sequence[Metadatum] = ()


def recognise(file: FileText) -> bool:
    return bool(_START.match(file.body))


def read(file: FileText) -> Reading:
    values = parse_literals(_with_ffsim_modes(file.body))
    root = LiteralValue(values[0].line, entries=values)
    if len(values) == 1:
        root = values[0]
    if len(values) == 1 or all(map(records.is_record, values)):
        places = _search(root, file)
    else:
        places = _search_entries(root, file)
    places = places or [_list_of_terms(root, file.ignore)]
    choices: dict[str, Callable[[], Reading]] = {}
    for k, place in enumerate(places):
        name = "/".join(place.path)
        choices[f"{name}/{k}" if name in choices else name] = partial(
            place.read, [*file.title_data, *place.metadata]
        )
    if list(choices) == [""]:
        return choices[""]()
    line = places[min(1, len(places) - 1)].line
    return Choices(choices, f"a second Hamiltonian begins on line {line}", line)


def _with_ffsim_modes(text: str) -> str:
    """Rewrite ffsim's operators with (mode, creates) factors, and with their number of qubits.

    As in `ffsim.qiskit.jordan_wigner`, orbital p of n is mode p with spin up and mode n + p with
    spin down, where n − 1 is the highest orbital that the operator names.
    """

    def rewrite(mapping: re.Match[str]) -> str:
        named = (int(factor[3] or factor[6]) for factor in _FFSIM_FACTOR.finditer(mapping[1]))
        if not (orbitals := 1 + max(named, default=-1)):
            return mapping[0]

        def as_mode(factor: re.Match[str]) -> str:
            action, spin, orbital = (word.lower() for word in factor.groups() if word)
            mode = int(orbital) + orbitals * (spin in ("b", "true"))
            return f"({mode}, {int(action in ('cre', 'true'))})"

        return f"{{'qubits': {2 * orbitals}, {_FFSIM_FACTOR.sub(as_mode, mapping[1])}}}"

    return re.sub(r"\{(\s*+\([^{}]*+)\}", rewrite, text)


def _search(item: LiteralValue, file: FileText) -> list[_Place]:
    """The Hamiltonians in an item, each with the data that stand beside it or above it."""
    if item.text is not None:
        text = item.text.replace("\\n", " ")
        if is_harmless(item.key or "") or not expression.is_sum(text):
            return []
        return [_Place((), item.line, partial(file.holding, text, item.line))]
    if columns := records.as_columns(item, file.ignore):
        terms, others = columns
        return [_list_of_terms(terms, file.ignore)._replace(metadata=list(_data(others, file)))]
    if not item.is_mapping:
        if any(map(records.is_term, item.entries)):
            return [_list_of_terms(item, file.ignore)]
    elif not any(map(_is_container, item.entries)) and any(map(records.is_entry, item.entries)):
        labelled = tuple(entry for entry in item.entries if records.has_label_key(entry))
        others = [entry for entry in item.entries if not records.has_label_key(entry)]
        place = _list_of_terms(item._replace(entries=labelled), file.ignore)
        return [place._replace(metadata=list(_data(others, file)))]
    return _search_entries(item, file)


def _search_entries(item: LiteralValue, file: FileText) -> list[_Place]:
    found: dict[int, list[_Place]] = {}
    for k, entry in enumerate(item.entries):
        if entry.key is None or normalised_name(entry.key) not in file.ignore:
            places = _search(entry, file)
            if not places and _is_container(entry):
                places = [_list_of_terms(entry, file.ignore)]  # Reading it names its fault.
            if places:
                found[k] = places
    if any(_is_container(item.entries[k]) for k in found):
        found = {k: places for k, places in found.items() if not _is_accessory(item.entries[k])}
    if not found:
        return []
    metadata = list(_data([e for k, e in enumerate(item.entries) if k not in found], file))
    names = {k: item.entries[k].key or str(k) + _caption(item.entries[k]) for k in found}
    return [
        place._replace(path=(names[k], *place.path), metadata=[*metadata, *place.metadata])
        for k, places in found.items()
        for place in places
    ]


def _caption(entry: LiteralValue) -> str:
    """Text such as `,r=0.5` from an entry's short fields, by which `key` can choose that entry."""
    scalars = (e for e in entry.entries if e.key and e.text and is_harmless(e.key))
    return "".join(f",{e.key}={e.text}" for e in scalars if len(e.flat) < _LONGEST_CAPTION)


def _is_container(entry: LiteralValue) -> bool:
    return entry.text is None and bool(_CONTAINER.fullmatch(normalised_name(entry.key or "")))


def _is_accessory(entry: LiteralValue) -> bool:
    return bool(_ACCESSORY.fullmatch(normalised_name(entry.key or "")))


def _list_of_terms(item: LiteralValue, ignore: Collection[str]) -> _Place:
    def read_rows(metadata: Sequence[Metadatum]) -> Reading:
        if item.text is not None:
            raise InputError("expected a mapping or a list of terms here", line=item.line)
        rows = [records.read_row(entry, ignore) for entry in item.entries]
        return gather_rows(rows, Listing((), metadata), ignore)

    return _Place((), item.line, read_rows)


def _data(
    entries: Sequence[LiteralValue], file: FileText, descriptive: bool = False
) -> Iterator[Metadatum]:
    """The entries as metadata, each followed by the entries nested in it, which may hide a unit."""
    for entry in entries:
        if entry.key is not None and normalised_name(entry.key) in file.ignore:
            continue
        is_nested = any(one.key is not None or one.entries for one in entry.entries)
        name = entry.key or entry.flat or "entry"
        datum = Metadatum(name, entry.flat, entry.line, descriptive, is_nested)
        if not (descriptive or _is_accessory(entry)) and _search(entry, file):
            raise datum.error("holds further terms, apart from the others")
        if entry.key is not None or not descriptive:
            yield datum
        # An accessory operator may have an offset or a width of its own.
        if not (descriptive and any(map(_is_container, entry.entries))):
            yield from _data(entry.entries, file, descriptive=True)
