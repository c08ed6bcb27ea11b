"""The circuits that a search from counts starts with, and grows into."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from vffcli.circuits.ansatz import build_shape, growth_step, starting_layers, walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX
from vffcli.circuits.lowering import lower_shape
from vffcli.circuits.shape import Shape
from vffcli.config.sections import Ansatz
from vffcli.training.growth import deepen

# Up to this many qubits, all of D's terms cost at most 14 CX, which is little beside W.
_FULL_DIAGONAL_QUBITS = 4
_DEEPEST = 24  # Layers, where the config sets no limit.


def first_shape(ansatz: Ansatz, qubits: int, seed: int) -> Shape:
    """The config's shape; for `auto`, a small one within `max_cx`, since every gate adds noise."""
    if ansatz.kind != "auto" or ansatz.layers is not None:
        return build_shape(ansatz, qubits, seed=seed)
    shapes = [
        build_shape(ansatz, qubits, seed=seed, layers=layers)
        for layers in range(min(2 * qubits - 2, _deepest(ansatz, qubits)), 0, -1)
    ]
    shapes.append(build_shape(ansatz, qubits, seed=seed, layers=0))
    if ansatz.diagonal is None:
        shapes += [replace(shape, diagonal=walsh_terms(qubits, 1)) for shape in shapes]
    return next((shape for shape in shapes if _within_max_cx(ansatz, shape)), shapes[-1])


def random_start(shape: Shape, phase_bound: float, rng: np.random.Generator) -> Diagonalisation:
    """A circuit with random angles in W, and small ones in D.

    D's phases then grow towards the nearest values that fit, which are dt times the energies and
    not those plus a multiple of 2π. `phase_bound` bounds the phases of one step.
    """
    theta = rng.uniform(-np.pi, np.pi, shape.angles)
    gamma = rng.normal(scale=0.2 * phase_bound / len(shape.diagonal), size=len(shape.diagonal))
    return Diagonalisation(shape, np.concatenate([theta, gamma]))


def enlarge(
    trained: Diagonalisation, ansatz: Ansatz, rng: np.random.Generator
) -> Diagonalisation | None:
    """The same unitary in an ansatz with more terms in D or layers in W, if the config allows."""
    shape, larger = trained.shape, trained
    if ansatz.kind == "auto" and ansatz.diagonal is None and shape.qubits <= _FULL_DIAGONAL_QUBITS:
        added = tuple(t for t in walsh_terms(shape.qubits, shape.qubits) if t not in shape.diagonal)
        wider = Shape(shape.qubits, shape.eigenbasis, shape.diagonal + added)
        if added and _within_max_cx(ansatz, wider):
            larger = Diagonalisation(wider, np.pad(trained.parameters, (0, len(added))))
    if shape.qubits > 1:
        limit = _entanglers(
            build_shape(ansatz, shape.qubits, layers=_deepest(ansatz, shape.qubits))
        )
        # Half as much again, so that a deep circuit is reached in few stalls.
        wanted = max(1.5 * _entanglers(shape), 1)
        each = _entanglers(build_shape(ansatz, shape.qubits, layers=growth_step(ansatz)))
        larger = deepen(
            larger,
            ansatz,
            rng,
            layers=growth_step(ansatz) * math.ceil((wanted - _entanglers(shape)) / each),
            allows=lambda deeper: _entanglers(deeper) <= limit and _within_max_cx(ansatz, deeper),
        )
    return None if larger is trained else larger


def _deepest(ansatz: Ansatz, qubits: int) -> int:
    """The most layers that W may grow to."""
    if ansatz.max_layers is not None:
        return ansatz.max_layers
    if ansatz.kind != "auto" or ansatz.layers is not None:
        return starting_layers(ansatz)
    # Half as many angles again as an eigenbasis has degrees of freedom.
    return min(-(-3 * (4**qubits - 2**qubits) // (2 * (3 * qubits - 1))), _DEEPEST)


def _entanglers(shape: Shape) -> int:
    return sum(len(gate.qubits) > 1 for gate in shape.eigenbasis)


def _within_max_cx(ansatz: Ansatz, shape: Shape) -> bool:
    if ansatz.max_cx is None:
        return True
    return sum(gate.axes == CX for gate in lower_shape(shape)) <= ansatz.max_cx
