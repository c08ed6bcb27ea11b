"""The worst error per qubit up to a time, which may peak between the times that are looked at.

The error per qubit is −ln(F)/n. For all states F = |Tr U†V|²/d², and for one it is |⟨Uψ|Vψ⟩|².
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vffcli.training.horizon import Series

# What may lie hidden between the samples is brought under this share of the error, if possible.
_HIDDEN = 0.01
# So many times give the first idea of the error, from which the number of samples follows.
_FIRST_SAMPLES = 16
# An infidelity under this is rounding, and a bound on it says all that there is to say.
_ROUNDING = 1e-13


class ErrorPerQubit(NamedTuple):
    """The worst −ln(F)/n up to a time. It is infinite where F may be zero, or is not known."""

    value: float
    uncertainty: float | None = None  # Given if the value is an estimate.
    is_bound: bool = False


def per_qubit(infidelity: float, qubits: int) -> float:
    """−ln(F)/n, from 1 − F."""
    return -math.log1p(-max(infidelity, 0.0)) / qubits if infidelity < 1 else math.inf


def worst_of_evolution(
    infidelities: Callable[[Sequence[float]], Series],
    spread: float,
    last: float,
    qubits: int,
    *,
    most_samples: int,
    whole: bool = False,
) -> ErrorPerQubit:
    """For a circuit V^N = exp(−iH′·N·dt), whose `infidelities` 1 − F can be had at any steps.

    Tr U†V/d is then a mean of exp(iωN) over pairs of levels, and `spread` is at least the standard
    deviation σ of those ω. So 1 − F ≤ σ²N², and between samples h apart it rises by at most σ²h²/4.
    With `whole`, only whole steps count.
    """
    at_most = (spread * last) ** 2
    if at_most <= _ROUNDING:
        return ErrorPerQubit(per_qubit(at_most, qubits), is_bound=at_most > 0)

    def sampled(count: int) -> float:
        steps = last * np.arange(1, count + 1) / count
        found = infidelities((np.unique(steps.round()) if whole else steps).tolist())
        return max(_ROUNDING, *(1.0 if one is None else one for one in found))

    count = min(_FIRST_SAMPLES, most_samples)
    worst = sampled(count)
    if (needed := min(math.ceil(math.sqrt(at_most / (4 * _HIDDEN * worst))), most_samples)) > count:
        count, worst = needed, max(worst, sampled(needed))
    hidden = at_most / (4 * count**2)
    if whole:
        hidden = (spread * math.ceil(last / count)) ** 2 / 4 * (count < last)
    is_bound = hidden > 2 * _HIDDEN * worst or worst == _ROUNDING
    return ErrorPerQubit(per_qubit(worst + hidden, qubits), is_bound=is_bound)


def scattered_steps(last: float, count: int) -> list[float]:
    """So many ascending steps, whole or not, that end with `last`.

    They are placed by the golden ratio, since even spacing could hide a periodic error.
    """
    return sorted([*(last * (np.arange(1, count) * (5**0.5 - 1) / 2 % 1)).tolist(), last])


def worst_of_samples(infidelities: Series, qubits: int) -> ErrorPerQubit:
    """The worst error among samples, where nothing bounds what lies between them.

    The uncertainty is how much lower the result could have been with only every second sample.
    """
    errors = [math.inf if one is None else per_qubit(one, qubits) for one in infidelities]
    if math.isinf(worst := max(errors)):
        return ErrorPerQubit(worst)
    return ErrorPerQubit(worst, worst - min(max(errors[::2]), max(errors[1::2])))
