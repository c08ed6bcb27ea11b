"""The circuits that make the initial state and evolve it, by VFF and by repeating a step."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from vffcli import limits
from vffcli.arrays import Reals
from vffcli.circuits.native import Native, euler_angles, group_runs, merge, to_qiskit
from vffcli.circuits.timed import TimedCircuit
from vffcli.circuits.trotter import RepeatedStep
from vffcli.config.problem import Problem, product_string
from vffcli.devices.template import MARK
from vffcli.errors import InputError
from vffcli.inputs.gate_list import GateList
from vffcli.matrices.states import native_gates, state_vector
from vffcli.matrices.synthesis import synthesise_state

_TILTS = {"1": math.pi, "+": math.pi / 2, "-": -math.pi / 2}


def check_preparation(problem: Problem) -> None:
    """Refuse a state that would take too many gates."""
    qubits = problem.hamiltonian.qubits
    has_gates = isinstance(problem.initial_state, GateList) or product_string(problem)
    if qubits > limits.PREPARED_QUBITS and not has_gates:
        raise InputError(
            f"preparing a general state takes about 2^{qubits} CX gates, and is limited to "
            f"{limits.PREPARED_QUBITS} qubits; give a product state of 0 1 + -, or a circuit",
            "initial_state",
        )


def prepare_state(problem: Problem) -> list[Native]:
    """`u` and `cx` gates that take |0…0⟩ to ψ₀, up to a global phase.

    An eigenstate gets far fewer if `stages.initial_state.with_circuit` has been applied first.
    """
    if isinstance(problem.initial_state, GateList):
        return native_gates(problem.initial_state)
    if state := product_string(problem):
        sites = enumerate(reversed(state))
        return [Native("u", (q,), (_TILTS[site], 0.0, 0.0)) for q, site in sites if site != "0"]
    return next(synthesise_state(state_vector(problem)))


if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# A circuit, with a row of its parameters for each time, or None if it has none.
Evolution = tuple["QuantumCircuit", Reals | None]


def forwarded(
    preparation: list[Native], trained: TimedCircuit, steps: Sequence[float]
) -> tuple[QuantumCircuit, Reals]:
    """The preparation, then V(N); and a row of the circuit's parameters for each N."""
    from qiskit.circuit import ParameterVector

    rotations = trained.rotations()
    gates, runs = merge(rotations.gates, rotations.parameters(1)), group_runs(rotations.gates)
    moves = cache(lambda run: any(gate.parameter >= len(rotations.fixed) for gate in run))
    # The repeats of a block share their parameters.
    slots = {run: slot for slot, run in enumerate(dict.fromkeys(filter(moves, runs)))}
    angles = ParameterVector("a", 3 * len(slots))
    for k, run in enumerate(runs):
        if (slot := slots.get(run)) is not None:
            gates[k] = gates[k]._replace(angles=tuple(angles[3 * slot : 3 * slot + 3]))
    values = np.empty((len(steps), len(angles)))
    for row, count in zip(values, steps, strict=True):
        parameters = rotations.parameters(count)
        row[:] = [angle for run in slots for angle in euler_angles(run, parameters)]
    circuit = _prepared(preparation, trained.qubits)
    circuit.compose(to_qiskit(gates, trained.qubits), inplace=True, copy=False)
    return circuit, values


def repeated(
    preparation: list[Native], step: RepeatedStep, qubits: int, marks: Collection[int]
) -> QuantumCircuit:
    """The preparation, then steps with barriers between; those after `marks` steps are marks.

    Steps that are joined pass through no whole step on their way, so they have one mark only.
    """
    circuit = _prepared(preparation, qubits)
    if step.joined:
        (count,) = marks
        for block in step.blocks(count):
            circuit.compose(to_qiskit(block, qubits), inplace=True, copy=False)
            circuit.barrier()
        circuit.barrier(label=MARK)
        return circuit
    once = to_qiskit(step.gates, qubits)
    for count in range(max(marks) + 1):
        if count:
            circuit.compose(once, inplace=True, copy=False)
        circuit.barrier(label=MARK if count in marks else None)
    return circuit


def _prepared(preparation: list[Native], qubits: int) -> QuantumCircuit:
    circuit = to_qiskit(preparation, qubits)
    circuit.barrier()
    return circuit
