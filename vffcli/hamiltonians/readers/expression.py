"""Parse sums of terms, as people type them and as many libraries print them.

OpenFermion, PennyLane, Cirq, Tequila, Qulacs and CUDA-Q all fit this grammar:

sum     = product, then (+ or − or a new line) product, …
product = factor, then (* or @ or a space) factor, …
factor  = number | [X0 Y1] | X(0) | X(q(0)) | PauliX(wires=[0]) | X0 Y1 | XIZ | ( sum )

A fermionic term has [2^ 0], +_2 -_0 or a⁺(2) a(0) in place of the Paulis.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.readers.file_text import NAME, FileText
from vffcli.hamiltonians.readers.listing import Listing, Reading, find_starts, split_terms
from vffcli.inputs.messages import quoted
from vffcli.inputs.numbers import UNSIGNED, parse_complex

# Text that a sum has and a table does not: a bracket or * after a number, or a joining sign.
_SUM_MARKS = re.compile(
    r"[0-9.j)] *+\[|[IXYZy]\(|[0-9.j)] *+\* *+(?:[(IXYZ]|a[⁺(])|[IXYZ0-9\]] *+\+ *+$"
    rf"|[IXYZ][0-9]*+ *+[-+] *+(?:{UNSIGNED} *+[XYZ]|{UNSIGNED} ++I|[IXYZ])",
    re.IGNORECASE | re.MULTILINE,
)
_PAIR = rf"\(([+-]?{UNSIGNED}),([+-]?{UNSIGNED})\)"
_NUMBER = rf"(?:[+-]?{UNSIGNED}|{_PAIR})"
# Qulacs writes `X 0` with a space, (re,im) for a complex number, and no label for the identity.
_QULACS = re.compile(
    rf"\s*+(?:{_NUMBER} ++\+ ++)*+{_NUMBER}(?: ++[IXYZ] [0-9]++)++ *+(?:\+|$)", re.I | re.MULTILINE
)
# The first releases of CUDA-Q have such pairs too, before labels such as X0I1.
_CUDAQ_PAIR = re.compile(rf"\s*+{_PAIR} ++[IXYZ]0", re.IGNORECASE)
# Tequila and CUDA-Q print a constant with no label, which may then end the file.
_LAST_CONSTANT = re.compile(r"(?:(?<=\))[+-][0-9]++\.[0-9]{4}|\+ \([^()]++(?<=i)\))(?=\s*+\Z)")
# A small i right after a number is the imaginary unit, unless it starts a label such as ixz or i0.
_IMAGINARY_UNIT = r"(?:j|(?-i:i(?![a-z0-9_]|\([0-9])))"
_COMPLEX = rf"\( *[+-]?{UNSIGNED}(?: *[+-] *{UNSIGNED}[ij]|{_IMAGINARY_UNIT}) *\)"
# The label of an I that stands alone. SymPy and Mathematica write the imaginary unit so.
_LONE_I = "i"
_TOKEN = re.compile(
    r"[^\S\n]*+(?:(?P<newline>\n)"
    rf"|(?:np\.(?:float|complex)[0-9]+(?=\())?(?P<number>{_COMPLEX}|{UNSIGNED}{_IMAGINARY_UNIT}?)"
    r"|np\.float[0-9]+\((?P<wrapped>[^()\n]*)\)"
    r"|\[(?P<bracket>[^\[\]\n]*+)\]"
    r"|(?P<ladder>(?:(?:[+-]_[0-9]++|a⁺?\([0-9]++\)) *+)++|\( *+\))"
    # The usual product as one token, which is several times faster than factor by factor.
    r"|(?P<string>[XYZ]\([0-9]++\)(?: @ [XYZ]\([0-9]++\))*+)"
    r"|(?P<gate>(?:qml\.)?(?:Pauli)?[XYZ]|(?:qml\.)?I(?:dentity)?)\("
    r"(?P<wires>q\([^()\n]*+\)|[^()\n]*+)\)"
    r"|(?P<word>(?:[IXYZ][IXYZ0-9_]*+(?![\w(]) *+)++)"
    r"|(?P<mark>[-+*@()])"
    r"|(?P<other>\S++)|\Z)",
    re.IGNORECASE,
)
_WIRES = re.compile(r"(?:wires *= *|q(?=\())?[\[(]?([0-9, ]*)[\])]?", re.IGNORECASE)


class _Token(NamedTuple):
    """Its `kind` is a mark such as + or (, "end", or "factor" for a number or an operator."""

    kind: str
    line: int
    label: str | None = None
    coefficient: complex = 1


class _Join(NamedTuple):
    """What stands between two terms of the outermost sum."""

    term: int  # The place in the sum of the term after it.
    sign: str  # The first + or −, if there is one.
    place: str  # Of that sign: "within" a line, at the "end" of one, or at the "start" of the next.
    after_blank: bool


def recognise(file: FileText) -> bool:
    return is_sum(file.body)


def is_sum(text: str) -> bool:
    return bool(_SUM_MARKS.search(text) or _QULACS.match(text) or _CUDAQ_PAIR.match(text))


def read(file: FileText) -> Reading:
    body = re.sub(rf"(?i)\A(\s*+){NAME.pattern}", r"\1", file.body)
    body = _LAST_CONSTANT.sub(r"\g<0> I", body)
    if _QULACS.match(body) or _CUDAQ_PAIR.match(body):
        body = re.sub(_PAIR, r"(\1+\2j)", body).replace("+-", "-")
        body = re.sub(r"(?<=[IXYZixyz]) (?=[0-9])", "", body)
        body = re.sub(rf"(?m)(\+ ++(?:[+-]?{UNSIGNED}|{_COMPLEX})) *+$", r"\1 I", body)
    parser = _Parser(_tokens(body))
    terms = parser.sum(depth=0)
    if parser.token.kind != "end":
        raise parser.error("this ')' closes nothing; remove it")
    whole = Listing(terms, file.title_data)
    return split_terms(terms, _starts(terms, parser), whole, "join the two with a +")


def _starts(terms: list[WrittenTerm], parser: "_Parser") -> set[int]:
    """The indices of the terms that begin another printout in the same file.

    A library joins all terms of a sum in one style, such as a + at the end of each line. A line
    that is not joined to the one before in that style begins another sum.
    """
    joins = parser.joins
    styles = {join.place for join in joins if join.sign == "+" or join.place != "start"}
    styles |= {"in brackets"} if parser.has_inner_sum else set()
    loose = [join for join in joins if join.place == "start" and join.sign != "+"]
    sure = {join.term for join in loose if "end" in styles or (styles and not join.sign)}
    if not loose:
        return sure
    # A minus that starts a line may join it on, or belong to the first term of another sum.
    gaps = {join.term for join in loose if join.after_blank or "within" in styles}
    if sure:
        return sure | (gaps if find_starts(terms, gaps | sure) else set())
    return find_starts(terms, gaps)


def _tokens(body: str) -> Iterator[_Token]:
    line = last = 1
    for match in _TOKEN.finditer(body):
        if match["newline"]:
            line += 1
        elif match.lastgroup:
            try:
                yield _token(match, last := line)
            except ValueError as error:
                raise InputError(str(error), line=line) from None
    yield _Token("end", last)


def _token(match: re.Match[str], line: int) -> _Token:
    kind, text = match.lastgroup, match[match.lastgroup or 0]
    if kind == "mark":
        return _Token(text, line)
    if kind in ("number", "wrapped"):
        return _Token("factor", line, coefficient=parse_complex(text.replace("I", "i")))
    if kind == "word" and text.strip().upper() == "I":
        return _Token("factor", line, label=_LONE_I)
    if kind in ("bracket", "word"):
        return _Token("factor", line, label=text.strip())
    if kind == "ladder":
        label = re.sub(r"(?i)a(⁺?)\((\d+)\)", lambda a: f" {'+' if a[1] else '-'}_{a[2]}", text)
        return _Token("factor", line, label=label.strip("() "))
    if kind == "string":
        return _Token("factor", line, label=text.replace("(", "").replace(")", ""))
    if kind == "wires":
        return _Token("factor", line, label=_gate_label(match["gate"], text))
    if text.startswith(","):
        raise ValueError(
            "unexpected comma; write numbers with a decimal point, and join terms by +"
        )
    raise ValueError(f"{quoted(text)} is neither a finite number nor a Pauli operator")


def _gate_label(gate: str, wires: str) -> str:
    axis = gate[-1].upper() if not gate.lower().endswith("identity") else "I"
    listed = _WIRES.fullmatch(wires.strip())
    qubits = listed[1].replace(",", " ").split() if listed else []
    if not listed or (axis != "I" and len(qubits) != 1):
        raise ValueError(
            f"{quoted(wires)} is not a qubit's number; number the qubits from 0, with PennyLane's "
            "map_wires or Cirq's with_qubits and LineQubit"
        )
    return " ".join(axis + qubit for qubit in qubits)


class _Parser:
    """Recursive descent over the grammar above. `joins` records how the outer terms were joined."""

    def __init__(self, tokens: Iterator[_Token]) -> None:
        self.tokens = tokens
        self.token = self.previous = next(tokens)
        self.joins: list[_Join] = []
        self.has_inner_sum = False

    def error(self, reason: str) -> InputError:
        return InputError(reason, line=self.token.line)

    def advance(self) -> _Token:
        self.previous, self.token = self.token, next(self.tokens, self.token)
        return self.previous

    def sum(self, depth: int) -> list[WrittenTerm]:
        if depth > limits.NESTING:
            raise self.error(f"brackets are nested deeper than the limit of {limits.NESTING}")
        terms = self.product(depth)
        while self.token.kind not in (")", "end"):
            before, first = self.previous, self.token
            sign = first.kind if first.kind in ("+", "-") else ""
            index = len(terms)
            terms += self.product(depth)
            self.has_inner_sum |= depth > 0
            if depth == 0:
                ends = "end" if (terms[index].line or 0) > first.line else "within"
                place = "start" if first.line > before.line else ends
                self.joins.append(_Join(index, sign, place, first.line > before.line + 1))
        return terms

    def product(self, depth: int) -> list[WrittenTerm]:
        """The terms of one product. At most one of its factors is itself a sum."""
        coefficient: complex = 1
        labels: list[str] = []
        inner = None
        line = self.token.line
        while True:
            coefficient *= self.sign()
            line = line if labels else self.token.line
            factor = self.factor(depth)
            if len(factor) == 1:
                coefficient *= factor[0].coefficient
                labels += [factor[0].label] if factor[0].label else []
            elif inner:
                raise self.error("this is a product of sums; expand it, as with qml.simplify")
            else:
                inner = factor
            if not self.continues(has_operator=bool(labels or inner)):
                break
        return [
            WrittenTerm(self.joined([*labels, t.label]), coefficient * t.coefficient, t.line)
            for t in inner or [WrittenTerm("", 1, line)]
        ]

    def sign(self) -> int:
        sign = 1
        while self.token.kind in ("+", "-"):
            sign *= -1 if self.advance().kind == "-" else 1
        return sign

    def factor(self, depth: int) -> list[WrittenTerm]:
        if self.token.kind == "end":
            raise self.error(f"a term should follow '{self.previous.kind}'; is the file cut short?")
        token = self.advance()
        if token.kind == "factor":
            label = "" if token.label is None else token.label or "I"
            return [WrittenTerm(label, token.coefficient, token.line)]
        if token.kind != "(":
            raise InputError(f"expected a term, got '{token.kind}'", line=token.line)
        terms = self.sum(depth + 1)
        if self.advance().kind != ")":
            raise InputError("this '(' is never closed; is the file cut short?", line=token.line)
        return terms

    def continues(self, *, has_operator: bool) -> bool:
        """Whether another factor of the same product follows."""
        token = self.token
        if token.kind in ("*", "@"):
            self.advance()
            return True
        if token.kind == "end" and not has_operator:
            raise self.error(
                "a number ends the file, which may be cut short; if the number is a constant, "
                "give it a label, I"
            )
        if token.kind not in ("factor", "("):
            return False
        if token.line > self.previous.line:
            if has_operator:
                return False
        elif token.label is not None or (token.kind == "(" and not has_operator):
            return True
        raise self.error("expected + or - between terms, each a coefficient and then its Paulis")

    def joined(self, labels: list[str]) -> str:
        """The label of a product of operators."""
        labels = [label for label in labels if label]
        if len(labels) > limits.QUBITS:
            raise self.error(f"a term has more factors than the limit of {limits.QUBITS} qubits")
        if len(labels) > 1:
            if _LONE_I in labels:
                raise InputError(
                    "an I that multiplies other operators may be the imaginary unit or the "
                    "identity; write the former as 1j, and leave the latter out",
                    line=self.previous.line,
                )
            labels = [label for label in labels if label.upper() != "I"] or ["I"]
            if not all(label[-1].isdigit() or label == "I" for label in labels):
                reason = "dense labels cannot be multiplied; write each term as one label"
                raise InputError(reason, line=self.previous.line)
        return " ".join(labels)
