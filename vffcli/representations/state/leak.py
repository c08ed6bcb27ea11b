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
from vffcli.matrices.kets import Amplitudes
from vffcli.matrices.operators import parity_signs, walsh_masks
from vffcli.representations.state import sweeps
from vffcli.representations.state.register import Register

# Up to here, keeping the later gates as one matrix is quicker than carrying derivatives.
_SMALL_ROWS = 256
# What other work costs, in the floating-point operations that BLAS does in the same time.
_SWEEP_COST = 15
_CALL_COST = 5e6


class Leak(ABC):
    """An `Objective` over the parameters of a draft."""

    def __init__(self, register: Register, shape: Shape) -> None:
        self._register, self._shape = register, shape
        self._program = register.program(shape.eigenbasis)
        self._live = np.flatnonzero(register.reachable.T)

    def cost(self, parameters: Reals) -> float:
        residual = self._penalty(parameters)[0] * self._undo(parameters)[1]
        return float(np.vdot(residual, residual).real)

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        (sweep, vectors), (penalty, slope) = self._undo(parameters), self._penalty(parameters)
        weights, gradient = abs(vectors) ** 2, np.zeros(len(parameters))
        gradient[self._shape.angles :] = self._signs @ (2 * penalty * slope * weights).sum(axis=1)
        sweeps.pull_back(sweep, vectors, penalty**2 * vectors, gradient)
        return float((penalty**2 * weights).sum()), gradient

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        (sweep, vectors), (penalty, slope) = self._undo(parameters), self._penalty(parameters)
        (rows, count), angles = vectors.shape, self._shape.angles
        # All is conjugated and transposed, as the quicker kernel gives it.
        image = vectors.conj().T
        jacobian = np.zeros((len(parameters), count, rows), dtype=vectors.dtype)
        if rows <= _SMALL_ROWS:
            sweeps.differentiate_small(sweep, vectors.copy(), jacobian)
        else:
            slopes = np.zeros((rows, angles * count), dtype=vectors.dtype)
            sweeps.differentiate_large(sweep, self._register.vectors.copy(), slopes)
            jacobian[:angles] = slopes.reshape(rows, angles, count).transpose(1, 2, 0).conj()
        jacobian[:angles] *= penalty.T
        jacobian[angles:] = self._signs[:, None, :] * (slope.T * image)
        matrix = (
            jacobian.reshape(len(parameters), count * rows).take(self._live, axis=1).view(float)
        )
        residual = (penalty.T * image).ravel()[self._live].view(float)
        return float(residual @ residual), 2 * (matrix @ residual), 2 * (matrix @ matrix.T)

    def work(self, *, linearised: bool) -> float:
        """The floating-point operations of one iteration, roughly."""
        vectors, size = self._register.vectors, self._shape.size
        parts = 2 if np.iscomplexobj(vectors) else 1
        sweep = _SWEEP_COST * parts**2 * vectors.size * (len(self._shape.eigenbasis) + 8)
        if not linearised:
            return _CALL_COST + 8 * sweep
        rows, count = vectors.shape
        carried = 6 + rows / count + rows / 6 if rows <= _SMALL_ROWS else size
        return _CALL_COST + carried * sweep + size**2 * (parts * len(self._live) + size + 200)

    @property
    @abstractmethod
    def _signs(self) -> Reals:
        """How each γ moves the argument of g on each basis state."""

    @abstractmethod
    def _penalty(self, parameters: Reals) -> tuple[Reals, Reals]:
        """g and its derivative."""

    def _undo(self, parameters: Reals) -> tuple[sweeps.GateTables, Amplitudes]:
        sweep, vectors = self._program.sweep(parameters), self._register.vectors.copy()
        sweeps.run(sweep, vectors)
        return sweep, vectors


class SlotLeak(Leak):
    """Level k belongs to the row `slots[k]` alone. The draft has no D yet."""

    def __init__(self, register: Register, shape: Shape, slots: Integers) -> None:
        super().__init__(register, shape)
        self._outside = np.ones(register.vectors.shape)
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

    def __init__(self, register: Register, shape: Shape, time: float) -> None:
        super().__init__(register, shape)
        self._rates = parity_signs(walsh_masks(shape.diagonal)[:, None] & register.states) / 4
        self._wanted = register.energies * time / 2

    @property
    def _signs(self) -> Reals:
        return self._rates

    def _penalty(self, parameters: Reals) -> tuple[Reals, Reals]:
        apart = (parameters[self._shape.angles :] @ self._rates)[:, None] - self._wanted
        root = 1 / np.sqrt(1 + apart**2)
        return apart * root, root**3
