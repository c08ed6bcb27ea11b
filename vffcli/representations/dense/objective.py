"""The cost of V = W·D·W† against a target unitary."""

from __future__ import annotations

from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.shape import Shape
from vffcli.representations.dense.kernel.block_sweep import block_sweep
from vffcli.representations.dense.kernel.blocks import fuse
from vffcli.representations.dense.kernel.jacobian import cost_jacobian
from vffcli.representations.dense.kernel.layer_sweep import layer_sweep
from vffcli.representations.dense.kernel.small import evaluate_small
from vffcli.representations.dense.kernel.sweep import Sweep
from vffcli.representations.dense.kernel.table import CircuitTable, tabulate

Cost = Literal["lhst", "hst"]
Number = TypeVar("Number", np.float64, np.complex128)

# Up to so many qubits the cost comes from whole matrices, which spares a first run over half of its
# compiling. That is a little quicker than a sweep on 3 qubits, and up to a third slower on 4.
_SMALL_QUBITS = 4


class DenseObjective:
    """C(target, W·D(steps·γ)·W†) as a function of (θ, γ), for a unitary target of shape (d, d).

    It is cheap to build, holds no state that a call changes, and does not copy the target.
    """

    def __init__(
        self, target: Complexes, shape: Shape, *, cost: Cost = "lhst", steps: float = 1
    ) -> None:
        size = 1 << shape.qubits
        if target.shape != (size, size):
            raise ValueError(f"expected a target of shape {(size, size)}, got {target.shape}")
        self._target = _plain(target, np.complex128)
        self._local, self._steps, self._count = _is_local(cost), float(steps), shape.size
        self._sweep: Sweep[Any, Any] | None = None
        if shape.qubits <= _SMALL_QUBITS:
            self._table = tabulate(shape)
        else:
            self._table = fuse(shape)
            blocks, layers = block_sweep(self._table, size), layer_sweep(self._table, shape)
            self._sweep = layers if layers.duration(size) <= blocks.duration(size) else blocks

    def cost(self, parameters: Reals) -> float:
        return self._run(parameters, with_gradient=False)[0]

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        """The cost and its gradient."""
        return self._run(parameters, with_gradient=True)

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        """The cost, its gradient g, and `cost_metric` H, so that the Gauss–Newton step is −H⁻¹g.

        H is the Hessian wherever the cost is zero. It takes d² floats for each parameter.
        """
        values, size = _checked(parameters, self._count), len(self._target)
        metric = _metric(self._table, values, self._steps, size, self._local)
        return *self.gradient(values), metric

    def _run(self, parameters: Reals, *, with_gradient: bool) -> tuple[float, Reals]:
        values = _checked(parameters, self._count)
        if self._sweep is None:
            gates, scales, _, masks = self._table
            return evaluate_small(
                self._target, gates, scales, masks, values, self._steps, self._local, with_gradient
            )
        return self._sweep.evaluate(
            self._target, values, steps=self._steps, local=self._local, with_gradient=with_gradient
        )


def cost_metric(shape: Shape, parameters: Reals, *, cost: Cost = "lhst", steps: float = 1) -> Reals:
    """The Gauss–Newton matrix from V alone: the Hessian of C(V(p), V(p + δ)) at δ = 0."""
    values = _checked(parameters, shape.size)
    return _metric(tabulate(shape), values, float(steps), 1 << shape.qubits, _is_local(cost))


def _metric(table: CircuitTable, parameters: Reals, steps: float, size: int, local: bool) -> Reals:
    rows = cost_jacobian(table, parameters, steps, size, local)
    return rows @ rows.T


def _is_local(cost: str) -> bool:
    if cost not in ("lhst", "hst"):
        raise ValueError(f"expected the cost 'lhst' or 'hst', got {cost!r}")
    return cost == "lhst"


def _checked(parameters: Reals, count: int) -> Reals:
    values = _plain(parameters, np.float64)
    if values.shape != (count,):
        raise ValueError(f"expected {count} parameters, got an array of shape {values.shape}")
    return values


def _plain(array: NDArray[Any], dtype: type[Number]) -> NDArray[Number]:
    """Contiguous and writable, since Numba would compile anew for any other kind of array."""
    plain = np.ascontiguousarray(array, dtype=dtype)
    return plain if plain.flags.writeable else plain.copy()
