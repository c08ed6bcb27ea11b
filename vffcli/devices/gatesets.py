"""A machine's own gates, and how `u` and `cx` are written in them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from vffcli.circuits.native import Native
from vffcli.errors import InputError

if TYPE_CHECKING:
    from qiskit.transpiler import Target

THETA, PHI, LAMBDA = range(3)


class EulerGates(NamedTuple):
    """The gates that make u(θ, φ, λ), whatever its angles, the first listed acting first.

    Each has a name, and for each of its angles the Euler angle that it takes and an offset.
    `euler_bases` are Qiskit's names for the ways to write a gate whose angles never change.
    """

    gates: tuple[tuple[str, tuple[tuple[int, float], ...]], ...]
    euler_bases: tuple[str, ...]


_WHOLE = ((THETA, 0.0), (PHI, 0.0), (LAMBDA, 0.0))
U = EulerGates((("u", _WHOLE),), ("U",))
U3 = EulerGates((("u3", _WHOLE),), ("U321",))
ZYZ = EulerGates(
    (("rz", ((LAMBDA, 0.0),)), ("ry", ((THETA, 0.0),)), ("rz", ((PHI, 0.0),))),
    ("ZYZ", "ZXZ", "XYX", "XZX"),
)
ZSX = EulerGates(
    (
        ("rz", ((LAMBDA, 0.0),)),
        ("sx", ()),
        ("rz", ((THETA, math.pi),)),
        ("sx", ()),
        ("rz", ((PHI, math.pi),)),
    ),
    ("ZSX",),
)
ENTANGLERS = ("cx", "cz", "ecr")


@dataclass(frozen=True)
class GateSet:
    """With a `target`, the pairs and entanglers are that device's; without, all pairs couple."""

    rotations: EulerGates = U
    entangler: str = "cx"
    target: Target | None = None

    @classmethod
    def of(cls, target: Target) -> GateSet:
        for rotations in (ZSX, U3, U, ZYZ):
            if all(name in target.operation_names for name, _ in rotations.gates):
                return cls(rotations, target=target)
        raise _unknown_gates(target)

    def write_cx(self, control: int, target: int) -> tuple[Native, ...]:
        """One entangler between `u` gates, on the wires 0 (the control) and 1."""
        if self.target is None:
            return _cx_from(self.entangler, (0, 1))
        for pair, wires in (((control, target), (0, 1)), ((target, control), (1, 0))):
            for name in ENTANGLERS:
                if self.target.instruction_supported(name, pair):
                    return _cx_from(name, wires)
        # The coupler has been withdrawn since the qubits were chosen. The circuit is still needed
        # to read the results of jobs that are paid for, and is refused if it is to be sent again.
        for name in ENTANGLERS:
            if name in self.target:
                return _cx_from(name, (0, 1))
        raise _unknown_gates(self.target)


@cache
def write_fixed(
    rotations: EulerGates, run: tuple[tuple[float, ...], ...]
) -> tuple[tuple[str, tuple[float, ...]], ...]:
    """The fewest native gates, with their angles, for a run of `u` gates that never changes."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Operator
    from qiskit.synthesis import OneQubitEulerDecomposer

    circuit = QuantumCircuit(1)
    for angles in run:
        circuit.u(*angles, 0)
    ways = (OneQubitEulerDecomposer(basis)(Operator(circuit)) for basis in rotations.euler_bases)
    return tuple((gate.name, tuple(map(float, gate.params))) for gate in min(ways, key=len).data)


@cache
def _cx_from(name: str, wires: tuple[int, int]) -> tuple[Native, ...]:
    from qiskit import QuantumCircuit, transpile
    from qiskit.circuit.library import get_standard_gate_name_mapping
    from qiskit.transpiler import Target

    gates = get_standard_gate_name_mapping()
    pair = Target(num_qubits=2)
    pair.add_instruction(gates["u"], {(0,): None, (1,): None})
    pair.add_instruction(gates[name], {wires: None})
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit = transpile(circuit, target=pair, initial_layout=[0, 1], optimization_level=1)
    return tuple(
        Native(
            gate.name,
            tuple(circuit.find_bit(qubit).index for qubit in gate.qubits),
            tuple(map(float, gate.params)),
        )
        for gate in circuit.data
    )


def _unknown_gates(target: Target) -> InputError:
    names = ", ".join(sorted(target.operation_names))
    return InputError(f"cannot write circuits in this device's gates ({names}); choose another")
