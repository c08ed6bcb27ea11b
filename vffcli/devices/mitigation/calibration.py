"""Calibration by the circuit for N = 0, which has the gates of every N and must change nothing.

That circuit is run from several product states, in which every observable is +1 or −1. A linear
fit of these true values to the measured ones is then applied at every N. One state would not do:
an observable may vanish in ψ₀, and noise shifts a value as well as shrinking it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Reals
from vffcli.devices.mitigation.estimator import Estimator, Sample
from vffcli.devices.mitigation.method import BasisMeasurement, Inapplicable, Method, TooLittleSignal
from vffcli.devices.mitigation.symmetries import Symmetry

# Each state costs a circuit. A sector of up to this many is run whole, and then also shows how
# noise moves one qubit's value to the others. That matters most in strong fields.
_WHOLE_SECTOR = 20
# Of a larger one this many are drawn, and then more until every observable has had both values.
_DRAWN = 8
# States are chosen among so many. Far more than a whole sector's are left after seven parities.
_CANDIDATES = 1 << 14
# The share of its value that an observable must keep, and that in standard errors. Rescaling
# multiplies noise and bias by the inverse.
LEAST_SIGNAL = 0.1
SIGMAS = 5
# A fit to all the qubits may amplify noise this many times more than rescaling alone would.
_MOST_AMPLIFICATION = 2.0
# Post-selection fixes the sum of the qubits' values, which leaves only rounding in that direction.
_RANK_CUT = 1e-6


class Calibration(Method):
    """Learns, from product states at N = 0, the linear map from measured values to true ones.

    An observable's true value is fitted to its own measured value. If the whole symmetry sector was
    run, the values of all single qubits enter the fit too.
    """

    def __init__(self, measurement: BasisMeasurement) -> None:
        super().__init__(measurement)
        if measurement.at_time_zero is None:
            raise Inapplicable(
                "the gates change with time, so no circuit has the same gates and a known result"
            )
        self._parities, self._has_sector = measurement.parities, bool(measurement.symmetries)
        states = _sector(len(measurement.axes), measurement.symmetries)
        odd = [np.logical_xor.reduce(states[:, parity], axis=1) for parity in self._parities]
        odds = np.stack(odd, axis=1)
        self._is_whole = len(states) <= _WHOLE_SECTOR
        chosen = list(range(len(states))) if self._is_whole else _covering(odds)
        if len(chosen) < 2:
            raise Inapplicable("the symmetries leave only one outcome")
        self._truth = 1.0 - 2 * odds[chosen]
        self.batch = [
            measurement.at_time_zero(_angles(states[k], measurement.axes)) for k in chosen
        ]

    def improve(
        self, estimator: Estimator, own: Sequence[Sample], measured: Sequence[Sample]
    ) -> Estimator:
        seen = np.stack([estimator.means(sample).values for sample in own], axis=1)
        if not np.isfinite(seen).all():
            raise TooLittleSignal("post-selection leaves no shots of the circuit for N = 0")
        centre, true_centre = seen.mean(axis=1), self._truth.mean(axis=0)
        seen, truth = seen - centre[:, None], self._truth - true_centre
        varies = np.flatnonzero(truth.any(axis=0))
        signal = (seen * truth).sum(axis=1)[:, varies] / (truth**2).sum(axis=0)[varies]
        require_signal(signal)
        sees_all = self._is_whole and estimator.is_projected == self._has_sector
        singles = [k for k, parity in enumerate(self._parities) if len(parity) == 1]
        fits = {}
        for k, share in zip(varies.tolist(), signal[0], strict=True):
            for inputs in (sorted({k, *singles}), [k]) if sees_all else ([k],):
                slopes = np.linalg.pinv(seen[:, :, inputs], rcond=_RANK_CUT) @ truth[:, k]
                fits[k] = inputs, slopes
                if np.linalg.norm(slopes[0]) * share <= _MOST_AMPLIFICATION:
                    break

        def correct(values: Reals) -> Reals:
            corrected = values.copy()
            for k, (inputs, slopes) in fits.items():
                corrected[:, k] = true_centre[k] + ((values - centre)[:, inputs] * slopes).sum(
                    axis=1
                )
            return corrected

        return replace(estimator, corrections=(*estimator.corrections, correct))


def require_signal(signal: Reals, least: float = LEAST_SIGNAL) -> None:
    """`signal` is the share of its value that each observable keeps: (replicates, observables)."""
    is_clear = signal[0] >= np.maximum(least, SIGMAS * signal.std(axis=0))
    if not is_clear.all():
        worst = np.argmin(np.where(is_clear, np.inf, signal[0]))
        raise TooLittleSignal(
            f"at N = 0 an observable keeps only {signal[0, worst]:.2f} ± "
            f"{signal[:, worst].std():.2f} of its value, so the values that are reported "
            "may be mostly noise"
        )


def _sector(qubits: int, symmetries: Sequence[Symmetry]) -> NDArray[np.bool_]:
    """Distinct outcomes that keep the symmetries, in no order: all, or many drawn at random."""
    rng = np.random.default_rng(0)
    if 1 << qubits <= _CANDIDATES:
        states = np.arange(1 << qubits)[:, None] >> np.arange(qubits) & 1 == 1
    else:
        states = rng.integers(2, size=(_CANDIDATES, qubits), dtype=bool)
        for group, modulus, value in symmetries:
            if modulus > len(group):
                ones = np.tile(np.arange(len(group)) < value, (len(states), 1))
                states[:, group] = rng.permuted(ones, axis=1)
    for symmetry in symmetries:
        states = states[symmetry.holds(states)]
    return rng.permutation(np.unique(states, axis=0))


def _covering(odds: NDArray[np.bool_]) -> list[int]:
    """Choose a few states among which each parity is both odd and even, if it can be both.

    `odds` has the shape (states, parities), and the result indexes its rows.
    """
    chosen = list(range(_DRAWN))
    while (gains := np.where(odds, ~odds[chosen].any(0), odds[chosen].all(0)).sum(axis=1)).any():
        chosen.append(int(gains.argmax()))
    return chosen


def _angles(bits: NDArray[np.bool_], axes: str) -> Reals:
    """The `u` angles (qubits, 3) that prepare the product state which reads as these bits."""
    turns = zip((math.pi * bits).tolist(), axes, strict=True)
    return np.array(
        [
            (turn, 0, 0) if axis == "Z" else (math.pi / 2, turn + math.pi / 2 * (axis == "Y"), 0)
            for turn, axis in turns
        ],
        dtype=float,
    )


METHOD = Calibration
