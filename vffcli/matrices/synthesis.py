"""A matrix or a state as a circuit, by Qiskit's synthesis.

Every circuit of Qiskit's is simulated before it is taken. Its preparation of states and isometries
is unstable where amplitudes are small or nearly equal, as they are after a short evolution. It then
raises an error, or silently gives another state.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.gates import Gate, Gates, inverse
from vffcli.circuits.native import Native, as_rotations, merge, renamed, transpiled
from vffcli.matrices.distances import hst_cost
from vffcli.matrices.operators import apply_gates

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Qiskit rounds a two-qubit block that lies within an infidelity of 1e-9 of a special form. So a
# further try rotates each qubit at random, which gives other blocks, and undoes that by gates. Each
# try takes as long as the first.
_TRIES = 4
# The infidelity that rounding alone leaves in the circuit of a unitary, and in that of an isometry.
_EXACT_UNITARY = 1e-22
_EXACT_ISOMETRY = 1e-12

Synthesis = Callable[[Complexes], "QuantumCircuit"]


def synthesise_unitary(matrix: Complexes, rng: np.random.Generator) -> tuple[Gates, Reals]:
    """Gates for a unitary, up to a global phase, and their angles."""
    from qiskit.synthesis import qs_decomposition

    if len(matrix) == 1:
        return (), np.empty(0)
    return min(_tries(qs_decomposition, matrix, _EXACT_UNITARY, rng), key=lambda one: one[0])[1:]


def synthesise_isometry(
    matrix: Complexes, columns: int, rng: np.random.Generator
) -> tuple[Gates, Reals]:
    """Gates that act as the unitary does on the first basis states, a power of two in number."""
    from qiskit.circuit.library import Isometry

    tries = _tries(
        lambda part: Isometry(part, 0, 0).definition, matrix[:, :columns], _EXACT_ISOMETRY, rng
    )
    exact = (one[1:] for one in tries if one[0] <= _EXACT_ISOMETRY)
    return next(exact, None) or synthesise_unitary(matrix, rng)


def synthesise_state(state: Complexes) -> Iterator[list[Native]]:
    """Circuits that take |0…0⟩ to the state: Qiskit's if it is right, and one that always is."""
    from qiskit import QuantumCircuit
    from qiskit.exceptions import QiskitError

    circuit = QuantumCircuit(len(state).bit_length() - 1)
    with suppress(QiskitError, ValueError):
        circuit.prepare_state(state)
        gates = transpiled(circuit, 1)
        if _infidelity(state[:, None], *as_rotations(gates)) <= _EXACT_ISOMETRY:
            yield gates
    yield _schmidt_circuit(state, np.random.default_rng(0))


def _schmidt_circuit(state: Complexes, rng: np.random.Generator) -> list[Native]:
    """The lower half gets the Schmidt coefficients, CX gates copy them, and each half is rotated.

    This is the circuit of Plesch and Brukner, arXiv:1003.5760.
    """
    if not (qubits := len(state).bit_length() - 1):
        return []
    half = qubits // 2
    upper, coefficients, lower = np.linalg.svd(state.reshape(-1, 1 << half))
    return [
        *_schmidt_circuit(coefficients.astype(complex), rng),
        *(Native("cx", (qubit, half + qubit)) for qubit in range(half)),
        *merge(*synthesise_unitary(lower.T, rng)),
        *renamed(merge(*synthesise_unitary(upper, rng)), range(half, qubits)),
    ]


def _tries(
    synthesis: Synthesis, columns: Complexes, exact: float, rng: np.random.Generator
) -> Iterator[tuple[float, Gates, Reals]]:
    """Circuits with their infidelities, until one is `exact`."""
    from qiskit.exceptions import QiskitError

    for attempt in range(_TRIES):
        turns = tuple(
            Gate(axis, (qubit,), scale=rng.uniform(-np.pi, np.pi))
            for qubit in range(len(columns).bit_length() - 1 if attempt else 0)
            for axis in "ZY"
        )
        try:
            circuit = transpiled(synthesis(apply_gates(turns, np.empty(0), columns)), 0)
        except (QiskitError, ValueError):
            continue
        gates, angles = as_rotations(circuit)
        gates += inverse(turns)
        yield (infidelity := _infidelity(columns, gates, angles)), gates, angles
        if infidelity <= exact:
            return


def _infidelity(columns: Complexes, gates: Gates, angles: Reals) -> float:
    """Between these columns and what the gates make of the first basis states."""
    return hst_cost(columns, apply_gates(gates, angles, np.eye(*columns.shape, dtype=complex)))
