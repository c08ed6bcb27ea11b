"""How plots and summaries count time: as t = N·dt, or in periods if the step is a period."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple


class Clock(NamedTuple):
    dt: float
    is_periodic: bool

    @classmethod
    def of(cls, report: Mapping[str, Any]) -> Clock:
        """That of a stage's JSON document."""
        dt = report["evolution"]["dt"] if "evolution" in report else report["dt"]
        return cls(dt, report.get("is_periodic", False))

    @property
    def label(self) -> str:
        """Of a plot's time axis."""
        return "periods $N$" if self.is_periodic else "time $t$"

    @property
    def per_step(self) -> float:
        """The length of one step on that axis."""
        return 1 if self.is_periodic else self.dt

    def moment(self, step: float) -> str:
        """Such as "time 0.5" or "period 5"."""
        return f"period {round(step, 3):,}" if self.is_periodic else f"time {step * self.dt:.6g}"

    def span(self, steps: float) -> str:
        """Such as "5 steps (time 0.5)" or "5 periods"."""
        count, plural = f"{round(steps, 3):,}".removesuffix(".0"), "s" * (steps != 1)
        if self.is_periodic:
            return f"{count} period{plural}"
        return f"{count} step{plural} (time {steps * self.dt:.6g})"
