"""How far a spectrum can be trusted: its accuracy, and the reasons for which it is flagged."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vffcli import bounds
from vffcli.analysis.levels import FittedLevels
from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.sections import COST_STEPS
from vffcli.representations.protocol import Representation
from vffcli.representations.registry import Registry
from vffcli.representations.simulator import Phases, Reference
from vffcli.stages.train.report import TrainReport

# In radians a step. A phase on the wrong branch comes this near to another level only by chance.
_NEAR_LEVEL = 0.01
# Training and rounding can put a phase of exactly π or 2π on either side of it.
_NEARLY = 0.99
# Relative to the largest energy: what diagonalising H may be off by.
_LEVEL_ROUNDING = 1e-13
# Relative to the range of the spectrum: rounded coefficients split a level by less than this.
_ROUNDED_SPLIT = 1e-5
_MEND = "raise `spectrum.max_steps` or the shots, or train to a lower cost"


class ListedLevels(NamedTuple):
    """The levels as the report gives them."""

    energies: Reals
    uncertainties: Reals


@dataclass(frozen=True)
class Accuracy:
    """How far a phase of D may be from that of exp(−iH·dt), in radians."""

    learning: float
    trotter: float
    stray_weight: float = 0.0  # The share of one initial state that gets a wrong level's phase.


def find_accuracy(training: TrainReport) -> Accuracy:
    """The accuracy of D's phases, from the errors of the training.

    The eigenphases of two unitaries differ by no more than the angle that their distance in
    operator norm spans (Bhatia and Davis). For one initial state there is no such bound, and the
    result is an estimate.
    """
    trotter = _angle(training.trotter_error or 0.0)
    if training.one_state:
        cost = training.cost if training.cost is not None else training.measured_cost_upper_bound
        cost = max(1.0 if cost is None else cost, bounds.ROUNDING**2)
        # Phase errors Δ cost mean(k²)·Σ weight·Δ², and a level left out costs twice its weight.
        learning = math.sqrt(cost / np.mean(np.square(COST_STEPS)))
        return Accuracy(2 * learning, trotter, min(3 * cost, 0.5))
    distance = training.learning_error
    if distance is None:
        bound = eigenvalue_bound(training)
        distance = 2.0 if bound is None else math.sqrt(bound)
    return Accuracy(_angle(distance) + bounds.ROUNDING, trotter)


def eigenvalue_bound(training: TrainReport) -> float | None:
    """The Hoffman–Wielandt bound on Σ 2(1 − cos Δ) over the errors Δ of the eigenphases."""
    cost = training.lhst_cost
    if cost is None:
        cost = training.measured_cost_upper_bound
    if cost is None or training.one_state:
        return None
    return bounds.eigenvalue_bound(max(cost, 0.0), training.qubits)


def distinct(levels: Reals) -> Reals:
    """Ascending levels, without those that differ from the one before by rounding alone."""
    return np.extract(np.diff(levels, prepend=-np.inf) > 1e-10 * np.abs(levels).max(), levels)


def _angle(chord: float) -> float:
    """The angle between two points of the unit circle that lie this far apart."""
    return 2 * math.asin(min(chord / 2, 1.0))


def find_aliasing(
    representation: Representation,
    circuit: Diagonalisation,
    source: Phases,
    reference: Reference,
    accuracy: Accuracy,
) -> list[str]:
    """Whether the step, the branch of D's phases, or the increment folds energies together."""
    problem = representation.problem
    dt, qubits = problem.config.evolution.dt, problem.hamiltonian.qubits
    increment = problem.spectrum.increment
    reasons = []
    whole = reference.levels if not problem.config.training.one_state else None
    span = float(np.ptp(source.occupied) if whole is None else np.ptp(whole) * dt)
    # Each mode adds ±ε/2 to a level, so n modes have n/4 of the variance of their own series.
    variance = float(source.weights @ source.phases**2) * (qubits / 4 if source.are_modes else 1)
    slack = (2 * accuracy.learning + accuracy.trotter) * (
        math.sqrt(qubits) if source.are_modes else 1
    )
    slack += math.sqrt(accuracy.stray_weight) * float(np.ptp(source.phases))
    expected = None if reference.deviation is None else reference.deviation * dt
    doubt = (
        f"Each energy may be off by a multiple of 2π/dt = {math.tau / dt:.6g}, and fractional "
        "steps may be wrong; whole steps are not affected"
    )
    if span >= _NEARLY * math.tau and not _is_on_branch(
        representation, circuit, source, reference, span
    ):
        reasons.append(
            f"the spectrum may be aliased: its range times dt is {span:.3g}, which reaches 2π, "
            f"and D's phases could not be matched to H. {doubt}. Take `evolution.dt` under "
            f"{_NEARLY * dt * math.tau / span:.3g}"
        )
    elif expected is not None and abs(math.sqrt(variance) - expected) > slack + 0.01 * expected:
        reasons.append(
            f"the spectrum is aliased: D's phases spread by {math.sqrt(variance):.3g} and H's by "
            f"{expected:.3g}, so some are on the wrong branch. {doubt}. Take a smaller "
            "`evolution.dt`"
        )
    if (reach := float(np.abs(source.occupied).max())) * increment >= _NEARLY * math.pi:
        reasons.append(
            "the series is aliased: a phase turns by about π or more from one sample to the next. "
            f"Energies more than {math.pi / (increment * dt):.6g} from the mean are folded back, "
            "though the circuit is not in doubt. "
            f"Take `spectrum.increment` under {_NEARLY * math.pi / reach:.3g}"
        )
    return reasons


def _is_on_branch(
    representation: Representation,
    circuit: Diagonalisation,
    source: Phases,
    reference: Reference,
    span: float,
) -> bool:
    """Whether D's phases are the energies times dt, and not just that modulo 2π.

    They are compared with H's levels where those are known. Otherwise the circuit is compared with
    the true evolution over a share s of the step, which is so short that no phase passes 2π. A
    phase that is wrong by 2π then leaves a distance of about πs.
    """
    problem = representation.problem
    config, dt = problem.config, problem.config.evolution.dt
    levels = None if reference.levels is None else (reference.levels - source.origin) * dt
    if config.training.one_state:
        gaps = np.inf if levels is None else np.abs(source.occupied[:, None] - levels).min(axis=1)
        return bool(np.max(gaps) < _NEAR_LEVEL)
    if levels is not None and np.abs(np.sort(source.phases) - levels).max() < _NEAR_LEVEL:
        return True
    share = 1 / span
    evolution = config.evolution.model_copy(update={"dt": share * dt, "method": "exact"})
    shorter = replace(problem, config=config.model_copy(update={"evolution": evolution}))
    simulator = Registry(shorter)[representation.name].simulator
    distance = simulator.fit(circuit.with_gamma(share * circuit.gamma)).total_error.operator
    return distance is not None and distance < share * math.pi / 2


def find_unresolved(levels: FittedLevels) -> list[str]:
    """Whether part of the series is left unexplained, or the fit could not count lines apart."""
    if not levels.complete:
        held = sum(level.weight for level in levels.found)
        return [
            f"levels are unresolved: the lines that can be vouched for hold {held:.0%} of the "
            f"series, and the rest shows in the density alone; {_MEND}"
        ]
    if levels.blended:
        return [f"levels are unresolved: some lines hold several close ones; {_MEND}"]
    return []


def find_miscounted(
    listed: ListedLevels,
    counts: list[int],
    learned: Reals,
    reference: Reference,
    accuracy: Accuracy,
    dt: float,
) -> list[str]:
    """Whether the multiplicities share out the states wrongly among the listed levels.

    They are checked against H's levels where those are known, and otherwise against `learned`,
    the ascending energies of D. Two levels are told apart only if the gap between their states is
    wider than either of them, and wider than the error of the energies that they are checked by.
    """
    states = learned if reference.levels is None else reference.levels
    ends = np.cumsum(counts)
    lowest, highest = states[ends - counts], states[ends - 1]
    spreads, gaps = highest - lowest, lowest[1:] - highest[:-1]
    blur = 2 * accuracy.learning / dt
    error = blur if reference.levels is None else _LEVEL_ROUNDING * np.abs(states).max()
    doubtful = farthest(listed.energies, counts, states) > listed.uncertainties + error
    doubtful[1:] |= gaps <= np.maximum(np.maximum(spreads[1:], spreads[:-1]), error)
    if doubtful.any():
        mend = "use `evolution.method: exact`" if accuracy.trotter else _MEND
        return [
            f"levels are unresolved: near {listed.energies[doubtful][0]:.6g} the series does not "
            f"tell how many states each level has; {mend}"
        ]
    hidden = (spreads > _ROUNDED_SPLIT * np.ptp(states)) & (spreads < blur)
    if reference.levels is not None and hidden.any():
        return [
            f"levels are unresolved: the line at {listed.energies[hidden][0]:.6g} holds levels "
            f"of H that are {spreads[hidden][0]:.2g} apart, which is less than the training "
            "error; train to a lower cost"
        ]
    return []


def find_missed(listed: ListedLevels, reference: Reference, least_weight: float) -> list[str]:
    """For one state: whether H's levels in it and the listed ones fail to account for each other.

    Levels within a few times `least_weight`, under which the fit lists none, may be missing.
    """
    if reference.levels is None or reference.weights is None:
        return []
    rounding = _LEVEL_ROUNDING * np.abs(reference.levels).max()
    near = np.abs(reference.levels[:, None] - listed.energies) <= listed.uncertainties + rounding
    missed = reference.levels[~near.any(axis=1) & (reference.weights > 3 * least_weight)]
    return [
        f"levels are unresolved: near {energy:.6g} the listed energies differ from H's by more "
        f"than their uncertainty; {_MEND}"
        for energy in np.concatenate([missed, listed.energies[~near.any(axis=0)]])[:1]
    ]


def farthest(energies: Reals, counts: list[int], states: Reals) -> Reals:
    """For each level, how far its states lie from it. `states` has all their energies in order."""
    distances = np.abs(np.repeat(energies, counts) - states)
    return np.asarray(np.maximum.reduceat(distances, np.cumsum(counts) - counts))
