"""Compare stored figures with recomputed ones, within stated tolerances, and report on it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, computed_field

from vffcli.arrays import Arrays

# Far above what another processor's rounding changes, and far below any real difference.
RELATIVE = 1e-6
ABSOLUTE = 1e-11
# So many standard errors are passed by chance about once in two million figures.
SIGMAS = 5

_MOST_NAMED = 3
_ABSENT = "nothing"
# Sums of squares keep their digits near zero, where an absolute tolerance would hide anything.
_SQUARES = {"cost", "lhst_cost", "hst_cost", "initial_cost", "cost_bound", "history_cost"}
# The figures that have units. All others are pure numbers.
_ENERGIES = {"hamiltonian", "energies", "exact_energies", "mode_energies", "energy_grid"}
_ENERGIES |= {"uncertainties", "mode_uncertainties", "resolution", "exact_deviation"}
_ENERGIES |= {"frequencies", "frequency_uncertainties", "frequency_grid"}
_TIMES = {"evolution", "dt", "times", "density"}


@dataclass(frozen=True)
class Tolerance:
    """How far two figures may differ.

    `absolute` allows for rounding. `shots` is the number for each circuit, if the figures are
    sampled. `dt` sets the scale of times and energies, so that a change of units changes no
    verdict.
    """

    absolute: float = ABSOLUTE
    shots: int | None = None
    dt: float = 1.0

    def unit(self, name: str) -> float:
        """The size of 1 for this figure: times count in steps, and energies in radians a step."""
        name = name.removesuffix("_error")
        return self.dt if name in _TIMES else 1 / self.dt if name in _ENERGIES else 1.0


def compare_fields(
    stored: Mapping[str, Any],
    found: Mapping[str, Any],
    tolerance: Tolerance,
    *,
    only: Collection[str] | None = None,
) -> list[str]:
    """One line for each difference. A figure X that has an X_error is judged by its error bars.

    Only the fields of both are compared, since a later release may add some.
    """
    lines = []
    for name in (name for name in stored if name in found and name in (only or stored)):
        errors = None
        if tolerance.shots and name in sampled_fields(stored):
            errors = _leaves(stored[f"{name}_error"]), _leaves(found.get(f"{name}_error"))
        old, new = _leaves(stored[name]), _leaves(found[name])
        wrong = []
        for place in old | new:
            bars = errors and [side.get(place) for side in errors]
            a, b = old.get(place, _ABSENT), new.get(place, _ABSENT)
            if not _agree(name, a, b, bars, tolerance):
                bar = f" ± {bars[0]:.2g}" if bars and bars[0] is not None else ""
                wrong.append(f"{name}{place}: stored {a}{bar}, found {b}")
        lines += wrong[:_MOST_NAMED]
        if len(wrong) > _MOST_NAMED:
            lines.append(f"{name}: {len(wrong) - _MOST_NAMED} more values differ")
    return lines


def compare_arrays(stored: Arrays, found: Arrays, tolerance: Tolerance) -> list[str]:
    lines = []
    for name in (name for name in stored if name in found):
        old, new = stored[name], found[name]
        if old.shape != new.shape or old.dtype.kind != new.dtype.kind:
            lines.append(f"{name}: stored {old.dtype}{old.shape}, found {new.dtype}{new.shape}")
            continue
        if old.dtype.kind in "fc":
            scale = np.abs(new[np.isfinite(new)]).max(initial=0)
            slack = tolerance.absolute * tolerance.unit(name) + RELATIVE * scale
            wrong = ~np.isclose(old, new, rtol=0, atol=slack, equal_nan=True)
        else:
            wrong = old != new
        if wrong.any():
            first = tuple(int(k) for k in np.argwhere(wrong)[0])
            lines.append(
                f"{name}: {np.count_nonzero(wrong)} of {wrong.size} values differ, the first at "
                f"{list(first)}: stored {old[first]}, found {new[first]}"
            )
    return lines


def sampled_fields(document: Mapping[str, Any]) -> list[str]:
    """The figures that come with error bars."""
    return [name for name in document if document.get(f"{name}_error") is not None]


def _leaves(value: Any) -> dict[str, Any]:
    """Every number or string within nested lists and mappings, by its path, such as `.Z0[3]`."""
    return dict(_walk(value, ""))


def _walk(value: Any, place: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from _walk(entry, f"{place}.{key}")
    elif isinstance(value, list | tuple):
        for index, entry in enumerate(value):
            yield from _walk(entry, f"{place}[{index}]")
    else:
        yield place, value


def _agree(name: str, a: Any, b: Any, bars: list[Any] | None, tolerance: Tolerance) -> bool:
    if a == b:
        return True
    if not (isinstance(a, float) or isinstance(b, float)):
        return False
    if not (isinstance(a, int | float) and isinstance(b, int | float)):
        return False
    if bars and tolerance.shots and None not in bars:
        # Where every shot gave one outcome the error bar is 0, though one shot might differ.
        return bool(
            abs(a - b) <= SIGMAS * (math.hypot(*bars) + tolerance.unit(name) / tolerance.shots)
        )
    if name in _SQUARES and min(a, b) >= 0:
        a, b = math.sqrt(a), math.sqrt(b)
    return math.isclose(a, b, rel_tol=RELATIVE, abs_tol=tolerance.absolute * tolerance.unit(name))


Status = Literal["identical", "within tolerance", "equally good", "skipped", "different"]
Question = Literal["stored figures", "training again"]


class Check(BaseModel):
    """The answer to one of the two questions, for one file."""

    model_config = ConfigDict(frozen=True)

    question: Question = "stored figures"
    subject: str
    status: Status
    details: list[str] = Field(default_factory=list)

    @classmethod
    def of(cls, subject: str, differences: list[str], *, identical: bool = False) -> Check:
        agreement: Status = "identical" if identical else "within tolerance"
        status: Status = "different" if differences else agreement
        return cls(subject=subject, status=status, details=differences)


class Verification(BaseModel):
    model_config = ConfigDict(frozen=True)

    checks: list[Check]
    changed_versions: list[str]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verified(self) -> bool:
        return all(check.status != "different" for check in self.checks)
