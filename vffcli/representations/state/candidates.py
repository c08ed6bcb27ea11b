"""Whether a circuit meets the config's goal, found by simulating it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vffcli import limits
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX
from vffcli.circuits.length import diagonal_network
from vffcli.circuits.lowering import lower
from vffcli.circuits.parity import tour_network
from vffcli.circuits.shape import Shape, WalshTerms
from vffcli.config.problem import Problem
from vffcli.representations.state.simulator import StateSimulator
from vffcli.training.horizon import Series
from vffcli.training.selection import Candidate

# Under a plain threshold, training asks of this many steps what the threshold asks of the cost.
DEFAULT_HORIZON = 1_000

# Checking more steps misses fewer dips of the fidelity, and each costs a state vector.
_MOST_STEPS = 10_000
_MOST_AMPLITUDES = 1 << 22
_FEWEST_STEPS = 4


@dataclass(frozen=True, eq=False)
class StateCandidate(Candidate):
    """`shortfall` is the cost, or with a target the worst infidelity on the way to it.

    It is infinite where that could not be simulated. A circuit has `converged` if the shortfall
    is within the tolerance, and it holds if it also stays so up to the horizon.
    """

    converged: bool
    target_fidelity: float | None = None


class StateGoal:
    """Holds circuits to the config's threshold or target."""

    def __init__(self, problem: Problem, simulator: StateSimulator, tolerance: float) -> None:
        self._simulator, self._ansatz = simulator, problem.config.ansatz
        self._qubits, self._target = problem.hamiltonian.qubits, problem.step_target
        self.tolerance = tolerance
        self.horizon = self._target.steps if self._target else DEFAULT_HORIZON

    def evaluate(self, trained: Diagonalisation) -> StateCandidate:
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
        """A wrong circuit may spread a wide state over all the basis, so try a few steps first."""
        simulator = self._simulator
        if self._qubits > limits.DENSE_QUBITS:
            few = spread_steps(self.horizon, _FEWEST_STEPS)
            errors = simulator.infidelities(trained, few, simulator.exact)
            if worst(errors) > self.tolerance:
                return errors
        steps = checked_steps(simulator, self.horizon)
        return simulator.infidelities(trained, steps, simulator.exact)

    def count_cx(self, shape: Shape) -> int:
        eigenbasis = sum(gate.axes == CX for gate in lower(shape.eigenbasis))
        return 2 * eigenbasis + self.diagonal_cx(shape.diagonal)

    def diagonal_cx(self, terms: WalshTerms) -> int:
        """At least as many as the train stage will write D with."""
        if self._ansatz.coupling in (None, "full"):
            return len(tour_network(tuple(sorted(terms))))
        return len(diagonal_network(terms, self._ansatz, self._qubits))


def checked_steps(simulator: StateSimulator, horizon: int) -> list[int]:
    """Every step up to the horizon, or as many as the sector's size allows."""
    size = len(simulator.exact.start.states) if simulator.exact else _MOST_AMPLITUDES
    return spread_steps(horizon, min(_MOST_STEPS, max(_FEWEST_STEPS, _MOST_AMPLITUDES // size)))


def spread_steps(last: int, count: int) -> list[int]:
    """At most `count` ascending steps that end with `last`, with no period to fall in with."""
    if last <= count:
        return list(range(1, last + 1))
    shares = np.arange(1, count) * (5**0.5 - 1) / 2 % 1
    return sorted({*np.ceil(shares * last).astype(int).tolist(), last})


def worst(errors: Series) -> float:
    return max(np.inf if error is None else error for error in errors)
