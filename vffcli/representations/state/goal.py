"""Whether a circuit meets the config's threshold or target, and whether any circuit could.

Training minimises the leak, which only estimates the infidelity. So every circuit is simulated
before it is accepted.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from vffcli import limits
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX
from vffcli.circuits.length import diagonal_network
from vffcli.circuits.lowering import lower
from vffcli.circuits.parity import tour_network
from vffcli.circuits.shape import Shape, WalshTerms
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem
from vffcli.errors import InputError
from vffcli.representations.state.simulator import StateSimulator
from vffcli.training.horizon import Series
from vffcli.training.selection import Candidate

# Without a target, the mean infidelity up to this step must also be within the threshold.
DEFAULT_HORIZON = 1_000

# Checking more steps misses fewer dips of the fidelity, and each costs a state vector.
_MOST_STEPS = 10_000
_MOST_AMPLITUDES = 1 << 22
_FEWEST_STEPS = 4

# More accurate Trotter steps to suggest, the cheapest first.
_FINER = ({"order": 2}, {"order": 4}, {"order": 4, "substeps": 4}, {"order": 4, "substeps": 16})


@dataclass(frozen=True, eq=False)
class StateCandidate(Candidate):
    """A circuit with the result of simulating it.

    `shortfall` is the cost, or with a target the worst infidelity on the way to the target step. It
    is infinite where that could not be simulated. A circuit has `converged` if the shortfall is
    within the tolerance, and it `holds` if its error also stays so up to the goal's horizon.
    """

    converged: bool
    target_fidelity: float | None = None


class StateGoal:
    """The infidelity `tolerance` that a circuit must keep to, up to the step `horizon`."""

    def __init__(self, problem: Problem, simulator: StateSimulator, tolerance: float) -> None:
        self._simulator, self._ansatz = simulator, problem.config.ansatz
        self._qubits, self._target = problem.hamiltonian.qubits, problem.step_target
        self.tolerance = tolerance
        self.horizon = self._target.steps if self._target else DEFAULT_HORIZON

    def evaluate(self, trained: Diagonalisation) -> StateCandidate:
        """Simulate the circuit, and say how it stands to the goal."""
        simulator = self._simulator
        cost = simulator.fit(trained).cost
        if self._target is None:
            converged = holds = cost <= self.tolerance
            if converged and simulator.followed().levels is not None:
                far = simulator.errors(trained, spread_steps(self.horizon, 32)).cost or ()
                holds = sum(filter(None, far)) <= self.tolerance * len(far)
            return StateCandidate(trained, cost, holds, cost, self.count_cx, converged)
        errors = self._errors_to_target(trained)
        met = worst(errors) <= self.tolerance
        fidelity = None if errors[-1] is None else 1 - errors[-1]
        return StateCandidate(trained, cost, met, worst(errors), self.count_cx, met, fidelity)

    def _errors_to_target(self, trained: Diagonalisation) -> Series:
        """The infidelities on the way to the target step.

        On many qubits a wrong circuit may spread the state over the whole basis, which is slow to
        simulate. So a few steps are tried first.
        """
        simulator = self._simulator
        if self._qubits > limits.DENSE_QUBITS:
            few = spread_steps(self.horizon, _FEWEST_STEPS)
            errors = simulator.infidelities(trained, few, simulator.exact)
            if worst(errors) > self.tolerance:
                return errors
        steps = checked_steps(simulator, self.horizon)
        return simulator.infidelities(trained, steps, simulator.exact)

    def count_cx(self, shape: Shape) -> int:
        """The CX gates of W·D·W†."""
        eigenbasis = sum(gate.axes == CX for gate in lower(shape.eigenbasis))
        return 2 * eigenbasis + self.diagonal_cx(shape.diagonal)

    def diagonal_cx(self, terms: WalshTerms) -> int:
        """The CX gates of D: never fewer than the train stage will write it with."""
        if self._ansatz.joins_any_pairs:
            return len(tour_network(tuple(sorted(terms))))
        return len(diagonal_network(terms, self._ansatz, self._qubits))


def checked_steps(simulator: StateSimulator, horizon: int) -> list[int]:
    """Every step up to the horizon, or as many as the sector's size allows."""
    size = len(simulator.exact.start.states) if simulator.exact else _MOST_AMPLITUDES
    return spread_steps(horizon, min(_MOST_STEPS, max(_FEWEST_STEPS, _MOST_AMPLITUDES // size)))


def spread_steps(last: int, count: int) -> list[int]:
    """At most `count` ascending steps that end with `last`.

    They are placed by the golden ratio, since even spacing could hide a periodic error.
    """
    if last <= count:
        return list(range(1, last + 1))
    shares = np.arange(1, count) * (5**0.5 - 1) / 2 % 1
    return sorted({*np.ceil(shares * last).astype(int).tolist(), last})


def worst(errors: Series) -> float:
    """The largest error, or infinity if one is not known."""
    return max(np.inf if error is None else error for error in errors)


def check_state(problem: Problem, simulator: StateSimulator) -> float:
    """Refuse a state that is out of reach, or a target that the Trotter error alone would miss.

    The result is that error: the worst infidelity of the Trotter steps up to the target step. It is
    zero if there is no target, or training follows the true evolution.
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
    """A sentence that names the settings under which the target can be met."""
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
