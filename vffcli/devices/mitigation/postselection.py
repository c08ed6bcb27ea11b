"""Post-selection: a shot that breaks a symmetry has met an error, and is not counted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vffcli.arrays import Complexes
from vffcli.devices.mitigation.estimator import Estimator, Sample
from vffcli.devices.mitigation.method import BasisMeasurement, Inapplicable, Method, TooLittleSignal
from vffcli.devices.mitigation.symmetries import find_symmetries

# The kept share is divided by, so it must stand this many standard errors above zero, which takes
# about 25 shots. In some circuit it must also stand so far above the share of random bits.
_SIGMAS = 5


class PostSelection(Method):
    """Gives the shots that break a symmetry of both H and ψ₀ a weight of zero."""

    def __init__(self, measurement: BasisMeasurement) -> None:
        super().__init__(measurement)
        self._symmetries = measurement.symmetries = find_symmetries(
            measurement.problem, measurement.axes, of_trotter_step=measurement.follows_trotter
        )
        if not self._symmetries:
            raise Inapplicable("the shots show no symmetry of both the evolution and the state")

    def improve(
        self, estimator: Estimator, own: Sequence[Sample], measured: Sequence[Sample]
    ) -> Estimator:
        weighings = (*estimator.weighings, self._project)
        projected = replace(estimator, weighings=weighings, is_projected=True)
        blank = np.ones((1, 2, 1, measured[0].bits.shape[1], 2), dtype=complex)
        by_chance = self._project(blank, measured[0])[0, 0].mean(axis=2).prod(axis=1).sum().real
        has_signal = False
        for sample in measured:
            kept, shots = replace(projected, parities=()).means(sample).kept, sample.counts[0].sum()
            if kept[0] * shots < 1 or kept[0] <= _SIGMAS * kept.std():
                raise TooLittleSignal(
                    f"only about {max(0, round(kept[0] * shots)):,} of a circuit's {shots:,} shots "
                    "keep the symmetries"
                )
            has_signal |= kept[0] - by_chance > _SIGMAS * kept.std()
        if not has_signal:
            raise TooLittleSignal(
                f"the shots keep the symmetries no more often than random bits do ({by_chance:.0%})"
            )
        return projected

    def _project(self, weights: Complexes, sample: Sample) -> Complexes:
        """Multiply the weights by the projector on each symmetry's sector.

        That a count of ones equals `value` modulo m is (1/m)·Σ_k ω^(k·(count − value)), where ω =
        e^(2πi/m). Each k is a product over the qubits, so the number of terms in the weights grows
        m times.
        """
        for qubits, modulus, value in self._symmetries:
            roots = np.exp(2j * np.pi * np.arange(modulus) / modulus)
            factors = np.ones((modulus, *weights.shape[3:]), dtype=complex)
            factors[:, list(qubits), 1] = roots[:, None]
            factors[:, 0] *= roots[:, None] ** -value / modulus
            terms = weights[:, :, :, None] * factors
            weights = terms.reshape(len(weights), 2, -1, *weights.shape[3:])
        return weights


METHOD = PostSelection
