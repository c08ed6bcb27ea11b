"""Circuits that need no training, and serve however many levels the state has."""

from __future__ import annotations

import math

import numpy as np

from vffcli.circuits.ansatz import coupling_edges, walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation, Shape
from vffcli.circuits.gates import Gate
from vffcli.config.problem import Problem
from vffcli.training.fermion.construct import construct

# Turns that take Z to each axis.
_TURNS = {"X": ("Y", math.pi / 2), "Y": ("X", -math.pi / 2)}


def known_circuits(problem: Problem) -> dict[str, Diagonalisation]:
    """Those that the config's coupling and diagonal allow, by the name of the means."""
    ansatz, qubits = problem.config.ansatz, problem.hamiltonian.qubits
    found = {
        "commuting terms": _commuting_part(problem),
        "free-fermion construction": construct(problem.hamiltonian, problem.config.evolution),
    }
    edges = set(coupling_edges(ansatz, qubits))
    return {
        name: circuit
        for name, circuit in found.items()
        if circuit is not None
        and all(
            len(gate.qubits) == 1 or tuple(sorted(gate.qubits)) in edges
            for gate in circuit.shape.eigenbasis
        )
    }


def _commuting_part(problem: Problem) -> Diagonalisation:
    """The terms that share one axis on each qubit, the largest first: exact if that is all."""
    ansatz, hamiltonian = problem.config.ansatz, problem.hamiltonian
    allowed = ansatz.diagonal and set(walsh_terms(hamiltonian.qubits, ansatz.diagonal))
    axes: dict[int, str] = {}
    gamma = {}
    for pauli, coefficient in sorted(hamiltonian.active, key=lambda term: -abs(term[1])):
        factors = dict(zip(pauli.qubits, pauli.axes, strict=True))
        agrees = all(axes.get(qubit, axis) == axis for qubit, axis in factors.items())
        if agrees and (not allowed or pauli.qubits in allowed):
            axes |= factors
            gamma[pauli.qubits] = 2 * coefficient * problem.config.evolution.dt
    turned = [(qubit, *_TURNS[axis]) for qubit, axis in sorted(axes.items()) if axis != "Z"]
    gates = tuple(Gate(axis, (qubit,), k) for k, (qubit, axis, _) in enumerate(turned))
    angles = [angle for _, _, angle in turned]
    shape = Shape(hamiltonian.qubits, gates, tuple(gamma))
    return Diagonalisation(shape, np.array([*angles, *gamma.values()], dtype=float))
