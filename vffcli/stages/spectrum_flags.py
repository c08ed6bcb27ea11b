"""The reasons for which a spectrum is flagged, each with its mend."""

from __future__ import annotations

import math

import numpy as np

from vffcli.analysis.levels import Levels
from vffcli.config.problem import Problem
from vffcli.config.sections import Spectrum
from vffcli.stages.spectrum_reference import Accuracy, Reference, distinct
from vffcli.stages.spectrum_series import Source


def find_aliasing(
    problem: Problem, source: Source, reference: Reference, accuracy: Accuracy, *, modes: bool
) -> list[str]:
    """Whether the step, the branch of D's phases, or the increment folds energies together."""
    dt, qubits = problem.config.evolution.dt, problem.hamiltonian.qubits
    increment = (problem.config.spectrum or Spectrum()).increment
    reasons = []
    whole = reference.levels if problem.config.training.cost != "state" else None
    span = float(np.ptp(source.occupied) if whole is None else np.ptp(whole) * dt)
    # Each mode adds ±ε/2 to a level, so n modes have n/4 of the variance of their own series.
    variance = float(source.weights @ source.phases**2) * (qubits / 4 if modes else 1)
    slack = (2 * accuracy.learning + accuracy.trotter) * (math.sqrt(qubits) if modes else 1)
    slack += math.sqrt(accuracy.stray_weight) * float(np.ptp(source.phases))
    expected = None if reference.deviation is None else reference.deviation * dt
    if span >= math.tau:
        reasons.append(
            f"the spectrum is aliased: its range times dt is {span:.3g}, and one step fixes a "
            f"phase only modulo 2π; take `evolution.dt` under {dt * math.tau / span:.3g}"
        )
    elif expected is not None and abs(math.sqrt(variance) - expected) > slack + 0.01 * expected:
        reasons.append(
            f"the spectrum is aliased: D's phases spread by {math.sqrt(variance):.3g} and H's by "
            f"{expected:.3g}, so some are on the wrong branch; take a smaller `evolution.dt`"
        )
    if (reach := float(np.abs(source.occupied).max())) * increment >= math.pi:
        reasons.append(
            "the series is aliased: a phase turns by more than π from one sample to the next; "
            f"take `spectrum.increment` under {math.pi / reach:.3g}"
        )
    return reasons


def find_unresolved(levels: Levels, reference: Reference) -> list[str]:
    """Whether part of the series is left unexplained, or a line is known to hold several levels."""
    mend = "raise `spectrum.max_steps` or the shots, or train to a lower cost"
    if not levels.complete:
        held = sum(level.weight for level in levels.found)
        return [
            f"levels are unresolved: the lines that can be vouched for hold {held:.0%} of the "
            f"series, and the rest shows in the density alone; {mend}"
        ]
    if levels.blended:
        return [f"levels are unresolved: some lines hold several close ones; {mend}"]
    if reference.levels is None or levels.found[0].multiplicity is None:
        return []
    if (exact := len(distinct(reference.levels))) > len(levels.found):
        return [
            f"levels are unresolved: H has {exact} distinct ones, of which the series tells "
            f"{len(levels.found)} apart; {mend}"
        ]
    return []
