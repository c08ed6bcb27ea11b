"""A config as it was written, before any check."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vffcli import limits
from vffcli.errors import InputError
from vffcli.inputs.tree import Node

# Setting one key of such a pair on top of a config replaces the other.
_PAIRS = [("threshold", "target"), ("terms", "file"), ("noise", "device"), ("sweep", "grid")]
_RIVALS = dict(_PAIRS) | {second: first for first, second in _PAIRS}
_SAMPLING_KEYS = ("shots", "max_shots", "noise", "device", "mode", "instance")


@dataclass(frozen=True, eq=False)
class Source:
    """A config's values, each with the file and line, or the flag, that it came from."""

    root: Node

    def with_values(self, values: Mapping[str, Any]) -> Source:
        """A copy with these dotted keys set. None removes a key."""
        root = self.root
        for key, value in values.items():
            path = key.lower().split(".")
            node = Node.of(value, self.root.origin)
            if len(path) > limits.NESTING or not all(path):
                raise node.error("this is not a dotted key, such as evolution.dt", key)
            root = _assign(root, path, node, key)
        return Source(root)

    def node(self, key: str) -> Node:
        """Where `key` is written, or else the nearest section that would hold it."""
        return self.root.nearest(key.split("."))

    def locate(self, error: InputError) -> InputError:
        """Add the file and line to an error that has only a key."""
        if error.file:
            return error
        return self.node(error.key or "").error(error.reason, error.key)


def _assign(parent: Node, path: list[str], node: Node, key: str) -> Node:
    head, *rest = path
    if isinstance(parent.value, list):
        if parent.child(head) is None:
            reason = f"this list has {len(parent.value)} entries; name one by its index, from 0"
            raise node.error(reason, key)
        items = list(parent.value)
        items[int(head)] = _assign(items[int(head)], rest, node, key) if rest else node
        return parent.holding(items)

    entries: dict[str, Node] = dict(parent.value) if isinstance(parent.value, dict) else {}
    if head == "grid" and rest:
        # The keys of a grid have dots of their own.
        rest = [".".join(rest)]
    if not rest and node.value is None:
        entries.pop(head, None)
        return parent.holding(entries)
    if node.value is None and head not in entries:
        return parent
    for displaced in _displaced(head, node):
        if displaced in entries and entries[displaced].origin != node.origin:
            del entries[displaced]
    if rest:
        child = entries.get(head, node.holding({}))
        if head in ("model", "backend", "noise") and isinstance(child.value, str) and child.value:
            child = child.holding({"kind": child})
        node = _assign(child, rest, node, key)
    return parent.holding(entries | {head: node})


def _displaced(key: str, node: Node) -> tuple[str, ...]:
    """The keys that lose their meaning when `key` is set."""
    if key == "kind":
        return _SAMPLING_KEYS if str(node.value).lower() == "exact" else ("representation",)
    return (_RIVALS[key],) if key in _RIVALS else ()
