"""A config as a tree of values, each of which remembers the file and line where it was written.

The tree is built from Python data or from YAML. PyYAML's own constructors guess types (`0011`
becomes 9, `no` becomes False) and keep the last of two equal keys, so only its parser is used. A
scalar stays text until the config field that receives it gives it a type.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from vffcli import limits
from vffcli.errors import InputError
from vffcli.inputs.messages import quoted


class Origin(NamedTuple):
    """Where values came from: a file, a flag or Python code.

    Messages call it `name`, and relative paths in it start at `folder`.
    """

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

    def at(self, key: str) -> Node | None:
        """The entry under a dotted key, if there is one."""
        head, _, rest = key.partition(".")
        child = self.child(head)
        return child.at(rest) if child and rest else child

    def nearest(self, path: Sequence[str]) -> Node:
        """The node at `path`, or else the last one on the way there."""
        # The keys of a sweep or grid have dots of their own.
        for length in range(min(len(path), limits.NESTING), 0, -1):
            if child := self.child(".".join(path[:length])):
                return child.nearest(path[length:])
        return self

    def error(self, reason: str, key: str | None = None) -> InputError:
        return InputError(reason, key, self.origin.name, self.line)


_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("null", "Null", "NULL", "~")
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
_MERGE = "<<"
_TOO_DEEP = f"nested deeper than the limit of {limits.NESTING} levels"
# Room for a stored config that lists the most terms allowed.
_MOST_VALUES = 5 * limits.TERMS


def parse_yaml(text: str, origin: Origin, *, numbered: bool = True) -> Node:
    """The one document in `text`. A blank value is "", and `null` is None."""
    # Text pasted from a web page is indented with no-break spaces.
    text = text.replace("\xa0", " ")
    try:
        return _Composer(yaml.parse(text, Loader=_LOADER), origin, numbered).document()
    except yaml.MarkedYAMLError as error:
        reason, line = _explain(error, text.split("\n"))
        raise InputError(reason, file=origin.name, line=line if numbered else None) from None
    except (yaml.YAMLError, UnicodeError):
        reason = "there is a character that YAML does not allow; save the text as plain UTF-8"
        raise InputError(reason, file=origin.name) from None


def _explain(error: yaml.MarkedYAMLError, lines: list[str]) -> tuple[str, int]:
    """The reason and its line. The line's text is left out, since it might hold a secret."""
    row = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    if lines[row].lstrip(" ").startswith("\t"):
        return "a tab indents this line; YAML is indented with spaces", row + 1
    context = error.context or ""
    start = error.context_mark.line if error.context_mark else row
    if "nesting depth" in str(error.problem):
        return _TOO_DEEP, row + 1
    if "flow" in context or "quoted" in context:
        remedy = "check the brackets, commas and quotes that open on this line"
        row = start
    elif "simple key" in context:
        remedy, row = "write `key: value`, with a space after the colon", start
    else:
        remedy = "check the indentation, and quote any value that has YAML's punctuation in it"
    return f"not valid YAML ({error.problem}); {remedy}", row + 1


class _Composer:
    """Builds nodes from parser events, and refuses as soon as a limit is passed."""

    def __init__(self, events: Iterator[Any], origin: Origin, numbered: bool) -> None:
        self.events, self.origin, self.numbered = events, origin, numbered
        # For each anchor: its node, the number of values in it, and the levels that it spans.
        self.anchors: dict[str, tuple[Node, int, int]] = {}
        self.values = self.aliased = self.deepest = 0

    def document(self) -> Node:
        roots = [
            self._node(next(self.events), ())
            for event in self.events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        roots = [root for root in roots if root.value != ""]
        if len(roots) > 1:
            raise roots[1].error("a second YAML document starts here; keep one in each file")
        return roots[0] if roots else Node("", self.origin)

    def _node(self, event: Any, path: tuple[str, ...]) -> Node:
        node = Node(None, self.origin, event.start_mark.line + 1 if self.numbered else None)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), node, path)
        if event.tag not in _PLAIN_TAGS:
            raise _error_at(
                node, path, f"the YAML tag {quoted(event.tag)} is not supported; remove it"
            )
        values, deepest, self.deepest = self.values, self.deepest, 0
        self._count(node, path, values=1, depth=len(path))
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in _NULLS
            node.value = None if is_null else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            node.value = [self._node(e, (*path, str(k))) for k, e in enumerate(self._until_end())]
        else:
            node.value = self._mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - values, self.deepest - len(path)
        self.deepest = max(self.deepest, deepest)
        return node

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, path: tuple[str, ...]) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        for event in self._until_end():
            line = event.start_mark.line + 1 if self.numbered else None
            if not isinstance(event, yaml.ScalarEvent):
                raise _error_at(Node(None, self.origin, line), path, "a key must be a plain word")
            key = event.value.strip().lower()
            entry = Node(self._node(next(self.events), (*path, key)).value, self.origin, line)
            if key in entries:
                where = f", on line {entries[key].line} and on line {line}" if line else ""
                raise _error_at(entry, (*path, key), f"given twice{where}; keep one")
            entries[key] = entry
        if merge := entries.pop(_MERGE, None):
            for defaults in merge.value if isinstance(merge.value, list) else [merge]:
                if not isinstance(defaults.value, dict):
                    raise _error_at(merge, path, "`<<` takes a mapping, or a list of mappings")
                entries = defaults.value | entries
        return entries

    def _alias(self, anchor: str, node: Node, path: tuple[str, ...]) -> Node:
        """The value that `*anchor` stands for. Its whole size and depth count toward the limits."""
        if anchor not in self.anchors:
            raise _error_at(
                node, path, f"no finished anchor {quoted(anchor)} comes before this alias"
            )
        target, values, height = self.anchors[anchor]
        self.aliased += values
        if self.aliased > limits.ALIASED_VALUES:
            reason = f"aliases expand to more than the limit of {limits.ALIASED_VALUES:,} values"
            raise _error_at(node, path, reason)
        self._count(node, path, values=values, depth=len(path) + height)
        return node.holding(target.value)

    def _count(self, node: Node, path: tuple[str, ...], *, values: int, depth: int) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if depth > limits.NESTING:
            raise _error_at(node, path[:2], _TOO_DEEP)
        if self.values > _MOST_VALUES:
            raise _error_at(node, path[:2], f"more than the limit of {_MOST_VALUES:,} values")


def _error_at(node: Node, path: tuple[str, ...], reason: str) -> InputError:
    return node.error(reason, ".".join(path) or None)
