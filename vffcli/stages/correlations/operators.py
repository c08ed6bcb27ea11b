"""The functions of the config, as operators on the model's qubits."""

import math
from collections import defaultdict

from vffcli.config.correlations import FunctionEntry
from vffcli.config.problem import Problem
from vffcli.config.states import read_string
from vffcli.errors import InputError
from vffcli.hamiltonians.assembly import WrittenTerm
from vffcli.hamiltonians.correlations import (
    Function,
    Operator,
    Pair,
    green_function,
    structure_factor,
)
from vffcli.hamiltonians.fermions import is_fermionic, jordan_wigner
from vffcli.inputs.messages import quoted

# Sums of coefficients outside this range would overflow or vanish in a fit's squares.
_SMALLEST, _LARGEST = 1e-50, 1e50


def read_functions(problem: Problem) -> list[Function]:
    """Raises an `InputError` where an operator does not fit the model's qubits."""
    found: dict[str, Function] = {}
    entries = problem.config.section("correlations").functions or [
        FunctionEntry.model_validate({"name": "zz", "a": "Z0", "b": "Z0"})
    ]
    for index, entry in enumerate(entries):
        key = f"correlations.functions.{index}"
        if entry.name in found:
            raise InputError(f"two functions are named {quoted(entry.name)}; rename one", key)
        found[entry.name] = _read_function(entry, problem.hamiltonian.qubits, key)
    return list(found.values())


def _read_function(entry: FunctionEntry, qubits: int, key: str) -> Function:
    if entry.structure_factor:
        return structure_factor(entry.name, entry.structure_factor.upper(), qubits)
    if entry.green:
        if max(entry.green) >= qubits:
            reason = f"mode k is qubit k, and the model has {qubits}; give modes 0 to {qubits - 1}"
            raise InputError(reason, f"{key}.green")
        return green_function(entry.name, *entry.green)
    a, b = (_read_operator(getattr(entry, side), qubits, f"{key}.{side}") for side in "ab")
    return Function(entry.name, "correlation", [Pair(a, b)])


def _read_operator(terms: list[tuple[str, complex]], qubits: int, key: str) -> Operator:
    """Labels are Pauli strings, or else products of ladder operators such as `2^ 0`."""
    written = [WrittenTerm(label, coefficient, key=key) for label, coefficient in terms]
    if is_fermionic(written) or all(term.label.isdecimal() for term in written):
        written = jordan_wigner(written)
    sums: Operator = defaultdict(complex)
    for term in written:
        sums[read_string(term.label, qubits, key)] += term.coefficient
    if not _SMALLEST < math.fsum(min(abs(c), _LARGEST) for c in sums.values()) < _LARGEST:
        raise InputError(
            f"the sizes of the coefficients must add up to between {_SMALLEST:g} and "
            f"{_LARGEST:g}; rescale them, or check that the terms do not cancel",
            key,
        )
    return {pauli: coefficient for pauli, coefficient in sums.items() if coefficient}
