"""The circuits of a Hadamard test for ⟨P(t)·Q⟩, where P and Q are Pauli strings.

An ancilla in |+⟩ controls Q alone. After the evolution V, the state is (|0⟩·Vψ + |1⟩·VQψ)/√2, in
which the mean of P with X on the ancilla is the real part of ⟨P(t)·Q⟩, and with Y the imaginary
part. The ancilla is the last qubit.

Where ψ is an eigenstate, the test can be *verified*: the ancilla controls P too, and the
preparation is undone. The first branch is then back at |0…0⟩, so the shots that end there carry
the whole signal, and most of those that have met an error do not end there.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.native import Native, to_qiskit, undone
from vffcli.devices.evolution import Evolution
from vffcli.devices.mitigation.estimator import Sample
from vffcli.devices.observables import TURNS
from vffcli.hamiltonians.pauli import Pauli

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# An estimator takes the logarithm of its weights, so this stands for zero.
_NO_WEIGHT = 1e-12
_AT_REST = (0.0, 0.0, 0.0)
# The `u` gates that turn each axis into X, which a CX applies.
_ONTO_X = {"X": _AT_REST, "Y": (0.0, 0.0, -math.pi / 2), "Z": TURNS["X"]}


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The states to average over: `gates` applied to basis states.

    `bits` has the shape (times, states, qubits), and `weights` one entry for each state. For a
    single state, `bits` has no qubits. States that `are_drawn` at random add to the error bars.
    """

    gates: list[Native]
    bits: Reals
    weights: Reals
    are_drawn: bool = False


def with_ancilla(pauli: Pauli, axis: str, qubits: int) -> Pauli:
    return Pauli(pauli.axes + axis, (*pauli.qubits, qubits))


def hadamard_circuit(
    ensemble: Ensemble,
    controlled: Pauli,
    evolution: Evolution,
    axes: dict[int, str],
    *,
    is_verified: bool = False,
) -> QuantumCircuit:
    """The test for the string that has these axes, the ancilla's among them. Every qubit is read.

    The parameters are those of the evolution, and then the angle that sets each bit of the state.
    """
    from qiskit import ClassicalRegister
    from qiskit.circuit import ParameterVector

    evolving, values = evolution
    ancilla, first = evolving.num_qubits, 0 if values is None else values.shape[1]
    angles = ParameterVector("flip", first + ensemble.bits.shape[2])[first:]
    flips = [Native("u", (qubit,), (angle, 0.0, 0.0)) for qubit, angle in enumerate(angles)]
    turns = [Native("u", (q,), TURNS.get(axes.get(q, "Z"), _AT_REST)) for q in range(ancilla + 1)]
    before = [*flips, *ensemble.gates, Native("u", (ancilla,), TURNS["X"])]
    before += _controlled(controlled, ancilla)
    if is_verified:
        read = sorted(set(axes) - {ancilla})
        after = _controlled(Pauli.of("".join(axes[qubit] for qubit in read), read), ancilla)
        after += [turns[ancilla], *undone(ensemble.gates), *flips]
    else:
        # Turned at once, the ancilla waits in the basis that dephasing does not touch.
        before, after = [*before, turns[ancilla]], turns[:ancilla]
    circuit: QuantumCircuit = to_qiskit(before, ancilla + 1)
    circuit.compose(evolving, range(ancilla), inplace=True)
    circuit.compose(to_qiskit(after, ancilla + 1), inplace=True)
    circuit.add_register(ClassicalRegister(ancilla + 1))
    circuit.measure(range(ancilla + 1), range(ancilla + 1))
    return circuit


def keep_verified(weights: Complexes, sample: Sample) -> Complexes:
    """For an `Estimator`: only the shots count in which every qubit but the ancilla reads 0."""
    factors = np.ones(weights.shape[-2:])
    factors[:-1, 1] = _NO_WEIGHT
    return np.asarray(weights * factors)


def _controlled(pauli: Pauli, ancilla: int) -> list[Native]:
    onto = [Native("u", (qubit,), _ONTO_X[axis]) for axis, qubit in zip(*pauli, strict=True)]
    return [*onto, *(Native("cx", (ancilla, qubit)) for qubit in pauli.qubits), *undone(onto)]


def parameter_rows(values: Reals | None, bits: Reals) -> Reals:
    """A row for each time and, within it, each state."""
    times, states, qubits = bits.shape
    own = np.empty((times, 0)) if values is None else values
    return np.hstack([own.repeat(states, axis=0), math.pi * bits.reshape(times * states, qubits)])
