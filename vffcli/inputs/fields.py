"""The base class and scalar types of config sections.

A file's scalars arrive as text, and Python callers give numbers; each type takes both.
"""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, GetPydanticSchema, model_validator
from pydantic_core import CoreSchema, core_schema

from vffcli.inputs.messages import quoted, suggest
from vffcli.inputs.numbers import parse_integer, parse_real

T = TypeVar("T")

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_SECRET = re.compile(r"token|secret|passw|credential|api.?key")


class FieldError(ValueError):
    """An error that a section's validator raises about one of its keys, which `key` names."""

    def __init__(self, reason: str, key: str) -> None:
        super().__init__(reason)
        self.key = key


class UnknownKeyError(FieldError):
    """A key that its section does not have."""


class Section(BaseModel):
    """A mapping in a config. A key set to null takes its default."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        if given == "":
            return {}
        if not isinstance(given, Mapping):
            keys = ", ".join(cls.model_fields)
            raise ValueError(f"expected `key: value` entries ({keys}), got {quoted(given)}")
        for key, value in given.items():
            if key not in cls.model_fields:
                raise cls._unknown_key(str(key), value)
        return {key: value for key, value in given.items() if value is not None}

    @classmethod
    def _unknown_key(cls, key: str, value: Any) -> FieldError:
        """The error for a key that this section lacks, with its most likely cause."""
        if secret := _SECRET.search(key):
            return FieldError(
                "credentials do not belong in a config; remove this key, and set "
                "QISKIT_IBM_TOKEN or save an account with qiskit-ibm-runtime",
                re.split(r"[:=\s]", key)[0] or secret[0],
            )
        if value == "" and key[:1].isdigit():
            return FieldError("a comma split a number; write it with a decimal point only", key)
        if value == "" and re.search("[:=]", key):
            return FieldError("write `key: value`, with a space after the colon", key)
        return UnknownKeyError(f"unknown key; {suggest(key, cls.model_fields)}", key)

    def filled(self, **values: Any) -> Self:
        """A copy with these values, which are neither checked nor marked as set by the user."""
        return self.model_construct(set(self.model_fields_set), **(dict(self) | values))


def _number(parse: Callable[[str], T]) -> Callable[[Any], T]:
    def read(given: Any) -> T:
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            raise ValueError(f"expected a number, got {quoted(given)}")
        return parse(str(given))

    return read


def _boolean(given: Any) -> bool:
    truth = _TRUTH.get(str(given).strip().lower())
    if truth is None:
        raise ValueError(f"expected true or false, got {quoted(given)}")
    return truth


def _text(given: Any) -> str:
    if not isinstance(given, str) or not given.strip():
        raise ValueError(f"expected text, got {quoted(given)}")
    if re.search("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", given.strip()):
        raise ValueError(f"expected one line of printable text, got {quoted(given)}")
    return given.strip()


def choose(given: Any, choices: Mapping[str, T]) -> T:
    """The choice that `given` names, in any case, with `-` or a space for `_`."""
    word = re.sub(r"[-\s]", "_", str(given).strip().lower()).removesuffix(".0")
    if word not in choices:
        raise ValueError(f"{quoted(given)} is not a choice here; {suggest(word, choices)}")
    return choices[word]


def _keyword_schema(literal: Any, handler: Callable[[Any], CoreSchema]) -> CoreSchema:
    choices = {str(choice): choice for choice in get_args(literal)}
    return core_schema.no_info_before_validator_function(
        lambda given: choose(given, choices), handler(literal)
    )


def _as_list(given: Any) -> Any:
    return [given] if given and isinstance(given, str) else given


def _list_or_entry(core: CoreSchema, handler: Callable[[CoreSchema], Any]) -> dict[str, Any]:
    """The JSON schema that allows a list, or one entry by itself."""
    listed = handler(core)
    return {"anyOf": [listed, listed["items"]]}


Real = Annotated[float, BeforeValidator(_number(parse_real))]
Integer = Annotated[int, BeforeValidator(_number(parse_integer))]
Boolean = Annotated[bool, BeforeValidator(_boolean)]
Text = Annotated[str, BeforeValidator(_text)]
# Keyword[Literal[...]] takes any case, and suggests the nearest choice.
Keyword = Annotated[T, GetPydanticSchema(_keyword_schema)]
# A list whose brackets may be left out when it has one entry.
Several = Annotated[list[T], BeforeValidator(_as_list), GetPydanticSchema(None, _list_or_entry)]
