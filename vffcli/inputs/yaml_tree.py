"""YAML read as text with line numbers.

PyYAML's own constructors guess types (`0011` becomes 9, `no` becomes False) and keep the last of
two equal keys. Here a scalar stays text until the field that it lands in gives it a type.
"""

from collections.abc import Iterator
from typing import Any

import yaml

from vffcli import limits
from vffcli.errors import InputError
from vffcli.inputs.messages import quoted
from vffcli.inputs.tree import Node, Origin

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
        mend = "check the brackets, commas and quotes that open on this line"
        row = start
    elif "simple key" in context:
        mend, row = "write `key: value`, with a space after the colon", start
    else:
        mend = "check the indentation, and quote any value that has YAML's punctuation in it"
    return f"not valid YAML ({error.problem}); {mend}", row + 1


class _Composer:
    """Builds nodes from parser events, and refuses as soon as a limit is passed."""

    def __init__(self, events: Iterator[Any], origin: Origin, numbered: bool) -> None:
        self.events, self.origin, self.numbered = events, origin, numbered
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
            raise _at(node, path, f"the YAML tag {quoted(event.tag)} is not supported; remove it")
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
                raise _at(Node(None, self.origin, line), path, "a key must be a plain word")
            key = event.value.strip().lower()
            entry = Node(self._node(next(self.events), (*path, key)).value, self.origin, line)
            if key in entries:
                where = f", on line {entries[key].line} and on line {line}" if line else ""
                raise _at(entry, (*path, key), f"given twice{where}; keep one")
            entries[key] = entry
        if merge := entries.pop(_MERGE, None):
            for defaults in merge.value if isinstance(merge.value, list) else [merge]:
                if not isinstance(defaults.value, dict):
                    raise _at(merge, path, "`<<` takes a mapping, or a list of mappings")
                entries = defaults.value | entries
        return entries

    def _alias(self, anchor: str, node: Node, path: tuple[str, ...]) -> Node:
        if anchor not in self.anchors:
            raise _at(node, path, f"no finished anchor {quoted(anchor)} comes before this alias")
        target, values, height = self.anchors[anchor]
        self.aliased += values
        if self.aliased > limits.ALIASED_VALUES:
            reason = f"aliases expand to more than the limit of {limits.ALIASED_VALUES:,} values"
            raise _at(node, path, reason)
        self._count(node, path, values=values, depth=len(path) + height)
        return node.holding(target.value)

    def _count(self, node: Node, path: tuple[str, ...], *, values: int, depth: int) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if depth > limits.NESTING:
            raise _at(node, path[:2], _TOO_DEEP)
        if self.values > _MOST_VALUES:
            raise _at(node, path[:2], f"more than the limit of {_MOST_VALUES:,} values")


def _at(node: Node, path: tuple[str, ...], reason: str) -> InputError:
    return node.error(reason, ".".join(path) or None)
