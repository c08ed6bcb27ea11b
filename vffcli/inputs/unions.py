"""Config keys that take one of several types, such as `model` or a coupling.

Pydantic would try every type and report each failure. These annotations first pick the one type
that the user meant, by its `kind` or by its shape, so that a mistake gets one message. Pydantic
then puts that type's tag into the error's path, and `is_tag` tells it from the user's keys.
"""

from collections.abc import Callable, Hashable, Mapping
from typing import Annotated, Any, get_args, get_origin

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, GetPydanticSchema
from pydantic_core import CoreSchema, core_schema

from vffcli.inputs.fields import FieldError, Section, choose
from vffcli.inputs.messages import closest, quoted

_TAG = "\0"


def is_tag(part: str | int) -> bool:
    return str(part).startswith(_TAG)


def by_kind(*, default: str | None = None) -> GetPydanticSchema:
    """Annotates a union of sections told apart by `kind`. A bare word stands for its kind."""
    members: dict[str, type[Section]] = {}

    def schema(union: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        members.update({member.model_fields["kind"].default: member for member in get_args(union)})
        return _tagged(
            members,
            handler,
            prepare=lambda given: _with_kind(given, members, default),
            tag=lambda given: given["kind"] if isinstance(given, dict) else given.kind,
        )

    def json_schema(core: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        sections = [
            section if kind == default else {**section, "required": ["kind"]}
            for kind, section in zip(members, handler(core)["anyOf"], strict=True)
        ]
        return {"anyOf": [*sections, {"enum": list(members)}]}

    return GetPydanticSchema(schema, json_schema)


def by_shape(expected: str) -> GetPydanticSchema:
    """Annotates a union of at most one scalar, one list and one section."""

    def schema(union: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        members = {_shape(_runtime_type(member)): member for member in get_args(union)}

        def prepare(given: Any) -> Any:
            if _shape(type(given)) not in members:
                raise ValueError(f"expected {expected}, got {quoted(given)}")
            return given

        return _tagged(members, handler, prepare=prepare, tag=lambda given: _shape(type(given)))

    return GetPydanticSchema(schema)


def _tagged(
    members: Mapping[str, Any],
    handler: GetCoreSchemaHandler,
    *,
    prepare: Callable[[Any], Any],
    tag: Callable[[Any], str],
) -> CoreSchema:
    choices: dict[Hashable, CoreSchema] = {
        _TAG + name: handler.generate_schema(member) for name, member in members.items()
    }
    union = core_schema.tagged_union_schema(choices, lambda given: _TAG + tag(given))
    return core_schema.no_info_before_validator_function(prepare, union)


def _with_kind(given: Any, members: Mapping[str, type[Section]], default: str | None) -> Any:
    """The section with a valid `kind`. A key that only another kind has suggests that kind."""
    if isinstance(given, Section):
        return given
    if isinstance(given, str):
        given = {"kind": given} if given else {}
    if not isinstance(given, Mapping):
        raise ValueError(f"expected `key: value` entries with a `kind`, got {quoted(given)}")
    kinds = ", ".join(members)
    kind = given.get("kind") or default
    if kind is None:
        key = closest("kind", given) or "kind"
        raise FieldError(f"`kind` is missing; add it, as one of {kinds}", key)
    try:
        kind = choose(kind, {name: name for name in members})
    except ValueError as error:
        raise FieldError(str(error), "kind") from None
    for key in (key for key in given if key not in members[kind].model_fields):
        owners = [name for name, member in members.items() if key in member.model_fields]
        if owners and not closest(key, members[kind].model_fields):
            raise FieldError(
                f"unknown key for `kind: {kind}`, which has {', '.join(members[kind].model_fields)}"
                f"; remove it, or did you mean `kind: {owners[0]}`?",
                key,
            )
    return {**given, "kind": kind}


def _runtime_type(annotation: Any) -> Any:
    origin = get_origin(annotation)
    return _runtime_type(get_args(annotation)[0]) if origin is Annotated else origin or annotation


def _shape(kind: Any) -> str:
    if isinstance(kind, type) and issubclass(kind, list | tuple):
        return "list"
    if isinstance(kind, type) and issubclass(kind, Mapping | Section):
        return "section"
    return "scalar"
