"""A circuit as a file for other tools.

OpenQASM is written here and not by Qiskit, whose writer has no dialect for Amazon Braket, and
replaces an angle by a multiple of π or by zero where it comes close to one.
"""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.polynomial import Polynomial

from vffcli.circuits.native import Native, rz_angle, to_qiskit, u_phase
from vffcli.circuits.timed import Phase

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Qiskit takes any number under 2e-15 in a parameter expression for zero, be it a factor or the
# value bound to a parameter. Numbers from this size on are safe from that.
QISKIT_SMALLEST = 1e-13
# Beside D's largest angle, one this small is rounding.
_ROUNDING = 1e-14
_NO_PHASE = 1e-13
# The fifth power of a time within this factor of 1 is still far from `QISKIT_SMALLEST`.
_USUAL_TIME = 30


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
    """Gates whose `rz` angles move with N, at N = `steps` or else for the free `time` = N·dt.

    The name and notes become comments in OpenQASM. QPY holds them, and the `figures`, as metadata.
    `phase` is the whole global phase, with H's constant.
    """

    gates: Sequence[Native]
    qubits: int
    steps: float | None
    dt: float
    name: str
    notes: Sequence[str] = ()
    figures: Mapping[str, Any] = field(default_factory=dict)
    phase: Phase = field(default_factory=Phase)
    last_step: float = math.inf

    def to_bytes(self, format: str) -> bytes:
        return self._qpy() if format == "qpy" else "\n".join([*self._qasm(format), ""]).encode()

    def to_circuit(self, *, time: Any = None) -> QuantumCircuit:
        """With no `steps`, `time` is an expression to use in place of a new parameter."""
        from qiskit.circuit import Parameter

        constant, per_step = self.phase
        if self.steps is None:
            time = Parameter("time") if time is None else time
            angle = cache(lambda polynomial: (self._free_angle(polynomial, time),))
            gates = (
                g._replace(angles=angle(g.angles)) if g.name == "rz" else g for g in self.gates
            )
            circuit, rate = to_qiskit(gates, self.qubits), per_step / self.dt
            circuit.global_phase = constant + (rate and _expression(rate, time, self.dt))
        else:
            circuit = to_qiskit(self.gates, self.qubits, steps=self.steps)
            circuit.global_phase = self.phase.at(self.steps)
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
        dialect, steps = _DIALECTS[format], self.steps
        when = "time is in the inverse units of H" if steps is None else f"{steps:.15g} steps"
        comments = (self.name, f"dt = {self.dt!r}; {when}", *self.notes)
        comments += (*self._phase_notes(format),)
        yield dialect.header.format("".join(f"// {_one_line(c)}\n" for c in comments)).rstrip()
        if steps is None:
            yield dialect.parameter
        yield dialect.register.format(self.qubits)
        if format == "qasm3" and (phase := self._phase_text(self.phase)):
            yield f"gphase({phase});"
        if format == "braket":
            # It leaves out a qubit that has no gate, which would shift the others' bits.
            idle = set(range(self.qubits)).difference(*(gate.qubits for gate in self.gates))
            yield from (_RZ.format(0.0, qubit) for qubit in sorted(idle))

        @cache  # A repeated block has the same lines each time.
        def line(gate: Native) -> str:
            name, wires, angles = gate
            if name != "rz":
                return dialect.gates[name].format(*map(_real, angles), *wires)
            angle = self._free_text(angles) if steps is None else _real(rz_angle(angles, steps))
            return dialect.gates[name].format(angle, *wires)

        yield from map(line, self.gates)

    def _phase_notes(self, format: str) -> Iterator[str]:
        """What a reader must add to get the global phase right."""
        if format != "qasm3":
            own = u_phase(self.gates) if format == "braket" else 0.0
            if phase := self._phase_text(self.phase.plus(own)):
                yield (
                    f"This format has no global phase. It is {phase}: multiply by exp(i times "
                    "that), with Qiskit's matrices of the gates."
                )
        elif turns := _reduced(-math.fsum(g.angles[0] for g in self.gates if g.name == "u") / 2):
            yield (
                "The global phase is for Qiskit's matrix of U. That of the OpenQASM 3 standard "
                f"has a further factor exp(i*theta/2), and with it add {_real(turns)}."
            )

    def _phase_text(self, phase: Phase) -> str:
        """It is empty for a phase of zero."""
        constant = _reduced(phase.at(self.steps or 0.0))
        moves = self.steps is None and phase.per_step
        parts = [_real(constant)] if constant else []
        return " + ".join([_formula(phase.per_step / self.dt)] * bool(moves) + parts)

    @cached_property
    def _floor(self) -> float:
        return _ROUNDING * max((abs(g.angles[0]) for g in self.gates if g.name == "rz"), default=0)

    def _rate(self, per_step: float) -> float:
        """An angle in a unit of time."""
        return per_step / self.dt if abs(per_step) > self._floor else 0.0

    def _free_angle(self, polynomial: tuple[float, ...], time: Any) -> Any:
        if not any(polynomial[1:]):
            return _expression(self._rate(polynomial[0]), time, self.dt)
        rate, shift, coefficients = self._scaled(polynomial)
        variable = _expression(rate, time, self.dt) + shift
        return rz_angle(coefficients[1:], variable) + coefficients[0]

    def _free_text(self, polynomial: tuple[float, ...]) -> str:
        if not any(polynomial[1:]):
            return _formula(self._rate(polynomial[0]))
        rate, shift, coefficients = self._scaled(polynomial)
        variable = f"({_formula(rate)}{' + 1.0' * shift})"
        text = _real(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            text = f"{_real(coefficient)} + " * bool(coefficient) + f"{variable}*({text})"
        return text

    def _scaled(self, polynomial: tuple[float, ...]) -> tuple[float, int, list[float]]:
        """(r, s, a) such that the angle is Σ a_k·x^k in x = r·time + s, where 1/r is the last time.

        The coefficients are then no smaller than the angles. In unusual units s is 1, which keeps
        Qiskit from multiplying powers of r or of the time into a number that it takes for zero.
        """
        last = self.last_step if math.isfinite(self.last_step) else 1.0
        rate = 1 / (last * self.dt)
        shift = int(not 1 / _USUAL_TIME <= rate <= _USUAL_TIME)
        scaled = Polynomial([0, *polynomial])(Polynomial([-shift * last, last]))
        return rate, shift, scaled.coef.real.tolist()


def _stages(rate: float) -> tuple[int, float, float]:
    """(k, a, b) such that rate·t = a·f^k(t) − b, where f(x) = `QISKIT_SMALLEST`·x + 1.

    This writes a tiny rate as a product of factors, none of which Qiskit takes for zero. The added
    ones keep it from multiplying those factors together. For an ordinary rate, k and b are 0.
    """
    count, constant = 0, 0.0
    while 0 < abs(rate) < QISKIT_SMALLEST:
        count, rate, constant = count + 1, rate / QISKIT_SMALLEST, QISKIT_SMALLEST * constant + 1
    return count, rate, rate * constant


def _formula(rate: float) -> str:
    """rate·time as OpenQASM text."""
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


def _reduced(phase: float) -> float:
    """From −π to π, and zero where it is only the rounding of a sum of phases."""
    phase = math.remainder(phase, math.tau)
    return phase if abs(phase) > _NO_PHASE else 0.0


def _real(value: float) -> str:
    """Every digit, and the decimal point on which OpenQASM 2 insists."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
