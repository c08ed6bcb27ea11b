"""Lowered circuits in the gates that run and are counted: `u`, `cx`, and `rz` that move."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.gates import CX, Gate, Gates, cx

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class Native(NamedTuple):
    """A gate by Qiskit's name: `cx`, `u` with its three Euler angles, or `rz`.

    Only an `rz` depends on time. Its `angles` are (c₁, c₂, …), and at step N it turns by c₁·N +
    c₂·N² + ….
    """

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()

    def scaled(self, factor: float) -> Native:
        return self._replace(angles=tuple(factor * angle for angle in self.angles))


class Counts(NamedTuple):
    """The size of a circuit: its CX gates, and its depth in all gates."""

    cx: int
    depth: int


def group_runs(gates: Gates) -> list[Gates]:
    """Split lowered gates into single CX gates and whole runs of rotations on one qubit."""
    groups: list[Gates] = []
    open_runs: dict[int, int] = {}
    for gate in gates:
        if gate.axes == CX:
            groups.append((gate,))
            for qubit in gate.qubits:
                open_runs.pop(qubit, None)
        elif gate.qubits[0] in open_runs:
            groups[open_runs[gate.qubits[0]]] += (gate,)
        else:
            open_runs[gate.qubits[0]] = len(groups)
            groups.append((gate,))
    return groups


def merge(gates: Gates, parameters: Reals) -> list[Native]:
    """Lowered gates with each run of rotations as one `u`, however small its angles."""

    def native(run: Gates) -> Native:
        if run[0].axes == CX:
            return Native("cx", run[0].qubits)
        return Native("u", run[0].qubits, euler_angles(run, parameters))

    # Runs recur all along a mesh, and in every repeat of a block.
    return list(map(cache(native), group_runs(gates)))


def euler_angles(run: Gates, parameters: Reals) -> tuple[float, float, float]:
    """(θ, φ, λ) of the `u` gate that equals a run of rotations, up to a global phase."""
    top, bottom = 1 + 0j, 0j  # The first column, which fixes a matrix of SU(2).
    for gate in run:
        half = gate.angle(parameters) / 2
        c, s = math.cos(half), math.sin(half)
        if gate.axes == "X":
            top, bottom = c * top - 1j * s * bottom, c * bottom - 1j * s * top
        elif gate.axes == "Y":
            top, bottom = c * top - s * bottom, c * bottom + s * top
        else:
            top, bottom = complex(c, -s) * top, complex(c, s) * bottom
    upper, lower = cmath.phase(top), cmath.phase(bottom)
    return 2 * math.atan2(abs(bottom), abs(top)), lower - upper, -lower - upper


def u_matrix(theta: float, phi: float, lam: float) -> Complexes:
    """Qiskit's matrix of the gate `u`."""
    c, s, after, before = math.cos(theta / 2), math.sin(theta / 2), 1j * phi, 1j * lam
    phases = np.exp([[0, before], [after, after + before]])
    return np.asarray(phases * [[c, -s], [s, c]])


def u_phase(gates: Iterable[Native]) -> float:
    """The phase of the `u` gates beyond their rotations: u = exp(i(φ + λ)/2)·Rz(φ)·Ry(θ)·Rz(λ)."""
    return math.fsum(angle for g in gates if g.name == "u" for angle in g.angles[1:]) / 2


def undone(gates: Sequence[Native]) -> list[Native]:
    """The inverse circuit, global phase included."""

    def inverse(gate: Native) -> Native:
        if gate.name == "u":
            theta, phi, lam = gate.angles
            return Native("u", gate.qubits, (-theta, -lam, -phi))
        return gate._replace(angles=tuple(-c for c in gate.angles)) if gate.angles else gate

    return [inverse(gate) for gate in reversed(gates)]


def rz_angle(coefficients: Sequence[Any], steps: Any) -> Any:
    """c₁·N + c₂·N² + …, for a number N or an expression of Qiskit parameters."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * steps + coefficient
    return total * steps


def bound_natives(gates: Sequence[Native], steps: float) -> list[Native]:
    """The circuit at N = `steps`, with each run of one-qubit gates merged into one `u`."""
    fixed = [
        Native("u", g.qubits, (0.0, 0.0, rz_angle(g.angles, steps))) if g.name == "rz" else g
        for g in gates
    ]
    return merge(*as_rotations(fixed))


def count_gates(gates: Iterable[Native]) -> Counts:
    levels: dict[int, int] = defaultdict(int)
    return Counts(add_levels(levels, gates), max(levels.values(), default=0))


def add_levels(levels: dict[int, int] | list[int], gates: Iterable[Native]) -> int:
    """Raise the depth that each qubit has reached by these gates, and count their CX gates."""
    entanglers = 0
    for name, qubits, _ in gates:
        if len(qubits) == 1:
            levels[qubits[0]] += 1
        else:
            level = 1 + max(map(levels.__getitem__, qubits))
            for qubit in qubits:
                levels[qubit] = level
            entanglers += name == "cx"
    return entanglers


def to_qiskit(gates: Iterable[Native], qubits: int, *, steps: object = 1.0) -> QuantumCircuit:
    """A Qiskit circuit, with every `rz` at N = `steps`: a number or a parameter expression."""
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(qubits)
    for name, wires, angles in gates:
        if name == "rz":
            circuit.rz(rz_angle(angles, steps), *wires)
        else:
            getattr(circuit, name)(*angles, *wires)
    return circuit


def from_qiskit(circuit: QuantumCircuit) -> list[Native]:
    """The gates of a Qiskit circuit whose angles are all numbers."""
    return [
        Native(
            gate.name,
            tuple(circuit.find_bit(qubit).index for qubit in gate.qubits),
            tuple(map(float, gate.params)),
        )
        for gate in circuit.data
    ]


def transpiled(circuit: QuantumCircuit, optimization_level: int) -> list[Native]:
    """In `u` and `cx` gates, by Qiskit's transpiler, for any connectivity."""
    return transpiled_in_phase(circuit, optimization_level)[0]


def transpiled_in_phase(
    circuit: QuantumCircuit, optimization_level: int
) -> tuple[list[Native], float]:
    """The gates of `transpiled`, and the global phase that makes them equal to the circuit."""
    from qiskit import transpile

    # With routing, Qiskit would drop swaps and leave the qubits in another order.
    options = {"basis_gates": ["u", "cx"], "routing_method": "none", "seed_transpiler": 0}
    result = transpile(circuit, optimization_level=optimization_level, **options)
    return from_qiskit(result), float(result.global_phase)


def renamed(gates: Iterable[Native], names: Sequence[int] | Mapping[int, int]) -> list[Native]:
    """The gates with each qubit q replaced by `names[q]`."""
    return [Native(name, tuple(names[q] for q in wires), angles) for name, wires, angles in gates]


def separate_groups(
    circuits: Sequence[Sequence[Native]], qubits: int
) -> Iterator[tuple[list[int], list[list[Native]]]]:
    """Each group of qubits that gates join, with every circuit's gates on it, renamed 0, 1, …."""
    import rustworkx

    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(qubits))
    pairs = {(gate.qubits[0], gate.qubits[-1]) for gates in circuits for gate in gates}
    graph.add_edges_from_no_data(list(pairs))
    groups = sorted(sorted(group) for group in rustworkx.connected_components(graph))
    owner = {qubit: k for k, group in enumerate(groups) for qubit in group}
    place = {qubit: k for group in groups for k, qubit in enumerate(group)}
    shares: list[list[list[Native]]] = [[[] for _ in circuits] for _ in groups]
    for number, gates in enumerate(circuits):
        for gate in gates:
            shares[owner[gate.qubits[0]]][number].append(gate)
    for group, share in zip(groups, shares, strict=True):
        yield group, [renamed(gates, place) for gates in share]


def as_rotations(circuit: Sequence[Native]) -> tuple[Gates, Reals]:
    """A circuit of `u` and `cx` as rotations Z, Y, Z with a parameter each, and their values."""
    gates: list[Gate] = []
    angles: list[float] = []
    for name, qubits, euler in circuit:
        if name == "cx":
            gates.append(cx(*qubits))
            continue
        gates += [Gate(axis, qubits, len(angles) + k) for k, axis in enumerate("ZYZ")]
        angles += [euler[2], euler[0], euler[1]]
    return tuple(gates), np.array(angles)
