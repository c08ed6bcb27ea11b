"""A trained circuit as a Qiskit gate, whose powers, inverse and controlled forms stay short."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterExpression
from qiskit.circuit.library import PhaseGate, RZGate

from vffcli.circuits.control import controlled_gates
from vffcli.circuits.export import Export
from vffcli.circuits.timed import Phase, TimedCircuit
from vffcli.errors import InputError

# The gates of a circuit that is repeated to pass its last time. Qiskit takes minutes for so many.
_MOST_GATES = 10**7


@dataclass(frozen=True, eq=False)
class CircuitMaker:
    """Makes the Qiskit circuits of one trained circuit, for any time and any number of controls."""

    trained: TimedCircuit
    dt: float
    phase: Phase  # With H's constant.
    any_pairs: bool = True

    def circuit(self, time: Any, state: str = "") -> QuantumCircuit:
        """exp(−iH·time) where the controls, which come first, read `state` from right to left."""
        export = replace(
            self._controlled if len(state) == 1 else self._plain, steps=self.steps(time)
        )
        if len(state) > 1:
            circuit = _with_controls(export, time, len(state))
        else:
            circuit = export.to_circuit(time=time)
        if zeros := [qubit for qubit, bit in enumerate(reversed(state)) if bit == "0"]:
            flips = circuit.copy_empty_like()
            flips.global_phase = 0
            flips.x(zeros)
            circuit = flips.compose(circuit).compose(flips)
        return circuit

    def steps(self, time: Any) -> float | None:
        """None for a time that is still free."""
        is_free = isinstance(time, ParameterExpression) and time.parameters
        return None if is_free else float(time) / self.dt

    @cached_property
    def _plain(self) -> Export:
        trained = self.trained
        export = Export(trained.gates(), trained.qubits, None, self.dt, "vff")
        return replace(export, phase=self.phase, last_step=trained.last_step)

    @cached_property
    def _controlled(self) -> Export:
        gates, phase = controlled_gates(self.trained, self.phase, any_pairs=self.any_pairs)
        return replace(self._plain, gates=gates, qubits=self.trained.qubits + 1, phase=phase)


class FastForwardGate(Gate):  # type: ignore[misc]
    """exp(−iH·time), with the time as its one parameter. `Trained.gate` makes one.

    A power multiplies the time, and the inverse negates it, so both keep the depth. A control is
    put on the rotations that move, and not on W. Where a circuit holds only up to a last time, a
    longer one is cut into equal pieces, each of which gets the circuit.
    """

    def __init__(
        self,
        maker: CircuitMaker,
        time: Any,
        doubts: Callable[[float | None], Iterable[str]],
        state: str = "",
        *,
        pieces: int = 1,
        label: str | None = None,
    ) -> None:
        """`doubts` gives the warnings for a number of steps, and raises if it makes no sense."""
        qubits = maker.trained.qubits + len(state)
        super().__init__("c" * len(state) + "vff", qubits, [time], label=label)
        self._maker, self._doubts, self._state, self._pieces = maker, doubts, state, pieces
        self._was_free = maker.steps(time) is None

    @property
    def definition(self) -> QuantumCircuit:
        """It is not kept while the time is free, so that a bound time is checked."""
        if self._definition is not None:
            return self._definition
        (time,), pieces = self.params, self._count_pieces()
        once = self._maker.circuit(time / pieces if pieces > 1 else time, self._state)
        circuit = once.repeat(pieces) if pieces > 1 else once
        if (steps := self._maker.steps(time)) is not None:
            if self._was_free:
                self._warn(steps)
            self._definition: QuantumCircuit | None = circuit
        return circuit

    @definition.setter
    def definition(self, circuit: QuantumCircuit | None) -> None:
        self._definition = circuit

    def power(self, exponent: float, annotated: bool = False) -> FastForwardGate:
        """The gate for `exponent` times the time, which need not be a whole number."""
        pieces = 1
        if self.is_parameterized() and math.isfinite(self._maker.trained.last_step):
            pieces = max(1, math.ceil(self._pieces * abs(exponent)))
        return self._changed(self.params[0] * exponent, self._state, pieces).checked()

    def repeat(self, n: int) -> FastForwardGate:
        return self.power(n)

    def inverse(self, annotated: bool = False) -> FastForwardGate:
        return self._changed(-self.params[0], self._state, self._pieces)

    def control(
        self,
        num_ctrl_qubits: int = 1,
        label: str | None = None,
        ctrl_state: int | str | None = None,
        annotated: bool | None = None,
    ) -> FastForwardGate:
        """The gate with so many controls before its own qubits, as for any Qiskit gate."""
        count = num_ctrl_qubits
        state = "1" * count if ctrl_state is None else ctrl_state
        if not isinstance(state, str):
            state = f"{state:0{count}b}" if count else ""
        if len(state) != count or state.strip("01"):
            raise InputError(f"{ctrl_state!r} is no state of {count} control qubits.", "ctrl_state")
        gate = self._changed(self.params[0], self._state + state, self._pieces)
        gate.label = label
        return gate

    def checked(self) -> FastForwardGate:
        """The gate, once a warning has been raised for whatever puts its accuracy in doubt."""
        self._warn(self._maker.steps(self.params[0]))
        return self

    def _changed(self, time: Any, state: str, pieces: int) -> FastForwardGate:
        return FastForwardGate(self._maker, time, self._doubts, state, pieces=pieces)

    def _count_pieces(self) -> int:
        trained = self._maker.trained
        if (steps := self._maker.steps(self.params[0])) is None:
            return self._pieces
        pieces = max(1, math.ceil(abs(steps) / trained.last_step * (1 - 1e-12)))
        if pieces > 1 and pieces * trained.counts.depth > _MOST_GATES:
            raise InputError(
                f"time {steps * self._maker.dt:g} would take {pieces:,} repeats of a circuit that "
                "holds only up to `training.target.until`. Train again with a later `until`."
            )
        return pieces

    def _warn(self, steps: float | None) -> None:
        pieces = self._count_pieces()
        doubts = list(self._doubts(steps and steps / pieces))
        if pieces > 1:
            doubts.append(
                f"This time is past `training.target.until`, so the circuit is repeated {pieces:,} "
                f"times. Its error per qubit may grow up to {pieces**2:,}-fold."
            )
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=4)


def _with_controls(export: Export, time: Any, count: int) -> QuantumCircuit:
    """Qiskit's own gate with several controls takes the place of each moving rotation."""
    plain, constant = export.to_circuit(time=time), export.phase.constant
    circuit, controls = QuantumCircuit(count + export.qubits, global_phase=constant), range(count)
    for gate, (name, wires, _) in zip(plain.data, export.gates, strict=True):
        qubits = [count + wire for wire in wires]
        if name == "rz":
            circuit.append(
                RZGate(*gate.params).control(count, annotated=False), [*controls, *qubits]
            )
        else:
            circuit.append(gate.operation, qubits)
    if export.phase.per_step:
        turn = PhaseGate(plain.global_phase - constant)
        circuit.append(turn.control(count - 1, annotated=False), controls)
    return circuit
