"""Which circuit is the better one, and making a good one shorter."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.shape import Shape

Circuit = TypeVar("Circuit")


@dataclass(frozen=True, eq=False)
class Candidate:
    """A circuit with its training cost. It `holds` if it does all that the config asks.

    `shortfall` is the trainer's own measure of how far it is from holding. Counting CX gates may
    take a search, so `count_cx` is called only for circuits that hold.
    """

    trained: Diagonalisation
    cost: float
    holds: bool
    shortfall: float
    count_cx: Callable[[Shape], int]

    @cached_property
    def cx_count(self) -> int:
        return self.count_cx(self.trained.shape)

    @property
    def rank(self) -> tuple[bool, int, float, float]:
        """A key to sort by, in which lower is better.

        Circuits that hold come first, by their CX gates. The others follow by their shortfall.
        """
        return not self.holds, self.cx_count if self.holds else 0, self.shortfall, self.cost


def best_of(*candidates: Candidate) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.rank)


def prune(
    circuit: Circuit,
    removals: Callable[[Circuit], Iterable[Circuit]],
    refit: Callable[[Circuit], Circuit | None],
) -> Circuit:
    """Take gates out for as long as the rest can make up for them.

    `removals` gives the circuit with some gates missing, the most promising first. `refit` trains
    one of those, and gives None if it is not good enough.
    """
    while True:
        refitted = (refit(shorter) for shorter in removals(circuit))
        if (found := next((one for one in refitted if one is not None), None)) is None:
            return circuit
        circuit = found
