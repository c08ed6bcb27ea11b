"""The figures of `train.json` that follow from the circuit alone."""

from __future__ import annotations

from typing import Any

from vffcli.backends.dense.simulator import DenseSimulator
from vffcli.backends.simulator import Simulator
from vffcli.backends.state.simulator import StateSimulator
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.native import count_gates, native_gates
from vffcli.config.problem import Problem
from vffcli.stages.routes import simulator_for
from vffcli.training.horizon import dense_horizon, find_horizon


def remeasure(problem: Problem, trained: Diagonalisation) -> dict[str, Any]:
    """The noiseless costs and errors and the gate counts, by their field names."""
    simulator = simulator_for(problem)
    fit, trotter = simulator.fit(trained), simulator.trotter_error()
    counts = count_gates(native_gates(trained))
    return {
        "cost": fit.cost,
        "lhst_cost": fit.lhst_cost,
        "hst_cost": fit.hst_cost,
        "trotter_error": trotter.operator,
        "trotter_error_is_bound": trotter.operator_is_bound,
        "trotter_error_hs": trotter.hilbert_schmidt,
        "learning_error": fit.learning_error.operator,
        "learning_error_hs": fit.learning_error.hilbert_schmidt,
        "total_error": fit.total_error.operator,
        "total_error_hs": fit.total_error.hilbert_schmidt,
        "parameters": trained.shape.size,
        "cx_count": counts.cx,
        "depth": counts.depth,
    }


def measure_horizon(simulator: Simulator, trained: Diagonalisation) -> tuple[int, bool]:
    """How far the circuit follows the true evolution, and whether that is a lower bound."""
    if isinstance(simulator, DenseSimulator):
        return dense_horizon(simulator.exact_levels, trained)

    if isinstance(simulator, StateSimulator):
        orbit = simulator.exact
        return find_horizon(lambda n: simulator.infidelities(trained, [n], orbit)[0], growth=1.5)

    def error(steps: int) -> float | None:
        fidelities = simulator.errors(trained, [steps]).average_fidelity
        return None if fidelities is None or fidelities[0] is None else 1 - fidelities[0]

    return find_horizon(error, growth=10)
