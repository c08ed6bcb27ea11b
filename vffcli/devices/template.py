"""A circuit without its angles, for a transpiler to route. One that sees no angle can drop none."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vffcli.arrays import Integers, Reals

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.transpiler import PassManager, Target

# The label of a barrier at which a simulator is asked for the state.
MARK = "mark"


class Slot(NamedTuple):
    """A `u`, `cx`, `barrier` or `MARK`. `number` counts the `u` gates."""

    name: str
    qubits: tuple[int, ...]
    number: int = -1


class CircuitTemplate(NamedTuple):
    """The slots in order, and the qubit that each classical bit reads (None: it stays 0)."""

    qubits: int
    slots: tuple[Slot, ...]
    measured: tuple[int | None, ...]


def split_circuit(circuit: QuantumCircuit) -> tuple[CircuitTemplate, Reals, Integers]:
    """The template, and for each `u` its three angles and their parameters (−1: a number)."""
    from qiskit.circuit import ParameterVectorElement

    wire = {bit: k for bits in (circuit.qubits, circuit.clbits) for k, bit in enumerate(bits)}
    slots: list[Slot] = []
    measured: list[int | None] = [None] * circuit.num_clbits
    finished: set[int] = set()
    angles: list[float] = []
    parameters: list[int] = []
    for gate in circuit.data:
        name, qubits = gate.name, tuple(wire[qubit] for qubit in gate.qubits)
        if name == "barrier":
            slots.append(Slot(MARK if gate.label == MARK else name, qubits))
        elif name not in ("u", "cx", "measure") or not finished.isdisjoint(qubits):
            raise ValueError(f"expected u, cx, barriers and final measurements, got {name}")
        elif name == "measure":
            measured[wire[gate.clbits[0]]] = qubits[0]
            finished.add(qubits[0])
        else:
            slots.append(Slot(name, qubits, len(angles) // 3 if name == "u" else -1))
            for angle in gate.params:
                free = isinstance(angle, ParameterVectorElement)
                angles.append(0.0 if free else float(angle))
                parameters.append(angle.index if free else -1)
    return (
        CircuitTemplate(circuit.num_qubits, tuple(slots), tuple(measured)),
        np.array(angles, dtype=float).reshape(-1, 3),
        np.array(parameters, dtype=np.int64).reshape(-1, 3),
    )


def transpiler_route(
    template: CircuitTemplate, target: Target, layout: tuple[int, ...] | None
) -> CircuitTemplate:
    """The template where Qiskit's transpiler puts it, whatever ran before.

    Stored runs that record no `physical_qubits` were made so, and `verify` must repeat them.
    """
    from qiskit.transpiler import generate_preset_pass_manager

    passes = generate_preset_pass_manager(
        2, target=target, initial_layout=layout and list(layout), seed_transpiler=0
    )
    passes.init = passes.translation = passes.optimization = passes.scheduling = None
    return rewire(template, passes, template.qubits)


def template_circuit(template: CircuitTemplate, width: int) -> QuantumCircuit:
    """The template on the first of `width` qubits, all of its own being measured at the end."""
    from qiskit import QuantumCircuit

    circuit, own = QuantumCircuit(width, template.qubits), range(template.qubits)
    for name, qubits, number in template.slots:
        if name == "u":
            circuit.u(number, 0, 0, *qubits)  # The angle only carries the slot's number through.
        elif name == "cx":
            circuit.cx(*qubits)
        else:
            circuit.barrier(*qubits, label=name)
    # Measuring after everything keeps SWAPs off measured qubits, and lets the layout see readout.
    circuit.barrier()
    circuit.measure(own, own)
    return circuit


def rewire(template: CircuitTemplate, passes: PassManager, width: int) -> CircuitTemplate:
    """The template after passes that move qubits, with each SWAP that they add as three CX."""
    routed = passes.run(template_circuit(template, width))
    wire = {bit: k for bits in (routed.qubits, routed.clbits) for k, bit in enumerate(bits)}
    slots: list[Slot] = []
    final: dict[int | None, int] = {}
    for gate in routed.data:
        qubits = tuple(wire[qubit] for qubit in gate.qubits)
        if gate.name == "measure":
            final[wire[gate.clbits[0]]] = qubits[0]
        elif gate.name == "swap":
            slots += [Slot("cx", qubits), Slot("cx", qubits[::-1]), Slot("cx", qubits)]
        elif gate.name != "barrier":
            slots.append(Slot(gate.name, qubits, round(gate.params[0]) if gate.params else -1))
        elif gate.label:
            slots.append(Slot(gate.label, qubits))
    return CircuitTemplate(
        routed.num_qubits, tuple(slots), tuple(map(final.get, template.measured))
    )
