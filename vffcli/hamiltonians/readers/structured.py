"""Pauli sums held in JSON or in printed Python data, such as a `SparsePauliOp`."""

import re
from collections.abc import Iterator

from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.readers.literals import Item, parse_literal
from vffcli.inputs.numbers import parse_complex

_START = re.compile(
    r"""\A(\s*+)(?:[^\W\d][\w ]*+[:=] *+)?(?=\{|\[\s*+(?:[\[({"'“‘]|\]\s*+\Z)|SparsePauliOp\b)""",
    re.IGNORECASE,
)
_CONTAINERS = ("hamiltonian", "qubit_hamiltonian", "operator", "terms", "paulis")
_LABELS = ("label", "labels", "pauli", "paulis", "pauli_string", "term", "terms", "op", "ops")
_COEFFICIENTS = ("coeff", "coeffs", "coefficient", "coefficients", "weight", "weights", "value")
_OTHER_KEYS = '. To keep other data in the file, put the terms under the key "hamiltonian"'


def recognise(body: str) -> bool:
    return bool(_START.match(body))


def read_terms(body: str) -> Iterator[WrittenTerm]:
    return _terms(parse_literal(_START.sub(r"\1", body)))


def _terms(item: Item) -> Iterator[WrittenTerm]:
    if item.text is not None:
        raise InputError("expected a mapping or a list of terms here", line=item.line)
    if columns := _columns(item):
        labels, coefficients = columns
        if len(labels.entries) != len(coefficients.entries):
            raise InputError(
                f"there are {len(labels.entries)} labels and {len(coefficients.entries)} "
                "coefficients; give one of each for every term",
                line=coefficients.line,
            )
        yield from map(_term, labels.entries, coefficients.entries)
    elif inner := _field(item, _CONTAINERS):
        yield from _terms(inner)
    else:
        yield from map(_entry, item.entries)


def _columns(item: Item) -> tuple[Item, Item] | None:
    """A list of labels beside a list of coefficients, by name or as SparsePauliOp prints them."""
    labels, coefficients = _field(item, _LABELS), _field(item, _COEFFICIENTS)
    if labels and coefficients and labels.text is None:
        return labels, coefficients
    if len(item.entries) == 2 and item.entries[0].key is None:
        labels, coefficients = item.entries
        listed = labels.entries and all(map(_is_label, labels.entries))
        if listed and not any(map(_is_label, coefficients.entries)):
            return labels, coefficients
    return None


def _entry(entry: Item) -> WrittenTerm:
    if entry.key is not None:
        return _term(Item(entry.line, entry.key), entry)
    label, coefficient = _field(entry, _LABELS), _field(entry, _COEFFICIENTS)
    if label and coefficient:
        return _term(label, coefficient)
    match entry.entries:
        case (only,) if only.key is not None:
            return _entry(only)
        case (first, second) if first.key is None:
            return _term(second, first) if _is_label(second) else _term(first, second)
    raise InputError(
        'expected a label and a coefficient, like ["X0 Z2", 0.5], with a decimal point',
        line=entry.line,
    )


def _term(label: Item, coefficient: Item) -> WrittenTerm:
    if label.text is None:
        raise InputError('expected a Pauli label, like "X0 Z2" or "ZIX"', line=label.line)
    return WrittenTerm(label.text, _coefficient(coefficient, label.text), label.line)


def _coefficient(item: Item, label: str) -> complex:
    parts = item.entries
    if parts and parts[0].key is not None:
        real, imaginary = _field(item, ("real", "re")), _field(item, ("imag", "im"))
        named = tuple(part for part in (real, imaginary) if part)
        parts = named if real and len(named) == len(parts) else ()
    texts = [part.text or "" for part in parts] if item.text is None else [item.text]
    try:
        if len(texts) not in (1, 2):
            raise ValueError("expected a number, or [real, imaginary]")
        return sum(parse_complex(text) * unit for text, unit in zip(texts, (1, 1j), strict=False))
    except ValueError as error:
        hint = "" if set(label.upper()) <= set("IXYZ0123456789 ") else _OTHER_KEYS
        raise InputError(f"{error}{hint}", line=item.line) from None


def _field(item: Item, names: tuple[str, ...]) -> Item | None:
    found = [entry for entry in item.entries if entry.key and entry.key.lower() in names]
    if len(found) > 1:
        reason = f"'{found[0].key}' on line {found[0].line} and '{found[1].key}' clash; keep one"
        raise InputError(reason, line=found[1].line)
    return found[0] if found else None


def _is_label(item: Item) -> bool:
    return item.text is not None and (not item.text or item.text[0] in "IXYZixyz")
