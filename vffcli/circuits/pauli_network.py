"""Short circuits for many Pauli rotations on few qubits.

A ladder of CX gates for each rotation spends half of its gates on undoing itself. A Pauli network
undoes nothing until its end. It adds one Clifford gate at a time, and turns a qubit as soon as the
gates so far have taken some string onto that qubit alone.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.circuits.clifford import QUARTER_TURN, PauliTable, controlled_pauli, turn_to_z
from vffcli.circuits.gates import Gate, Gates, count_cx_gates, cx, inverse
from vffcli.hamiltonians.pauli import Pauli
from vffcli.jit import kernel

_AXES = "IXZY"
# A string that acts on one more qubit counts this much less in the choice of the next gate. A lower
# value finishes the lightest strings sooner, and a higher one looks further ahead.
_DECAY = 0.45
# Qiskit's one-qubit Clifford gates as quarter turns, up to a phase.
_TURNS = {"h": "ZZY", "s": "Z", "sdg": "ZZZ", "x": "XX", "y": "YY", "z": "ZZ"}


def pauli_network(
    strings: Sequence[Pauli], qubits: int, *, keep_phase: bool = False
) -> tuple[list[int], Gates]:
    """The order in which the rotations act, and their circuit up to a global phase.

    The rotation about `strings[k]` has the parameter k. The order is chosen to save CX gates, so
    strings that do not commute give another unitary than they would in the order listed. With
    `keep_phase` the global phase is right too, as the Clifford gates are undone one by one.
    """
    table = PauliTable(strings, qubits)
    codes = np.ascontiguousarray((table.flips + 2 * table.signs.view(np.uint8)).astype(np.int64))
    order, gates = [], []
    for string, a, b, first, second in _choose_gates(codes, _DECAY ** np.arange(qubits + 1.0)):
        if string >= 0:
            order.append(int(string))
            sign = -1.0 if table.negated[string] else 1.0
            gates.append(Gate(table.axis(string, a), (int(a),), int(string), sign))
            continue
        turn = turn_to_z(_AXES[first], int(a))
        step = (*turn, *controlled_pauli(int(a), int(b), _AXES[second]), *inverse(turn))
        table.apply(step)
        gates += step
    undone = inverse(tuple(table.gates))
    return order, (*gates, *(undone if keep_phase else _shortened(undone, qubits)))


def _shortened(clifford: Gates, qubits: int) -> Gates:
    """A Clifford circuit up to a phase: Qiskit's synthesis of it, if that is shorter."""
    from qiskit.quantum_info import Clifford
    from qiskit.synthesis import synth_clifford_full

    table = PauliTable([Pauli(axis, (q,)) for axis in "XZ" for q in range(qubits)], qubits)
    table.apply(clifford)
    tableau = np.column_stack([table.flips.T, table.signs.T, table.negated])
    synthesised, gates = synth_clifford_full(Clifford(tableau)), list[Gate]()
    for step in synthesised.data:
        wires = tuple(synthesised.find_bit(qubit).index for qubit in step.qubits)
        if step.name == "cx":
            gates.append(cx(*wires))
        elif step.name == "swap":
            gates += [cx(*wires), cx(*wires[::-1]), cx(*wires)]
        else:
            gates += [Gate(axis, wires, scale=QUARTER_TURN) for axis in _TURNS[step.name]]
    return min(clifford, tuple(gates), key=count_cx_gates)


@kernel
def _moved(a: int, b: int, first: int, second: int) -> tuple[int, int]:
    """The axes a and b of a string after the gate that applies `second` where `first` is −1.

    An axis is 0 for I, 1 for X, 2 for Z and 3 for Y, so that a product of axes is their XOR.
    """
    return a ^ (first if b and b != second else 0), b ^ (second if a and a != first else 0)


@kernel
def _choose_gates(codes: Integers, worth: Reals) -> Integers:
    """The network's steps: rows (string, qubit, 0, 0, 0) and (−1, a, b, a's axis, b's axis).

    `codes[q, k]` is the axis of string k on qubit q, and is overwritten. Each gate shortens one of
    the lightest strings, and among such gates it gives the largest sum of `worth[weight]`.
    """
    qubits, left = codes.shape
    names, weights = np.arange(left), np.zeros(left, np.int64)
    for k in range(left):
        for q in range(qubits):
            weights[k] += codes[q, k] > 0
    steps, count = np.zeros((left * qubits, 5), np.int64), 0
    gains = np.zeros((4, 4, 2))
    while left:
        lightest = np.argmin(weights[:left])
        least = weights[lightest]
        if least == 1:
            steps[count, 0], steps[count, 1] = names[lightest], np.argmax(codes[:, lightest])
            count, left = count + 1, left - 1
            names[lightest], weights[lightest] = names[left], weights[left]
            for q in range(qubits):
                codes[q, lightest] = codes[q, left]
            continue
        # For each pair of qubits, the pairs of axes that the lightest strings have there.
        present = np.zeros((qubits, qubits), np.int64)
        for k in range(left):
            if weights[k] == least:
                for a in range(qubits):
                    for b in range(a if codes[a, k] else 0):
                        if codes[b, k]:
                            present[a, b] |= 1 << (4 * codes[a, k] + codes[b, k])
        best = -np.inf
        for a in range(qubits):
            for b in range(a):
                if not present[a, b]:
                    continue
                gains[:] = 0.0
                for k in range(left):
                    weight = weights[k]
                    gains[codes[a, k], codes[b, k], 0] += worth[weight - 1] - worth[weight]
                    gains[codes[a, k], codes[b, k], 1] += (
                        worth[min(weight + 1, qubits)] - worth[weight]
                    )
                for gate in range(9):
                    first, second, score, helps = 1 + gate // 3, 1 + gate % 3, 0.0, False
                    for pair in range(1, 16):
                        p, q = pair >> 2, pair & 3
                        r, s = _moved(p, q, first, second)
                        change = (r > 0) + (s > 0) - (p > 0) - (q > 0)
                        if change:
                            score += gains[p, q, int(change > 0)]
                        helps = helps or (change < 0 and present[a, b] >> pair & 1 == 1)
                    # The margin keeps rounding from deciding between equal gates.
                    if helps and score > best + 1e-12 * worth[least]:
                        best = score
                        steps[count, 0], steps[count, 1], steps[count, 2] = -1, a, b
                        steps[count, 3], steps[count, 4] = first, second
        a, b, first, second = steps[count, 1], steps[count, 2], steps[count, 3], steps[count, 4]
        count += 1
        for k in range(left):
            r, s = _moved(codes[a, k], codes[b, k], first, second)
            weights[k] += (r > 0) + (s > 0) - (codes[a, k] > 0) - (codes[b, k] > 0)
            codes[a, k], codes[b, k] = r, s
    return steps[:count]
