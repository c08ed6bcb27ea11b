"""What a sampled training tells the user: the shots to expect, and why it ended as it did."""

from __future__ import annotations

from itertools import accumulate, pairwise

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.schema import Config
from vffcli.counts.experiment import Ending, Experiment
from vffcli.counts.meter import OutOfShots
from vffcli.counts.search import PLAIN_ITERATIONS
from vffcli.counts.stopping import CostEstimate, StoppingRule

# About three times what the benchmark's descents take, so that the estimate is generous.
_USUAL_ITERATIONS = 40


def expected_circuits(
    experiment: Experiment,
    rule: StoppingRule,
    config: Config,
    first: Diagonalisation,
    cap: int | None,
) -> list[int]:
    """The circuits of each request: a generous estimate for one descent and its check."""
    meter, training = experiment.meter, config.training
    powers = 2 if experiment.whole else 4
    check = 4 * rule.shots_needed(0.0) if rule.resolves else meter.most_shots
    if training.optimizer == "gd":
        rotations = int(meter.template(first.shape).incidence(1).any(axis=0).sum())
        circuits = (1 + 2 * rotations) * (1 if experiment.whole else powers)
        iterations = experiment.trace.allow(training.max_iterations or PLAIN_ITERATIONS)
    else:
        directions = min(first.shape.size, 4**first.shape.qubits - 1)
        circuits = powers * (3 * directions + 1)
        iterations = experiment.trace.allow(_USUAL_ITERATIONS)
    expected = [-(-check // meter.most_shots)] + [circuits] * iterations
    if cap is None:
        return expected
    totals = [min(total, cap // meter.most_shots) for total in accumulate(expected, initial=0)]
    return [after - before for before, after in pairwise(totals) if after > before]


def final_estimate(
    rule: StoppingRule, trained: Diagonalisation, shots: int, left: int | None
) -> CostEstimate | None:
    """The rule's estimate at this very circuit, taken now if need be and if shots remain."""
    if rule.last is not None and rule.last.trained is trained:
        return rule.last
    shots *= len(rule.steps)
    shots = shots if left is None else min(shots, left)
    try:
        return rule.estimate(trained, shots) if shots >= len(rule.steps) else None
    except OutOfShots:
        return None


def explain(ending: Ending, rule: StoppingRule, floor: float | None, limit: str) -> str:
    """Why the threshold was not confirmed, and what would help."""
    goal = f"the threshold {rule.threshold:.2g}"
    if ending is Ending.OUT_OF_SHOTS:
        return (
            f"{limit} ran out before {goal} was confirmed; this is the best circuit so far. "
            f"Raise {limit} to go on"
        )
    if ending is Ending.OUT_OF_ITERATIONS:
        return f"max_iterations ran out before {goal} was confirmed; raise it to go on"
    if ending is Ending.STALLED:
        above = " above the noise floor" if floor else ""
        return (
            f"the measured cost stalled{above} before {goal} was confirmed; allow more "
            "layers, a fuller diagonal or more restarts"
        )
    if floor is not None and not rule.clears(floor):
        return (
            f"noise puts a floor of about {floor:.2g} under the measured cost, so {goal} cannot "
            "be confirmed; training stopped on the plateau, where the true cost may be far lower"
        )
    return (
        f"the measured cost reached a plateau of shot noise; confirming {goal} takes at least "
        f"{rule.shots_needed(0.0):.1e} shots, so raise backend.shots or the threshold"
    )
