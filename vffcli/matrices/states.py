"""The initial state as a vector, and as text."""

import cmath
import hashlib
import json
import math
from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from vffcli import limits
from vffcli.arrays import Complexes
from vffcli.circuits.native import Native, as_rotations, transpiled, u_phase
from vffcli.config.problem import Eigenstate, Problem
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import Pauli
from vffcli.inputs.gate_list import GateList

_HALF = 0.5**0.5
_SITES = {"0": (1, 0), "1": (0, 1), "+": (_HALF, _HALF), "-": (_HALF, -_HALF)}
_EIGENVALUES = {"Z0": 1, "Z1": -1, "X+": 1, "X-": -1}
_ROUNDING = 1e-13  # An amplitude that a circuit's gates were meant to cancel.
_STREAM = 1  # Keeps the state's random numbers apart from the others of the same seed.


def state_vector(problem: Problem) -> Complexes:
    """ψ₀ in Qiskit's order. `random` is drawn from the seed, uniformly over all states."""
    state = problem.initial_state
    if isinstance(state, Eigenstate):
        from vffcli.matrices.eigenstates import find_eigenstate

        return find_eigenstate(state).vector.copy()
    if isinstance(state, GateList):
        return _circuit_state(state).copy()
    if not isinstance(state, str):
        return state
    if state == "random":
        rng = np.random.default_rng([problem.config.seed, _STREAM])
        vector = rng.normal(size=2 << problem.hamiltonian.qubits).view(np.complex128)
        return np.asarray(vector / np.linalg.norm(vector))
    return product_state(state)


def plain_state(problem: Problem) -> str | Complexes | None:
    """The config's string, or else the vector; None if it has too many qubits for that."""
    if isinstance(problem.initial_state, str):
        return problem.initial_state
    return state_vector(problem) if problem.hamiltonian.qubits <= limits.STATE_QUBITS else None


def product_state(state: str) -> Complexes:
    """The vector of a string with one of `0 1 + -` for each qubit, qubit 0 rightmost."""
    sites = [np.array(_SITES[site], dtype=np.complex128) for site in state]
    return reduce(lambda a, b: np.outer(a, b).ravel(), sites)


def product_expectation(pauli: Pauli, state: str) -> int:
    """⟨P⟩ in a product state, written as for `product_state`."""
    sites = (axis + state[-1 - qubit] for axis, qubit in zip(*pauli, strict=True))
    return math.prod(_EIGENVALUES.get(site, 0) for site in sites)


def state_text(problem: Problem) -> str:
    """The config's string, or else a SHA-256. Stored keys hold it, so it may never change."""
    state = problem.initial_state
    if isinstance(state, str):
        return state
    if isinstance(state, Eigenstate):
        return _digest([state.index, state.ones, state.hamiltonian.labelled()])
    if isinstance(state, GateList):
        return _digest(state.gates)
    # Normalising again on another processor may move the last digit.
    rounded = np.round(state, 10).astype("<c16") + 0
    return hashlib.sha256(rounded.tobytes()).hexdigest()


def state_name(problem: Problem) -> str:
    """A short description, in which no two different states agree."""
    state, text = problem.initial_state, state_text(problem)
    if isinstance(state, Eigenstate):
        sector = "" if state.ones is None else f" with {state.ones} one{'s' * (state.ones != 1)}"
        model = "" if state.hamiltonian == problem.hamiltonian else f" of model {text[:16]}"
        return f"eigenstate {state.index}{sector}{model}"
    if not isinstance(state, str):
        return f"{'circuit' if isinstance(state, GateList) else 'vector'} {text[:16]}"
    return f"random, from seed {problem.config.seed}" if text == "random" else text


def native_gates(circuit: GateList) -> list[Native]:
    """A circuit that prepares a state, in `u` and `cx` gates. Those are left as they are."""
    if all(gate.name in ("u", "cx") for gate in circuit.gates):
        return [Native(*gate) for gate in circuit.gates]
    return transpiled(circuit.to_qiskit(), 1)


def made_state(gates: list[Native], qubits: int) -> Complexes:
    """What `u` and `cx` gates make of |0…0⟩."""
    return apply_native(gates, np.eye(1, 1 << qubits, dtype=complex)[0])


def apply_native(gates: Sequence[Native], state: Complexes) -> Complexes:
    """`u` and `cx` gates times a state, or times its columns, with the phase of Qiskit's `u`."""
    from vffcli.matrices.operators import apply_gates

    return cmath.exp(1j * u_phase(gates)) * apply_gates(*as_rotations(gates), state)


@lru_cache(maxsize=1)
def _circuit_state(circuit: GateList) -> Complexes:
    if circuit.qubits > limits.STATE_QUBITS:
        raise InputError(
            f"a circuit's state is worked out for up to {limits.STATE_QUBITS} qubits, and the "
            f"model has {circuit.qubits}; give a string of 0 1 + -",
            "initial_state",
        )
    vector = made_state(native_gates(circuit), circuit.qubits)
    # Rounding would fill basis states outside the state's sector, and hide its symmetries.
    vector[abs(vector) < _ROUNDING] = 0
    return vector


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()
