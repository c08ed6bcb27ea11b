"""Parse JSON and printed Python data, keeping line numbers and repeated keys.

`json` loses both, and `ast.literal_eval` takes neither JSON's words nor NumPy's printouts.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.readers.file_text import CUT_SHORT, is_title
from vffcli.inputs.messages import quoted

_TOKEN = re.compile(
    r"""[^\S\n]*+(?:(?P<newline>\n)|(?P<mark>[\[\]{}(),:])"""
    r"""|(?P<string>"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+'|[“‘][^”’\n]*+[”’])"""
    r"""|(?P<bare>[^\[\]{}(),:"'\n]++)|(?P<stray>.)|\Z)"""
)
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
# The classes whose printouts, or the calls that make them, are read.
CALLS = (
    r"SparsePauliOp(?:\.from_(?:sparse_)?list)?|PauliSumOp|FermionicOp"
    r"|(?:ffsim\.)?FermionOperator(?:\.from_dict)?(?!\s*+:)"  # With a colon, it is a title.
)
# Names that wrap data without changing its value, as in `array([…])`.
_WRAPPER = re.compile(
    rf"(np\.|numpy\.)?(array|str_|(float|complex|int)[0-9]*)|{CALLS}|PauliList|Pauli", re.IGNORECASE
)
_KEYWORD = re.compile(r"([^\W\d][\w ]*+)= *+(.*)")


class LiteralValue(NamedTuple):
    """A scalar's text, or the entries of a list or mapping. A mapping's entries have keys."""

    line: int
    text: str | None = None
    entries: tuple[LiteralValue, ...] = ()
    key: str | None = None
    tuple_key: LiteralValue | None = None  # Where the key is a tuple, `key` is empty.

    @property
    def is_mapping(self) -> bool:
        return bool(self.entries) and self.entries[0].key is not None

    @property
    def flat(self) -> str:
        """All its scalars, joined by spaces."""
        return self.text if self.text is not None else " ".join(e.flat for e in self.entries)


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def parse_literals(text: str) -> tuple[LiteralValue, ...]:
    """The top-level values in the text. One that follows a name or a title has that as its key."""
    parser = _Parser(_tokens(text))
    values: list[LiteralValue] = []
    while not values or parser.token.kind != "end":
        value = parser.argument(depth=0)
        is_named = parser.token.kind == ":"
        if value.text and value.key is None and (is_named or is_title(value.text)):
            if is_named:
                parser.advance()
            value = parser.argument(depth=0)._replace(key=value.text, line=value.line)
        elif values and value.text is not None and value.key is None:
            reason = f"expected the end of the file, got {quoted(value.text)}"
            raise InputError(reason, line=value.line)
        values.append(value)
    return tuple(values)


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

    def value(self, depth: int) -> LiteralValue:
        if depth > limits.NESTING:
            reason = f"brackets are nested deeper than the limit of {limits.NESTING}"
            raise InputError(reason, line=self.token.line)
        if self.token.kind in ("string", "bare"):
            token = self.advance()
            wraps = token.kind == "bare" and self.token.kind in _CLOSERS
            if not (wraps and _WRAPPER.fullmatch(token.text)):
                return LiteralValue(token.line, token.text)
        if self.token.kind not in _CLOSERS:
            raise self.unexpected("a value")
        opener = self.advance()
        closer = _CLOSERS[opener.kind]
        entries, has_comma, opener_follows = [], False, self.token.kind == "("
        while self.token.kind != closer:
            entry = self.entry(depth + 1) if closer == "}" else self.argument(depth + 1)
            entries += [] if (entry.key, closer) == ("dtype", ")") else [entry]
            if has_comma := self.token.kind == ",":
                self.advance()
            elif self.token.kind != closer:
                raise self.unexpected(f"',' or '{closer}'")
        self.advance()
        # Brackets around one value only group it, unless a comma makes a tuple of a tuple. In a
        # key, ffsim and qiskit-fermions leave that comma out.
        is_tuple = opener_follows and (has_comma or self.token.kind == ":")
        if closer == ")" and len(entries) == 1 and not is_tuple:
            return entries[0]
        if entries and entries[0].key is None and entries[-1].key is not None:
            # A call such as SparsePauliOp([…], coeffs=[…]) names all but its first argument.
            entries[0] = entries[0]._replace(key="terms")
        return LiteralValue(opener.line, entries=tuple(entries))

    def argument(self, depth: int) -> LiteralValue:
        """A value, perhaps after `name=`."""
        token = self.token
        if token.kind != "bare" or not (named := _KEYWORD.fullmatch(token.text)):
            return self.value(depth)
        if named[2]:
            self.token = token._replace(text=named[2])
        else:
            self.advance()
        return self.value(depth)._replace(key=named[1].strip(), line=token.line)

    def entry(self, depth: int) -> LiteralValue:
        if self.token.kind not in ("string", "bare", "("):
            raise self.unexpected("a key in quotes, such as a Pauli label")
        key = self.value(depth)
        if self.token.kind != ":":
            raise self.unexpected(f"':' after {quoted(key.flat)} (numbers take a decimal point)")
        self.advance()
        value, tuple_key = self.value(depth), key if key.text is None else None
        return LiteralValue(key.line, value.text, value.entries, key.text or "", tuple_key)
