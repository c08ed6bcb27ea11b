"""Turn Qiskit's operators into the lists of terms that a config holds.

Operators are recognised by their methods, so this module does not load Qiskit.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.models.circuit import CircuitModel
from vffcli.hamiltonians.pauli import Pauli
from vffcli.inputs.gate_list import GateList

_PROJECTORS = "01+-rl"
# The keys under which an operator may stand.
_HOLDERS = (
    "model",
    "fastforward",
    "observables",
    "initial_state",
    "of",
    "correlations",
    "functions",
)


@dataclass(frozen=True)
class StateObject:
    """A `QuantumCircuit`, `Statevector` or array as the `initial_state`, kept whole in a config."""

    value: Any


def pauli_terms(operator: Any) -> list[tuple[Pauli, complex]]:
    """The terms of a `SparsePauliOp` or a `SparseObservable`, in their order and with no cutoff."""
    if hasattr(operator, "as_paulis"):
        # Each projector doubles the strings of its term.
        sizes = (sum(map(axes.count, _PROJECTORS)) for axes, _, _ in operator.to_sparse_list())
        if sum(1 << size for size in sizes) > limits.TERMS:
            reason = "the operator's projectors make more Pauli terms than the limit"
            raise InputError(f"{reason} of {limits.TERMS:,}.")
        operator = operator.as_paulis()
    try:
        return [(Pauli.of(a, map(int, q)), complex(c)) for a, q, c in operator.to_sparse_list()]
    except TypeError:
        reason = "the operator's coefficients must be numbers; call its assign_parameters first."
        raise InputError(reason) from None


def with_plain_operators(config: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a config with each Qiskit operator replaced by its labels and coefficients."""
    return {key: _written_out(str(key).lower().rpartition(".")[2], v) for key, v in config.items()}


def _written_out(name: str, value: Any) -> Any:
    """The value of the config key `name`, with lists of terms in place of any operators in it."""
    if name == "initial_state" and _is_state(value):
        return StateObject(value)
    if name in ("model", "of") and _is_operator(value):
        value = {"kind": "pauli", "terms": value}
    if name == "model" and isinstance(value, Mapping) and _is_circuit(value.get("circuit")):
        rest = {key: entry for key, entry in value.items() if key != "circuit"}
        return _written_out(name, value["circuit"]) | rest
    if name == "model" and _is_circuit(value):
        return CircuitModel.of(GateList.of(value)).model_dump(exclude_none=True)
    if name in ("terms", "a", "b") and _is_operator(value):
        return [(pauli.label, c if c.imag else c.real) for pauli, c in pauli_terms(value)]
    if name in ("observables", "functions") and isinstance(value, list | tuple):
        return [_written_out(name, item) for item in value]
    if name not in _HOLDERS or not isinstance(value, Mapping):
        return value
    if name in ("model", "of") and _is_operator(value.get("terms")):
        value = {"qubits": value["terms"].num_qubits, **value}
    return with_plain_operators(value)


def _is_circuit(value: Any) -> bool:
    return hasattr(value, "assign_parameters") and hasattr(value, "qubits")


def _is_operator(value: Any) -> bool:
    return hasattr(value, "to_sparse_list")


def _is_state(value: Any) -> bool:
    is_array = isinstance(value, list | tuple) or hasattr(value, "__array__")
    return (is_array and not isinstance(value, str)) or hasattr(value, "qregs")
