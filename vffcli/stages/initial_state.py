"""What every stage that starts from an eigenstate needs: its checks, warnings and circuit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from vffcli import limits
from vffcli.arrays import Complexes
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate, inverse
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, count_gates, merge, to_qiskit, transpiled
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Eigenstate, Problem
from vffcli.devices.evolution import check_preparation
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import qubits_of
from vffcli.inputs.gate_list import GateList, ListedGate
from vffcli.matrices.eigenstates import Eigenvector, find_eigenstate
from vffcli.matrices.operators import apply_gates
from vffcli.matrices.preparation import from_zeros, general_preparations
from vffcli.matrices.states import made_state
from vffcli.representations.protocol import SolvedEigenstate
from vffcli.representations.registry import Registry, registry_of

if TYPE_CHECKING:
    from vffcli.representations.simulator import Simulator

# A circuit whose state is this near to the eigenstate counts as making it.
_INFIDELITY = 1e-8
# Qiskit's optimizer takes about a tenth of a second for this many gates.
_OPTIMIZED_GATES = 5_000


def initial_level(problem: Problem) -> Eigenvector | SolvedEigenstate | None:
    """The `energy` of ψ₀ and whether it `is_degenerate`; None unless it is given as an eigenstate.

    After a quench, that is its energy under the earlier Hamiltonian.
    """
    state, qubits = problem.initial_state, problem.hamiltonian.qubits
    if not isinstance(state, Eigenstate):
        return None
    if qubits > limits.DENSE_QUBITS and (solved := registry_of(problem).eigenstate):
        return solved
    if qubits > limits.STATE_QUBITS:
        raise InputError(
            f"past {limits.STATE_QUBITS} qubits an eigenstate is found for free fermions only, on "
            "a chain or a ring; give a string of 0 1 + -, or a circuit",
            "initial_state",
        )
    return find_eigenstate(state)


def check_state(problem: Problem, *, needs_circuit: bool) -> None:
    """Refuse, before any training, a state that cannot be found or cannot be made by gates."""
    if initial_level(problem) is None:
        if needs_circuit:
            check_preparation(problem)
    elif needs_circuit and not _may_have_circuit(problem):
        raise _no_circuit()


def state_warnings(problem: Problem) -> list[str]:
    if (level := initial_level(problem)) is None or not level.is_degenerate:
        return []
    return [
        f"the initial state lies in a degenerate level, at the energy {level.energy:.10g}, and is "
        "one choice among its states. Results may depend on that choice; make it yourself with "
        "`initial_state.ones`, with a small field in `initial_state.of`, or by giving the state"
    ]


def with_circuit(simulator: Simulator, trained: TimedCircuit | None) -> Problem:
    """The problem with an eigenstate replaced by the shortest circuit found that makes it.

    The candidates are W on a basis state, a representation's own circuit, and a synthesis of the
    vector. Where there is a vector, the one that is taken has been simulated.
    """
    problem = simulator.problem
    if not isinstance(problem.initial_state, Eigenstate):
        return problem
    qubits, vector = problem.hamiltonian.qubits, simulator.initial_vector()
    solved = registry_of(problem).eigenstate
    offers = [from_zeros(solved.gates())[0]] if solved else []
    if vector is not None:
        offers += [_from_basis_state(one, vector) for one in _diagonalisations(problem, trained)]
        offers = [gates for gates in offers if _makes(gates, vector)]
        rival = min([1 << limits.PREPARED_QUBITS, *(count_gates(gates).cx for gates in offers)])
        offers += (gates for gates in general_preparations(vector, rival) if _makes(gates, vector))
        short = [gates for gates in offers if len(gates) <= _OPTIMIZED_GATES]
        optimized = (from_zeros(transpiled(to_qiskit(gates, qubits), 3))[0] for gates in short)
        offers += (gates for gates in optimized if _makes(gates, vector))
    if not offers:
        raise _no_circuit()
    gates = tuple(ListedGate(*gate) for gate in min(offers, key=count_gates))
    return replace(problem, initial_state=GateList(qubits, gates))


def _diagonalisations(problem: Problem, trained: TimedCircuit | None) -> Iterator[Diagonalisation]:
    """Circuits whose W may have ψ₀ as a column: the trained one, and those made with no search."""
    assert isinstance(problem.initial_state, Eigenstate)
    before = problem.initial_state.hamiltonian
    is_own = isinstance(trained, Diagonalisation) and not trained.shape.has_overlaps
    if is_own and before == problem.hamiltonian:
        assert isinstance(trained, Diagonalisation)
        yield trained
    if before.active:
        starts = Registry(replace(problem, hamiltonian=before)).starts()
        yield from (start.circuit for start in starts if start.is_near)


def _from_basis_state(circuit: Diagonalisation, vector: Complexes) -> list[Native]:
    """W on the basis state that it takes nearest to the vector."""
    basis, parameters = circuit.shape.eigenbasis, circuit.parameters
    ones = qubits_of(int(np.argmax(abs(apply_gates(inverse(basis), parameters, vector)))))
    flips = tuple(Gate("X", (qubit,), scale=np.pi) for qubit in ones)
    return from_zeros(merge(lower(flips + basis), parameters))[0]


def _makes(gates: list[Native], vector: Complexes) -> bool:
    made = made_state(gates, len(vector).bit_length() - 1)
    return bool(1 - abs(np.vdot(vector, made)) ** 2 <= _INFIDELITY)


def _may_have_circuit(problem: Problem) -> bool:
    state = problem.initial_state
    assert isinstance(state, Eigenstate)
    if problem.hamiltonian.qubits <= limits.PREPARED_QUBITS or registry_of(problem).eigenstate:
        return True
    will_have_basis = state.hamiltonian == problem.hamiltonian and not problem.until
    vector = find_eigenstate(state).vector
    is_sparse = int(np.count_nonzero(vector)) <= 1 << limits.PREPARED_QUBITS
    return will_have_basis or is_sparse or any(_diagonalisations(problem, None))


def _no_circuit() -> InputError:
    return InputError(
        f"past {limits.PREPARED_QUBITS} qubits an eigenstate is prepared by the W of its "
        "Hamiltonian, and no W that makes this one is to be had: a circuit trained with `until` "
        "has none, and the model before a quench has one only if it is free fermions or its terms "
        "commute. Give the state as a circuit, or use the exact backend",
        "initial_state",
    )
