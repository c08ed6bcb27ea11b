"""The levels that training has to fit, given what the tolerance forgives."""

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.matrices.kets import SparseVectors
from vffcli.representations.state.orbits import StateLevels


def select_levels(levels: StateLevels, *, time: float, allowance: float) -> StateLevels:
    """Join levels that `time` cannot tell apart, and leave out the lightest up to `allowance`."""
    resolution, firsts = 0.1 * allowance**0.5 / time, [0]
    for k, energy in enumerate(levels.energies):
        if energy - levels.energies[firsts[-1]] > resolution:
            firsts.append(k)
    weights = np.add.reduceat(levels.weights, firsts)
    energies = np.add.reduceat(levels.weights * levels.energies, firsts) / weights
    parts = levels.parts.holding(np.add.reduceat(levels.parts.amplitudes, firsts, axis=1))
    return StateLevels(energies, parts).select(_heavy(weights, allowance))


def drop_light_states(levels: StateLevels, allowance: float) -> StateLevels:
    """Leave out the least occupied basis states, up to the weight `allowance`."""
    parts = levels.parts
    rows = _heavy((abs(parts.amplitudes) ** 2).sum(axis=1), allowance)
    left = StateLevels(
        levels.energies, SparseVectors(parts.qubits, parts.states[rows], parts.amplitudes[rows])
    )
    return left.select(np.flatnonzero(left.weights))


def _heavy(weights: Reals, allowance: float) -> Integers:
    order = np.argsort(weights, kind="stable")
    return np.sort(order[np.cumsum(weights[order]) > allowance])
