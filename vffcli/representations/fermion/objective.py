"""The cost on which a shallow mesh is trained, with its gradient and its Gauss–Newton matrix.

Everything is a (2n, 2n) rotation of Majorana operators. A gate mixes two rows, and only within its
light cone, so a shallow mesh is cheap on a long chain.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.jit import kernel
from vffcli.representations.fermion.circuit import FreeCircuit

# Larger batches suit BLAS, and smaller ones skip more products that are zero.
_TURNS_AT_ONCE = 64


class MeshObjective:
    """An `Objective`: ‖T·W − W·Λ‖²/8, for W's rotation and a Λ that acts on single sites.

    By default T is a step's rotation, and Λ the rotation of the D that suits W best; the γ among
    the parameters are not read. The cost is then Σ sin²(θ/2) over the angles between U and V,
    which bounds C_HST from above and meets it near zero. `levels` fixes Λ to these multiples of
    the identity instead, for a symmetric T.
    """

    def __init__(self, target: Reals, circuit: FreeCircuit, *, levels: Reals | None = None) -> None:
        self._target = circuit.closing.T @ target @ circuit.closing
        self._turns, self._levels = circuit.turns, levels
        self._sites = len(target) // 2
        self._cones = _light_cones(circuit.turns.planes, len(target))

    def cost(self, parameters: Reals) -> float:
        return _cost(self._residual(parameters)[2])

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        mesh, diagonal, residual = self._residual(parameters)
        adjoint = (self._target.T @ residual - _times(residual, diagonal.conj())) / 4
        turns = self._turns
        slopes = _pull_back(mesh, adjoint, turns.planes, turns.angles(parameters), self._cones)
        return _cost(residual), self._by_parameter(len(parameters)) @ slopes

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        """The cost, its gradient, and the Gauss–Newton approximation of its Hessian.

        A turn in the plane of u and v changes W by W·K, with K = u·vᵀ − v·uᵀ. Near a cost of zero
        that changes the residual by W·[Λ, K], so the matrix holds the inner products of those
        commutators.
        """
        diagonal = self._residual(parameters)[1]
        turns, (starts, stops) = self._turns, self._cones.T
        axes = _turned_axes(turns.planes, turns.angles(parameters), 2 * self._sites)
        sides = (diagonal * diagonal.conj(), diagonal, diagonal.conj())
        moved = [_times(axes, side) for side in sides]
        gram = np.zeros((len(starts), len(starts)))
        # Only turns whose light cones meet have a product, so they are taken a few sites at a time.
        for rows in np.array_split(np.argsort(starts + stops), 1 + len(starts) // _TURNS_AT_ONCE):
            start, stop = starts[rows].min(initial=2 * self._sites), stops[rows].max(initial=0)
            near = np.flatnonzero((starts <= stop) & (stops >= start))
            plain, squared, forth, back = (
                axes[:, None, rows, start:stop] @ other[:, near, start:stop].swapaxes(1, 2)
                for other in (axes, *moved)
            )
            block = 2 * _wedge(squared, plain) - _wedge(forth, forth) - _wedge(back, back)
            gram[np.ix_(rows, near)] = block / 4
        gather = self._by_parameter(len(parameters))
        return *self.gradient(parameters), gather @ (gather @ gram).T

    def best_gamma(self, parameters: Reals) -> Reals:
        """The angle on each site of the D that suits W best, modulo 2π."""
        return -np.angle(self._residual(parameters)[1])

    def _residual(self, parameters: Reals) -> tuple[Reals, Complexes, Reals]:
        """W's rotation, Λ as one complex number for each site, and T·W − W·Λ."""
        mesh = _multiply_turns(
            self._turns.planes, self._turns.angles(parameters), self._cones, self._sites
        )
        image = self._target @ mesh
        if self._levels is None:
            means = (mesh.view(np.complex128).conj() * image.view(np.complex128)).sum(axis=0)
            diagonal = np.exp(1j * np.angle(means))
        else:
            diagonal = self._levels.astype(np.complex128)
        return mesh, diagonal, image - _times(mesh, diagonal)

    def _by_parameter(self, size: int) -> csr_array:
        """The derivative of each turn's angle by each parameter, of shape (parameters, turns)."""
        turns = self._turns
        free = np.flatnonzero(turns.parameter >= 0)
        entries = (turns.scale[free], (turns.parameter[free], free))
        return csr_array(entries, shape=(size, len(turns.scale)))


def _wedge(a: Reals, b: Reals) -> Reals:
    """⟨u∧v, A·(u'∧v')·Bᵀ⟩, from the products of (u, v) with A·(u', v') and with B·(u', v')."""
    return np.asarray(a[0, 0] * b[1, 1] + a[1, 1] * b[0, 0] - a[0, 1] * b[1, 0] - a[1, 0] * b[0, 1])


def _cost(residual: Reals) -> float:
    return float(np.vdot(residual, residual)) / 8


def _times(matrix: Reals, diagonal: Complexes) -> Reals:
    """matrix·Λ. Each site's two columns, read as a complex one, are multiplied by a number."""
    return (matrix.view(np.complex128) * diagonal).view(np.float64)


def _light_cones(planes: Integers, size: int) -> Integers:
    """For each turn, the range of columns outside which its two rows are still zero."""
    reach = [(row, row + 1) for row in range(size)]
    cones = []
    for a, b in planes.tolist():
        reach[a] = reach[b] = min(reach[a][0], reach[b][0]), max(reach[a][1], reach[b][1])
        cones.append(reach[a])
    return np.array(cones, dtype=np.int64).reshape(-1, 2)


def _turned_axes(planes: Integers, angles: Reals, size: int) -> Reals:
    """The vectors u and v of each turn's plane, in D's basis: shape (2, turns, 2n)."""
    mesh, axes = np.eye(size), np.empty((2, len(angles), size))
    cosines, sines = np.cos(angles).tolist(), np.sin(angles).tolist()
    for k, ((a, b), c, s) in enumerate(zip(planes.tolist(), cosines, sines, strict=True)):
        axes[0, k], axes[1, k] = c * mesh[a] - s * mesh[b], s * mesh[a] + c * mesh[b]
        mesh[a], mesh[b] = axes[:, k]
    return axes


@kernel
def _multiply_turns(planes: Integers, angles: Reals, cones: Integers, sites: int) -> Reals:
    """W's rotation, as the product of its turns."""
    mesh = np.eye(2 * sites)
    for k in range(len(angles)):
        start, stop = cones[k]
        first, second = mesh[planes[k, 0], start:stop], mesh[planes[k, 1], start:stop]
        c, s = np.cos(angles[k]), np.sin(angles[k])
        for i in range(stop - start):
            first[i], second[i] = c * first[i] - s * second[i], s * first[i] + c * second[i]
    return mesh


@kernel
def _pull_back(
    mesh: Reals, adjoint: Reals, planes: Integers, angles: Reals, cones: Integers
) -> Reals:
    """The slope of ⟨adjoint, mesh⟩ by each angle, undoing the turns on both in place."""
    slopes = np.zeros(len(angles))
    for k in range(len(angles) - 1, -1, -1):
        (a, b), (start, stop) = planes[k], cones[k]
        c, s = np.cos(angles[k]), np.sin(angles[k])
        for i in range(start, stop):
            x, y, p, q = mesh[a, i], mesh[b, i], adjoint[a, i], adjoint[b, i]
            slopes[k] += q * x - p * y
            mesh[a, i], mesh[b, i] = c * x + s * y, c * y - s * x
            adjoint[a, i], adjoint[b, i] = c * p + s * q, c * q - s * p
    return slopes
