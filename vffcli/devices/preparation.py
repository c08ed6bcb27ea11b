"""The circuit that makes the initial state."""

from __future__ import annotations

import math

from vffcli.circuits.native import Native, from_qiskit
from vffcli.config.problem import Problem
from vffcli.matrices.states import state_vector

_TILTS = {"1": math.pi, "+": math.pi / 2, "-": -math.pi / 2}


def prepare_state(problem: Problem) -> list[Native]:
    """`u` and `cx` gates that take |0…0⟩ to ψ₀, up to a global phase."""
    state = problem.initial_state
    if isinstance(state, str) and state != "random":
        sites = enumerate(reversed(state))
        return [Native("u", (q,), (_TILTS[site], 0.0, 0.0)) for q, site in sites if site != "0"]
    from qiskit import QuantumCircuit, transpile

    circuit = QuantumCircuit(problem.hamiltonian.qubits)
    circuit.prepare_state(state_vector(problem))
    circuit = transpile(circuit, basis_gates=["u", "cx"], optimization_level=1, seed_transpiler=0)
    return from_qiskit(circuit)
