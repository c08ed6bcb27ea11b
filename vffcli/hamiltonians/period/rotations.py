"""Any gate as a product of Pauli rotations, exactly and with its global phase.

A term (P, c) stands for exp(−i·c·P), and the first of a list acts first. The identity's term holds
the global phase. Matrices have qubit 0 rightmost.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache, reduce
from itertools import combinations, product

import numpy as np
from scipy.linalg import cossin, hadamard, schur

from vffcli.arrays import Complexes, Reals
from vffcli.hamiltonians.pauli import Pauli, Term, qubits_of
from vffcli.inputs.gate_list import UNITARY, GateList, ListedGate

# An angle this small is what rounding leaves of zero.
ROUNDING = 2e-15
_PAULIS = {
    "I": [[1, 0], [0, 1]],
    "X": [[0, 1], [1, 0]],
    "Y": [[0, -1j], [1j, 0]],
    "Z": [[1, 0], [0, -1]],
}
# Eigenphases are cut this far from π, where rounding would part those of many usual gates.
_CUT = 1e-3


def gate_rotations(gate: ListedGate) -> list[Term]:
    return placed(_own_rotations(gate.name, len(gate.qubits), gate.angles), gate.qubits)


def placed(terms: Iterable[Term], qubits: Sequence[int]) -> list[Term]:
    """The terms with each qubit k replaced by `qubits[k]`."""
    return [(Pauli.of(p.axes, (qubits[k] for k in p.qubits)), c) for p, c in terms]


def rotations_matrix(terms: Iterable[Term], qubits: int) -> Complexes:
    matrix = np.eye(1 << qubits, dtype=complex)
    for pauli, angle in terms:
        matrix = np.cos(angle) * matrix - 1j * np.sin(angle) * pauli_matrix(pauli, qubits) @ matrix
    return matrix


@cache
def pauli_matrix(pauli: Pauli, qubits: int) -> Complexes:
    axes = dict(zip(pauli.qubits, pauli.axes, strict=True))
    factors = (np.array(_PAULIS[axes.get(q, "I")], complex) for q in reversed(range(qubits)))
    return np.asarray(reduce(np.kron, factors))


def diagonal_rotations(phases: Reals, *, beside: Pauli | None = None) -> list[Term]:
    """exp(−i·diag(phases)) by strings of Z; or each of these times the string `beside`."""
    axes, qubits = beside or Pauli()
    return [
        (Pauli.of("Z" * mask.bit_count() + axes, qubits_of(mask) + qubits), angle)
        for mask, angle in enumerate((hadamard(len(phases)) @ phases / len(phases)).tolist())
    ]


@lru_cache(maxsize=1024)
def _own_rotations(name: str, qubits: int, angles: tuple[float, ...]) -> list[Term]:
    """On the qubits from 0. Rotations that commute are preferred, since they show symmetries."""
    if re.fullmatch("r[xyz]+", name):
        return [(Pauli(name[1:].upper(), tuple(range(qubits))), angles[0] / 2)]
    operation = ListedGate(name, tuple(range(qubits)), angles).operation()
    matrix = operation.to_matrix()
    if qubits <= 2 and (terms := _commuting_rotations(matrix, qubits)) is not None:
        return terms
    if name == UNITARY or qubits == 1:
        return matrix_rotations(matrix)
    parts = GateList.of(operation.definition)
    return [(Pauli(), -parts.phase), *(term for g in parts.gates for term in gate_rotations(g))]


def _commuting_rotations(matrix: Complexes, qubits: int) -> list[Term] | None:
    """The terms of the matrix's logarithm, if they commute."""
    form, vectors = schur(matrix, output="complex")
    phases = _CUT - np.angle(form.diagonal() * np.exp(1j * _CUT))
    generator = (vectors * phases) @ vectors.conj().T
    terms = []
    for pauli in (Pauli.from_masks(*masks) for masks in product(range(1 << qubits), repeat=2)):
        angle = float(np.vdot(pauli_matrix(pauli, qubits), generator).real) / len(matrix)
        if abs(angle) > ROUNDING:
            terms.append((pauli, angle))
    return terms if all(a.commutes(b) for (a, _), (b, _) in combinations(terms, 2)) else None


def matrix_rotations(matrix: Complexes) -> list[Term]:
    """The quantum Shannon decomposition (Shende, Bullock and Markov, arXiv:quant-ph/0406176).

    Qiskit's rounds gates by up to 1e-5 in their angles, which a thousand periods would show.
    """
    if len(matrix) == 1:
        return [(Pauli(), -float(np.angle(matrix[0, 0])))]
    half = len(matrix) // 2
    top = (half.bit_length() - 1,)

    def multiplexed(first: Complexes, second: Complexes) -> list[Term]:
        """A ⊕ B = (V ⊕ V)·(Λ ⊕ Λ†)·(V′ ⊕ V′), with A·B† = V·Λ²·V†."""
        squares, outer = schur(first @ second.conj().T, output="complex")
        phases = np.angle(squares.diagonal()) / 2
        inner = (outer * np.exp(-1j * phases)).conj().T @ second
        middle = diagonal_rotations(-phases, beside=Pauli("Z", top))
        return [*matrix_rotations(inner), *middle, *matrix_rotations(outer)]

    left, angles, right = cossin(matrix, p=half, q=half, separate=True)
    middle = diagonal_rotations(angles, beside=Pauli("Y", top))
    return [*multiplexed(*right), *middle, *multiplexed(*left)]
