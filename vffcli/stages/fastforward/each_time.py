"""`fastforward.circuit: shortest`: at each time, the shortest circuit for that time and state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat

import numpy as np

from vffcli import limits
from vffcli.circuits.gates import Gate
from vffcli.circuits.native import Native, as_rotations
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Problem
from vffcli.devices.evolution import prepare_state
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.operators import apply_gates
from vffcli.monitor import Progress
from vffcli.representations.simulator import Simulator, Trajectory
from vffcli.stages.shortest import shortest_circuit


def shortest_circuits(
    problem: Problem, trained: TimedCircuit, steps: Sequence[float], progress: Progress
) -> list[list[Native]]:
    """For each step, the gates that make the evolved state from all zeros."""
    preparation, circuits = prepare_state(problem), []
    for done, count in enumerate(steps):
        progress.update("finding the shortest circuits", done, len(steps), f"step {count:,.6g}")
        circuits.append(shortest_circuit(problem, trained, count, preparation).gates)
    return circuits


def own_trajectory(
    fixed: Trajectory,
    simulator: Simulator,
    circuits: Sequence[list[Native]],
    steps: Sequence[float],
    strings: Sequence[Pauli],
) -> Trajectory:
    """The trajectory of the fixed circuit, with these circuits' figures in place of its own."""
    qubits = simulator.problem.hamiltonian.qubits
    if qubits > limits.STATE_QUBITS:
        warning = (
            f"past {limits.STATE_QUBITS} qubits the shortest circuits are counted but not "
            "simulated, so the noiseless observables are those of the fixed circuit"
        )
        return replace(fixed, warnings=(*fixed.warnings, warning))
    zeros = np.eye(1, 1 << qubits, dtype=complex)[0]
    values: dict[str, list[float | None]] = {pauli.label: [] for pauli in strings}
    fidelities = []
    for gates, exact in zip(
        circuits, chain(simulator.exact_states(steps), repeat(None)), strict=False
    ):
        state = apply_gates(*as_rotations(gates), zeros)
        fidelities.append(None if exact is None else min(abs(np.vdot(exact, state)) ** 2, 1.0))
        for pauli in strings:
            # A half turn about P is −iP.
            turned = apply_gates([Gate(*pauli, scale=np.pi)], np.empty(0), state)
            values[pauli.label].append(-float(np.vdot(state, turned).imag))
    return replace(fixed, observables={**values}, fidelity=fidelities)
