"""State vectors stored on the basis states that they can occupy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.gates import CX, GIVENS, Gate, Gates
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.operators import apply_gates, parity_signs

Amplitudes = NDArray[Any]  # Real where the problem is, else complex.

# Keeping track of the occupied states pays only while they are a small share of many.
_SPARSE_SHARE = 32
_ALWAYS_FULL = 256


@dataclass(frozen=True, eq=False)
class SparseVectors:
    """Several state vectors that are zero outside the same few basis states.

    `states` lists those, ascending. `amplitudes` has a row for each of them, and a column for each
    vector.
    """

    qubits: int
    states: Integers
    amplitudes: Amplitudes

    @classmethod
    def from_vector(cls, vector: Complexes) -> SparseVectors:
        """One vector of length d, on the basis states where it is not zero."""
        states = np.flatnonzero(vector)
        return cls(len(vector).bit_length() - 1, states, vector[states, None])

    def with_amplitudes(self, amplitudes: Amplitudes) -> SparseVectors:
        """Other vectors on the same basis states."""
        return SparseVectors(self.qubits, self.states, amplitudes)

    def on(self, states: Integers) -> Amplitudes:
        """The rows of these basis states, which are zero for those not held."""
        rows = np.searchsorted(self.states, states).clip(max=len(self.states) - 1)
        return np.where((self.states[rows] == states)[:, None], self.amplitudes[rows], 0)

    def after(self, gates: Gates, parameters: Reals) -> SparseVectors:
        """The vectors after a circuit. Which states are held never depends on the angles."""
        vectors, size = self, 1 << self.qubits
        for done, gate in enumerate(gates):
            if size <= max(_ALWAYS_FULL, _SPARSE_SHARE * len(vectors.states)):
                full = np.zeros((size, vectors.amplitudes.shape[1]), dtype=complex)
                full[vectors.states] = vectors.amplitudes
                full = apply_gates(gates[done:], parameters, full)
                return SparseVectors(self.qubits, np.arange(size), full)
            vectors = vectors._after_gate(gate, gate.angle(parameters) / 2)
        return vectors

    def expectation(self, pauli: Pauli) -> Reals:
        """⟨P⟩ in each vector."""
        sources, factors = pauli_action(pauli, self.states)
        return np.asarray((factors @ (self.amplitudes.conj() * self.on(sources))).real)

    def _after_gate(self, gate: Gate, half: float) -> SparseVectors:
        partners, factors = gate_action(gate, self.states)
        if gate.axes == CX:
            order = np.argsort(partners)
            return SparseVectors(self.qubits, partners[order], self.amplitudes[order])
        states = union(self.states, partners)
        partners, factors = gate_action(gate, states)
        kept = np.where(factors == 0, 1.0, np.cos(half))[:, None] * self.on(states)
        return SparseVectors(
            self.qubits, states, kept + np.sin(half) * factors[:, None] * self.on(partners)
        )


def union(first: Integers, second: Integers) -> Integers:
    """As `np.union1d`, whose hash table takes a second for a million states."""
    both = np.sort(np.concatenate([first, second]), kind="stable")
    return both[np.diff(both, prepend=-1) > 0]


def pauli_action(pauli: Pauli, states: Integers) -> tuple[Integers, Amplitudes]:
    """Sources s and factors f such that (Pψ)[b] = f[b]·ψ[s[b]] for the given states b."""
    flips, signs = pauli.masks
    sources = states ^ flips
    return sources, (1, 1j, -1, -1j)[pauli.axes.count("Y") % 4] * parity_signs(sources & signs)


def gate_action(gate: Gate, states: Integers) -> tuple[Integers, Amplitudes]:
    """Sources s and factors f, as of `pauli_action`, for a CX or for −iG of exp(−iθG/2).

    A state that a Givens gate leaves alone is its own source, with the factor zero.
    """
    if gate.axes == CX:
        control, target = gate.qubits
        return states ^ ((states >> control & 1) << target), np.ones(len(states))
    if gate.axes == GIVENS:
        sources, first = pauli_action(Pauli("XY", gate.qubits), states)
        factors = -0.5j * (first - pauli_action(Pauli("YX", gate.qubits), states)[1])
        return np.where(factors == 0, states, sources), factors
    sources, factors = pauli_action(Pauli(gate.axes, gate.qubits), states)
    return sources, -1j * factors
