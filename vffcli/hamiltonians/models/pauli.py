"""Any real Pauli sum, listed in the config or read from a file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import ROUNDING, WrittenTerm, assemble
from vffcli.hamiltonians.labels import QubitOrder
from vffcli.hamiltonians.models.lattice import Qubits
from vffcli.hamiltonians.models.model import Model
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.inputs.fields import FieldError, Keyword, Real, Text
from vffcli.inputs.messages import quoted
from vffcli.inputs.numbers import parse_complex
from vffcli.inputs.text import system_path


def _as_pairs(terms: Any) -> Any:
    return list(terms.items()) if isinstance(terms, dict) else terms


def _as_pair(term: Any) -> Any:
    if isinstance(term, dict) and len(term) == 1:
        return next(iter(term.items()))
    if not isinstance(term, list | tuple) or len(term) != 2:
        raise ValueError(f"write a term as two entries, like [X0 X1, 0.5]; got {quoted(term)}")
    label, coefficient = term
    if _is_word(coefficient) and not _is_word(label):
        label, coefficient = coefficient, label
    return label, _real_part(coefficient)


def _real_part(coefficient: Any) -> Any:
    """Qiskit's and OpenFermion's coefficients are complex even where they are real."""
    if not str(coefficient).endswith(("j", ")")):
        return coefficient
    value = parse_complex(str(coefficient))
    if abs(value.imag) > ROUNDING * max(1, abs(value.real)):
        raise ValueError(f"the sum is not Hermitian: {value:g} is not real; keep the real part")
    return value.real


def _is_word(entry: Any) -> bool:
    return isinstance(entry, str) and entry[:1].isalpha()


Pair = Annotated[tuple[Text, Real], BeforeValidator(_as_pair)]
Terms = Annotated[
    list[Pair],
    Field(max_length=limits.TERMS),
    BeforeValidator(_as_pairs, json_schema_input_type=list[tuple[str, float]] | dict[str, float]),
]


class PauliModel(Model):
    """H = Σ coefficient · Pauli, from `terms` or from `file`."""

    kind: Literal["pauli"] = "pauli"
    qubits: Qubits | None = Field(default=None, description="Default: as many as the labels need.")
    terms: Terms | None = Field(
        default=None, description="[label, coefficient] pairs, in Trotter order."
    )
    file: Text | None = Field(default=None, description="A file of terms, relative to this config.")
    key: Text | None = Field(default=None, description="The dataset to read from an HDF5 file.")
    qubit_order: Keyword[QubitOrder] = Field(
        default="qiskit", description="Where dense labels have qubit 0: rightmost, or leftmost."
    )

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.terms is None and self.file is None:
            raise ValueError("a `pauli` model needs `terms: [[label, coefficient], …]` or `file`")
        if self.terms is not None and self.file is not None:
            raise FieldError("`terms` and `file` are both given; keep one", "file")
        if self.key is not None and self.file is None:
            raise FieldError("`key` picks a dataset of an HDF5 `file`; remove it", "key")
        return self

    def build(self, *, seed: int) -> PauliSum:
        if self.file is not None:
            # Compiling the readers' patterns would slow every config that names no file.
            from vffcli.hamiltonians.readers import read_hamiltonian

            return read_hamiltonian(
                system_path(self.file), key=self.key, qubits=self.qubits, order=self.qubit_order
            )
        if not self.terms:
            raise InputError("the list is empty; give at least one term", "terms")
        terms = (WrittenTerm(*term, key=f"terms.{k}") for k, term in enumerate(self.terms))
        return assemble(terms, qubits=self.qubits, order=self.qubit_order)

    def pinned(self, hamiltonian: PauliSum) -> Self:
        return self.model_construct(
            kind=self.kind, qubits=hamiltonian.qubits, terms=hamiltonian.labelled()
        )
