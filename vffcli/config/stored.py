"""The config.yaml that a run folder keeps, from which the run can be repeated anywhere."""

import re
from typing import Any

import yaml

from vffcli.config.problem import Problem, State
from vffcli.config.sections import StateKeys
from vffcli.inputs.gate_list import GateList

STATE_FILE = "state.npy"
STATE_CIRCUIT = "state.qpy"
WARM_START = "warm_start"

_LINE_WIDTH = 100
_UNQUOTED = re.compile(r"true|false|-?(0|[1-9][0-9]*)(\.[0-9]+(e[+-][0-9]+)?)?")


class _Unquoted(str):
    pass


def state_file(state: State) -> str:
    """The name under which a run folder keeps a vector or a circuit."""
    return STATE_CIRCUIT if isinstance(state, GateList) else STATE_FILE


def resolved_yaml(problem: Problem) -> str:
    """A config that needs nothing outside its folder, with every default written out.

    The store puts a state's file beside it as `state_file` says, and a warm start as `WARM_START`.
    A sweep or grid keeps only the keys that were given: a default such as `evolution.method` may
    differ from point to point, and each point has a full config of its own.
    """
    config = problem.config
    data = config.model_dump(mode="json", exclude_none=True)
    data["model"] = {"kind": config.model.kind} | data["model"]
    if isinstance(config.initial_state, StateKeys) and config.initial_state.file:
        data["initial_state"] = {"file": state_file(problem.initial_state)}
    if config.training.warm_start:
        data["training"]["warm_start"] = WARM_START
    if problem.written:
        data = _as_written(problem.written, data)
    dumper: Any = type("Dumper", (getattr(yaml, "CSafeDumper", yaml.SafeDumper),), {})
    dumper.add_representer(_Unquoted, _represent_unquoted)
    return yaml.dump(
        data,
        Dumper=dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=_LINE_WIDTH,
    )


def _as_written(written: dict[str, Any], first: dict[str, Any]) -> dict[str, Any]:
    """A sweep or grid as the user wrote it, but with no need of the files that all points share.

    `first` is the full config of the first point. The model, the state and the warm start are taken
    from there, unless they differ from point to point.
    """
    legs = first.get("sweep") or [first["grid"]]
    varied = {key for leg in legs for key in leg}
    sections = {key.split(".")[0] for key in varied}
    data: dict[str, Any] = _unquoted(written)
    state = data.get("initial_state")
    # The keys of `of` change the model as it was written, and each point works them out anew.
    is_quench = any(key.startswith("initial_state.of") for key in varied) or (
        isinstance(state, dict)
        and "of" in state
        and bool(sections & {"model", "seed", "initial_state"})
    )
    if "model" not in sections and {"terms", "gates"} & set(first["model"]) and not is_quench:
        data["model"] = first["model"]
    # A word such as hartree_fock stands for another state with each model.
    follows_model = is_quench or ("model" in sections and isinstance(state, str))
    if "initial_state" not in sections and state and not follows_model:
        data["initial_state"] = first["initial_state"]
    if "warm_start" in first["training"] and not varied & {"training", "training.warm_start"}:
        data["training"]["warm_start"] = WARM_START
    return data


def _unquoted(data: Any) -> Any:
    """Mark the text that stands for a number or a truth value, to be written without quotes."""
    if isinstance(data, dict):
        return {key: _unquoted(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_unquoted(value) for value in data]
    return _Unquoted(data) if isinstance(data, str) and _UNQUOTED.fullmatch(data) else data


def _represent_unquoted(dumper: Any, text: _Unquoted) -> Any:
    tag = dumper.resolve(yaml.ScalarNode, text, (True, False))
    return dumper.represent_scalar(tag, str(text))
