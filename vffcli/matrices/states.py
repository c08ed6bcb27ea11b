"""The initial state as a vector, and as text."""

import hashlib
import math
from functools import reduce

import numpy as np

from vffcli.arrays import Complexes
from vffcli.config.problem import Problem
from vffcli.hamiltonians.pauli import Pauli

_HALF = 0.5**0.5
_SITES = {"0": (1, 0), "1": (0, 1), "+": (_HALF, _HALF), "-": (_HALF, -_HALF)}
_EIGENVALUES = {"Z0": 1, "Z1": -1, "X+": 1, "X-": -1}
_STREAM = 1  # Keeps the state's random numbers apart from the others of the same seed.


def state_vector(problem: Problem) -> Complexes:
    """ψ₀ in Qiskit's order. `random` is drawn from the seed, uniformly over all states."""
    state = problem.initial_state
    if not isinstance(state, str):
        return state
    if state == "random":
        rng = np.random.default_rng([problem.config.seed, _STREAM])
        vector = rng.normal(size=2 << problem.hamiltonian.qubits).view(np.complex128)
        return np.asarray(vector / np.linalg.norm(vector))
    return product_state(state)


def product_state(state: str) -> Complexes:
    """From one of `0 1 + -` for each qubit, with qubit 0 rightmost."""
    sites = [np.array(_SITES[site], dtype=np.complex128) for site in state]
    return reduce(lambda a, b: np.outer(a, b).ravel(), sites)


def product_expectation(pauli: Pauli, state: str) -> int:
    """In a product state, written as for `product_state`."""
    sites = (axis + state[-1 - qubit] for axis, qubit in zip(*pauli, strict=True))
    return math.prod(_EIGENVALUES.get(site, 0) for site in sites)


def state_text(problem: Problem) -> str:
    """The config's string, or a vector's SHA-256. Stored keys hold it, so it may never change."""
    state = problem.initial_state
    if isinstance(state, str):
        return state
    # Normalising again on another processor may move the last digit.
    rounded = np.round(state, 10).astype("<c16") + 0
    return hashlib.sha256(rounded.tobytes()).hexdigest()


def state_name(problem: Problem) -> str:
    """What tells this state from every other."""
    text = state_text(problem)
    if not isinstance(problem.initial_state, str):
        return f"vector {text[:16]}"
    return f"random, from seed {problem.config.seed}" if text == "random" else text
