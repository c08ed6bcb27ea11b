"""Reading a config from a file or a mapping, and the examples that ship with the package."""

import re
from collections.abc import Mapping, Sequence
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from vffcli import limits
from vffcli.config.expansion import expand
from vffcli.config.problem import Problem
from vffcli.config.resolution import resolve
from vffcli.config.source import Source
from vffcli.errors import InputError
from vffcli.hamiltonians.labels import refuse_too_many_labels
from vffcli.inputs.circuit_files import is_circuit
from vffcli.inputs.messages import quoted, suggest
from vffcli.inputs.text import decode, from_system, read_bytes
from vffcli.inputs.tree import Node, Origin, parse_yaml

__all__ = ["Source", "problem_from", "read_source", "resolve", "source_from_mapping"]


def read_source(path: str | PathLike[str], overrides: Sequence[str] = ()) -> Source:
    """Read a config file, and apply `--set KEY=VALUE` overrides in order."""
    path = Path(path)
    content = read_bytes(path, limit=limits.CONFIG_BYTES)
    what, kind = ("a circuit", "circuit") if is_circuit(content) else ("a file of terms", "pauli")
    advice = f"For {what}, write a config with `model: {{kind: {kind}, file: {path.name}}}`"
    try:
        text = decode(content, file=str(path))
        _check_term_count(text, str(path))
        root = parse_yaml(text, Origin(str(path), path.absolute().parent))
    except InputError as error:
        if path.suffix.lower() in (".yaml", ".yml"):
            raise
        reason = f"{advice}. As a config, it cannot be read: {error.reason}"
        raise InputError(reason, error.key, error.file, error.line) from None
    if not isinstance(root.value, dict):
        raise root.error(
            "a config is a YAML mapping with at least a model, such as `model: {kind: hubbard}`; "
            f"`vff init` lists examples. {advice}"
        )
    source = Source(root)
    if root.value.get("name", root.holding(None)).value is None:
        stem = from_system(path.stem)[: limits.NAME_LENGTH]
        stem = "".join(c if c.isprintable() else "_" for c in stem)
        source = source.with_values({"name": stem.strip() or None})
    return _overridden(source, overrides)


def source_for_hamiltonian(
    path: Path, overrides: Sequence[str] = (), kind: str = "pauli"
) -> Source:
    """The config that has nothing but this model file, and the overrides."""
    model = {"kind": kind, "file": str(path)}
    return _overridden(source_from_mapping({"model": model}), overrides)


def _overridden(source: Source, overrides: Sequence[str]) -> Source:
    flagged: dict[str, Node] = {}
    for key, node in map(_parse_override, overrides):
        # A repeated key moves to the end, so that it wins over every flag before it.
        flagged.pop(key, None)
        flagged[key] = node
    source = source.with_values(flagged)
    _check_not_varied(flagged, source)
    return source


def source_from_mapping(mapping: Mapping[str, Any], *, base: Path | None = None) -> Source:
    """A config given as Python data. Its paths start at `base`, or the working directory."""
    return Source(Node.of(mapping, Origin(None, (base or Path()).absolute())))


def problem_from(mapping: Mapping[str, Any]) -> Problem:
    """Check a config given as Python data."""
    return resolve(source_from_mapping(mapping))


def _check_term_count(text: str, file: str) -> None:
    """Count the first list of terms, up to the next line that is not indented."""
    if terms := re.search(r"\bterms[\"']?:(.*+(?:\n(?![A-Za-z]).*+)*+)", text):
        try:
            refuse_too_many_labels(re.sub("#.*", "", terms[1]))
        except InputError as error:
            line = text.count("\n", 0, terms.start()) + (error.line or 1)
            raise InputError(error.reason, "model.terms", file, line) from None


def _parse_override(override: str) -> tuple[str, Node]:
    key, equals, text = (part.strip() for part in from_system(override).partition("="))
    key = key.lower()
    if not (key and equals):
        raise InputError("write KEY=VALUE, as in --set evolution.dt=0.05", file="--set")
    origin = Origin("--set", Path.cwd())
    if key in ("name", "initial_state") and not text.startswith(("{", '"', "'", "null")):
        # As YAML, the name `[red]` would be a list, and so would the state `-`.
        return key, Node(text, origin)
    try:
        return key, parse_yaml(text, origin, numbered=False)
    except InputError as error:
        raise InputError(error.reason, key, origin.name) from None


def _check_not_varied(flagged: dict[str, Node], source: Source) -> None:
    """Refuse a flag that no point would see."""
    for first in expand(source)[:1] if flagged else []:
        for key, node in flagged.items():
            if key in first and node.value is not None:
                raise node.error(
                    "the sweep or grid sets this key at every point; change its list, or switch "
                    "it off with --set sweep=null or --set grid=null",
                    key,
                )


class Example(NamedTuple):
    """A config that needs no other file. Its first line is a comment that sums it up."""

    name: str
    text: str

    @property
    def summary(self) -> str:
        return self.text.partition("\n")[0].removeprefix("# ")


def list_examples() -> list[Example]:
    """All of them, by name."""
    return sorted(
        Example(file.name.removesuffix(".yaml"), file.read_text(encoding="utf-8"))
        for file in (resources.files("vffcli") / "examples").iterdir()
        if file.name.endswith(".yaml")
    )


def read_example(name: str) -> Example:
    examples = {example.name: example for example in list_examples()}
    wanted = name.lower().removesuffix(".yaml")
    if wanted not in examples:
        raise InputError(f"there is no example {quoted(name)}; {suggest(wanted, examples)}")
    return examples[wanted]
