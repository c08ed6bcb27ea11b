"""Turn terms as a user wrote them, each a label and a complex number, into a checked Pauli sum."""

from collections.abc import Iterable
from typing import NamedTuple

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.labels import Label, QubitOrder, parse_label
from vffcli.hamiltonians.pauli import Pauli, PauliSum, Term
from vffcli.inputs.messages import quoted

# An imaginary part this far below the largest coefficient is left over from rounding.
ROUNDING = 1e-10


class WrittenTerm(NamedTuple):
    """A term as it was written, with the line of its file or its key in a config for messages."""

    label: str
    coefficient: complex
    line: int | None = None
    key: str | None = None

    def error(self, reason: str) -> InputError:
        return InputError(reason, self.key, line=self.line)


def assemble(
    terms: Iterable[WrittenTerm], *, qubits: int | None = None, order: QubitOrder = "qiskit"
) -> PauliSum:
    """Add repeated terms, and check that the sum is Hermitian and fits on its qubits."""
    sums: dict[Pauli, complex] = {}
    first_complex: dict[Pauli, WrittenTerm] = {}
    listed: list[Term] = []
    width = _Width(qubits)
    for count, term in enumerate(terms, start=1):
        if count > limits.TERMS:
            raise term.error(f"there are more terms than the limit of {limits.TERMS:,}")
        try:
            label = parse_label(term.label, order)
            width.include(label, term.label)
        except ValueError as error:
            raise term.error(str(error)) from None
        sums[label.pauli] = sums.get(label.pauli, 0) + term.coefficient
        listed.append((label.pauli, term.coefficient.real))
        if term.coefficient.imag:
            first_complex.setdefault(label.pauli, term)
    if not sums:
        raise InputError("there are no terms; give at least one Pauli label and its coefficient")
    largest = max(abs(coefficient.real) for coefficient in sums.values())
    for pauli, term in first_complex.items():
        if abs(sums[pauli].imag) > ROUNDING * largest:
            raise term.error(
                f"the sum is not Hermitian: {pauli.label} has the coefficient {sums[pauli]:g}. "
                "Look for a mistyped coefficient, or for a term such as a hopping that lacks its "
                "conjugate. Only if the imaginary part is rounding, save (H + H†)/2"
            )
    summed = tuple((pauli, c.real) for pauli, c in sums.items())
    as_listed = tuple(listed) if len(listed) > len(summed) else None
    return PauliSum(qubits or width.needed, summed, as_listed=as_listed)


class _Width:
    """Counts the qubits that the labels need, and checks that dense labels all have that length."""

    def __init__(self, declared: int | None) -> None:
        self.declared = declared
        self.needed = 1
        self.dense: int | None = None

    def include(self, label: Label, text: str) -> None:
        self.needed = max(self.needed, label.width)
        if self.declared and label.width > self.declared:
            raise ValueError(
                f"{quoted(text)} needs {label.width} qubits, but `qubits` is {self.declared}; "
                "raise `qubits`, or count the qubits from 0"
            )
        if label.dense:
            self.dense = self.dense or label.width
        if self.dense and (self.needed > self.dense or (label.dense and label.width < self.dense)):
            raise ValueError(
                f"{quoted(text)} spans {label.width} qubits, unlike the labels before it; pad "
                "dense labels with I to one length, or name the qubits, as in 'X0 Z2'"
            )
