"""The break-even step: the N from which the circuit has fewer CX gates than N Trotter steps.

It is reported only if the circuit still holds there, since a wrong result saves nothing.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


def reported_break_even(train: Mapping[str, Any]) -> int | None:
    """The `break_even_steps` among the fields of a training, unless it lies past the horizon.

    Where no horizon could be simulated, convergence is all that speaks for the circuit.
    """
    step, horizon = train.get("break_even_steps"), train.get("horizon")
    if not isinstance(step, int):
        return None
    holds = step <= horizon if isinstance(horizon, int) else train.get("converged")
    return step if holds else None
