"""The levels that training has to fit, given what the tolerance forgives."""

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.backends.state.kets import Kets
from vffcli.backends.state.orbits import Levels


def select_levels(levels: Levels, *, time: float, allowance: float) -> Levels:
    """Join levels that `time` cannot tell apart, and leave out the lightest up to `allowance`."""
    resolution, firsts = 0.1 * allowance**0.5 / time, [0]
    for k, energy in enumerate(levels.energies):
        if energy - levels.energies[firsts[-1]] > resolution:
            firsts.append(k)
    weights = np.add.reduceat(levels.weights, firsts)
    energies = np.add.reduceat(levels.weights * levels.energies, firsts) / weights
    parts = levels.parts.holding(np.add.reduceat(levels.parts.amplitudes, firsts, axis=1))
    return Levels(energies, parts).select(_heavy(weights, allowance))


def drop_light_states(levels: Levels, allowance: float) -> Levels:
    """Leave out the least occupied basis states, up to the weight `allowance`."""
    parts = levels.parts
    rows = _heavy((abs(parts.amplitudes) ** 2).sum(axis=1), allowance)
    left = Levels(levels.energies, Kets(parts.qubits, parts.states[rows], parts.amplitudes[rows]))
    return left.select(np.flatnonzero(left.weights))


def _heavy(weights: Reals, allowance: float) -> Integers:
    order = np.argsort(weights, kind="stable")
    return np.sort(order[np.cumsum(weights[order]) > allowance])
