"""Observables of a product state under a product of parts.

Parts that share qubits form a cluster. The state stays a product over the clusters, so a Pauli
string's expectation is the product of its factors' expectations, each in its own cluster.
"""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from vffcli import limits
from vffcli.arrays import Reals
from vffcli.circuits.clifford import conjugate
from vffcli.circuits.diagonalisation import join
from vffcli.circuits.gates import Gates, inverse
from vffcli.config.problem import Problem
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.states import product_expectation
from vffcli.representations.parts.pieces import Piece, Solved, restrict
from vffcli.representations.simulator import Trajectory
from vffcli.training.horizon import Series

_STATES = {("Z", 1): "0", ("Z", -1): "1", ("X", 1): "+", ("X", -1): "-"}


def follow_product_state(
    problem: Problem, solved: list[Solved], steps: Sequence[float], observables: Sequence[Pauli]
) -> Trajectory:
    """The observables and the state's fidelity at each step, as products over the clusters."""
    # Rows hold the circuit's values and the exact ones, with NaN for what cannot be had.
    values = {pauli: np.ones((2, len(steps))) for pauli in observables}
    fidelities, idle = np.ones((2, len(steps))), set(range(problem.hamiltonian.qubits))
    for qubits, members in _clusters(solved):
        idle -= qubits
        factors = {pauli: _factor(pauli, qubits) for pauli in observables}
        asked = list(dict.fromkeys(factor for factor in factors.values() if factor.qubits))
        found, own = _follow_cluster(problem, sorted(qubits), members, steps, asked)
        fidelities *= own
        for pauli, factor in factors.items():
            values[pauli] *= found.get(factor, 1.0)
    for pauli in observables:
        values[pauli] *= product_expectation(_factor(pauli, idle), str(problem.initial_state))
    null = [pauli.label for pauli, rows in values.items() if np.isnan(rows).any()]
    return Trajectory(
        {pauli.label: _series(rows[0]) for pauli, rows in values.items()},
        {pauli.label: _series(rows[1]) for pauli, rows in values.items()},
        _series(fidelities[0]),
        _series(fidelities[1]),
        tuple(
            f"{len(null):,} of the Pauli strings to observe, such as {label}, are null, and so is "
            "any sum that contains one: the parts of H that move them share many qubits, or this "
            "initial state is not simple in their basis. The circuit holds all the same"
            for label in null[:1]
        ),
    )


def _clusters(solved: list[Solved]) -> list[tuple[set[int], list[Solved]]]:
    """The qubits of each cluster, and its parts in the order in which they act."""
    clusters: list[tuple[set[int], list[Solved]]] = []
    for piece, circuit in solved:
        qubits = {*piece.qubits, *(qubit for gate in piece.frame for qubit in gate.qubits)}
        met = [cluster for cluster in clusters if not qubits.isdisjoint(cluster[0])]
        clusters = [cluster for cluster in clusters if qubits.isdisjoint(cluster[0])]
        members = [member for _, others in met for member in others]
        clusters.append((qubits.union(*(own for own, _ in met)), [*members, (piece, circuit)]))
    return clusters


def _follow_cluster(
    problem: Problem,
    qubits: list[int],
    members: list[Solved],
    steps: Sequence[float],
    asked: list[Pauli],
) -> tuple[dict[Pauli, Reals], Reals]:
    """One cluster's observables and state fidelities, each in shape (2, steps).

    An observable has the circuit's values in row 0 and the exact ones in row 1. The fidelities are
    those of the circuit and of Trotter steps. NaN stands for what the cluster is too large to give.
    """
    size, state = problem.hamiltonian.qubits, str(problem.initial_state)
    (piece, circuit), terms = members[0], [(pauli, 1.0) for pauli in asked]
    framed = framed_state(state, piece.frame) if len(members) == 1 else None
    if framed is not None:
        state, terms = framed, conjugate(terms, piece.frame, size)
    else:
        # The cluster as it stands, in the representation that holds any circuit.
        circuit = restrict(join([one.embed(own, size) for one, own in members]), qubits)
        piece = Piece.of(problem, [k for one, _ in members for k in one.terms], qubits)
        piece = piece.with_baseline_of(problem)
        if len(qubits) > limits.SYNTHESISED_QUBITS:
            unknown = np.full((2, len(steps)), np.nan)
            return dict.fromkeys(asked, unknown), unknown
    place = {qubit: k for k, qubit in enumerate(piece.qubits)}
    own_state = "".join(state[-1 - qubit] for qubit in reversed(piece.qubits))
    piece = replace(piece, problem=replace(piece.problem, initial_state=own_state))
    simulator = piece.registry.general.simulator if framed is None else piece.simulator
    inside = [_factor(pauli, place) for pauli, _ in terms]
    inside = [Pauli.of(pauli.axes, (place[q] for q in pauli.qubits)) for pauli in inside]
    found = simulator.trajectory(circuit, steps, list(dict.fromkeys(p for p in inside if p.qubits)))
    values = {}
    for pauli, (turned, sign), own in zip(asked, terms, inside, strict=True):
        outside = product_expectation(_factor(turned, set(turned.qubits) - place.keys()), state)
        rows = [
            one.get(own.label, [1.0] * len(steps))
            for one in (found.observables, found.exact_observables)
        ]
        values[pauli] = sign * outside * np.array(rows, dtype=float)
    fidelities = [one or [None] * len(steps) for one in (found.fidelity, found.trotter_fidelity)]
    return values, np.array(fidelities, dtype=float)


def framed_state(state: str, frame: Gates) -> str | None:
    """The state after a Clifford circuit, if it is again a product of 0 1 + -."""
    qubits = len(state)
    sites = [
        (Pauli("ZX"[s in "+-"], (q,)), 1.0 - 2 * (s in "1-")) for q, s in enumerate(state[::-1])
    ]
    moved = conjugate(sites, frame, qubits)
    axes = {factor for pauli, _ in moved for factor in zip(pauli.qubits, pauli.axes, strict=True)}
    if len(axes) > qubits or any(axis == "Y" for _, axis in axes):
        return None
    # Each qubit has one axis in all the stabilisers. Its sign is that of the axis taken back.
    singles = [Pauli(axis, (qubit,)) for qubit, axis in sorted(axes, reverse=True)]
    back = conjugate([(pauli, 1.0) for pauli in singles], inverse(frame), qubits)
    signs = (int(sign * product_expectation(pauli, state)) for pauli, sign in back)
    return "".join(_STATES[pauli.axes, sign] for pauli, sign in zip(singles, signs, strict=True))


def _factor(pauli: Pauli, qubits: Container[int]) -> Pauli:
    """The part of a Pauli string that acts on these qubits."""
    kept = [k for k, qubit in enumerate(pauli.qubits) if qubit in qubits]
    return Pauli("".join(pauli.axes[k] for k in kept), tuple(pauli.qubits[k] for k in kept))


def _series(values: Reals) -> Series:
    return [None if math.isnan(value) else value for value in values.tolist()]
