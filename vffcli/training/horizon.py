"""The horizon: the last step up to which an error stays within a tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

# One figure for each of some steps. None stands for a figure that could not be computed.
Series = Sequence[float | None]

# The infidelity at which the horizon of `train.json` ends.
TOLERANCE = 1e-2
# Past this, the rounding of the eigenphases would begin to decide the answer.
FARTHEST = 10**9


class Horizon(NamedTuple):
    step: int
    is_lower_bound: bool = False  # The steps, or the known errors, ran out first.


def find_horizon(
    error: Callable[[int], float | None], *, growth: float, within: float = 0.01
) -> Horizon:
    """The horizon of an `error` that can be computed at any step, and is taken not to fall.

    Steps grow by the factor `growth` until the error passes `TOLERANCE`. Bisection then closes in,
    until the horizon is known to the share `within` of itself.
    """
    low, high = 0, 1
    while (found := error(high)) is not None and found <= TOLERANCE:
        if high == FARTHEST:
            return Horizon(high, is_lower_bound=True)
        low, high = high, min(math.ceil(high * growth), FARTHEST)
    if found is None:
        return Horizon(low, is_lower_bound=True)
    while high - low > max(1, low * within):
        middle = (low + high) // 2
        found = error(middle)
        low, high = (middle, high) if found is not None and found <= TOLERANCE else (low, middle)
    return Horizon(low)


def listed_horizon(
    steps: Sequence[float], errors: Series | None, tolerance: float
) -> Horizon | None:
    """The last listed step, rounded down, up to which the errors are within the tolerance.

    It is 0 if the first error is too large, and None if no error is known.
    """
    if errors is None or all(error is None for error in errors):
        return None
    last = 0
    for step, error in zip(steps, errors, strict=True):
        if error is None:
            break
        if error > tolerance:
            return Horizon(last)
        last = math.floor(step)
    return Horizon(last, is_lower_bound=True)


def horizon_fields(prefix: str, horizon: Horizon | None) -> dict[str, Any]:
    """The two fields in which a report holds a horizon."""
    step, is_lower_bound = horizon or (None, False)
    return {f"{prefix}horizon": step, f"{prefix}horizon_is_lower_bound": is_lower_bound}


def describe_horizon(
    step: int, is_lower_bound: bool, dt: float, *, is_estimate: bool = False
) -> str:
    """In steps, and as a time."""
    words = f"{'at least ' * is_lower_bound}{step:,} step{'s' * (step != 1)} (time {step * dt:.6g})"
    return words + ", as estimated for the average qubit" * is_estimate


def infidelities(fidelities: Series | None) -> Series | None:
    return None if fidelities is None else [None if f is None else 1 - f for f in fidelities]


def ratio(vff: Horizon | None, trotter: Horizon | None) -> float | None:
    """R: VFF's horizon over Trotter's, the latter taken as at least 1."""
    return None if vff is None or trotter is None else vff.step / max(trotter.step, 1)
