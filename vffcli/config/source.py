"""A config as it was written, before any check."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vffcli import limits
from vffcli.errors import InputError
from vffcli.inputs.tree import Node

# Setting one key of such a pair on top of a config replaces the other.
_PAIRS = [("threshold", "target"), ("terms", "file"), ("noise", "device"), ("steps", "times")]
_EIGENSTATE_KEYS = ("eigenstate", "ones", "of")
_RIVALS = dict(_PAIRS) | {second: first for first, second in _PAIRS}
_SAMPLING_KEYS = ("shots", "max_shots", "noise", "device", "mode", "instance")


@dataclass(frozen=True, eq=False)
class Source:
    """A config's values, each with the file and line, or the flag, that it came from."""

    root: Node

    def with_values(self, values: Mapping[str, Any]) -> Source:
        """A copy with these dotted keys set. None removes a key.

        A key replaces those that it rules out, as `target` does `threshold`.
        """
        root = self.root
        nodes = {key.lower(): Node.of(value, root.origin) for key, value in values.items()}
        for key, node in nodes.items():
            if key.count(".") > limits.NESTING or not all(key.split(".")):
                raise node.error("this is not a dotted key, such as evolution.dt", key)
            for displaced in _displaced(key, node):
                root = _assign(root, displaced.split("."), node.holding(None), key)
        for key, node in nodes.items():
            root = _assign(root, key.split("."), node, key)
        return Source(root)

    def with_node(self, key: str, node: Node) -> Source:
        """A copy that differs in this one key only."""
        return Source(_assign(self.root, key.split("."), node, key))

    def node(self, key: str) -> Node:
        """Where `key` is written, or else the nearest section that would hold it."""
        return self.root.nearest(key.split("."))

    def locate(self, error: InputError) -> InputError:
        """Add the file and line to an error that has only a key."""
        if error.file:
            return error
        return self.node(error.key or "").error(error.reason, error.key)


def _assign(parent: Node, path: list[str], node: Node, key: str) -> Node:
    """A copy of `parent` with `node` at this path. A node that holds None removes the key."""
    head, *rest = path
    if isinstance(parent.value, list):
        if parent.child(head) is None:
            reason = f"this list has {len(parent.value)} entries; name one by its index, from 0"
            raise node.error(reason, key)
        items = list(parent.value)
        items[int(head)] = _assign(items[int(head)], rest, node, key) if rest else node
        return parent.holding(items)

    if node.value is None and not isinstance(parent.value, dict):
        return parent
    entries: dict[str, Node] = dict(parent.value) if isinstance(parent.value, dict) else {}
    if head == "grid" and rest:
        # The keys of a grid have dots of their own.
        rest = [".".join(rest)]
    if not rest and node.value is None:
        entries.pop(head, None)
        return parent.holding(entries)
    if node.value is None and head not in entries:
        return parent
    if rest:
        child = entries.get(head, node.holding({}))
        if head in ("model", "backend", "noise") and isinstance(child.value, str) and child.value:
            child = child.holding({"kind": child})
        node = _assign(child, rest, node, key)
    return parent.holding(entries | {head: node})


def _displaced(key: str, node: Node) -> list[str]:
    """The keys that lose their meaning when `key` is set."""
    if node.value is None or key.startswith(("grid.", "sweep.")):
        return []
    if f".{key}".endswith(".backend.kind"):
        names = _SAMPLING_KEYS if str(node.value).lower() == "exact" else ("representation",)
        return [key.removesuffix("kind") + name for name in names]
    path = key.split(".")
    if path[0] == "initial_state" and len(path) == 2:
        rivals = _EIGENSTATE_KEYS if path[1] == "file" else ("file",)
        return [f"initial_state.{name}" for name in rivals]
    return [".".join([*path[:k], _RIVALS[name]]) for k, name in enumerate(path) if name in _RIVALS]
