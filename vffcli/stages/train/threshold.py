"""The cost at which training stops, and the cost that certificates rest on."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from vffcli import bounds, limits
from vffcli.config.problem import Problem, StepTarget
from vffcli.errors import InputError
from vffcli.representations.registry import registry_of

if TYPE_CHECKING:
    from vffcli.stages.train.report import TrainReport


def find_threshold(problem: Problem) -> float:
    """The config's threshold, or the one that certifies its target; refuse an impossible one."""
    training, qubits = problem.config.training, problem.hamiltonian.qubits
    if (target := problem.step_target) is None:
        assert training.threshold is not None
        return training.threshold
    if training.one_state:
        return 1 - target.fidelity
    if problem.until and problem.config.backend_for("train").kind == "exact":
        # Each route's circuit is measured, and another route may serve where this cannot be met.
        threshold = bounds.certifying_threshold(target.fidelity, qubits, 0.0, target.steps)
        threshold = threshold or bounds.ROUNDING**2
    elif (threshold := _certifying(problem, target)) is None:
        raise InputError(_impossible(problem, target), "training.target")
    # The certificate goes through C_HST ≤ n·C_LHST, so C_HST itself may be n times as large.
    return threshold * qubits if training.cost == "hst" else threshold


def certified_cost(report: TrainReport) -> float | None:
    """The cost C that enters the paper's error bounds; None where they do not apply.

    After training from counts, it is no less than the upper confidence bound of the measured cost.
    """
    if report.one_state or report.cost_uncertainty is not None:
        return None
    known = [c for c in (report.cost, report.measured_cost_upper_bound) if c is not None]
    if not known:
        return None
    return max(known) / (report.qubits if report.cost_kind == "hst" else 1)


def trotter_error(problem: Problem) -> float:
    """The operator-norm error of the step that training follows, or a bound on it."""
    if problem.config.evolution.is_true:
        return 0.0
    error = registry_of(problem).for_stage("train").simulator.trotter_error().operator
    return 2.0 if error is None else error


def _certifying(problem: Problem, target: StepTarget) -> float | None:
    """The cost at which the bounds guarantee the target; None if the Trotter error forbids it."""
    qubits, error = problem.hamiltonian.qubits, trotter_error(problem)
    return bounds.certifying_threshold(target.fidelity, qubits, error, target.steps)


def _impossible(problem: Problem, target: StepTarget) -> str:
    """Why no cost can guarantee the target, and which changes to the config would allow it."""
    qubits, evolution = problem.hamiltonian.qubits, problem.config.evolution
    goal = f"no cost can certify a fidelity of {target.fidelity:.12g} at {target.steps} steps"
    if bounds.certifying_threshold(target.fidelity, qubits, 0.0, target.steps) is None:
        return f"{goal} in double precision. Ask for fewer steps or a lower fidelity"
    error = trotter_error(problem)
    budget = 2**0.5 * bounds.error_budget(target.fidelity, qubits, target.steps)
    remedies = ["`method: exact`"] if problem.config.backend_for("train").kind == "exact" else []
    if not registry_of(problem).for_stage("train").is_heavy:
        choices: dict[str, list[float]] = {
            "order": [order for order in (2, 4) if order > evolution.order],
            "substeps": [
                n for k in range(1, 7) if (n := evolution.substeps << k) <= limits.SUBSTEPS
            ],
            "dt": [float(f"{evolution.dt / 2**k:.2g}") for k in range(1, 16)],
        }
        for key, values in choices.items():
            working = (value for value in values if _would_do(problem, target, key, value))
            remedies += [f"`{key}: {value}`" for value in [next(working, None)] if value]
    mend = " or ".join(remedies) or "a higher `order` or a smaller `dt`"
    return (
        f"{goal}: one step's Trotter error is {error:.3g}, and the target allows {budget:.3g} in "
        f"all. Under `evolution`, {mend} would do; so would fewer steps or a lower fidelity"
    )


def _would_do(problem: Problem, target: StepTarget, key: str, value: float) -> bool:
    evolution = problem.config.evolution.model_copy(update={key: value})
    config = problem.config.model_copy(update={"evolution": evolution})
    return _certifying(replace(problem, config=config), target) is not None
