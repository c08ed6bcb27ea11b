"""Training one mesh that is too shallow to be exact."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vffcli.arrays import Reals
from vffcli.backends.fermion.circuit import FreeCircuit
from vffcli.backends.fermion.distances import average_fidelity
from vffcli.backends.fermion.modes import Modes, by_position, nearest_branch
from vffcli.backends.fermion.objective import MeshObjective
from vffcli.backends.fermion.simulator import FermionSimulator
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.training.descent import Plan
from vffcli.training.fermion.brickwork import position_operator
from vffcli.training.task import Task

# Levenberg–Marquardt ends far lower on these ill-conditioned costs, but takes cubic time.
_LM_PARAMETERS = 3_300
_MOST_LM_PARAMETERS = 8_000
_LM_ITERATIONS = {"quick": 15, "normal": 40, "thorough": 150}
_FIRST_ORDER_FACTOR = 25
# A learned mode with this much of one true mode drifts from it unless it has that mode's energy.
_DOMINANT = 0.9
_DOUBLINGS = 24
_FIDELITY = 0.99


@dataclass(frozen=True, eq=False)
class Candidate:
    """A trained mesh, its cost, and the last power of two up to which it follows U."""

    trained: Diagonalisation
    cost: float
    converged: bool
    horizon: int

    @property
    def merit(self) -> tuple[bool, int, float]:
        return self.converged, self.horizon, -self.cost


def train_mesh(
    task: Task, simulator: FermionSimulator, start: Diagonalisation, circuit: FreeCircuit
) -> Candidate:
    """Fit W to the step's modes, which is what long times need; then, if need be, to one step.

    The second fit lowers the cost but may mix modes of nearly equal energy, which shortens the
    horizon. Unless it meets the threshold, it is kept only where it does not.
    """
    trace, modes = task.trace, by_position(simulator.step)
    step = MeshObjective(modes.power(1), circuit)
    levels = np.arange(len(modes.gamma), dtype=float)
    positions = MeshObjective(position_operator(modes), circuit, levels=levels)

    def judge(trained: Diagonalisation) -> Candidate:
        options = _diagonals(modes, circuit.modes(trained.parameters).basis, step, trained)
        circuits = (trained.with_gamma(gamma[circuit.diagonal]) for gamma in options)
        best = max(
            (_judge(task, simulator, one, circuit) for one in circuits), key=lambda c: c.merit
        )
        trace.record(best.cost, best.trained)
        return best

    found = [judge(start)]
    for objective in (positions, step):
        if found[-1].converged or trace.exhausted or not start.shape.angles:
            break
        trained, _ = trace.descend(objective, found[-1].trained, _plan(task, start), record=False)
        found.append(judge(trained))
    return max(found, key=lambda candidate: candidate.merit)


def _plan(task: Task, start: Diagonalisation) -> Plan:
    training, size = task.problem.config.training, start.shape.size
    optimizer: str = training.optimizer
    if optimizer == "auto":
        optimizer = "lm" if size <= _LM_PARAMETERS else "lbfgs"
    elif optimizer in ("lm", "natural") and size > _MOST_LM_PARAMETERS:
        task.trace.use(f"L-BFGS past {_MOST_LM_PARAMETERS} parameters")
        optimizer = "lbfgs"
    iterations = _LM_ITERATIONS[task.problem.config.ansatz.effort]
    if optimizer in ("lm", "natural"):
        return Plan(task.threshold, optimizer, iterations)
    plan = Plan(task.threshold, optimizer, _FIRST_ORDER_FACTOR * iterations, patience=100)
    if optimizer == "lbfgs":
        return plan
    # Plain descent never gives up on a budget, which the two fits share.
    budget = plan.max_iterations if training.max_iterations is None else training.max_iterations
    return replace(
        plan, max_iterations=-(-budget // 2), patience=None, learning_rate=training.learning_rate
    )


def _diagonals(
    modes: Modes, basis: Reals, step: MeshObjective, trained: Diagonalisation
) -> tuple[Reals, Reals]:
    """γ for each site: the best for one step, and the same with true energies where they apply."""
    sites = len(modes.gamma)
    overlaps = (modes.basis.T @ basis).reshape(sites, 2, sites, 2).swapaxes(1, 2)
    # The weight of each true mode (row) in each learned one, negative if it turns the other way.
    weights = np.linalg.det(overlaps)
    one_step = nearest_branch(step.best_gamma(trained.parameters), modes.gamma @ weights)
    nearest = np.abs(weights).argmax(axis=0)
    share = weights[nearest, np.arange(sites)]
    lasting = np.where(np.abs(share) > _DOMINANT, np.sign(share) * modes.gamma[nearest], one_step)
    return one_step, lasting


def _judge(
    task: Task, simulator: FermionSimulator, trained: Diagonalisation, circuit: FreeCircuit
) -> Candidate:
    cost, learned, horizon = simulator.cost(trained), circuit.modes(trained.parameters), 0
    for steps in (1 << k for k in range(_DOUBLINGS)):
        if average_fidelity(simulator.step.power(steps), learned.power(steps)) < _FIDELITY:
            break
        horizon = steps
    return Candidate(trained, cost, cost <= task.threshold, horizon)
