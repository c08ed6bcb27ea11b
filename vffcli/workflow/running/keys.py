"""Keys: the hashes of all that a stage depends on. A stored stage with the same key is reused.

Stored runs hold these hashes, so they may never change. Config keys at their default are left out,
so that a config key added in a later release keeps the old hashes.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import astuple
from itertools import accumulate
from typing import Any

from pydantic import BaseModel

from vffcli.config.names import StageName
from vffcli.config.problem import Problem
from vffcli.matrices.states import state_text
from vffcli.stages.stage import stage_named
from vffcli.store.warm_start import WarmStart

# `backend` is hashed as the one in effect, and `warm_start` by its content. The others say
# how shots are paid for, and changing them must not forfeit the shots already bought.
_UNHASHED = {"backend", "warm_start", "max_shots", "max_qpu_seconds", "mode", "instance", "account"}


def training_key(problem: Problem, start: WarmStart | None) -> str:
    """The hash of everything on which training depends."""
    config = problem.config
    return _digest(
        qubits=problem.hamiltonian.qubits,
        # The rotations of a circuit are computed, and their last digits depend on the machine.
        terms=astuple(problem.circuit) if problem.circuit else problem.hamiltonian.labelled(),
        evolution=_content(config.evolution),
        ansatz=_content(config.ansatz),
        training=_content(config.training),
        backend=_content(config.backend_for("train")),
        seed=config.seed,
        start=start and _start(start),
        state=state_text(problem) if config.training.one_state else None,
    )


def stage_key(stage: StageName, problem: Problem, training: str) -> str:
    """The hash of everything on which a stage depends, given its training's."""
    if stage == "train":
        return training
    section = _content(getattr(problem.config, stage)) or {}
    section |= stage_named(stage).inputs(problem)
    backend = _content(problem.config.backend_for(stage))
    return _digest(stage=stage, training=training, section=section, backend=backend)


def series_keys(kind: str, points: Iterable[str]) -> list[str]:
    """For each k, the hash of the sweep or grid that ends with point k."""
    chain = accumulate(points, lambda head, key: _digest(head=head, point=key), initial=kind)
    return list(chain)[1:]


def _digest(**parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _content(value: Any) -> Any:
    """Unlike `model_dump(exclude_defaults=True)`, this keeps the `kind` that tells unions apart."""
    if not isinstance(value, BaseModel):
        return value
    return {
        name: _content(getattr(value, name))
        for name, field in type(value).model_fields.items()
        if name not in _UNHASHED
        and (name == "kind" or getattr(value, name) != field.get_default(call_default_factory=True))
    }


def _start(start: WarmStart) -> dict[str, Any]:
    shape = start.circuit.shape
    return {
        "gates": shape.eigenbasis,
        "diagonal": shape.diagonal,
        "parameters": start.circuit.parameters.tolist(),
        "terms": start.hamiltonian.labelled(),
        "dt": start.dt,
        "in_sweep": start.in_sweep,
    }
