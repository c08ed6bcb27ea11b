"""The cost of V = W·D·W† against a target unitary."""

from __future__ import annotations

from typing import Literal

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.backends.dense.matrices import (
    apply_gates,
    circuit_matrix,
    diagonal_phases,
    walsh_signs,
)
from vffcli.circuits.diagonalisation import Shape
from vffcli.circuits.gates import CX, as_paulis

Cost = Literal["lhst", "hst"]


class DenseObjective:
    """C(target, W·D(steps·γ)·W†) as a function of (θ, γ)."""

    def __init__(
        self, target: Complexes, shape: Shape, *, cost: Cost = "lhst", steps: float = 1
    ) -> None:
        self._target, self._shape, self._cost, self._steps = target, shape, cost, steps

    def cost(self, parameters: Reals) -> float:
        v = _unitaries(self._shape, parameters, self._steps)[1]
        return float(np.sum(np.abs(_residuals(self._target @ v.conj().T, self._cost)) ** 2))

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        return self.linearise(parameters)[:2]

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        v, moves = _moves(self._shape, parameters, self._steps)
        mismatch = self._target @ v.conj().T
        residual = _residuals(mismatch, self._cost)
        gradient = 2 * (_residuals(-1j * mismatch @ moves, self._cost) @ residual.conj()).real
        return float(np.sum(np.abs(residual) ** 2)), gradient, _gram(moves, self._cost)


def cost_metric(shape: Shape, parameters: Reals, *, cost: Cost = "lhst", steps: float = 1) -> Reals:
    """The Hessian of C(V(p), V(p + δ)) in δ at δ = 0."""
    return _gram(_moves(shape, parameters, steps)[1], cost)


def _gram(moves: Complexes, cost: Cost) -> Reals:
    rows = _residuals(moves.real + moves.imag, cost)
    return 2 * rows @ rows.T


def _unitaries(shape: Shape, parameters: Reals, steps: float) -> tuple[Complexes, Complexes]:
    w = circuit_matrix(shape.eigenbasis, parameters, shape.qubits)
    phases = diagonal_phases(shape.diagonal, steps * parameters[shape.angles :], shape.qubits)
    return w, w * np.exp(-1j * phases) @ w.conj().T


def _moves(shape: Shape, parameters: Reals, steps: float) -> tuple[Complexes, Complexes]:
    w, v = _unitaries(shape, parameters, steps)
    moves = np.zeros((shape.size, len(w), len(w)), dtype=complex)
    rest = w.conj().T
    for gate in as_paulis(shape.eigenbasis):
        rest = apply_gates([gate], parameters, rest)
        if gate.axes != CX and gate.parameter >= 0:
            turned = apply_gates([gate._replace(parameter=-1, scale=np.pi)], parameters, rest)
            moves[gate.parameter] += 0.5j * gate.scale * rest.conj().T @ turned
    moves = v @ moves @ v.conj().T - moves
    signs = walsh_signs(shape.diagonal, shape.qubits)
    moves[shape.angles :] = -steps / 2 * (w * signs[:, None, :]) @ w.conj().T
    return v, moves


def _residuals(matrices: Complexes, cost: Cost) -> Complexes:
    size = matrices.shape[-1]
    qubits, batch = size.bit_length() - 1, matrices.shape[:-2]
    m = matrices.reshape(-1, size, size).copy()
    weight = np.zeros((size, size))
    for qubit in range(qubits):
        split = (size >> qubit + 1, 2, 1 << qubit)
        view = m.reshape(-1, *split, *split)
        a, b = view[:, :, 0, :, :, 0], view[:, :, 1, :, :, 1]
        a[...], b[...] = (a + b) / 2**0.5, (a - b) / 2**0.5
    index = np.arange(size)
    weight = np.bitwise_count(index[:, None] | index).astype(float)
    weight = weight / qubits if cost == "lhst" else np.sign(weight)
    return (m * np.sqrt(weight / size)).reshape(*batch, size * size)
