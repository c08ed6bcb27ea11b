"""Pauli networks: Clifford gates that bring each of H's strings in turn onto one qubit.

Rustiq, which comes with Qiskit, finds them (Goubault de Brugière and Martiel, arXiv:2404.03280).
For molecules they take far fewer CX gates than a ladder for each term.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vffcli.hamiltonians.pauli import PauliSum

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True, eq=False)
class RustiqNetwork:
    """`hamiltonian` has the terms in the order in which the network applies them.

    The angle of each rotation in `circuit` is ± the number, from 1, of an entry of `coefficients`.
    """

    hamiltonian: PauliSum
    circuit: QuantumCircuit
    coefficients: tuple[float, ...]

    @classmethod
    def of(cls, hamiltonian: PauliSum, *, keep_order: bool) -> RustiqNetwork:
        """Without `keep_order`, even terms that do not commute may change places."""
        from qiskit.synthesis import synth_pauli_network_rustiq

        terms, qubits = hamiltonian.active, hamiltonian.qubits
        circuit = synth_pauli_network_rustiq(
            qubits,
            [(p.axes, list(p.qubits), k + 1.0) for k, (p, _) in enumerate(terms)],
            preserve_order=keep_order,
            upto_phase=True,
            resynth_clifford_method=1,
        )
        if not keep_order:
            visited = (round(abs(gate.params[0])) - 1 for gate in circuit.data if gate.params)
            hamiltonian = PauliSum(qubits, tuple(terms[k] for k in visited))
        return cls(hamiltonian, circuit, tuple(c for _, c in terms))

    def first_order(self, time: float) -> QuantumCircuit:
        """Each term once for this time, and the gates that undo the network."""
        return self._sweep(time, len(self.circuit))

    def second_order(self, time: float) -> QuantumCircuit:
        """Half the time forward and half back. The way back undoes the network at no cost."""
        end = 1 + max(k for k, gate in enumerate(self.circuit.data) if gate.params)
        return self._sweep(time / 2, end).compose(self._sweep(-time / 2, end).inverse())

    def _sweep(self, time: float, end: int) -> QuantumCircuit:
        sweep = self.circuit.copy_empty_like()
        for gate in self.circuit.data[:end]:
            angles = [
                math.copysign(2, tag) * self.coefficients[round(abs(tag)) - 1] * time
                for tag in gate.params
            ]
            getattr(sweep, gate.name)(*angles, *gate.qubits)
        return sweep
