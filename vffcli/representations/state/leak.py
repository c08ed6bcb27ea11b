"""The weight that W† leaves outside each level's eigenspace of D.

With y[b, k] = ⟨b|W†P_k|ψ₀⟩ for the projector P_k on level k, the leak is Σ |g[b, k]·y[b, k]|²,
where g is zero on the basis states that belong to the level and tends to one elsewhere. Averaged
over time, the infidelity is about twice the leak, and it does not grow.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.circuits.shape import Shape
from vffcli.matrices.operators import parity_signs, walsh_masks
from vffcli.matrices.sparse_vectors import Amplitudes
from vffcli.representations.state import kernels
from vffcli.representations.state.subspace import Subspace

# Up to here, keeping the later gates as one matrix is quicker than carrying derivatives.
_SMALL_ROWS = 256
# What other work costs, in the floating-point operations that BLAS does in the same time.
_KERNEL_COST = 15
_CALL_COST = 5e6


class Leak(ABC):
    """The leak as an `Objective` over the parameters of a draft. Subclasses say what g is."""

    def __init__(self, subspace: Subspace, shape: Shape) -> None:
        self._subspace, self._shape = subspace, shape
        self._circuit = subspace.prepare(shape.eigenbasis)
        self._reachable = np.flatnonzero(subspace.reachable.T)

    def cost(self, parameters: Reals) -> float:
        residual = self._penalty(parameters)[0] * self._undo(parameters)[1]
        return float(np.vdot(residual, residual).real)

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        (tables, vectors), (penalty, slope) = self._undo(parameters), self._penalty(parameters)
        weights, gradient = abs(vectors) ** 2, np.zeros(len(parameters))
        gradient[self._shape.angles :] = self._signs @ (2 * penalty * slope * weights).sum(axis=1)
        kernels.add_gradient(tables, vectors, penalty**2 * vectors, gradient)
        return float((penalty**2 * weights).sum()), gradient

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        (tables, vectors), (penalty, slope) = self._undo(parameters), self._penalty(parameters)
        (rows, count), angles = vectors.shape, self._shape.angles
        # The Jacobian is held conjugated and transposed, as `differentiate_small` gives it.
        image = vectors.conj().T
        jacobian = np.zeros((len(parameters), count, rows), dtype=vectors.dtype)
        if rows <= _SMALL_ROWS:
            kernels.differentiate_small(tables, vectors.copy(), jacobian)
        else:
            slopes = np.zeros((rows, angles * count), dtype=vectors.dtype)
            kernels.differentiate_large(tables, self._subspace.vectors.copy(), slopes)
            jacobian[:angles] = slopes.reshape(rows, angles, count).transpose(1, 2, 0).conj()
        jacobian[:angles] *= penalty.T
        jacobian[angles:] = self._signs[:, None, :] * (slope.T * image)
        matrix = (
            jacobian.reshape(len(parameters), count * rows)
            .take(self._reachable, axis=1)
            .view(float)
        )
        residual = (penalty.T * image).ravel()[self._reachable].view(float)
        return float(residual @ residual), 2 * (matrix @ residual), 2 * (matrix @ matrix.T)

    def work(self, *, linearised: bool) -> float:
        """The floating-point operations of one iteration, roughly."""
        vectors, size = self._subspace.vectors, self._shape.size
        parts = 2 if np.iscomplexobj(vectors) else 1
        one_pass = _KERNEL_COST * parts**2 * vectors.size * (len(self._shape.eigenbasis) + 8)
        if not linearised:
            return _CALL_COST + 8 * one_pass
        rows, count = vectors.shape
        carried = 6 + rows / count + rows / 6 if rows <= _SMALL_ROWS else size
        return (
            _CALL_COST + carried * one_pass + size**2 * (parts * len(self._reachable) + size + 200)
        )

    @property
    @abstractmethod
    def _signs(self) -> Reals:
        """How each γ moves the argument of g on each basis state, of shape (terms, states)."""

    @abstractmethod
    def _penalty(self, parameters: Reals) -> tuple[Reals, Reals]:
        """g, of shape (states, levels), and its derivative by its argument."""

    def _undo(self, parameters: Reals) -> tuple[kernels.GateTables, Amplitudes]:
        """The tables of W† at these parameters, and y."""
        tables, vectors = self._circuit.tables(parameters), self._subspace.vectors.copy()
        kernels.apply_circuit(tables, vectors)
        return tables, vectors


class SlotLeak(Leak):
    """g is 0 in the row `slots[k]` of level k, and 1 in all others. The draft has no D yet."""

    def __init__(self, subspace: Subspace, shape: Shape, slots: Integers) -> None:
        super().__init__(subspace, shape)
        self._outside = np.ones(subspace.vectors.shape)
        self._outside[slots, np.arange(len(slots))] = 0

    @property
    def _signs(self) -> Reals:
        return np.empty((0, len(self._outside)))

    def _penalty(self, parameters: Reals) -> tuple[Reals, Reals]:
        return self._outside, np.zeros_like(self._outside)


class PhaseLeak(Leak):
    """A level belongs to the rows whose phase stays near its own for a given time.

    g = x/√(1 + x²), where 2x is the difference of the phases after that time. The draft's γ are
    those of the whole time, which keeps them on the scale of W's angles.
    """

    def __init__(self, subspace: Subspace, shape: Shape, time: float) -> None:
        super().__init__(subspace, shape)
        self._rates = parity_signs(walsh_masks(shape.diagonal)[:, None] & subspace.states) / 4
        self._wanted = subspace.energies * time / 2

    @property
    def _signs(self) -> Reals:
        return self._rates

    def _penalty(self, parameters: Reals) -> tuple[Reals, Reals]:
        apart = (parameters[self._shape.angles :] @ self._rates)[:, None] - self._wanted
        root = 1 / np.sqrt(1 + apart**2)
        return apart * root, root**3
