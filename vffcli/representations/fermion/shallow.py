"""Training a mesh that is too shallow to be exact: rounds of gates on even and odd bonds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.circuit import FreeCircuit
from vffcli.representations.fermion.distances import average_fidelity
from vffcli.representations.fermion.majorana import as_complex, as_real
from vffcli.representations.fermion.mesh import CX_PER_BLOCK, Block, measure_mesh, proper
from vffcli.representations.fermion.modes import Modes, by_position, nearest_branch
from vffcli.representations.fermion.objective import MeshObjective
from vffcli.representations.fermion.simulator import FermionSimulator
from vffcli.training.descent import DescentPlan
from vffcli.training.horizon import find_horizon
from vffcli.training.selection import Candidate, best_of
from vffcli.training.task import Task

# Levenberg–Marquardt ends far lower on these ill-conditioned costs, but takes cubic time.
_LM_PARAMETERS = 3_300
# Even when it is asked for, since its matrix then takes 512 MB.
_MOST_LM_PARAMETERS = 8_000
# By effort. A first-order iteration gains and costs less, so it gets that many times more.
_LM_ITERATIONS = {"quick": 15, "normal": 40, "thorough": 150}
_FIRST_ORDER_FACTOR = 25
# A learned mode with this much of one true mode drifts from it unless it has that mode's energy.
_DOMINANT = 0.9


def train_mesh(
    task: Task, simulator: FermionSimulator, start: Diagonalisation, circuit: FreeCircuit
) -> Candidate:
    """Fit W to the step's modes, and then to the step itself if the threshold is not yet met.

    Long times need the modes. The second fit lowers the cost of one step, but may mix modes of
    nearly equal energy, which shortens the horizon. So its result is kept only if it meets the
    threshold, or holds for longer.
    """
    trace, modes = task.trace, by_position(simulator.step)
    step = MeshObjective(modes.power(1), circuit)
    levels = np.arange(len(modes.gamma), dtype=float)
    positions = MeshObjective(position_operator(modes), circuit, levels=levels)

    def with_diagonal(trained: Diagonalisation) -> Candidate:
        options = _diagonals(modes, circuit.modes(trained.parameters).basis, step, trained)
        circuits = (trained.with_gamma(gamma[circuit.diagonal]) for gamma in options)
        best = best_of(*(_evaluate(task, simulator, one, circuit) for one in circuits))
        trace.record(best.cost, best.trained)
        return best

    found = [with_diagonal(start)]
    for objective in (positions, step):
        if found[-1].holds or trace.exhausted or not start.shape.angles:
            break
        trained, _ = trace.descend(objective, found[-1].trained, _plan(task, start), record=False)
        found.append(with_diagonal(trained))
    return best_of(*found)


def _plan(task: Task, start: Diagonalisation) -> DescentPlan:
    """The optimizer and its iterations, for a mesh of this size and the effort asked for."""
    training, size = task.problem.config.training, start.shape.size
    optimizer: str = training.optimizer
    if optimizer == "auto":
        optimizer = "lm" if size <= _LM_PARAMETERS else "lbfgs"
    elif optimizer in ("lm", "natural") and size > _MOST_LM_PARAMETERS:
        task.trace.use(f"L-BFGS past {_MOST_LM_PARAMETERS} parameters")
        optimizer = "lbfgs"
    iterations = _LM_ITERATIONS[task.problem.config.ansatz.effort]
    if optimizer in ("lm", "natural"):
        return DescentPlan(task.threshold, optimizer, iterations)
    plan = DescentPlan(task.threshold, optimizer, _FIRST_ORDER_FACTOR * iterations, patience=100)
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
    """Two choices of D's angle on each site, for a W with this `basis`.

    The first is best for one step. The second gives the true energy to each learned mode that is
    nearly a true one, which lasts longer.
    """
    sites = len(modes.gamma)
    overlaps = (modes.basis.T @ basis).reshape(sites, 2, sites, 2).swapaxes(1, 2)
    # The weight of each true mode (row) in each learned one, negative if it turns the other way.
    weights = np.linalg.det(overlaps)
    one_step = nearest_branch(step.best_gamma(trained.parameters), modes.gamma @ weights)
    nearest = np.abs(weights).argmax(axis=0)
    share = weights[nearest, np.arange(sites)]
    lasting = np.where(np.abs(share) > _DOMINANT, np.sign(share) * modes.gamma[nearest], one_step)
    return one_step, lasting


def _evaluate(
    task: Task, simulator: FermionSimulator, trained: Diagonalisation, circuit: FreeCircuit
) -> Candidate:
    """Of two meshes that are otherwise alike, the one that follows U for longer ranks first."""
    cost, learned = simulator.cost(trained), circuit.modes(trained.parameters)

    def infidelity(steps: int) -> float:
        return 1 - average_fidelity(simulator.step.power(steps), learned.power(steps))

    horizon = find_horizon(infidelity, growth=2, within=1).step
    return Candidate(
        trained,
        cost,
        holds=cost <= task.threshold,
        shortfall=-horizon,
        count_cx=lambda shape: CX_PER_BLOCK * measure_mesh(shape).blocks,
    )


def brick_sites(chain: FreeChain, rounds: int) -> list[int]:
    """The left site of each gate, in the order of acting. A stretch of m sites needs m rounds."""
    return [
        site
        for depth in range(rounds - 1, -1, -1)
        for segment in chain.segments
        if depth < len(segment)
        for site in segment[depth % 2 : -1 : 2]
    ]


def position_operator(modes: Modes) -> Reals:
    """The symmetric (2n, 2n) matrix that has the eigenvalue k on the k-th mode along the chain.

    It has the step's eigenvectors, but no two eigenvalues are close, and modes that are far apart
    have eigenvalues that are far apart. So diagonalising it meets few local minima.
    """
    return (modes.basis * np.repeat(np.arange(len(modes.gamma)), 2)) @ modes.basis.T


def sorting_blocks(modes: Modes, sites: list[int]) -> list[Block]:
    """Blocks on these sites, each diagonalising its part of the position operator (Jacobi)."""
    matrix, blocks = position_operator(modes), []
    for site in reversed(sites):
        pair = slice(2 * site, 2 * site + 4)
        if modes.conserves_number:
            turn = as_real(np.linalg.eigh(as_complex(matrix[pair, pair]))[1])
        else:
            turn = proper(np.linalg.eigh(matrix[pair, pair])[1])
        matrix[pair] = turn.T @ matrix[pair]
        matrix[:, pair] = matrix[:, pair] @ turn
        blocks.append(Block(site, turn))
    return blocks[::-1]
