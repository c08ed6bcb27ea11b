"""Pydantic's findings as one message for the user."""

from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from vffcli.config.schema import Config
from vffcli.config.source import Source
from vffcli.errors import InputError
from vffcli.inputs.fields import FieldError, Section, UnknownKeyError
from vffcli.inputs.messages import quoted
from vffcli.inputs.unions import is_tag

_REASONS = {
    "missing": "this key is required; add it",
    "greater_than": "must be greater than {gt}, got {given}",
    "greater_than_equal": "must be at least {ge}, got {given}",
    "less_than": "must be less than {lt}, got {given}",
    "less_than_equal": "must be at most {le:,}, got {given}",
    "too_short": "has {actual_length} entries, and needs at least {min_length}",
    "too_long": "has {actual_length} entries, past the limit of {max_length:,}",
    "string_too_long": "is longer than the limit of {max_length} characters; shorten it",
    "list_type": "expected a list in [brackets], got {given}",
    "tuple_type": "expected a pair in [brackets], got {given}",
    "dict_type": "expected `key: value` entries, got {given}",
}


def validate(source: Source) -> Config:
    """Check each key by itself. Of several mistakes, the first in the file is reported."""
    try:
        return Config.model_validate(source.root.plain())
    except ValidationError as failure:
        errors = [source.locate(translate(details)) for details in failure.errors()[:100]]
    raise min(errors, key=lambda error: error.line or 0)


def translate(details: ErrorDetails) -> InputError:
    """One of Pydantic's findings, in our words and with its dotted key."""
    path = [str(part) for part in details["loc"] if not is_tag(part)]
    context = details.get("ctx", {})
    cause = context.get("error")
    if cause is not None:
        reason = str(cause)
    elif details["type"] in _REASONS:
        reason = _REASONS[details["type"]].format(given=quoted(details["input"]), **context)
    else:
        reason = f"{details['msg'].lower()}, got {quoted(details['input'])}"
    if isinstance(cause, FieldError):
        path.append(cause.key)
    if isinstance(cause, UnknownKeyError) and (homes := _homes(cause.key, ".".join(path))):
        reason = f"unknown key here; did you mean {' or '.join(homes)}? Indent it to match"
    key = ".".join(path)
    return InputError(reason, (key if key.isprintable() else quoted(key)) or None)


def _homes(key: str, place: str) -> list[str]:
    """The other sections in which `key` is valid, as a hint for a key at the wrong indentation."""
    top = place == key
    homes = [
        f"{name}.{key.removeprefix(name + '.')}"
        for name, field in Config.model_fields.items()
        if key.removeprefix(name + ".") in _keys(field.annotation)
        and (top or not place.startswith(name + "."))
    ]
    if not top and key in Config.model_fields:
        homes = [f"{key} at the top level"]
    return homes


def _keys(annotation: Any) -> set[str]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return set(annotation.model_fields)
    return {key for member in get_args(annotation) for key in _keys(member)}
