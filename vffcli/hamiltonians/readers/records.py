"""Recognise and read one term in JSON or printed Python data.

A term is a pair ["ZZ", 1], a triple ("ZZ", [0, 1], 1), a mapping's entry "ZZ": 1, or a record
{"pauli": "ZZ", "coeff": 1}.
"""

import re
from collections.abc import Collection

from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.readers.literals import LiteralValue
from vffcli.hamiltonians.readers.metadata import normalised_name
from vffcli.hamiltonians.readers.rows import IMAGINARY_COLUMN, QUBIT_COLUMN, Row, on_qubits
from vffcli.inputs.numbers import parse_complex

_LABELS = re.compile(r"(pauli_)?(label|string|term|word)s?|paulis?|op(erator)?s?")
_COEFFICIENTS = re.compile(r"(coeff?|coefficient|weight|value)s?|real|re")
_LABEL = re.compile(
    r"\s*+(?:[IXYZ][IXYZ0-9_\s*@⊗·]*+|[0-9]++[ ^][0-9 ^]*+|[+-]_[-+_0-9 ]++)?", re.IGNORECASE
)
_AXES = frozenset("IXYZixyz")
# Whether a ladder operator creates: OpenFermion has (mode, 1), and qiskit-fermions (True, mode).
_LADDER_SIGNS = {"1": "+", "0": "-", "True": "+", "False": "-"}


def is_term(item: LiteralValue) -> bool:
    """Whether an entry of a list has the shape of a term."""
    if item.is_mapping:
        return is_record(item) or (len(item.entries) == 1 and is_entry(item.entries[0]))
    match item.entries:
        case (first, second):
            orders = ((first, second), (second, first))
            return any(_is_label(label) and _is_number(other) for label, other in orders)
        case (letters, _, coefficient):
            return _is_label(letters) and _is_number(coefficient)
    return False


def is_record(item: LiteralValue) -> bool:
    """Whether it names its label and coefficient, as in {"pauli": "ZZ", "coeff": 1}."""
    coefficients = [e for e in _named(item, _COEFFICIENTS) if _is_number(e)]
    return bool(coefficients) and any(
        _is_label(label) or (_are_axes(label) and coefficients[0].text is not None)
        for label in _named(item, _LABELS)
    )


def is_entry(entry: LiteralValue) -> bool:
    """Whether an entry of a mapping is a label with its coefficient."""
    return has_label_key(entry) and _is_number(entry)


def has_label_key(entry: LiteralValue) -> bool:
    return entry.tuple_key is not None or bool(_LABEL.fullmatch(entry.key or ""))


def as_columns(
    item: LiteralValue, ignore: Collection[str]
) -> tuple[LiteralValue, list[LiteralValue]] | None:
    """Turn parallel lists, as in {"paulis": […], "coeffs": […]}, into one list of records.

    The result is that list and the remaining entries, or None if there are no such lists.
    """
    if item.is_mapping:
        lists = item._replace(entries=tuple(e for e in item.entries if e.text is None))
        coefficients = _field(lists, _COEFFICIENTS, ignore)
        labels = coefficients and _field(lists, _LABELS, ignore)
    elif len(item.entries) == 2 and item.entries[0].entries:
        labels, coefficients = item.entries
        texts = all(entry.text is not None and _is_label(entry) for entry in labels.entries)
        if not texts or any(map(_is_label, coefficients.entries)):
            return None
    else:
        return None
    if not (labels and coefficients):
        return None
    count = len(labels.entries)
    if count != len(coefficients.entries):
        raise InputError(
            f"there are {count} labels and {len(coefficients.entries)} coefficients; give one of "
            "each for every term",
            line=coefficients.line,
        )
    columns = {"label": labels, "coeff": coefficients}
    others = []
    # Another list may have the same length by chance. It counts as a column only if its name says
    # so, or if labels repeat, since it may then tell several Hamiltonians apart.
    repeats = len({label.flat for label in labels.entries}) < count
    for entry in (e for e in item.entries if e is not labels and e is not coefficients):
        name = normalised_name(entry.key or "")
        is_column = repeats or QUBIT_COLUMN.fullmatch(name) or IMAGINARY_COLUMN.fullmatch(name)
        if is_column and len(entry.entries) == count and name not in columns:
            columns[entry.key or ""] = entry
        else:
            others.append(entry)
    keyed = ([cell._replace(key=name) for cell in c.entries] for name, c in columns.items())
    rows = tuple(LiteralValue(cells[0].line, entries=cells) for cells in zip(*keyed, strict=True))
    return LiteralValue(labels.line, entries=rows), others


def read_row(entry: LiteralValue, ignore: Collection[str]) -> Row:
    if entry.key is not None and has_label_key(entry):
        return Row(_term(entry.tuple_key or LiteralValue(entry.line, entry.key), entry), {})
    if entry.is_mapping and (coefficient := _field(entry, _COEFFICIENTS, ignore)):
        return _record(entry, coefficient, ignore)
    match entry.entries:
        case (only,) if only.key is not None:
            return read_row(only, ignore)
        case (first, second) if first.key is None:
            swapped = _is_label(second) and not _is_label(first)
            return Row(_term(second, first) if swapped else _term(first, second), {})
        case (letters, qubits, coefficient) if letters.key is None and qubits.text is None:
            term = _term(letters, coefficient)
            try:
                return Row(term._replace(label=on_qubits(term.label, qubits.flat)), {})
            except ValueError as error:
                raise term.error(str(error)) from None
    raise InputError(
        'expected a label and a coefficient, like ["X0 Z2", 0.5], with a decimal point',
        line=entry.line,
    )


def _record(record: LiteralValue, coefficient: LiteralValue, ignore: Collection[str]) -> Row:
    named = _named(record, _LABELS)
    if len(named) > 1:
        named = [entry for entry in named if _is_label(entry)]
    label = _field(record._replace(entries=tuple(named)), _LABELS, ignore)
    if label is None:
        raise InputError('expected a Pauli label under a key such as "pauli"', line=record.line)
    imaginary = _field(record, IMAGINARY_COLUMN, ignore)
    used = (label, coefficient, imaginary)
    others = {e.key or "": e.flat for e in record.entries if all(e is not u for u in used)}
    if _are_axes(label):
        if not any(QUBIT_COLUMN.fullmatch(normalised_name(name)) for name in others):
            raise InputError('letters in a list need their "qubits" beside them', line=label.line)
        label = LiteralValue(label.line, label.flat)
    term = _term(label, coefficient)
    if imaginary:
        term = term._replace(coefficient=term.coefficient + 1j * _coefficient(imaginary))
    return Row(term, others)


def _term(label: LiteralValue, coefficient: LiteralValue) -> WrittenTerm:
    text = label.text if label.text is not None else _joined_factors(label)
    if text is None:
        raise InputError(
            'expected a Pauli label, like "X0 Z2" or "ZIX", or pairs of a letter and the number '
            "of a qubit, all in one register",
            line=label.line,
        )
    return WrittenTerm(text, _coefficient(coefficient), label.line)


def _joined_factors(item: LiteralValue) -> str | None:
    """The label of a list of factors, such as OpenFermion's ((0, 'X'), (2, 'Z')).

    A factor may also be ("X", 0), "0": "X", pytket's [["q", [0]], "X"], or a fermion's (0, 1).
    """
    factors, registers = [], set()
    for factor in item.entries:
        words = (f"{factor.key} {factor.flat}" if factor.key else factor.flat).split()
        if len(words) == 3 and factor.entries and factor.entries[0].entries:
            registers.add(words.pop(0))
        if len(words) != 2 or (factor.key is None) == (factor.text is not None):
            return None
        words[0] = words[0].title()
        qubit, action = words[::-1] if words[0] in (*_AXES, "True", "False") else words
        if not qubit.isdecimal() or len(registers) > 1:
            return None
        if action in _AXES:
            factors.append(action + qubit)
        elif action in _LADDER_SIGNS and factor.key is None:
            factors.append(f"{_LADDER_SIGNS[action]}_{qubit}")
        else:
            return None
    return " ".join(factors)


def _coefficient(item: LiteralValue) -> complex:
    parts = item.entries
    if item.is_mapping:
        real, imaginary = _field(item, _COEFFICIENTS, ()), _field(item, IMAGINARY_COLUMN, ())
        for part in parts:
            if part is not real and part is not imaginary:
                reason = f"'{part.key}' is no part of a coefficient; expected real and imag"
                raise InputError(reason, line=part.line)
        parts = tuple(part for part in (real, imaginary) if part) if real else ()
    texts = [part.text or "" for part in parts] if item.text is None else [item.text]
    try:
        if len(texts) not in (1, 2):
            raise ValueError("expected a number, or [real, imaginary]")
        return sum(parse_complex(text) * unit for text, unit in zip(texts, (1, 1j), strict=False))
    except ValueError as error:
        raise InputError(str(error), line=item.line) from None


def _named(item: LiteralValue, names: re.Pattern[str]) -> list[LiteralValue]:
    return [
        entry for entry in item.entries if entry.key and names.fullmatch(normalised_name(entry.key))
    ]


def _field(
    item: LiteralValue, names: re.Pattern[str], ignore: Collection[str]
) -> LiteralValue | None:
    found = [
        entry for entry in _named(item, names) if normalised_name(entry.key or "") not in ignore
    ]
    if len(found) > 1:
        raise InputError(
            f"'{found[0].key}' on line {found[0].line} and '{found[1].key}' clash; keep one, or "
            "name the other in the model's `ignore`",
            line=found[1].line,
        )
    return found[0] if found else None


def _is_label(item: LiteralValue) -> bool:
    if item.text is None:
        return _joined_factors(item) is not None
    return bool(_LABEL.fullmatch(item.text))


def _are_axes(item: LiteralValue) -> bool:
    return bool(item.entries) and all(e.key is None and e.text in _AXES for e in item.entries)


def _is_number(item: LiteralValue) -> bool:
    """Whether it has a coefficient's shape. Its digits are checked when it is read."""
    if item.text is not None:
        return " [" not in item.text and not (item.text and _LABEL.fullmatch(item.text))
    return 0 < len(item.entries) <= 2 and all(
        part.text is not None and _is_number(part) and not (part.key and has_label_key(part))
        for part in item.entries
    )
