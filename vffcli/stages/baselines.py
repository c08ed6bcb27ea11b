"""Following a repeated step on a noisy backend for as long as it has anything to show."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from vffcli.circuits.native import Native
from vffcli.devices.device import ShotsExhausted
from vffcli.devices.fidelity import Fidelity, FidelityEstimator

# Each round reaches this many times further: fewer rounds, but more steps past the decay.
_FIRST_REACH = 16
_GROWTH = 4
# A state has decayed once it keeps less than this share of its lead over the fully mixed one.
_REMAINDER = 0.05


class Followed(NamedTuple):
    """Fidelities by step, and why they end early, unless it is because the state has decayed."""

    fidelities: dict[int, Fidelity]
    obstacle: str | None = None


def follow_baseline(
    estimator: FidelityEstimator,
    step: list[Native],
    steps: Sequence[int],
    *,
    qubits: int,
    tolerance: float,
) -> Followed:
    """Take the ascending steps in rounds that reach ever further, until decay or the budget ends.

    Decay ends it only after a listed step has missed the tolerance, so the horizon is known.
    """
    known: dict[int, Fidelity] = {}
    floor = _REMAINDER + (1 - _REMAINDER) / 2**qubits
    budget, reach, missed = 1.0, _FIRST_REACH, False
    while pending := [count for count in steps if count not in known]:
        # Across a gap in the list, a look part of the way may show that nothing is left to find.
        wanted = [n for n in pending if n <= reach] or [reach if missed else pending[0]]
        ends = range(1, len(wanted) + 1)
        wanted = wanted[
            : bisect_right(ends, budget, key=lambda k: estimator.work(step, wanted[:k]))
        ]
        if not wanted:
            return Followed(known, "going on would be past the work limit")
        budget -= estimator.work(step, wanted)
        try:
            found = estimator.repeated(step, wanted)
        except ShotsExhausted:
            return Followed(known, "going on would be past max_shots")
        known |= found
        if len(found) < len(wanted):
            return Followed(known, "the states beyond are out of reach")
        missed = missed or any(1 - fidelity.value > tolerance for fidelity in found.values())
        if missed and found[wanted[-1]].value <= floor:
            break
        reach = _GROWTH * max(wanted[-1], reach)
    return Followed(known)
