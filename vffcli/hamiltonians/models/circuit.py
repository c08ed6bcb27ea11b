"""A circuit as one period of the dynamics."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.models.lattice import Qubits
from vffcli.hamiltonians.models.model import Model
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.hamiltonians.period.product import circuit_rotations
from vffcli.inputs.circuit_files import read_circuit
from vffcli.inputs.fields import FieldError, Integer, Real, Text
from vffcli.inputs.gate_list import GateList, ListedGate
from vffcli.inputs.messages import quoted
from vffcli.inputs.text import system_path


def _with_lists(gate: Any) -> Any:
    """The angles may be left out, and so may the brackets of a single qubit or angle."""
    if not isinstance(gate, list | tuple) or len(gate) not in (2, 3):
        raise ValueError(f"write a gate like [rzz, [0, 1], 0.9] or [h, 0]; got {quoted(gate)}")
    lists = gate[1], gate[2] if len(gate) == 3 else []
    return gate[0], *(one if isinstance(one, list | tuple) else [one] for one in lists)


WrittenGate = Annotated[
    tuple[Text, list[Integer], list[Real]],
    BeforeValidator(_with_lists, json_schema_input_type=list[Any]),
]


class CircuitModel(Model):
    """The powers of a circuit, from `file` or from `gates`."""

    kind: Literal["circuit"] = "circuit"
    file: Text | None = Field(
        default=None, description="OpenQASM 2 or 3, QPY, or a unitary in .npy."
    )
    qubits: Qubits | None = Field(default=None, description="Default: as many as the gates need.")
    phase: Real | None = Field(default=None, description="The global phase of `gates`.")
    gates: Annotated[list[WrittenGate], Field(max_length=limits.CIRCUIT_GATES)] | None = Field(
        default=None, description="[name, qubits, angles] of Qiskit's standard gates, in order."
    )

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.file is None and self.gates is None:
            raise ValueError("a `circuit` model needs `file`, or `gates: [[rx, 0, 1.1], …]`")
        for name in ("gates", "qubits", "phase"):
            if self.file is not None and getattr(self, name) is not None:
                raise FieldError(f"the `file` has the whole circuit; remove `{name}`", name)
        return self

    @classmethod
    def of(cls, circuit: GateList) -> Self:
        """The model that has this circuit with no file."""
        gates = [(name, list(qubits), list(angles)) for name, qubits, angles in circuit.gates]
        return cls.model_construct(
            kind="circuit", qubits=circuit.qubits, phase=circuit.phase or None, gates=gates
        )

    def read(self) -> GateList:
        if self.file is not None:
            return read_circuit(system_path(self.file))
        gates = tuple(ListedGate(n.lower(), tuple(q), tuple(a)) for n, q, a in self.gates or ())
        needed = 1 + max((qubit for gate in gates for qubit in gate.qubits), default=0)
        try:
            return GateList(self.qubits or needed, gates, self.phase or 0.0)
        except InputError as error:
            raise InputError(error.reason, "gates") from None

    def build(self, *, seed: int) -> PauliSum:
        return circuit_rotations(self.read())
