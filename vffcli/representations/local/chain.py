"""A Hamiltonian on a chain, prepared for training.

Each qubit has an *axis*: the direction along which its terms are strongest, and so the direction
that it nearly keeps if the chain is localised. One-qubit rotations turn these axes to Z. What is
then left off the diagonal is the perturbation that W has to cancel.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from vffcli.arrays import Reals
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.representations.local.rotations import ControlledRotation, pauli_rotations
from vffcli.representations.local.strings import PackedSum, rotate
from vffcli.representations.local.transitions import Transitions

# The time that training looks ahead, times the coupling that flips qubits. A longer one spends
# gates on weaker resonances, and so gains late accuracy at some cost in early accuracy.
_LOOK_AHEAD = 18
# Relative to H's largest coefficient.
_ROUNDING = 1e-13


class HamiltonianChain:
    """H, each qubit's axis, and the time up to which the circuit is trained to hold.

    `axes` has a unit vector for each qubit, in shape (n, 3), and `alignment` has the one-qubit
    rotations that turn Z to those. They are the outermost gates of W.
    """

    def __init__(self, hamiltonian: PauliSum, time: float | None = None) -> None:
        """If no `time` is given, it is set by the strength of the terms that flip qubits."""
        self.qubits, self.operator = hamiltonian.qubits, PackedSum.of(hamiltonian)
        self.axes = _axes(hamiltonian)
        self.alignment = list(alignment(self.axes))
        sizes = np.abs(self.operator.coefficients)
        self._aligned = rotated(self.operator, self.alignment, _ROUNDING * sizes.max())
        flipping = self._aligned.coefficients[~self._aligned.is_diagonal]
        coupling = math.hypot(*flipping) / math.sqrt(self.qubits)
        self.time = time or _LOOK_AHEAD / (coupling or float(sizes.min()))

    @cached_property
    def transitions(self) -> Transitions:
        """The off-diagonal part of H once every qubit's axis has been turned to Z."""
        return Transitions(self._aligned, self.time)

    @property
    def resonance(self) -> float:
        """The chance that a qubit has flipped, at a typical time, if each transition acted alone.

        It is small in a localised chain, and about a half or more in a clean one.
        """
        return float(self.transitions.costs.sum()) / self.qubits

    @cached_property
    def mixing(self) -> Reals:
        """For each bond, the amplitude with which transitions across it change the state.

        The simulator avoids ending a window at a bond where this is large.
        """
        costs = np.zeros(self.qubits - 1)
        for row, cost in enumerate(self.transitions.costs):
            flips = self.transitions.flips(row)
            costs[flips[0] : flips[-1]] += cost
        return np.asarray(np.sqrt(costs))


def rotated(
    operator: PackedSum, rotations: Sequence[ControlledRotation], cutoff: float
) -> PackedSum:
    """W†·H·W without its strings below about `cutoff`. The first rotation is W's outermost."""
    if not rotations:
        return operator
    generators, expansion, angles = pauli_rotations(rotations)
    (strings, coefficients), _ = rotate(operator, generators, expansion @ angles, cutoff)
    kept = np.abs(coefficients) > cutoff / 4
    return PackedSum(strings[kept], coefficients[kept])


def _axes(hamiltonian: PauliSum) -> Reals:
    """For each qubit, the unit vector along which its terms have most weight.

    The chain's average counts as much as the qubit's own terms, so that a qubit whose field
    happens to be weak keeps its neighbours' axis.
    """
    vectors: dict[tuple[int, Pauli], Reals] = defaultdict(lambda: np.zeros(3))
    largest = max(abs(c) for _, c in hamiltonian.active)
    for (axes, qubits), coefficient in hamiltonian.active:
        for k, qubit in enumerate(qubits):
            rest = Pauli(axes[:k] + axes[k + 1 :], qubits[:k] + qubits[k + 1 :])
            vectors[qubit, rest]["XYZ".index(axes[k])] = coefficient / largest
    moments = np.zeros((hamiltonian.qubits, 3, 3))
    for (qubit, _), vector in vectors.items():
        moments[qubit] += np.outer(vector, vector)
    found = np.linalg.eigh(moments + moments.mean(0))[1][:, :, -1]
    longest = found[np.arange(len(found)), np.abs(found).argmax(1)]
    return np.asarray(found * np.sign(longest)[:, None] + 0.0)


def alignment(axes: Reals) -> Iterator[ControlledRotation]:
    """The one-qubit rotations that turn Z to each qubit's axis."""
    for qubit, (x, y, z) in enumerate(axes):
        turns = {True: -math.atan2(y, z), False: math.atan2(x, math.hypot(y, z))}
        for is_imaginary, angle in turns.items():
            if abs(angle) > _ROUNDING:
                yield ControlledRotation((qubit,), is_imaginary, (0,), (0,), np.array([[angle]]))
