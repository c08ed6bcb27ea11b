"""The sign of a product of free gates, which its rotation of the Majorana operators leaves open.

Turning one mode by a further 2π changes no rotation, and negates the unitary. For exp(−iHt) the
energies settle that. For a period it is read from Tr V†U: each gate is cos − sin·c_a·c_b, a product
of two sums of Majorana operators, and by Wick's theorem the trace of such a product is a Pfaffian.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from vffcli.arrays import Reals
from vffcli.config.sections import Evolution
from vffcli.representations.fermion import distances
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.majorana import Turns
from vffcli.representations.fermion.modes import (
    Modes,
    exact_modes,
    rotation_modes,
    substep_turns,
    trotter_modes,
)
from vffcli.representations.fermion.wick import pfaffian_sign

# A Pfaffian takes in so many gates, or twice as many as there are sites. More take cubic time,
# and fewer take more Schur forms.
_GATES_AT_ONCE = 256


def true_modes(chain: FreeChain, evolution: Evolution) -> Modes:
    """The modes of one step of the true dynamics, whose unitary has the right sign too."""
    if not evolution.is_periodic:
        return exact_modes(chain, evolution.dt)
    return with_sign(trotter_modes(chain, evolution), chain, evolution)


def with_sign(modes: Modes, chain: FreeChain, evolution: Evolution) -> Modes:
    """The modes of the period, with the first turned by a further 2π if the sign needs that."""
    if has_sign(modes, chain, evolution):
        return modes
    return replace(modes, gamma=modes.gamma + math.tau * (np.arange(len(modes.gamma)) == 0))


def has_sign(modes: Modes, chain: FreeChain, evolution: Evolution) -> bool:
    """Whether the unitary V of these modes is nearer to the period U than to −U."""
    turns, size = substep_turns(chain, evolution), 2 * chain.sites
    count = max(size, _GATES_AT_ONCE)
    planes = np.tile(turns.planes, (evolution.substeps, 1))
    angles = np.tile(turns.scale, evolution.substeps)
    # The product so far is held as its own modes, and its sign apart from them.
    before, rotation, sign = np.empty((size, 0)), np.eye(size), 1.0
    for first in range(0, max(len(angles), 1), count):
        some = Turns(planes[first:][:count], turns.parameter[:0], angles[first:][:count])
        rotation = some.rotation(some.scale, chain.sites) @ rotation
        is_last = first + count >= len(angles)
        after = modes if is_last else rotation_modes(rotation, conserves_number=False)
        gates = _factors(np.eye(size)[:, some.planes[::-1].ravel()], some.scale[::-1])
        factors = np.hstack([_factors(after.basis, -after.gamma), gates, before])
        pairs = np.triu(factors.T @ factors, 1)
        sign *= pfaffian_sign(pairs - pairs.T)
        before = _factors(after.basis, after.gamma)
    return bool(sign > 0)


def step_drift(modes: Modes, chain: FreeChain, evolution: Evolution) -> float:
    """An ε for which these modes are within N·ε of the true dynamics at step N, sign included."""
    if not evolution.is_periodic:
        return distances.generator_distance(modes, evolution.dt * chain.generator)
    angles = distances.angles_between(modes.power(1), trotter_modes(chain, evolution).power(1))
    return float(angles.sum()) / 2 if has_sign(modes, chain, evolution) else 2.0


def _factors(axes: Reals, angles: Reals) -> Reals:
    """Each turn as a product of two sums of Majorana operators, given as columns.

    A turn of the columns (a, b) of `axes` by θ is a·(a·cos θ/2 − b·sin θ/2).
    """
    first, second = axes[:, ::2], axes[:, 1::2]
    turned = np.cos(angles / 2) * first - np.sin(angles / 2) * second
    return np.stack([first, turned], axis=2).reshape(len(axes), -1)
