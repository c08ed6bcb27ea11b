"""The config that a run folder keeps, and the schema that editors check configs against."""

from typing import Any

import yaml
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from vffcli.config.problem import Problem
from vffcli.config.schema import Config
from vffcli.config.sections import StateFile

STATE_FILE = "state.npy"
WARM_START = "warm_start"

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_LINE_WIDTH = 100


def resolved_yaml(problem: Problem) -> str:
    """A config that needs nothing outside its folder, with every default written out.

    The store puts a state vector beside it as `STATE_FILE`, and a warm start as `WARM_START`.
    The base of a sweep or grid keeps only the keys that were given: a default such as
    `evolution.method` may differ from point to point, and each point has its own full config.
    """
    config = problem.config
    is_base = bool(config.sweep or config.grid)
    data = config.model_dump(mode="json", exclude_none=True, exclude_unset=is_base)
    if isinstance(config.initial_state, StateFile):
        data["initial_state"] = {"file": STATE_FILE}
    if config.training.warm_start:
        data["training"]["warm_start"] = WARM_START
    return str(
        yaml.dump(
            data,
            Dumper=_DUMPER,
            sort_keys=False,
            default_flow_style=None,
            allow_unicode=True,
            width=_LINE_WIDTH,
        )
    )


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a config."""
    schema = Config.model_json_schema(schema_generator=_EditorSchema)
    return {"$schema": _EditorSchema.schema_dialect, **schema, "title": "vffcli config"}


class _EditorSchema(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        # Not oneOf: with `kind` left at its default, a section may fit several members.
        return {"anyOf": [self.generate_inner(choice) for choice in schema["choices"].values()]}
