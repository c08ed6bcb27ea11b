"""Config values that remember where they were written."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from vffcli import limits
from vffcli.errors import InputError


class Origin(NamedTuple):
    """A file, a flag or Python code: its name in messages, and where its paths start."""

    name: str | None
    folder: Path


@dataclass(slots=True)
class Node:
    """A scalar, a list of nodes or a dict of nodes. Trees share nodes, so none is ever changed."""

    value: Any
    origin: Origin
    line: int | None = None

    @classmethod
    def of(cls, value: Any, origin: Origin, depth: int = 0) -> Node:
        """Wrap Python data. Keys lose their case, as they do in a file."""
        if depth > limits.NESTING:
            raise InputError(f"the config is nested more than {limits.NESTING} levels deep")
        if isinstance(value, Node):
            return value
        if hasattr(value, "model_dump"):
            value = value.model_dump()
        elif hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            value = {str(k).lower(): cls.of(v, origin, depth + 1) for k, v in value.items()}
        elif isinstance(value, list | tuple | range):
            value = [cls.of(item, origin, depth + 1) for item in value]
        elif isinstance(value, os.PathLike):
            value = os.fspath(value)
        return cls(value, origin)

    def holding(self, value: Any) -> Node:
        """Another value, written in the same place."""
        return Node(value, self.origin, self.line)

    def plain(self) -> Any:
        """The value as ordinary dicts, lists and scalars."""
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.plain() for node in self.value]
        return self.value

    def child(self, part: str) -> Node | None:
        """The entry under a key, or under an index counted from 0."""
        if isinstance(self.value, dict):
            return self.value.get(part)
        if isinstance(self.value, list) and part.isdecimal() and len(part) < 10:
            return self.value[int(part)] if int(part) < len(self.value) else None
        return None

    def nearest(self, path: Sequence[str]) -> Node:
        """The node at `path`, or else the last one on the way there."""
        # The keys of a sweep or grid have dots of their own.
        for length in range(min(len(path), limits.NESTING), 0, -1):
            if child := self.child(".".join(path[:length])):
                return child.nearest(path[length:])
        return self

    def error(self, reason: str, key: str | None = None) -> InputError:
        return InputError(reason, key, self.origin.name, self.line)
