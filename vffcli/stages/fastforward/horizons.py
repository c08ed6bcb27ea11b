"""What `fastforward` reads off its fidelities: each method's horizon, and from when VFF leads.

None of it takes shots, so a stored race can be read again at another tolerance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vffcli.config.sections import FastForward
from vffcli.stages.fastforward.defaults import rounded_up
from vffcli.stages.fastforward.report import (
    FastForwardReport,
    Race,
    WholeSteps,
)
from vffcli.stages.reports import Values
from vffcli.stages.train.report import TrainReport
from vffcli.training.horizon import (
    TOLERANCE,
    Horizon,
    Series,
    horizon_fields,
    infidelities,
    listed_horizon,
    ratio,
)

METHODS = ("vff", "trotter", "qaqc")
# A lead in fidelity counts if it is this many standard errors, and more than rounding.
_LEAD_SIGMAS = 2
_LEAD_ROUNDING = 1e-9


def at_tolerance(report: FastForwardReport, tolerance: float) -> FastForwardReport:
    """A sampled report with its horizons read off again. That takes no shots."""
    kept = [snapshot.state_fidelity for snapshot in report.snapshots]
    whole = report.whole_steps
    fidelities = {**report.state_fidelity, **(whole.state_fidelity if whole else {})}
    fields, of_snapshots = read_horizons(
        report.steps, tolerance, report.cost, fidelities, kept, whole,
        are_bounds=report.errors_are_bounds, is_exact=False,
    )  # fmt: skip
    pairs = zip(report.snapshots, of_snapshots, strict=True)
    snapshots = [snapshot.model_copy(update=reached) for snapshot, reached in pairs]
    return report.model_copy(update={**fields, "tolerance": tolerance, "snapshots": snapshots})


def read_horizons(
    steps: Sequence[float],
    tolerance: float,
    cost: Series | None,
    fidelities: Mapping[str, Series | None],
    snapshots: Sequence[Series | None],
    whole: WholeSteps | None,
    *,
    are_bounds: bool,
    is_exact: bool,
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The fields that depend on the tolerance: the report's, and each snapshot's.

    The baselines' fidelities are those at the steps rounded up.
    """

    def reach(series: Series | None, at: Sequence[float] = steps) -> Horizon | None:
        return listed_horizon(at, infidelities(series), tolerance)

    def against_trotter(ours: Horizon | None) -> dict[str, Any]:
        return {**horizon_fields("", ours), "fast_forward_ratio": ratio(ours, trotter)}

    vff = reach(fidelities.get("vff"))
    trotter, qaqc = (reach(fidelities.get(name), rounded_up(steps)) for name in METHODS[1:])
    of_cost = listed_horizon(steps, cost, tolerance)
    if whole and whole.cost:
        of_cost = listed_horizon(whole.steps, whole.cost, tolerance)
    if are_bounds:
        of_cost = of_cost and of_cost._replace(is_lower_bound=True)
        if vff and is_exact:
            vff = vff._replace(is_lower_bound=True)
    fields = against_trotter(vff) | horizon_fields("cost_", of_cost)
    fields |= horizon_fields("trotter_", trotter) | horizon_fields("qaqc_", qaqc)
    return fields, [against_trotter(reach(series)) for series in snapshots]


def ahead_from(steps: Sequence[float], race: Race) -> int | None:
    """The listed step from which VFF's fidelity is above Trotter's wherever both are known.

    Between steps, VFF is compared with the Trotter circuit that first reaches that time.
    """
    whole, series = rounded_up(steps), []
    for own, others in (
        (race.state_fidelity, race.baseline_fidelity),
        (race.state_fidelity_error or {}, race.baseline_fidelity_error or {}),
    ):
        trotter = dict(zip(whole, or_nulls(others.get("trotter"), whole), strict=True))
        series += [or_nulls(own.get("vff"), steps), [trotter[math.ceil(n)] for n in steps]]
    first = None
    for step, ours, theirs, *bars in reversed(list(zip(steps, *series, strict=True))):
        if ours is None or theirs is None:
            continue
        if ours - theirs <= _LEAD_ROUNDING + _LEAD_SIGMAS * math.hypot(*filter(None, bars)):
            break
        first = math.ceil(step)
    return first


def missed_peak(
    training: TrainReport, section: FastForward, horizons: Mapping[str, Any]
) -> Iterator[str]:
    """A warning if the error passes the tolerance between two listed steps.

    The listed steps cannot show that, but training has checked every step.
    """
    known, listed = training.horizon, horizons["horizon"]
    is_firm = not training.horizon_is_lower_bound and training.cost_uncertainty is None
    if is_firm and section.tolerance <= TOLERANCE and known is not None and known < (listed or 0):
        yield (
            f"the error is within the tolerance at the listed steps up to {listed:,}, but not at "
            f"all steps between them: it first passes {TOLERANCE:g} at step {known + 1:,}"
        )


def or_nulls(series: Series | None, steps: Sequence[float]) -> Values:
    """The series as a list, or a null for each step if it is not known."""
    return [None] * len(steps) if series is None else list(series)
