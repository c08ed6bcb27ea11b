"""The exact circuit of any Hamiltonian, from its eigenvectors in each symmetry sector.

A Clifford circuit moves each Pauli symmetry onto a qubit of its own. W is then block diagonal, and
each symmetry halves its length, since a unitary on m qubits takes about 0.46·4^m CX gates.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import schur

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.ansatz import coupling_edges, walsh_terms
from vffcli.circuits.clifford import PauliTable, compress, conjugate
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate, Gates, inverse, shift_parameters
from vffcli.circuits.lowering import lower_diagonal
from vffcli.circuits.parity import route_cx
from vffcli.circuits.shape import Shape, relabel
from vffcli.config.problem import Problem
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.algebra import pauli_symmetries
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.matrices.branch import fit_gamma
from vffcli.matrices.levels import hermitian_levels, unitary_levels
from vffcli.matrices.step import StepMatrices
from vffcli.matrices.synthesis import synthesise_unitary
from vffcli.monitor import Progress

# Keeps these random numbers apart from the others of the same seed.
_STREAM = 7
# About how much longer the circuit gets on a line, where a distant CX takes several.
_ROUTING = 4
# A circuit of so many CX gates takes about half a minute to build and check.
_SLOW_CX = 200_000


def synthesised_cx(hamiltonian: PauliSum, ansatz: Ansatz) -> int:
    """About how many CX gates `synthesise` takes, by the count of Qiskit's decomposition."""
    qubits, labels = hamiltonian.qubits, len(pauli_symmetries(hamiltonian))
    active = qubits - labels
    block = max(0, round(22 / 48 * 4**active - 3 / 2 * 2**active + 5 / 3)) if active > 1 else 0
    length = 2 * (2**labels * block + labels * (2 ** (qubits - 1) + qubits // 2)) + 2**qubits
    return int(length * (1 if ansatz.joins_any_pairs else _ROUTING))


def synthesise(problem: Problem, progress: Progress) -> Diagonalisation:
    """W·D·W† equal to the step. Its CX gates join any two qubits, unless the config has a map."""
    hamiltonian, dt = problem.hamiltonian, problem.config.evolution.dt
    qubits = hamiltonian.qubits
    table = PauliTable(pauli_symmetries(hamiltonian), qubits)
    labels = compress(table)
    order = [qubit for qubit in range(qubits) if qubit not in labels] + labels
    framed = conjugate(hamiltonian.active, table.gates, qubits)
    terms = tuple((Pauli.of(p.axes, map(order.index, p.qubits)), c) for p, c in framed)
    matrices = StepMatrices(replace(problem, hamiltonian=PauliSum(qubits, terms)))

    size, sectors = 1 << qubits - len(labels), []
    for block in (np.s_[k : k + size, k : k + size] for k in range(0, 1 << qubits, size)):
        if problem.config.evolution.method == "exact":
            sectors.append(hermitian_levels(matrices.hamiltonian[block], dt))
        else:
            sectors.append(unitary_levels(matrices.step[block], dt * matrices.hamiltonian[block]))
    rng = np.random.default_rng([problem.config.seed, _STREAM])
    if (length := synthesised_cx(hamiltonian, problem.config.ansatz)) > _SLOW_CX:
        progress.note(f"building an exact circuit of about {length:,} CX, which can take minutes")
    gates, theta = _block_diagonal([sector.vectors for sector in sectors], rng, progress)

    diagonal = walsh_terms(qubits, qubits)
    gamma = fit_gamma(diagonal, np.concatenate([sector.phases for sector in sectors]))
    shape = relabel(Shape(qubits, gates, diagonal), dict(enumerate(order)), qubits)
    gates, ansatz = shape.eigenbasis + inverse(tuple(table.gates)), problem.config.ansatz
    if not ansatz.joins_any_pairs:
        gates = route_cx(gates, coupling_edges(ansatz, qubits))
    shape = replace(shape, eigenbasis=gates)
    return Diagonalisation(shape, np.concatenate([theta, gamma]))


def _block_diagonal(
    blocks: list[Complexes], rng: np.random.Generator, progress: Progress
) -> tuple[Gates, Reals]:
    """Gates that apply block k to the low qubits where the high ones read k, up to a diagonal."""
    factors: list[tuple[Gates, Reals]] = []
    show = partial(progress.update, "building the symmetry sectors' circuits", total=len(blocks))

    def demultiplex(blocks: list[Complexes]) -> None:
        """A ⊕ B = (V ⊕ V)·(Λ ⊕ Λ†)·(V′ ⊕ V′), with A·B† = V·Λ²·V† (Shende, Bullock and Markov)."""
        if len(blocks) == 1:
            show(len(factors) // 2)
            factors.append(synthesise_unitary(blocks[0], rng))
            return
        half, outer, inner, phases = len(blocks) // 2, [], [], []
        for first, second in zip(blocks[:half], blocks[half:], strict=True):
            squares, vectors = schur(first @ second.conj().T, output="complex")
            phases.append(np.angle(squares.diagonal()) / 2)
            outer.append(vectors)
            inner.append((vectors * np.exp(-1j * phases[-1])).conj().T @ second)
        top = (half * len(blocks[0])).bit_length() - 1
        terms = tuple((*term, top) for term in ((), *walsh_terms(top, top)))
        angles = fit_gamma(terms, np.concatenate([*np.negative(phases), *phases]))
        demultiplex(inner)
        factors.append((lower_diagonal(Shape(top + 1, (), terms)), angles))
        demultiplex(outer)

    demultiplex(blocks)
    gates: list[Gate] = []
    count = 0
    for own, angles in factors:
        gates += shift_parameters(own, count)
        count += len(angles)
    return tuple(gates), np.concatenate([angles for _, angles in factors])
