"""The circuit that makes the initial state."""

from __future__ import annotations

import math

from vffcli import limits
from vffcli.circuits.native import Native
from vffcli.config.problem import Problem, product_string
from vffcli.errors import InputError
from vffcli.inputs.gate_list import GateList
from vffcli.matrices.states import native_gates, state_vector
from vffcli.matrices.synthesis import synthesise_state

_TILTS = {"1": math.pi, "+": math.pi / 2, "-": -math.pi / 2}


def check_preparation(problem: Problem) -> None:
    """Refuse a state that would take too many gates."""
    qubits = problem.hamiltonian.qubits
    has_gates = isinstance(problem.initial_state, GateList) or product_string(problem)
    if qubits > limits.PREPARED_QUBITS and not has_gates:
        raise InputError(
            f"preparing a general state takes about 2^{qubits} CX gates, and is limited to "
            f"{limits.PREPARED_QUBITS} qubits; give a product state of 0 1 + -, or a circuit",
            "initial_state",
        )


def prepare_state(problem: Problem) -> list[Native]:
    """`u` and `cx` gates that take |0…0⟩ to ψ₀, up to a global phase.

    An eigenstate gets far fewer if `stages.initial_state.with_circuit` has been applied first.
    """
    if isinstance(problem.initial_state, GateList):
        return native_gates(problem.initial_state)
    if state := product_string(problem):
        sites = enumerate(reversed(state))
        return [Native("u", (q,), (_TILTS[site], 0.0, 0.0)) for q, site in sites if site != "0"]
    return next(synthesise_state(state_vector(problem)))
