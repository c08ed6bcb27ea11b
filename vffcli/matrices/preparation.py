"""Short circuits that make one state from |0…0⟩."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from vffcli.arrays import Complexes
from vffcli.circuits.native import Native, renamed
from vffcli.hamiltonians.pauli import qubits_of
from vffcli.matrices.synthesis import synthesise_state

# An amplitude this small is rounding.
_ROUNDING = 1e-12
# Synthesis takes up to 2^n CX, and fewer where it finds structure. It is slow, so it is tried only
# against a circuit that has this share of them.
_STATE_SHARE = 1 / 4
_NOT = (math.pi, 0.0, math.pi)


def general_preparations(state: Complexes, rival: float) -> Iterator[list[Native]]:
    """Circuits for any vector, of the kinds that might have fewer CX gates than `rival`.

    A qubit that is not entangled gets one gate. One whose value is always the parity of others gets
    CX gates from those. Only the qubits that remain go to general synthesis.
    """
    wires, alone = list(range(len(state).bit_length() - 1)), []
    for qubit in reversed(range(len(wires))):
        halves = state.reshape(-1, 2, 1 << qubit).swapaxes(0, 1).reshape(2, -1)
        own, weights, rest = np.linalg.svd(halves, full_matrices=False)
        if weights[1:].sum() <= _ROUNDING:
            alone += _prepared(qubit, *own[:, 0])
            wires.remove(qubit)
            state = rest[0]
    state = state / np.linalg.norm(state)
    free, smaller, copying = _without_parities(state)
    if len(free) < len(wires):
        for gates in general_preparations(smaller, rival):
            yield alone + renamed(renamed(gates, free) + copying, wires)
    if rival > _STATE_SHARE * len(state):
        for gates in synthesise_state(state) if wires else [[]]:
            yield alone + renamed(gates, wires)


def from_zeros(gates: Iterable[Native]) -> tuple[list[Native], float]:
    """The same state from |0…0⟩, without the CX gates whose control is still a plain 0 or 1.

    With the gates comes the global phase that they have lost.
    """
    kept: list[Native] = []
    phases: list[float] = []
    alone: dict[int, tuple[complex, complex] | None] = defaultdict(lambda: (1, 0))

    def release(qubit: int) -> None:
        if (state := alone[qubit]) is not None:
            kept.extend(_prepared(qubit, *state))
            phases.append(cmath.phase(state[0]))
        alone[qubit] = None

    for gate in gates:
        if gate.name == "cx":
            control = alone[gate.qubits[0]]
            if control is None or min(map(abs, control)) > _ROUNDING:
                release(gate.qubits[0])
                release(gate.qubits[1])
                kept.append(gate)
                continue
            if abs(control[1]) <= _ROUNDING:
                continue
            gate = Native("u", gate.qubits[1:], _NOT)
        if (state := alone[gate.qubits[0]]) is None:
            kept.append(gate)
        else:
            theta, phi, lam = gate.angles
            c, s = math.cos(theta / 2), math.sin(theta / 2)
            zero, one = state[0], state[1] * cmath.exp(1j * lam)
            alone[gate.qubits[0]] = c * zero - s * one, (s * zero + c * one) * cmath.exp(1j * phi)
    for qubit in sorted(alone):
        release(qubit)
    return kept, math.fsum(phases)


def _without_parities(state: Complexes) -> tuple[list[int], Complexes, list[Native]]:
    """The qubits that the state leaves free, its amplitudes on them, and the gates for the rest.

    The occupied basis states differ by the sums of some bit patterns. In reduced echelon form each
    pattern has a qubit of its own, from which CX gates copy it to its other qubits.
    """
    occupied = np.flatnonzero(abs(state) > _ROUNDING)
    left, patterns = occupied ^ occupied[0], dict[int, int]()
    while pattern := int(left.max()):
        own = pattern.bit_length() - 1
        left ^= pattern * (left >> own & 1)
        patterns = {q: p ^ pattern * (p >> own & 1) for q, p in patterns.items()} | {own: pattern}
    free, states = sorted(patterns), occupied[:1].copy()
    for qubit in free:
        states ^= patterns[qubit] * (states >> qubit & 1)
    gates = [Native("u", (qubit,), _NOT) for qubit in qubits_of(int(states[0]))]
    for qubit in free:
        gates += [Native("cx", (qubit, q)) for q in qubits_of(patterns[qubit]) if q != qubit]
        states = np.append(states, states ^ patterns[qubit])
    return free, state[states], gates


def _prepared(qubit: int, zero: complex, one: complex) -> list[Native]:
    """The gate, if any is needed, that gives one qubit these amplitudes."""
    tilt, turn = 2 * math.atan2(abs(one), abs(zero)), cmath.phase(one) - cmath.phase(zero)
    return [Native("u", (qubit,), (tilt, turn, 0.0))] if abs(one) > _ROUNDING else []
