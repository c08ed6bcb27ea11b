"""The trained circuit as a file."""

from __future__ import annotations

import io
from collections.abc import Sequence

from qiskit import qasm2, qasm3, qpy
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import U3Gate

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.native import native_gates, to_qiskit
from vffcli.errors import InputError


def export_circuit(
    trained: Diagonalisation,
    *,
    steps: float | None,
    dt: float,
    format: str,
    name: str,
    notes: Sequence[str] = (),
) -> bytes:
    """W·D·W† for N steps, up to a global phase; with no N, for the free `time` = N·dt.

    The name and notes become comments in OpenQASM, and the name and metadata in QPY.
    """
    if steps is None and format == "qasm2":
        raise InputError(
            "OpenQASM 2 has no free parameters. Give --steps, or use --format qasm3 or qpy",
            "--format",
        )
    # OpenQASM 3 has a gate named t.
    scale = Parameter("time") / dt if steps is None else steps
    circuit = to_qiskit(native_gates(trained), trained.shape.qubits, steps=scale)
    if format == "qpy":
        circuit.name, circuit.metadata = name, {"dt": dt, "steps": steps, "notes": list(notes)}
        stream = io.BytesIO()
        qpy.dump(circuit, stream)
        return stream.getvalue()
    text = qasm2.dumps(_with_u3(circuit)) if format == "qasm2" else qasm3.dumps(circuit)
    version, body = text.split("\n", 1)
    time = "time is in the inverse units of H" if steps is None else f"{steps:.15g} steps"
    comments = [f"// {_one_line(line)}" for line in (name, f"dt = {dt!r}; {time}", *notes)]
    return "\n".join([version, *comments, body.rstrip(), ""]).encode()


def _with_u3(circuit: QuantumCircuit) -> QuantumCircuit:
    """`u` is not in OpenQASM 2's standard library, so strict readers refuse it."""
    renamed = circuit.copy_empty_like()
    for gate in circuit.data:
        renamed.append(U3Gate(*gate.params) if gate.name == "u" else gate.operation, gate.qubits)
    return renamed


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
