"""Qiskit's operators as the terms of a config. This module does not load Qiskit."""

from collections.abc import Mapping
from typing import Any

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import Pauli

_PROJECTORS = "01+-rl"


def pauli_terms(operator: Any) -> list[tuple[Pauli, complex]]:
    """The terms of a `SparsePauliOp` or a `SparseObservable`, in their order and with no cutoff."""
    if hasattr(operator, "as_paulis"):
        # Each projector doubles the strings of its term.
        sizes = (sum(map(axes.count, _PROJECTORS)) for axes, _, _ in operator.to_sparse_list())
        if sum(1 << size for size in sizes) > limits.TERMS:
            reason = f"its projectors make more Pauli terms than the limit of {limits.TERMS:,}"
            raise InputError(reason, "model")
        operator = operator.as_paulis()
    try:
        return [(Pauli.of(a, map(int, q)), complex(c)) for a, q, c in operator.to_sparse_list()]
    except TypeError:
        reason = "the operator's coefficients must be numbers; call its assign_parameters first"
        raise InputError(reason, "model") from None


def with_plain_operators(config: Mapping[str, Any]) -> dict[str, Any]:
    """A copy in which an operator given as the `model`, or as its `terms`, is written out."""
    plain = dict(config)
    for key, value in config.items():
        if str(key).lower() != "model":
            continue
        if _is_operator(value):
            value = {"kind": "pauli", "terms": value}
        if isinstance(value, Mapping) and _is_operator(value.get("terms")):
            operator = value["terms"]
            terms = [(pauli.label, c if c.imag else c.real) for pauli, c in pauli_terms(operator)]
            plain[key] = {"qubits": operator.num_qubits, **value, "terms": terms}
    return plain


def _is_operator(value: Any) -> bool:
    return hasattr(value, "to_sparse_list")
