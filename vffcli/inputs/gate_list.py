"""A user's circuit as a plain list of gates, which can be hashed and written into a config."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from vffcli import limits
from vffcli.errors import InputError, InputWarning
from vffcli.inputs.messages import quoted

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

UNITARY = "unitary"
# How far M†M may lie from the identity. More than rounding would grow visibly in M's powers.
_UNITARITY = 1e-9
_IDLE = ("barrier", "delay", "id")
_CONDITIONS = ("if_else", "while_loop", "switch_case", "break_loop", "continue_loop", "store")


class ListedGate(NamedTuple):
    """One of Qiskit's standard gates on one or two qubits, or a `unitary`.

    The `angles` of a `unitary` are the real and imaginary parts of its entries, row by row.
    """

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()

    def operation(self) -> Any:
        """Qiskit's gate."""
        import numpy as np
        from qiskit.circuit.library import UnitaryGate

        if self.name == UNITARY:
            entries = np.array(self.angles, dtype=float).view(complex)
            return UnitaryGate(entries.reshape(1 << len(self.qubits), -1), check_input=False)
        return _standard_gates()[self.name].base_class(*self.angles)


@dataclass(frozen=True)
class GateList:
    """The unitary e^{i·phase} · (the gates, first to last). Making one checks it."""

    qubits: int
    gates: tuple[ListedGate, ...]
    phase: float = 0.0

    def __post_init__(self) -> None:
        check_width(self.qubits)
        for gate in self.gates:
            _check_gate(gate, self.qubits)

    @classmethod
    def of(cls, circuit: QuantumCircuit, *, from_zeros: bool = False) -> GateList:
        """Expand a circuit's own gates and loops, and drop barriers and final measurements.

        A circuit that starts `from_zeros` prepares a state, and may reset a qubit before using it.
        """
        check_width(circuit.num_qubits)
        if circuit.parameters:
            names = ", ".join(parameter.name for parameter in list(circuit.parameters)[:5])
            raise InputError(
                f"the circuit has parameters without values ({names}); give them numbers, in "
                "Qiskit with `assign_parameters`"
            )
        gates: list[ListedGate] = []
        phases: list[float] = []
        used: set[int] = set()
        measured: set[int] = set()
        for count, gate in enumerate(_expanded(circuit, range(circuit.num_qubits), 0)):
            if count > 4 * limits.CIRCUIT_GATES or len(gates) > limits.CIRCUIT_GATES:
                raise InputError(
                    f"the circuit expands to more than the limit of {limits.CIRCUIT_GATES:,} gates"
                )
            if gate.name == "global_phase":
                phases += gate.angles
            elif gate.name == "measure":
                measured.update(gate.qubits)
            elif gate.name == "reset":
                if not from_zeros or gate.qubits[0] in used | measured:
                    raise InputError(f"qubit {gate.qubits[0]} is reset, which is not unitary")
            elif late := measured.intersection(gate.qubits):
                raise InputError(
                    f"qubit {min(late)} is measured in the middle of the circuit, before a "
                    f"`{gate.name}` gate, which is not unitary; measure at the end only"
                )
            else:
                gates.append(gate)
                used.update(gate.qubits)
        if measured:
            _note("the measurements at the end of the circuit are left out")
        if (layout := circuit.layout) and (moved := layout.routing_permutation()) != sorted(moved):
            _note(
                "the transpiler's routing leaves this circuit's qubits in another order, and its "
                "gates are taken as they stand; if that is not meant, give it before routing"
            )
        return cls(circuit.num_qubits, tuple(gates), math.fsum(phases))

    @classmethod
    def of_matrix(cls, matrix: Any) -> GateList:
        """A 2ⁿ×2ⁿ unitary, in Qiskit's order of qubits, as a single gate."""
        shape = matrix.shape
        size = shape[0] if len(shape) == 2 and shape[0] == shape[1] else 0
        if size < 2 or size & (size - 1) or matrix.dtype.kind not in "biufc":
            raise InputError(
                f"expected a 2ⁿ×2ⁿ unitary matrix, got {matrix.dtype} in the shape {shape}"
            )
        qubits = size.bit_length() - 1
        return cls(qubits, (_unitary(matrix, range(qubits)),))

    def to_qiskit(self) -> QuantumCircuit:
        from qiskit import QuantumCircuit

        circuit = QuantumCircuit(self.qubits, global_phase=self.phase)
        for gate in self.gates:
            circuit.append(gate.operation(), gate.qubits, copy=False)
        return circuit


def check_width(qubits: int) -> None:
    if not 1 <= qubits <= limits.QUBITS:
        raise InputError(f"the circuit has {qubits:,} qubits; it may have 1 to {limits.QUBITS:,}")


def _expanded(circuit: QuantumCircuit, wires: Sequence[int], depth: int) -> Iterator[ListedGate]:
    """The circuit's gates, measurements, resets and global phases, on the qubits `wires`."""
    if depth > limits.NESTING:
        raise InputError(f"the circuit's gates are nested more than {limits.NESTING} levels deep")
    yield ListedGate("global_phase", (), (float(circuit.global_phase),))
    places = dict(zip(circuit.qubits, wires, strict=True))
    for instruction in circuit.data:
        name, operation = instruction.name, instruction.operation
        qubits = tuple(places[qubit] for qubit in instruction.qubits)
        standard = _standard_gates().get(name)
        # A file may give a gate of its own the name of a standard one.
        is_standard = standard is not None and isinstance(operation, standard.base_class)
        if name in _CONDITIONS and not getattr(operation, "definition", None):
            raise InputError(
                f"the circuit has a classical condition (`{name}`), which is not unitary"
            )
        if name in _IDLE and (is_standard or getattr(operation, "_directive", False)):
            continue
        if is_standard:
            yield ListedGate(name, qubits, tuple(map(float, operation.params)))
        elif name == UNITARY and getattr(operation.params[0], "ndim", 0) == 2:
            yield _unitary(operation.params[0], qubits)
        else:
            for body in _bodies(operation):
                yield from _expanded(body, qubits, depth + 1)


def _bodies(operation: Any) -> Iterator[QuantumCircuit]:
    """The circuits that a compound operation stands for, in order."""
    from qiskit import QuantumCircuit, transpile
    from qiskit.circuit import BoxOp, ForLoopOp, Instruction
    from qiskit.circuit.library import PauliEvolutionGate

    if isinstance(operation, ForLoopOp):
        values, variable, body = operation.params
        moves = variable is not None and variable in body.parameters
        yield from (body.assign_parameters({variable: v}) if moves else body for v in values)
    elif isinstance(operation, BoxOp):
        yield operation.body
    elif not isinstance(operation, Instruction):
        # Cliffords and annotated gates get their gates from the transpiler.
        alone = QuantumCircuit(operation.num_qubits)
        alone.append(operation, alone.qubits)
        options = {"optimization_level": 0, "qubits_initially_zero": False}
        yield transpile(alone, basis_gates=["u", "cx"], **options)
    elif operation.definition is None:
        raise InputError(f"the gate {quoted(operation.name)} has no definition; give it one")
    else:
        if isinstance(operation, PauliEvolutionGate):
            _note("a PauliEvolutionGate is taken as the product formula that Qiskit runs for it")
        yield operation.definition


def _unitary(matrix: Any, qubits: Sequence[int]) -> ListedGate:
    _check_matrix_size(len(qubits))
    entries = matrix.astype(complex).ravel().view(float)
    return ListedGate(UNITARY, tuple(qubits), tuple(entries.tolist()))


def _check_matrix_size(qubits: int) -> None:
    if qubits > limits.UNITARY_QUBITS:
        raise InputError(
            f"a unitary given as a matrix may act on {limits.UNITARY_QUBITS} qubits, and this one "
            f"acts on {qubits}; give its gates"
        )


def _check_gate(gate: ListedGate, width: int) -> None:
    name, qubits, angles = gate
    if name == UNITARY and qubits:
        _check_matrix_size(len(qubits))
        expected = len(qubits), 2 << 2 * len(qubits)
    elif name in _standard_gates() and name not in ("measure", "reset", "delay", "global_phase"):
        expected = _standard_gates()[name].num_qubits, len(_standard_gates()[name].params)
    else:
        raise InputError(f"{quoted(name)} is none of Qiskit's standard gates on one or two qubits")
    if (len(set(qubits)), len(angles)) != expected or len(qubits) != expected[0]:
        raise InputError(f"`{name}` takes {expected[0]} different qubits and {expected[1]} angles")
    if not all(0 <= qubit < width for qubit in qubits):
        raise InputError(f"`{name}` acts on qubits {list(qubits)}, and the circuit has {width}")
    if not all(map(math.isfinite, angles)):
        raise InputError(f"`{name}` on qubits {list(qubits)} has a number that is not finite")
    if name == UNITARY:
        import numpy as np

        matrix = gate.operation().to_matrix()
        if (error := abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max()) > _UNITARITY:
            raise InputError(
                f"the matrix is not unitary: M†M differs from the identity by {error:.2g}. If that "
                "is rounding, give it in double precision, or take `scipy.linalg.polar(M)[0]`"
            )


@cache
def _standard_gates() -> dict[str, Any]:
    from qiskit.circuit.library import get_standard_gate_name_mapping

    return {name: g for name, g in get_standard_gate_name_mapping().items() if g.num_qubits <= 2}


def _note(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=1)
