"""Pauli sums, gate lists and D as matrices and vectors, in Qiskit's order of qubits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.gates import CX, Gate, as_paulis
from vffcli.circuits.shape import WalshTerms
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.jit import kernel

# In a `gate_row`, this takes the place of the count of Y to mark a CX.
CX_ROW = -1
# A product with a matrix on so many qubits costs about as much as so many single gates.
_FUSED_QUBITS = 6
_LEAST_FUSED = 24

_POWERS_OF_I = (1, 1j, -1, -1j)


def hamiltonian_matrix(hamiltonian: PauliSum) -> Complexes:
    """H, of shape (d, d)."""
    index = np.arange(1 << hamiltonian.qubits)
    matrix = np.zeros((index.size, index.size), dtype=complex)
    for flips, band in operator_bands(hamiltonian.terms, index.size).items():
        matrix[index ^ flips, index] = band
    return matrix


def operator_bands(terms: Iterable[tuple[Pauli, complex]], size: int) -> dict[int, Complexes]:
    """For each pattern of flipped bits, the entries ⟨x ^ flips|Σ terms|x⟩ of all x.

    Terms that flip the same bits fill the same entries, and scattering them is the slow part.
    """
    index = np.arange(size)
    bands: dict[int, Complexes] = {}
    for pauli, coefficient in terms:
        flips, signs = pauli.masks
        factor = complex(coefficient * _POWERS_OF_I[pauli.axes.count("Y") % 4])
        bands[flips] = bands.get(flips, 0) + factor * parity_signs(index & signs)
    return bands


def apply_gates(gates: Iterable[Gate], parameters: Reals, array: NDArray[Any]) -> Complexes:
    """The circuit times a state of shape (d,), or times the columns of (d, m), as a new array."""
    result = np.array(array, dtype=complex, order="C")
    _apply_in_place(gates, parameters, result)
    return result


def circuit_matrix(gates: Iterable[Gate], parameters: Reals, qubits: int) -> Complexes:
    """The circuit's unitary, of shape (d, d). The first gate acts first.

    A long run of gates on a few qubits is multiplied out on those alone, and applied at once.
    """
    matrix = np.eye(1 << qubits, dtype=complex)
    for wires, run in _runs(gates) if qubits > _FUSED_QUBITS + 1 else [([], list(gates))]:
        if not wires or len(run) < _LEAST_FUSED:
            _apply_in_place(run, parameters, matrix)
            continue
        move = cache(lambda own, wires=wires: tuple(map(wires.index, own)))
        local = [Gate(axes, move(own), k, scale) for axes, own, k, scale in run]
        axes = [qubits - 1 - wire for wire in reversed(wires)]
        view = np.moveaxis(matrix.reshape(*(2,) * qubits, -1), axes, range(len(wires)))
        small = circuit_matrix(local, parameters, len(wires))
        view[...] = (small @ view.reshape(len(small), -1)).reshape(view.shape)
    return matrix


def _runs(gates: Iterable[Gate]) -> Iterator[tuple[list[int], list[Gate]]]:
    """Consecutive gates on at most `_FUSED_QUBITS` qubits, with those. A wider gate has none."""
    wires: set[int] = set()
    run: list[Gate] = []
    for gate in gates:
        if not wires.issuperset(gate.qubits) and len(wires.union(gate.qubits)) > _FUSED_QUBITS:
            yield sorted(wires) * (len(wires) <= _FUSED_QUBITS), run
            wires, run = set(), []
        wires.update(gate.qubits)
        run.append(gate)
    yield sorted(wires) * (len(wires) <= _FUSED_QUBITS), run


def walsh_masks(terms: WalshTerms) -> Integers:
    """The bits on which each term of D acts."""
    return np.array([sum(1 << qubit for qubit in term) for term in terms], dtype=np.int64)


def walsh_signs(terms: WalshTerms, qubits: int) -> Reals:
    """The diagonal of each term Z…Z, of shape (terms, d)."""
    return parity_signs(walsh_masks(terms)[:, None] & np.arange(1 << qubits))


def diagonal_phases(terms: WalshTerms, gamma: Reals, qubits: int) -> Reals:
    """φ = Σ γ Z…Z / 2, of shape (d,), so that D = diag(exp(−iφ))."""
    phases = np.zeros(1 << qubits)
    np.add.at(phases, walsh_masks(terms), np.asarray(gamma) / 2)
    walsh_transform(phases)
    return phases


@kernel
def walsh_transform(values: Reals) -> None:
    """Replace v[a] by Σ_b (−1)^(a·b) v[b]."""
    bit = 1
    while bit < values.size:
        for start in range(0, values.size, 2 * bit):
            for low in range(start, start + bit):
                a, b = values[low], values[low + bit]
                values[low], values[low + bit] = a + b, a - b
        bit *= 2


@lru_cache(maxsize=4096)
def gate_row(axes: str, qubits: tuple[int, ...]) -> tuple[int, int, int]:
    """The flipped bits, the sign bits and the count of Y; for a CX, the target and control bits."""
    if axes == CX:
        return 1 << qubits[1], 1 << qubits[0], CX_ROW
    return (*Pauli(axes, qubits).masks, axes.count("Y") % 4)


@kernel
def parity_sign(bits: int) -> float:
    """−1 if an odd number of bits is set, else 1."""
    for shift in (16, 8, 4, 2, 1):
        bits ^= bits >> shift
    return 1.0 - 2.0 * (bits & 1)


def parity_signs(bits: Integers) -> Reals:
    """(−1) to the number of ones."""
    signs: Reals = 1.0 - 2.0 * (np.bitwise_count(bits) & 1)
    return signs


def _apply_in_place(gates: Iterable[Gate], parameters: Reals, array: Complexes) -> None:
    paulis = list(as_paulis(gates))
    table = np.array([gate_row(g.axes, g.qubits) for g in paulis], dtype=np.int64).reshape(-1, 3)
    size = len(array)
    if size & (size - 1) or table[:, :2].max(initial=0) >= size:
        raise ValueError(f"the gates do not fit an array of {size} rows")
    angles = np.array([gate.angle(parameters) for gate in paulis], dtype=float)
    _run_gates(table, angles, array.reshape(size, -1))


@kernel
def _run_gates(table: Integers, angles: Reals, array: Complexes) -> None:
    """Apply the gates in place to the columns of `array`. `table` has a `gate_row` for each."""
    for gate in range(len(table)):
        flips, signs, ys = table[gate, 0], table[gate, 1], table[gate, 2]
        cosine, turn = np.cos(angles[gate] / 2), -1j * np.sin(angles[gate] / 2)
        for _ in range(ys):
            turn *= 1j
        for row in range(array.shape[0]):
            partner = row ^ flips
            if partner < row:
                continue
            if ys == CX_ROW:
                if row & signs:
                    for k in range(array.shape[1]):
                        array[row, k], array[partner, k] = array[partner, k], array[row, k]
                continue
            down = turn * parity_sign(row & signs)
            if partner == row:
                for k in range(array.shape[1]):
                    array[row, k] *= cosine + down
                continue
            up = -down if ys & 1 else down
            for k in range(array.shape[1]):
                a, b = array[row, k], array[partner, k]
                array[row, k], array[partner, k] = cosine * a + up * b, cosine * b + down * a


def conserves_number(step: Complexes) -> bool:
    """Whether U commutes with Σ Z. A Trotter step may not, although its H does."""
    ones = np.bitwise_count(np.arange(len(step)))
    return bool(np.abs(step[ones[:, None] != ones]).max() < 1e-12)
