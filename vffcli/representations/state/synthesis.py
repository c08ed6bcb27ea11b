"""The circuit that always exists for one state: an isometry from basis states to its levels.

It is several times as long as one that a search finds, but it cannot fail to converge.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space, polar

from vffcli.circuits.ansatz import coupling_edges, walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.circuits.parity import route_cx
from vffcli.circuits.shape import Shape, relabel
from vffcli.config.sections import Ansatz
from vffcli.matrices.branch import fit_gamma
from vffcli.matrices.synthesis import synthesise_isometry, synthesise_unitary
from vffcli.representations.state.tapering import Tapered

# Judging a circuit costs its gates times the amplitudes of all the levels. This takes a minute.
_MOST_WORK = 2e10
_GATES_PER_CX = 7


def isometry_cx(free: int, levels: int) -> int:
    """About how many CX gates W·D·W† takes, for so many levels on so many qubits."""
    slots = 1 << (levels - 1).bit_length()
    return 2 * min(slots << free, 4**free // 2) + slots


def is_affordable(qubits: int, free: int, levels: int) -> bool:
    """Whether that circuit can be simulated in about a minute, to check it."""
    return _GATES_PER_CX * isometry_cx(free, levels) // 2 * (levels << qubits) <= _MOST_WORK


def synthesise_levels(
    tapered: Tapered, dt: float, ansatz: Ansatz, rng: np.random.Generator
) -> Diagonalisation:
    """W takes the basis state k of the free qubits to level k, and D gives it that phase."""
    levels, free = tapered.levels, tapered.free
    parts, count = levels.parts, len(levels.energies)
    rows = np.sum([(parts.states >> qubit & 1) << k for k, qubit in enumerate(free)], axis=0)
    vectors = np.zeros((1 << len(free), count), dtype=complex)
    np.add.at(vectors, rows, parts.amplitudes)
    # Tapering drops a little weight, so the levels are made orthogonal again, the heavy ones least.
    vectors, width = polar(vectors)[0], (count - 1).bit_length()
    whole = np.hstack([vectors, null_space(vectors.conj().T)])
    if width + 1 >= len(free):
        gates, theta = synthesise_unitary(whole, rng)
    else:
        gates, theta = synthesise_isometry(whole, 1 << width, rng)
    terms = walsh_terms(width, width)
    gamma = fit_gamma(terms, np.resize(levels.energies * dt, 1 << width))
    shape = relabel(Shape(len(free), gates, terms), dict(enumerate(free)), parts.qubits)
    gates = shape.eigenbasis + inverse(tapered.frame)
    if not ansatz.joins_any_pairs:
        gates = route_cx(gates, coupling_edges(ansatz, parts.qubits))
    return Diagonalisation(replace(shape, eigenbasis=gates), np.concatenate([theta, gamma]))
