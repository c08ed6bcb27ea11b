"""One start's progress, kept where the search finds it even if the shots run out midway."""

from __future__ import annotations

import math
from dataclasses import dataclass

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.training.sampled.experiment import Level
from vffcli.training.sampled.judge import Judge
from vffcli.training.sampled.schedule import Schedule


@dataclass(eq=False)
class Attempt:
    """The latest circuit, and the latest cost measured on the way to it."""

    trained: Diagonalisation
    schedule: Schedule
    warm: bool = False
    level: Level | None = None

    @property
    def score(self) -> tuple[bool, float]:
        """The lower, the better."""
        return (True, math.inf) if self.level is None else self.schedule.score(self.level)

    def passes(self, judge: Judge) -> bool:
        """Put the circuit to the judge, and learn from a failure."""
        if judge.confirms(self.trained):
            return True
        if judge.last is not None:
            self.schedule.keep(judge.last.worst_step)
        return False
