"""Parse Pauli labels.

A sparse label names its qubits, as in `X0 Z2`. A dense one has a letter for every qubit, as in
`ZIX`, and needs a `QubitOrder` to say which end is qubit 0.
"""

import re
from itertools import islice
from typing import Literal, NamedTuple

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import Pauli
from vffcli.inputs.messages import quoted

QubitOrder = Literal["qiskit", "left_first"]

_JOINERS = str.maketrans(dict.fromkeys("\t\xa0*@⊗·", " "))
_DENSE = re.compile(r"[IXYZ]*")
_SPARSE = re.compile(r"(?:[IXYZ]_?[0-9]{1,9}+ *+)++")
# A small i before capitals is how Qiskit and textbooks write a phase, as in iXY.
_PHASE = re.compile(r"\s*+i[\s*·]*+[IXYZ]")
_ONLY_AXES = str.maketrans("", "", "0123456789_")
_ONLY_QUBITS = str.maketrans(dict.fromkeys("IXYZ_", " "))
LADDER = re.compile(r"[0-9]\^|[+-]_[0-9]")
# Each of these matches at most once in a term: a run of Pauli factors with the brackets and
# commas between them, a label in quotes, and the start of a fermionic term.
_ONCE_A_TERM = (
    r"""[IXYZ](?<![A-Za-z].)(?![a-z])(?:[IXYZ0-9_ \t@*⊗·(),\[\]"':{}q]++|(?<=[\[\],{}"])\n)*+""",
    r"""["'][IXYZ](?:[IXYZ0-9 ]++["']|["'][,:] *+[-0-9(\[n])""",
    r"\[[0-9]++\^",
)


class Label(NamedTuple):
    """A Pauli string, and the number of qubits that its spelling implies."""

    pauli: Pauli
    width: int
    dense: bool


def parse_label(text: str, order: QubitOrder = "qiskit") -> Label:
    """Read a label in either case, or raise a ValueError. `I` is the identity at any width."""
    if _PHASE.match(text):
        raise ValueError(
            f"the i in {quoted(text)} may be the imaginary unit or the identity; put the former "
            "into the coefficient, as in 0.5j, and write the latter as I"
        )
    spaced = text.upper().translate(_JOINERS).strip()
    letters = spaced.replace(" ", "")
    if letters in ("", "I"):
        return Label(Pauli(), 0, dense=False)
    if _DENSE.fullmatch(letters):
        _check_width(len(letters))
        axes = letters[::-1] if order == "qiskit" else letters
        qubits = [qubit for qubit, axis in enumerate(axes) if axis != "I"]
        return Label(Pauli(axes.replace("I", ""), tuple(qubits)), len(axes), dense=True)
    if not _SPARSE.fullmatch(spaced):
        if LADDER.search(spaced):
            raise ValueError(f"{quoted(text)} is a fermionic term, which only a `file` may hold")
        raise ValueError(f"{quoted(text)} is not a Pauli label; write it like 'X0 Z2' or 'ZIX'")
    axes = letters.translate(_ONLY_AXES)
    qubits = list(map(int, spaced.translate(_ONLY_QUBITS).split()))
    ascending = sorted(set(qubits))
    if len(ascending) < len(qubits):
        raise ValueError(f"{quoted(text)} names a qubit twice; give each qubit one Pauli")
    width = ascending[-1] + 1
    _check_width(width)
    if qubits == ascending and "I" not in axes:
        return Label(Pauli(axes, tuple(qubits)), width, dense=False)
    acted_on = [qubit for qubit, axis in zip(qubits, axes, strict=True) if axis != "I"]
    return Label(Pauli.of(axes.replace("I", ""), acted_on), width, dense=False)


def is_sparse_label(text: str) -> bool:
    """Whether it is spelled as `Pauli.label` spells a string other than the identity."""
    return re.fullmatch(r"[XYZ]\d+( [XYZ]\d+)*", text) is not None


def refuse_too_many_labels(text: str) -> None:
    """Refuse a text that has more terms than the limit, without parsing it.

    Parsing that many takes half a minute, and counting the matches of a pattern takes a moment.
    """
    room = max(0, limits.TERMS - ("[]" in text))  # OpenFermion's identity has no letter.
    if len(text) <= 3 * limits.TERMS:
        return
    if text.islower():
        text = text.translate(str.maketrans("ixyz", "IXYZ"))
    for pattern in _ONCE_A_TERM:
        if extra := next(islice(re.finditer(pattern, text), room, None), None):
            raise InputError(
                f"there are more terms than the limit of {limits.TERMS:,}",
                line=text.count("\n", 0, extra.start()) + 1,
            )


def _check_width(qubits: int) -> None:
    if qubits > limits.QUBITS:
        raise ValueError(f"this term needs {qubits:,} qubits, past the limit of {limits.QUBITS}")
