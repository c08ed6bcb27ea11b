"""A template in a machine's own gates: the same gates whatever the angles turn out to be."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.circuits.native import Counts, Native, count_gates
from vffcli.devices.gatesets import GateSet, write_fixed
from vffcli.devices.template import MARK, CircuitTemplate

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

BARRIERS = ("barrier", MARK)
# A factor of a run of one-qubit gates: the number of one of the template's `u`, or fixed angles.
_Factor = int | tuple[float, ...]


@dataclass(frozen=True, eq=False)
class CompiledCircuit:
    """A circuit in a machine's own gates, with the rule that gives their angles.

    A *run* is a stretch of one-qubit gates on one qubit. It is multiplied out to a single u(θ, φ,
    λ), and each native angle is a fixed offset plus at most one of those three Euler angles.

    Attributes:
        gates: The native gates, with the offsets as their angles.
        measured: The qubit that each classical bit reads, or None.
        runs: Row r lists the factors of run r, in order. A factor is an index into the
            template's `u` gates followed by `fixed`. Short runs are padded with −1.
        fixed: The Euler angles of constant factors, (factors, 3). The last is the identity.
        sources: For each native angle in turn, 3r + e if it takes Euler angle e of run r, or −1.
    """

    gates: tuple[Native, ...]
    measured: tuple[int | None, ...]
    runs: Integers
    fixed: Reals
    sources: Integers

    @cached_property
    def readings(self) -> dict[int, int]:
        """The machine's qubit for each classical bit that is written."""
        return {bit: qubit for bit, qubit in enumerate(self.measured) if qubit is not None}

    @cached_property
    def active(self) -> tuple[int, ...]:
        """The machine's qubits that anything happens to."""
        used = {q for gate in self.gates if gate.name != "barrier" for q in gate.qubits}
        return tuple(sorted(used | set(self.readings.values())))

    @cached_property
    def counts(self) -> Counts:
        """The entanglers and the depth, barriers not counted."""
        return count_gates(
            gate._replace(name="cx") if len(gate.qubits) == 2 else gate
            for gate in self.gates
            if gate.name not in BARRIERS
        )

    @cached_property
    def _offsets(self) -> Reals:
        return np.array([angle for gate in self.gates for angle in gate.angles], dtype=float)

    def native_angles(self, angles: Reals) -> Reals:
        """From the `u` gates' angles (rows, gates, 3) to the native ones (rows, sources)."""
        # Most runs of a long circuit are the same in every row, and are merged only once.
        first = np.append(self._merge(angles[:1], self.runs), 0.0)
        native = np.tile(first[self.sources] + self._offsets, (len(angles), 1))
        differing = np.flatnonzero((angles != angles[0]).any(axis=(0, 2)))
        moving = np.flatnonzero(np.isin(self.runs, differing).any(axis=1))
        columns = np.flatnonzero(np.isin(self.sources // 3, moving))
        runs, parts = np.divmod(self.sources[columns], 3)
        merged = self._merge(angles, self.runs[moving])
        native[:, columns] = (
            merged[:, np.searchsorted(moving, runs), parts] + self._offsets[columns]
        )
        return native

    def _merge(self, angles: Reals, runs: Integers) -> Reals:
        """Multiply out runs, from `u` angles (rows, gates, 3) to Euler angles (rows, runs, 3)."""
        fixed = np.broadcast_to(self.fixed, (len(angles), *self.fixed.shape))
        factors = np.concatenate([angles, fixed], axis=1)[:, runs]
        theta, phi, lam = factors.transpose(3, 2, 0, 1)
        # A matrix of SU(2) is known by its first column.
        tops = np.cos(theta / 2) * np.exp(-0.5j * (phi + lam))
        bottoms = np.sin(theta / 2) * np.exp(0.5j * (phi - lam))
        top, bottom = tops[0], bottoms[0]
        for a, b in zip(tops[1:], bottoms[1:], strict=True):
            top, bottom = a * top - b.conj() * bottom, b * top + a.conj() * bottom
        upper, lower = np.angle(top), np.angle(bottom)
        euler = [2 * np.arctan2(abs(bottom), abs(top)), lower - upper, -lower - upper]
        return np.stack(euler, axis=-1)

    def build(
        self, angles: Reals, wires: Sequence[int], *, register: str | None = None
    ) -> tuple[QuantumCircuit, Reals]:
        """The circuit on the machine's qubits `wires`, for rows of native angles.

        An angle that differs between the rows is a plain parameter; the values come second, in
        the order of the circuit's parameters. It is measured only if a `register` is named.
        """
        from qiskit import ClassicalRegister, QuantumCircuit
        from qiskit.circuit import ParameterVector

        differs = (angles != angles[0]).any(axis=0)
        differs[:1] |= len(angles) > 1  # Equal rows too need a parameter, to be rows at all.
        free = np.flatnonzero(differs)
        entries = angles[0].tolist()
        for column, parameter in zip(free, ParameterVector("a", len(free)), strict=True):
            entries[column] = parameter
        circuit = QuantumCircuit(len(wires))
        qubit = dict(zip(wires, circuit.qubits, strict=True))
        position = 0
        for name, qubits, offsets in self.gates:
            on = [qubit[q] for q in qubits if q in qubit]
            values = entries[position : position + len(offsets)]
            position += len(offsets)
            if name not in BARRIERS:
                circuit.append(_gate_class(name)(*values), on, copy=False)
            elif on:
                circuit.barrier(on, label=MARK if name == MARK else None)
        if register:
            circuit.add_register(ClassicalRegister(len(self.measured), register))
            circuit.measure([qubit[q] for q in self.readings.values()], list(self.readings))
        return circuit, angles[:, free]


def compile_template(template: CircuitTemplate, gate_set: GateSet) -> CompiledCircuit:
    """Write each CX of a routed template natively, and merge the runs of one-qubit gates."""
    count = sum(slot.name == "u" for slot in template.slots)
    gates: list[Native] = []
    sources: list[int] = []
    runs: list[list[int]] = []
    fixed: dict[tuple[float, ...], int] = {}
    for item in _merged(template, gate_set):
        if isinstance(item, Native):
            gates.append(item)
            sources += [-1] * len(item.angles)
            continue
        qubit, run = item
        constant = tuple(factor for factor in run if isinstance(factor, tuple))
        if len(constant) == len(run):
            for name, angles in write_fixed(gate_set.rotations, constant):
                gates.append(Native(name, (qubit,), angles))
                sources += [-1] * len(angles)
            continue
        for name, takes in gate_set.rotations.gates:
            gates.append(Native(name, (qubit,), tuple(offset for _, offset in takes)))
            sources += [3 * len(runs) + which for which, _ in takes]
        runs.append(
            [f if isinstance(f, int) else fixed.setdefault(f, count + len(fixed)) for f in run]
        )
    return CompiledCircuit(
        tuple(gates),
        template.measured,
        np.array(list(zip_longest(*runs, fillvalue=-1)) or [()], dtype=np.int64).T,
        np.array([*fixed, (0.0, 0.0, 0.0)]),
        np.array(sources, dtype=np.int64),
    )


def _merged(
    template: CircuitTemplate, gate_set: GateSet
) -> Iterator[Native | tuple[int, list[_Factor]]]:
    """Entanglers and barriers, and between them each qubit with its run."""
    waiting: dict[int, list[_Factor]] = {}
    for name, qubits, number in template.slots:
        if name == "u":
            waiting.setdefault(qubits[0], []).append(number)
            continue
        whole = (Native(name, tuple(range(len(qubits)))),)
        for gate in gate_set.write_cx(*qubits) if name == "cx" else whole:
            on = tuple(qubits[wire] for wire in gate.qubits)
            if gate.name == "u":
                waiting.setdefault(on[0], []).append(gate.angles)
            else:
                yield from ((q, waiting.pop(q)) for q in on if q in waiting)
                yield gate._replace(qubits=on)
    yield from waiting.items()


@cache
def _gate_class(name: str) -> Any:
    from qiskit.circuit.library import get_standard_gate_name_mapping

    return get_standard_gate_name_mapping()[name].base_class
