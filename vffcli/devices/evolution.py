"""The circuits that evolve the initial state, by VFF and by repeating a step."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.lowering import lower_shape
from vffcli.circuits.native import Native, euler_angles, group_runs, merge, to_qiskit
from vffcli.devices.template import MARK

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def forwarded(
    preparation: list[Native], trained: Diagonalisation, steps: Sequence[float]
) -> tuple[QuantumCircuit, Reals]:
    """The preparation, then W·D(Nγ)·W†; and a row of the circuit's parameters for each N."""
    from qiskit.circuit import ParameterVector

    lowered, first_gamma = lower_shape(trained.shape), trained.shape.angles
    gates, runs = merge(lowered, trained.parameters), group_runs(lowered)
    timed = [k for k, run in enumerate(runs) if any(g.parameter >= first_gamma for g in run)]
    angles = ParameterVector("a", 3 * len(timed))
    for slot, k in enumerate(timed):
        gates[k] = gates[k]._replace(angles=tuple(angles[3 * slot : 3 * slot + 3]))
    values = np.empty((len(steps), len(angles)))
    for row, count in zip(values, steps, strict=True):
        parameters = trained.with_gamma(count * trained.gamma).parameters
        row[:] = [angle for k in timed for angle in euler_angles(runs[k], parameters)]
    circuit = _prepared(preparation, trained.shape.qubits)
    circuit.compose(to_qiskit(gates, trained.shape.qubits), inplace=True, copy=False)
    return circuit, values


def repeated(
    preparation: list[Native], step: list[Native], qubits: int, marks: Collection[int]
) -> QuantumCircuit:
    """The preparation, then steps with barriers between; those after `marks` steps are marks."""
    circuit, once = _prepared(preparation, qubits), to_qiskit(step, qubits)
    for count in range(max(marks) + 1):
        if count:
            circuit.compose(once, inplace=True, copy=False)
        circuit.barrier(label=MARK if count in marks else None)
    return circuit


def _prepared(preparation: list[Native], qubits: int) -> QuantumCircuit:
    circuit = to_qiskit(preparation, qubits)
    circuit.barrier()
    return circuit
