"""Pauli labels: sparse (`X0 Z2`) and dense (`ZIX`)."""

import re
from typing import Literal, NamedTuple

from vffcli import limits
from vffcli.hamiltonians.pauli import Pauli
from vffcli.inputs.messages import quoted

QubitOrder = Literal["qiskit", "left_first"]

_JOINERS = re.compile(r"[\s*@⊗·]+")
_DENSE = re.compile(r"[IXYZ]*")
_SPARSE = re.compile(r"(?:[IXYZ]_?[0-9]{1,9} ?)+")
_FACTOR = re.compile(r"([IXYZ])_?([0-9]+)")
_LADDER = re.compile(r"[0-9]\^|[+-]_[0-9]")

FERMIONIC = (
    "this is a fermionic operator, not a Pauli sum; map it to qubits first, as with "
    "openfermion.jordan_wigner(operator), and save str() of the result"
)


class Label(NamedTuple):
    """A Pauli string, and the number of qubits that its spelling implies."""

    pauli: Pauli
    width: int
    dense: bool


def parse_label(text: str, order: QubitOrder = "qiskit") -> Label:
    """Read a label in either case, or raise a ValueError. `I` is the identity at any width."""
    spaced = _JOINERS.sub(" ", text).strip().upper()
    letters = spaced.replace(" ", "")
    if letters in ("", "I"):
        return Label(Pauli(), 0, dense=False)
    if dense := bool(_DENSE.fullmatch(letters)):
        _check_width(len(letters))
        factors = dict(enumerate(letters[::-1] if order == "qiskit" else letters))
    elif _SPARSE.fullmatch(spaced):
        found = _FACTOR.findall(spaced)
        factors = {int(qubit): axis for axis, qubit in found}
        if len(factors) < len(found):
            raise ValueError(f"{quoted(text)} names a qubit twice; give each qubit one Pauli")
        _check_width(max(factors) + 1)
    elif _LADDER.search(spaced):
        raise ValueError(FERMIONIC)
    else:
        raise ValueError(f"{quoted(text)} is not a Pauli label; write it like 'X0 Z2' or 'ZIX'")
    qubits = tuple(sorted(qubit for qubit, axis in factors.items() if axis != "I"))
    return Label(Pauli("".join([factors[q] for q in qubits]), qubits), max(factors) + 1, dense)


def _check_width(qubits: int) -> None:
    if qubits > limits.QUBITS:
        raise ValueError(f"this term needs {qubits:,} qubits, past the limit of {limits.QUBITS}")
