"""JSON and printed Python data, with line numbers and repeated keys kept.

`json` loses both, and `ast.literal_eval` takes neither JSON's words nor NumPy's printouts.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.readers.layout import CUT_SHORT
from vffcli.inputs.messages import quoted

_TOKEN = re.compile(
    r"""[^\S\n]*+(?:(?P<newline>\n)|(?P<mark>[\[\]{}(),:])"""
    r"""|(?P<string>"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+'|[“‘][^”’\n]*+[”’])"""
    r"""|(?P<bare>[^\[\]{}(),:"'\n]++)|(?P<stray>.)|\Z)"""
)
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
# Names that wrap data without changing its value, as in `coeffs=array([…])`.
_WRAPPER = re.compile(
    r"(\w+ *= *)?((np\.|numpy\.)?(array|str_|(float|complex|int)[0-9]*)"
    r"|SparsePauliOp(\.from_list)?|PauliList|Pauli)?",
    re.IGNORECASE,
)


class Item(NamedTuple):
    """A scalar's text, or the entries of a list or mapping. A mapping's entries have keys."""

    line: int
    text: str | None = None
    entries: tuple[Item, ...] = ()
    key: str | None = None


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def parse_literal(text: str) -> Item:
    parser = _Parser(_tokens(text))
    item = parser.value(depth=0)
    if parser.token.kind != "end":
        raise parser.unexpected("the end of the file")
    return item


def _tokens(text: str) -> Iterator[_Token]:
    line = last = 1
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup
        if kind == "newline":
            line += 1
        elif kind:
            word, last = match[kind].strip(), line
            if kind == "stray":
                raise InputError("a quote is never closed; is the file cut short?", line=line)
            if kind == "bare" and ("..." in word or "…" in word):
                raise InputError(CUT_SHORT, line=line)
            word = word[1:-1] if kind == "string" else word
            yield _Token(word if kind == "mark" else kind, word, line)
    yield _Token("end", "", last)


class _Parser:
    def __init__(self, tokens: Iterator[_Token]) -> None:
        self.tokens = tokens
        self.token = next(tokens)

    def advance(self) -> _Token:
        token, self.token = self.token, next(self.tokens, self.token)
        return token

    def unexpected(self, expected: str) -> InputError:
        ended = self.token.kind == "end"
        got = "the end of the file; is it cut short?" if ended else quoted(self.token.text)
        return InputError(f"expected {expected}, got {got}", line=self.token.line)

    def value(self, depth: int) -> Item:
        if depth > limits.NESTING:
            reason = f"brackets are nested deeper than the limit of {limits.NESTING}"
            raise InputError(reason, line=self.token.line)
        if self.token.kind in ("string", "bare"):
            token = self.advance()
            wraps = token.kind == "bare" and self.token.kind in _CLOSERS
            if not (wraps and _WRAPPER.fullmatch(token.text)):
                return Item(token.line, token.text)
        if self.token.kind not in _CLOSERS:
            raise self.unexpected("a value")
        opener = self.advance()
        closer = _CLOSERS[opener.kind]
        entries = []
        while self.token.kind != closer:
            entries.append(self.entry(depth + 1) if closer == "}" else self.value(depth + 1))
            if self.token.kind == ",":
                self.advance()
            elif self.token.kind != closer:
                raise self.unexpected(f"',' or '{closer}'")
        self.advance()
        if closer == ")" and len(entries) == 1:
            return entries[0]
        return Item(opener.line, entries=tuple(entries))

    def entry(self, depth: int) -> Item:
        if self.token.kind not in ("string", "bare"):
            raise self.unexpected("a key in quotes, such as a Pauli label")
        key = self.advance()
        if self.token.kind != ":":
            raise self.unexpected(f"':' after {quoted(key.text)} (numbers take a decimal point)")
        self.advance()
        return self.value(depth)._replace(key=key.text, line=key.line)
