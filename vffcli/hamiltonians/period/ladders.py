"""Rotations that a circuit wraps in Clifford gates, as it does with a ladder of CX gates.

Moving a Clifford gate past a later rotation turns that rotation's Pauli string into another. If the
Clifford gates cancel once they are all at the end, the rotations alone are the circuit.
"""

from __future__ import annotations

import math

from vffcli.hamiltonians.pauli import Pauli, Term, anticommute
from vffcli.hamiltonians.period.rotations import ROUNDING, gate_rotations
from vffcli.inputs.gate_list import GateList, ListedGate

# i^power · X^flips · Z^signs
_String = tuple[int, int, int]


def without_ladders(circuit: GateList, *, with_angles: bool) -> list[Term] | None:
    """None unless the Clifford gates cancel. `with_angles` counts such as rz(π/2) among them."""
    images: dict[tuple[str, int], _String] = {}  # C†·P·C for X and Z, where that is not P.
    terms: list[Term] = []
    cliffords: list[ListedGate] = []

    def image(pauli: Pauli) -> _String:
        string = pauli.axes.count("Y") % 4, 0, 0
        for axis, qubit in zip(*pauli, strict=True):
            for factor in axis.replace("Y", "XZ"):
                string = _times(string, images.get((factor, qubit)) or _plain(factor, qubit))
        return string

    def absorb(pauli: Pauli) -> None:
        """exp(iπP/4)·Q·exp(−iπP/4) = i·P·Q, for each Q that anticommutes with P."""
        turn = _times((1, 0, 0), image(pauli))
        for key in ((axis, qubit) for qubit in pauli.qubits for axis in "XZ"):
            if anticommute(pauli.masks, _plain(*key)[1:]):
                images[key] = _times(turn, images.get(key) or _plain(*key))

    for gate in circuit.gates:
        own = gate_rotations(gate)
        turns = [(pauli, angle / (math.pi / 4)) for pauli, angle in own if pauli.qubits]
        is_clifford = all(abs(count - round(count)) <= 2 * ROUNDING for _, count in turns)
        if is_clifford and (with_angles or not gate.angles):
            cliffords.append(gate)
            for pauli, count in turns:
                for _ in range(round(count) % 4):
                    absorb(pauli)
            continue
        for pauli, angle in own:
            power, flips, signs = image(pauli)
            sign = 1 - ((power - (flips & signs).bit_count()) & 2)
            terms.append((Pauli.from_masks(flips, signs), sign * angle))
    if any(string != _plain(*key) for key, string in images.items()):
        return None
    phase = _phase_of_identity(GateList(circuit.qubits, tuple(cliffords)))
    return None if phase is None else [(Pauli(), -phase), *terms]


def _phase_of_identity(cliffords: GateList) -> float | None:
    """Qiskit keeps the phase as it cancels gates, and CX gates that are left add none."""
    from qiskit import transpile

    if all(gate.name == "cx" for gate in cliffords.gates):
        return 0.0
    options = {"basis_gates": ["u", "cx"], "routing_method": "none", "seed_transpiler": 0}
    for level in (1, 2):
        left = transpile(cliffords.to_qiskit(), optimization_level=level, **options)
        if set(left.count_ops()) <= {"cx"}:
            return float(left.global_phase)
    return None


def _plain(axis: str, qubit: int) -> _String:
    return 0, (axis == "X") << qubit, (axis == "Z") << qubit


def _times(a: _String, b: _String) -> _String:
    return (a[0] + b[0] + 2 * (a[2] & b[1]).bit_count()) % 4, a[1] ^ b[1], a[2] ^ b[2]
