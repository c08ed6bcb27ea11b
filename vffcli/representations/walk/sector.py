"""A single excitation as a quantum walk, and the circuit that solves it.

If H conserves the number of ones, the n states with a single one span a sector in which H is an n×n
matrix. So do the states with a single zero. That matrix is diagonalised classically.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import GIVENS, Gate
from vffcli.circuits.shape import Shape
from vffcli.config.problem import Problem
from vffcli.hamiltonians.pauli import Pauli, Term, qubits_of
from vffcli.matrices.givens import gather_columns
from vffcli.matrices.states import plain_state

# Relative to the coefficients: amplitudes and gaps this small are what rounding leaves of zero.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Walk:
    """H and the initial state in the sector of one excitation.

    State j of the sector has its excitation on qubit j. That is a one among zeros if `sign` is 1,
    and a zero among ones if it is −1.
    """

    hamiltonian: Complexes  # Of shape (n, n), less H's offset.
    start: Complexes
    sign: int

    @cached_property
    def levels(self) -> tuple[Reals, Complexes]:
        """The K distinct energies, and the initial state's projection on each eigenspace.

        The projections are the columns of an array of shape (n, K), and sum to the state.
        """
        matrix = self.hamiltonian if self.hamiltonian.imag.any() else self.hamiltonian.real
        energies, vectors = np.linalg.eigh(matrix)
        gaps = np.diff(energies, prepend=-np.inf)
        firsts = np.flatnonzero(gaps > _ROUNDING * np.abs(energies).max())
        means = np.add.reduceat(energies, firsts) / np.diff(firsts, append=len(energies))
        return means, np.add.reduceat(vectors * (vectors.conj().T @ self.start), firsts, axis=1)

    def action(self, pauli: Pauli) -> Complexes:
        """For each state j of the sector, the factor p in P|j⟩ = p·|j with P's qubits flipped⟩."""
        factors = np.full(len(self.start), (1, 1j, -1, -1j)[pauli.axes.count("Y") % 4], complex)
        signs = list(qubits_of(pauli.masks[1]))
        factors[signs] *= -1
        return np.asarray(factors * self.sign ** len(signs))


def find_walk(problem: Problem) -> Walk | str:
    """The walk, or a clause that says why the initial state does not stay one excitation."""
    qubits, state = problem.hamiltonian.qubits, plain_state(problem)
    if (found := None if state is None else _single_excitation(state, qubits)) is None:
        return "the initial state is not a single one among zeros, or a single zero among ones"
    walk = Walk(np.zeros((qubits, qubits), dtype=complex), *found)
    bands: dict[int, list[Term]] = defaultdict(list)
    for term in problem.hamiltonian.active:
        bands[term[0].masks[0]].append(term)
    for flips, terms in bands.items():
        band = np.sum([coefficient * walk.action(pauli) for pauli, coefficient in terms], axis=0)
        flipped = list(qubits_of(flips))
        if not flipped:
            walk.hamiltonian[np.diag_indices(qubits)] = band
            continue
        if len(flipped) == 2:
            walk.hamiltonian[flipped[::-1], flipped] = band[flipped]
            band[flipped] = 0
        if np.abs(band).max() > _ROUNDING * sum(abs(coefficient) for _, coefficient in terms):
            return f"the term {terms[0][0].label} changes the number of excitations"
    return walk


def construct_walk(walk: Walk, dt: float, *, allowance: float) -> Diagonalisation:
    """W† moves the k-th level that the start overlaps to qubit k, by Givens gates on neighbours.

    K levels take at most K·(2n − K − 1)/2 of them. The lightest levels are left out, up to the
    weight `allowance`. D is a Z rotation for each level, and needs no CX.
    """
    (energies, parts), qubits = walk.levels, len(walk.start)
    weights = np.sum(abs(parts) ** 2, axis=0)
    order = np.argsort(weights, kind="stable")
    kept = order[np.cumsum(weights[order]) > max(allowance, _ROUNDING**2)]
    # In the order of their centres, localised levels have the least way to go.
    centres = np.arange(qubits) @ abs(parts[:, kept]) ** 2 / weights[kept]
    kept = kept[np.lexsort((kept, centres.round(6)))]
    undoing: list[tuple[str, tuple[int, ...], float]] = []
    columns = parts[:, kept] / np.sqrt(weights[kept])
    for row, phase, angle in gather_columns(columns, qubits, _ROUNDING):
        undoing += [("Z", (row,), phase)] * bool(phase) + [(GIVENS, (row - 1, row), angle)]
    gates = tuple(Gate(axes, wires, k) for k, (axes, wires, _) in enumerate(reversed(undoing)))
    theta = [-angle for _, _, angle in reversed(undoing)]
    gamma = -dt * (energies[kept] - weights @ energies)
    shape = Shape(qubits, gates, tuple((k,) for k in range(len(kept))))
    return Diagonalisation(shape, walk.sign * np.concatenate([theta, gamma]))


def _single_excitation(state: str | Complexes, qubits: int) -> tuple[Complexes, int] | None:
    """The state's n amplitudes and its `Walk.sign`; None unless it has one excitation."""
    for sign, excited, rest in ((1, "1", "0"), (-1, "0", "1")):
        if isinstance(state, str):
            if state.count(excited) == 1 and state.count(rest) == qubits - 1:
                return np.array([site == excited for site in reversed(state)], dtype=complex), sign
        else:
            amplitudes = state[::sign][1 << np.arange(qubits)]
            if np.count_nonzero(amplitudes) == np.count_nonzero(state):
                return amplitudes, sign
    return None
