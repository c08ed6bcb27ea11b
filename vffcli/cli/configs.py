"""`vff validate`, `vff schema` and `vff init`. None of them loads a numerical library."""

import json
import shlex
from collections.abc import Sequence
from pathlib import Path

from vffcli.cli.streams import show, tell
from vffcli.config import loading
from vffcli.config.schema import json_schema
from vffcli.errors import InputError
from vffcli.store.disk import holds, write_atomically
from vffcli.store.folder import config_file
from vffcli.workflow.running.plan import make_plan


def validate(config: Path, overrides: Sequence[str]) -> None:
    plan = make_plan(loading.read_source(config_file(config), overrides), "run")
    first = plan.runs[0]
    hamiltonian = first.problem.hamiltonian
    size = f"{_count(hamiltonian.qubits, 'qubit')}, {_count(len(hamiltonian.terms), 'term')}"
    if plan.kind != "run":
        size = f"a {plan.kind} of {_count(len(plan.runs), 'point')}; the first has {size}"
    show(f"{config} is valid: {size}; `vff run` does {', '.join(first.stages)}")


def print_schema() -> None:
    show(json.dumps(json_schema(), indent=2))


def list_examples() -> None:
    found = loading.list_examples()
    width = max(len(example.name) for example in found)
    for example in found:
        show(f"{example.name:<{width}}  {example.summary}")
    tell("Write one with: vff init EXAMPLE")


def write_example(name: str, output: Path | None) -> None:
    example = loading.read_example(name)
    path, content = output or Path(f"{example.name}.yaml"), example.text.encode()
    if path.exists() and not holds(path, content):
        raise InputError("this already exists. Name another file with -o.", file=str(path))
    write_atomically(path, content)
    tell(f"wrote {path}; next: vff run {shlex.quote(str(path))}")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
