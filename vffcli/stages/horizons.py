"""How far an error stays small."""

from collections.abc import Sequence
from typing import NamedTuple

from vffcli.backends.simulator import Series


class Horizon(NamedTuple):
    step: int | None  # None where the error was not computed.
    is_lower_bound: bool = False  # The steps, or the known errors, ran out first.


def horizon(steps: Sequence[int], errors: Series | None, tolerance: float) -> Horizon:
    """The last listed step up to which the error stays within the tolerance, or 0."""
    if errors is None or all(error is None for error in errors):
        return Horizon(None)
    last = 0
    for step, error in zip(steps, errors, strict=True):
        if error is None:
            break
        if error > tolerance:
            return Horizon(last)
        last = step
    return Horizon(last, is_lower_bound=True)


def infidelities(fidelities: Series | None) -> Series | None:
    return None if fidelities is None else [None if f is None else 1 - f for f in fidelities]


def ratio(vff: Horizon, trotter: Horizon) -> float | None:
    """R: VFF's horizon over Trotter's, the latter taken as at least 1."""
    return None if vff.step is None or trotter.step is None else vff.step / max(trotter.step, 1)
