"""Fitting an earlier run's circuit to this run's ansatz."""

from dataclasses import replace

import numpy as np

from vffcli.circuits.ansatz import build_shape, grow, growth_step, starting_layers
from vffcli.circuits.diagonalisation import Diagonalisation, Shape, WalshTerms
from vffcli.circuits.gates import Gate
from vffcli.config.problem import Problem
from vffcli.errors import InputError

_KEY = "training.warm_start"


def adopt(start: Diagonalisation, problem: Problem) -> Diagonalisation:
    """The start as a circuit of the configured ansatz; `auto` takes any circuit as it is.

    A shallower W gains identity layers, and D takes the configured terms, with their old angles.
    """
    ansatz, qubits = problem.config.ansatz, problem.hamiltonian.qubits
    if start.shape.qubits != qubits:
        raise InputError(
            f"that run has {start.shape.qubits} qubits and this one {qubits}. "
            "Start from a run of the same size",
            _KEY,
        )
    start = replace(start, shape=replace(start.shape, network=None))
    if ansatz.kind == "auto":
        return start
    shape = build_shape(ansatz, qubits, seed=problem.config.seed)
    if start.shape.eigenbasis != shape.eigenbasis:
        wanted = starting_layers(ansatz)
        layers = count_layers(start.shape, problem)
        if layers is None or layers > max(wanted, ansatz.max_layers or 0):
            raise InputError(
                "that run's W is deeper than this ansatz, or made of other gates. Repeat its "
                "`ansatz` section here (more layers are fine), or use `kind: auto`",
                _KEY,
            )
        rng = np.random.default_rng(problem.config.seed)
        for _ in range((wanted - layers) // growth_step(ansatz)):
            start = grow(start, ansatz, rng)
    return with_terms(start, shape.diagonal)


def count_layers(shape: Shape, problem: Problem) -> int | None:
    """How many layers of the configured ansatz this W has; None if it is of another kind."""
    ansatz = problem.config.ansatz
    layer = _entanglers(build_shape(ansatz, shape.qubits, layers=1))
    found = _entanglers(shape)
    if not layer:
        return starting_layers(ansatz)
    layers, rest = divmod(len(found), len(layer))
    shared = len({g.parameter for g in shape.eigenbasis if len(g.qubits) == 1}) < sum(
        len(g.qubits) == 1 for g in shape.eigenbasis
    )
    if rest or shared != ansatz.translation_invariant or {g.axes for g in found} - {layer[0].axes}:
        return None
    return layers


def with_terms(trained: Diagonalisation, terms: WalshTerms) -> Diagonalisation:
    """D on these terms: those it had keep their angles, and new ones start at zero."""
    angles = dict(zip(trained.shape.diagonal, trained.gamma, strict=True))
    gamma = [angles.get(term, 0.0) for term in terms]
    shape = Shape(trained.shape.qubits, trained.shape.eigenbasis, terms)
    return Diagonalisation(shape, np.concatenate([trained.theta, gamma]))


def _entanglers(shape: Shape) -> list[Gate]:
    return [gate for gate in shape.eigenbasis if len(gate.qubits) == 2]
