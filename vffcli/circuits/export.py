"""A circuit as a file for other tools.

OpenQASM is written here and not by Qiskit, whose writer has no dialect for Amazon Braket, and
replaces an angle by a multiple of π or by zero where it comes close to one.
"""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from vffcli.circuits.native import Native, to_qiskit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Qiskit takes any number under 2e-15 in a parameter expression for zero, be it a factor or the
# value bound to a parameter. Numbers from this size on are safe from that.
QISKIT_SMALLEST = 1e-13
# Beside D's largest angle, one this small is rounding.
_ROUNDING = 1e-14


class _Dialect(NamedTuple):
    header: str
    parameter: str
    register: str
    gates: Mapping[str, str]  # Templates, which take a gate's angles and then its qubits.


_RZ = "rz({0}) q[{1}];"
_DIALECTS = {
    "qasm3": _Dialect(
        'OPENQASM 3.0;\n{}include "stdgates.inc";',
        "input float[64] time;",  # OpenQASM 3 has a gate named t.
        "qubit[{}] q;",
        {"u": "U({0}, {1}, {2}) q[{3}];", "cx": "cx q[{0}], q[{1}];", "rz": _RZ},
    ),
    # `u` is not in OpenQASM 2's standard library, so strict readers refuse it.
    "qasm2": _Dialect(
        'OPENQASM 2.0;\n{}include "qelib1.inc";',
        "",
        "qreg q[{}];",
        {"u": "u3({0},{1},{2}) q[{3}];", "cx": "cx q[{0}],q[{1}];", "rz": _RZ},
    ),
    # Braket includes no files, and its devices take rotations about one axis at a time.
    "braket": _Dialect(
        "OPENQASM 3.0;\n{}",
        "input float time;",
        "qubit[{}] q;",
        {
            "u": "rz({2}) q[{3}];\nry({0}) q[{3}];\nrz({1}) q[{3}];",
            "cx": "cnot q[{0}], q[{1}];",
            "rz": _RZ,
        },
    ),
}


@dataclass(frozen=True, eq=False)
class Export:
    """Gates whose `rz` angles are per step, at N = `steps` or else for the free `time` = N·dt.

    The name and notes become comments in OpenQASM. QPY holds them, and the `figures`, as metadata.
    """

    gates: Sequence[Native]
    qubits: int
    steps: float | None
    dt: float
    name: str
    notes: Sequence[str] = ()
    figures: Mapping[str, Any] = field(default_factory=dict)

    def to_bytes(self, format: str) -> bytes:
        return self._qpy() if format == "qpy" else "\n".join([*self._qasm(format), ""]).encode()

    def to_circuit(self, *, time: Any = None, offset: float = 0.0) -> QuantumCircuit:
        """With no `steps`, `time` is an expression to use in place of a new parameter.

        The gates follow H less its `offset`, Tr H / d, which goes into the global phase.
        """
        from qiskit.circuit import Parameter

        if self.steps is None:
            time, rates = Parameter("time") if time is None else time, self._rates()
            gates = [
                g._replace(angles=(_expression(next(rates), time, self.dt),))
                if g.name == "rz"
                else g
                for g in self.gates
            ]
            circuit = to_qiskit(gates, self.qubits)
            circuit.global_phase = offset and _expression(-offset, time, self.dt)
        else:
            circuit = to_qiskit(self.gates, self.qubits, steps=self.steps)
            circuit.global_phase = -offset * self.dt * self.steps
        circuit.name = self.name
        circuit.metadata = {"dt": self.dt, "steps": self.steps, "notes": list(self.notes)}
        circuit.metadata |= self.figures
        return circuit

    def _qpy(self) -> bytes:
        from qiskit import qpy

        stream = io.BytesIO()
        qpy.dump(self.to_circuit(), stream)
        return stream.getvalue()

    def _qasm(self, format: str) -> Iterator[str]:
        dialect, steps, rates = _DIALECTS[format], self.steps, self._rates()
        when = "time is in the inverse units of H" if steps is None else f"{steps:.15g} steps"
        comments = (self.name, f"dt = {self.dt!r}; {when}", *self.notes)
        yield dialect.header.format("".join(f"// {_one_line(c)}\n" for c in comments)).rstrip()
        if steps is None:
            yield dialect.parameter
        yield dialect.register.format(self.qubits)
        if format == "braket":
            # It leaves out a qubit that has no gate, which would shift the others' bits.
            idle = set(range(self.qubits)).difference(*(gate.qubits for gate in self.gates))
            yield from (_RZ.format(0.0, qubit) for qubit in sorted(idle))
        for name, wires, angles in self.gates:
            if name != "rz":
                yield dialect.gates[name].format(*map(_real, angles), *wires)
            else:
                angle = _formula(next(rates)) if steps is None else _real(steps * angles[0])
                yield dialect.gates[name].format(angle, *wires)

    def _rates(self) -> Iterator[float]:
        """The angle of each `rz` in a unit of time."""
        angles = [gate.angles[0] for gate in self.gates if gate.name == "rz"]
        floor = _ROUNDING * max(map(abs, angles), default=0.0)
        yield from (angle / self.dt if abs(angle) > floor else 0.0 for angle in angles)


def _stages(rate: float) -> tuple[int, float, float]:
    """(k, a, b) such that rate·t = a·f^k(t) − b, where f(x) = `QISKIT_SMALLEST`·x + 1.

    No factor is then too small for Qiskit, and the ones keep it from multiplying them together.
    """
    count, constant = 0, 0.0
    while 0 < abs(rate) < QISKIT_SMALLEST:
        count, rate, constant = count + 1, rate / QISKIT_SMALLEST, QISKIT_SMALLEST * constant + 1
    return count, rate, rate * constant


def _formula(rate: float) -> str:
    count, factor, constant = _stages(rate)
    inner = f"({_real(QISKIT_SMALLEST)}*" * count + "time" + " + 1.0)" * count
    return f"{_real(factor)}*{inner}" + (f" - ({_real(constant)})" if count else "")


def _expression(rate: float, time: Any, dt: float) -> Any:
    """rate·time, in a form that Qiskit binds rightly in any units."""
    if rate and dt < QISKIT_SMALLEST:
        # The fourth root of a short time is long enough to survive a product.
        return (1 if rate > 0 else -1) * (abs(rate) ** 0.25 * time**0.25) ** 4
    count, factor, constant = _stages(rate)
    for _ in range(count):
        time = QISKIT_SMALLEST * time + 1
    return factor * time - constant if count else factor * time


def _real(value: float) -> str:
    """Every digit, and the decimal point on which OpenQASM 2 insists."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
