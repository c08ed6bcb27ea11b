"""Product formulas, and the Trotter step compiled as well as VFF is."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from vffcli.circuits.gates import Gate, Gates
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, count_gates, from_qiskit, merge, to_qiskit
from vffcli.config.problem import Problem
from vffcli.config.sections import Evolution
from vffcli.hamiltonians.pauli import Pauli, PauliSum, anticommute

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_SUZUKI = 1 / (4 - 4 ** (1 / 3))
# How far back a rotation looks for one to merge with; farther finds little, in quadratic time.
_LOOK_BACK = 64
# A longer step takes Qiskit's transpiler many seconds, for little gain.
_TRANSPILED_GATES = 20_000
# Qiskit's own synthesis gains far more, so it is given longer steps: these take it a few seconds.
_SYNTHESISED_GATES = 40_000


def trotter_step(hamiltonian: PauliSum, dt: float, *, order: int = 1, substeps: int = 1) -> Gates:
    """One step of exp(−iH·dt) as Pauli rotations, less the global phase of H's offset.

    Order 1 applies the terms as listed, order 2 goes half a step forward and half a step back,
    and order 4 is Suzuki's five-fold product of order 2.
    """
    return _product(hamiltonian, dt / substeps, order) * substeps


def _product(hamiltonian: PauliSum, dt: float, order: int) -> Gates:
    if order == 1:
        return tuple(Gate(p.axes, p.qubits, scale=2 * c * dt) for p, c in hamiltonian.active)
    if order == 2:
        half = _product(hamiltonian, dt / 2, 1)
        return half + half[::-1]
    outer = _product(hamiltonian, _SUZUKI * dt, 2) * 2
    return outer + _product(hamiltonian, (1 - 4 * _SUZUKI) * dt, 2) + outer


def compile_step(
    hamiltonian: PauliSum, evolution: Evolution, *, ladders_only: bool = False
) -> list[Native]:
    """One Trotter step in `u` and `cx`, with the fewest CX that we or Qiskit find.

    With `ladders_only`, Qiskit only shortens our CX ladders, and does not synthesise the step.
    """
    step = trotter_step(
        hamiltonian, evolution.dt, order=evolution.order, substeps=evolution.substeps
    )
    ours = merge(lower(_gather_pairs(step)), np.empty(0))
    found = [ours]
    if len(ours) <= _TRANSPILED_GATES:
        found.append(_transpiled(to_qiskit(ours, hamiltonian.qubits)))
    # Only terms on three or more qubits have ladders that could share their CX gates.
    has_ladders = any(len(gate.qubits) > 2 for gate in step)
    if has_ladders and not ladders_only and len(ours) <= _SYNTHESISED_GATES:
        theirs = _synthesised(step, hamiltonian.qubits)
        if count_gates(theirs).cx < min(count_gates(gates).cx for gates in found):
            return list(theirs)
    return min(found, key=count_gates)


def baseline_step(problem: Problem) -> list[Native]:
    """The compiled step that a problem's circuit is compared with."""
    evolution = problem.config.evolution
    return compile_step(problem.hamiltonian, evolution, ladders_only=problem.ladders_only)


def _gather_pairs(gates: Gates) -> Gates:
    """Move each rotation back, past those it commutes with, to one on the same qubits."""
    placed: list[Gate] = []
    masks = cache(lambda axes, qubits: Pauli(axes, qubits).masks)
    for gate in gates:
        own, position = masks(gate.axes, gate.qubits), len(placed)
        for k in range(position - 1, max(position - _LOOK_BACK, 0) - 1, -1):
            other = placed[k]
            if other[:2] == gate[:2]:
                placed[k] = other._replace(scale=other.scale + gate.scale)
                position = -1
                break
            if other.qubits == gate.qubits and position == len(placed):
                position = k + 1
            if anticommute(own, masks(other.axes, other.qubits)):
                break
        if position >= 0:
            placed.insert(position, gate)
    return tuple(placed)


# Training, its plot and the later stages all ask for the same step.
@lru_cache(maxsize=1)
def _synthesised(step: Gates, qubits: int) -> tuple[Native, ...]:
    """Qiskit keeps the order of the rotations, so this is the same unitary."""
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import PauliEvolutionGate
    from qiskit.quantum_info import SparseObservable

    terms = [(gate.axes, gate.qubits, gate.scale / 2) for gate in step]
    evolution = PauliEvolutionGate(SparseObservable.from_sparse_list(terms, qubits), label="step")
    circuit = QuantumCircuit(qubits)
    circuit.append(evolution, range(qubits))
    return tuple(_transpiled(circuit))


def _transpiled(circuit: QuantumCircuit) -> list[Native]:
    from qiskit.transpiler import generate_preset_pass_manager

    passes = generate_preset_pass_manager(
        3, basis_gates=["u", "cx"], seed_transpiler=0, routing_method="none"
    )
    return from_qiskit(passes.run(circuit))


def break_even_steps(cx_count: int, step_cx_count: int) -> int | None:
    """The N from which a circuit has fewer CX than N Trotter steps; None if those have none."""
    return cx_count // step_cx_count + 1 if step_cx_count else None
