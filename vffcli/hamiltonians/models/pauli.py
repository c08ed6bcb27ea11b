"""Any real Pauli sum, listed in the config or read from a file."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm, assemble
from vffcli.hamiltonians.labels import QubitOrder
from vffcli.hamiltonians.models.lattice import Qubits
from vffcli.hamiltonians.models.model import Model
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.inputs.fields import FieldError, Keyword, Several, Text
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
    return label, coefficient


def _coefficient(given: Any) -> complex:
    """A term's coefficient, which may be complex because Qiskit and OpenFermion write it so.

    `assemble` checks later that the whole sum is Hermitian.
    """
    if isinstance(given, bool) or not isinstance(given, str | int | float | complex):
        raise ValueError(f"expected a number, got {quoted(given)}")
    value = parse_complex(str(given))
    return value if value.imag else value.real


def _is_word(entry: Any) -> bool:
    return isinstance(entry, str) and entry[:1].isalpha()


def _as_text(given: Any) -> Any:
    return str(given) if isinstance(given, int | float) else given


Coefficient = Annotated[float, PlainValidator(_coefficient, json_schema_input_type=float)]
Key = Annotated[Text, BeforeValidator(_as_text, json_schema_input_type=str | float)]
Pair = Annotated[tuple[Text, Coefficient], BeforeValidator(_as_pair)]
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
    key: Key | None = Field(default=None, description="Which of the file's Hamiltonians to read.")
    ignore: Several[Text] | None = Field(
        default=None, description="Columns and keys of the file that leave H as it is."
    )
    hartree_fock: Text | None = Field(
        default=None,
        description="The bitstring of `initial_state: hartree_fock`. Default: from the file.",
    )
    qubit_order: Keyword[QubitOrder] = Field(
        default="qiskit", description="Where dense labels have qubit 0: rightmost, or leftmost."
    )

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.terms is None and self.file is None:
            raise ValueError("a `pauli` model needs `terms: [[label, coefficient], …]` or `file`")
        if self.terms is not None and self.file is not None:
            raise FieldError("`terms` and `file` are both given; keep one", "file")
        for name in ("key", "ignore"):
            if getattr(self, name) is not None and self.file is None:
                raise FieldError(f"`{name}` says how to read a `file`; remove it", name)
        return self

    def build(self, *, seed: int) -> PauliSum:
        hamiltonian = self._read()
        if (state := self.hartree_fock) is None:
            return hamiltonian
        if state.strip("01") or len(state) != hamiltonian.qubits:
            reason = f"expected a 0 or a 1 for each of {hamiltonian.qubits} qubits"
            raise InputError(f"{reason}, got {quoted(state)}", "hartree_fock")
        return replace(hamiltonian, hartree_fock=state)

    def _read(self) -> PauliSum:
        if self.file is not None:
            # Compiling the readers' patterns would slow every config that names no file.
            from vffcli.hamiltonians.readers import read_hamiltonian

            return read_hamiltonian(
                system_path(self.file),
                key=self.key,
                qubits=self.qubits,
                order=self.qubit_order if "qubit_order" in self.model_fields_set else None,
                ignore=self.ignore or (),
            )
        if not self.terms:
            raise InputError("the list is empty; give at least one term", "terms")
        terms = (WrittenTerm(*term, key=f"terms.{k}") for k, term in enumerate(self.terms))
        return assemble(terms, qubits=self.qubits, order=self.qubit_order)

    def pinned(self, hamiltonian: PauliSum) -> Self:
        return self.model_construct(
            kind=self.kind,
            qubits=hamiltonian.qubits,
            terms=hamiltonian.labelled(),
            hartree_fock=hamiltonian.hartree_fock,
        )
