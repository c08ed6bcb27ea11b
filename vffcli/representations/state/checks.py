"""What cannot be learned for one state, refused before any training."""

from __future__ import annotations

import math
from dataclasses import replace

from vffcli.config.backends import Exact
from vffcli.config.problem import Problem
from vffcli.errors import InputError
from vffcli.representations.state.candidates import checked_steps, worst
from vffcli.representations.state.simulator import StateSimulator

_FINER = ({"order": 2}, {"order": 4}, {"order": 4, "substeps": 4}, {"order": 4, "substeps": 16})


def check_state(problem: Problem, simulator: StateSimulator) -> float:
    """Refuse a state out of reach, or an impossible target; give the Trotter error at the target.

    That error is the worst infidelity of the steps that training follows, on the way there.
    """
    config = problem.config
    simulator.followed()
    target = problem.step_target
    if target is None or config.evolution.is_true:
        return 0.0
    error = _trotter_error(simulator, target.steps)
    if 1 - target.fidelity <= error < math.inf:
        raise InputError(
            f"the Trotter steps that training follows fall to a fidelity of {1 - error:.4g} by "
            f"step {target.steps:,} on their own, so {target.fidelity:g} is out of reach. "
            f"{_remedy(problem, target.steps, 1 - target.fidelity)}",
            "training.target",
        )
    return error if error < math.inf else 0.0


def _trotter_error(simulator: StateSimulator, steps: int) -> float:
    errors = simulator.trotter_infidelities(checked_steps(simulator, steps))
    return worst([error for error in errors if error is not None] or [None])


def _remedy(problem: Problem, steps: int, tolerance: float) -> str:
    config, remedies = problem.config, []
    if isinstance(config.backend_for("train"), Exact):
        remedies.append("`evolution.method: exact`, which costs no gates")
    evolution = config.evolution
    for change in _FINER:
        finer = evolution.model_copy(update=change)
        if (finer.order, finer.substeps) <= (evolution.order, evolution.substeps):
            continue
        simulator = StateSimulator(
            replace(problem, config=config.model_copy(update={"evolution": finer}))
        )
        if simulator.trotter is None or simulator.trotter.levels is None:
            break
        if worst(simulator.trotter_infidelities(checked_steps(simulator, steps))) <= tolerance / 4:
            remedies.append(" with ".join(f"`evolution.{k}: {v}`" for k, v in change.items()))
            break
    return f"Use {', or '.join([*remedies, 'a nearer or lower target'])}"
