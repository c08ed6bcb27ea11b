"""Pauli rotations and CX gates, whose angles may be entries of a vector of parameters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Arrays, Reals

CX = "CX"
GIVENS = "G"


class Gate(NamedTuple):
    """A CX (control first), or a rotation exp(−iθG/2).

    G is the Pauli string with `axes[k]` on `qubits[k]`, or (XY − YX)/2 for `GIVENS`. The angle θ
    is `scale` times the entry `parameter` of the circuit's parameters, or `scale` itself where
    `parameter` is negative. Several gates may share a parameter.
    """

    axes: str
    qubits: tuple[int, ...]
    parameter: int = -1
    scale: float = 1.0

    def angle(self, parameters: Reals) -> float:
        return self.scale * (float(parameters[self.parameter]) if self.parameter >= 0 else 1.0)


Gates = tuple[Gate, ...]


def cx(control: int, target: int) -> Gate:
    return Gate(CX, (control, target))


def parameter_count(gates: Iterable[Gate]) -> int:
    return 1 + max((gate.parameter for gate in gates), default=-1)


def as_paulis(gates: Iterable[Gate]) -> Iterator[Gate]:
    """Write each Givens gate as its two commuting Pauli rotations."""
    for gate in gates:
        if gate.axes == GIVENS:
            yield Gate("XY", gate.qubits, gate.parameter, gate.scale / 2)
            yield Gate("YX", gate.qubits, gate.parameter, -gate.scale / 2)
        else:
            yield gate


def bind(gates: Iterable[Gate], parameters: Reals) -> Gates:
    """Fix every angle."""
    return tuple(Gate(gate.axes, gate.qubits, -1, gate.angle(parameters)) for gate in gates)


def inverse(gates: Gates) -> Gates:
    """The gates of the inverse circuit, for the same parameters."""
    return tuple(g if g.axes == CX else Gate(*g[:3], -g.scale) for g in reversed(gates))


def shift_parameters(gates: Gates, shift: int) -> Gates:
    """The gates with `shift` added to the number of each parameter."""
    if not shift:
        return gates
    return tuple(Gate(a, q, p + shift if p >= 0 else p, scale) for a, q, p, scale in gates)


def count_cx_gates(gates: Iterable[Gate]) -> int:
    """Of lowered gates, in which CX is the only one on two qubits."""
    return sum(gate.axes == CX for gate in gates)


def gate_arrays(gates: Sequence[Gate]) -> Arrays:
    """Gates on one or two qubits, as `train.npz` stores them."""
    wires = [(*gate.qubits, -1)[:2] for gate in gates]
    return {
        "gate_axes": np.array([gate.axes for gate in gates], dtype="U2"),
        "gate_qubits": np.array(wires, dtype=np.int64).reshape(-1, 2),
        "gate_parameter": np.array([gate.parameter for gate in gates], dtype=np.int64),
        "gate_scale": np.array([gate.scale for gate in gates], dtype=float),
    }


def read_gates(arrays: Arrays) -> Gates:
    """The reverse of `gate_arrays`."""
    names = ("gate_axes", "gate_qubits", "gate_parameter", "gate_scale")
    return tuple(
        Gate(axes, tuple(q for q in wires if q >= 0), parameter, scale)
        for axes, wires, parameter, scale in zip(
            *(arrays[name].tolist() for name in names), strict=True
        )
    )
