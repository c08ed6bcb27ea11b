"""Adding layers to W: while a layered ansatz stalls, or to take up an earlier circuit."""

from collections.abc import Callable

import numpy as np

from vffcli.circuits.ansatz import build_shape, grow, growth_step, starting_layers
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate
from vffcli.circuits.shape import Shape
from vffcli.config.problem import Problem
from vffcli.config.sections import Ansatz
from vffcli.errors import InputError

_KEY = "training.warm_start"


def deepen(
    trained: Diagonalisation,
    ansatz: Ansatz,
    rng: np.random.Generator,
    *,
    layers: int,
    allows: Callable[[Shape], bool] = lambda _: True,
) -> Diagonalisation:
    """The same unitary with up to so many more layers, as far as `allows` accepts its shape."""
    for _ in range(layers // growth_step(ansatz)):
        deeper = grow(trained, ansatz, rng)
        if not allows(deeper.shape):
            break
        trained = deeper
    return trained


def adopt(start: Diagonalisation, problem: Problem) -> Diagonalisation:
    """A warm start as a circuit of the configured ansatz; `auto` takes any circuit as it is.

    A shallower W gains identity layers, and D takes the configured terms, with their old angles.
    """
    ansatz, qubits = problem.config.ansatz, problem.hamiltonian.qubits
    if start.shape.qubits != qubits:
        raise InputError(
            f"that run has {start.shape.qubits} qubits and this one {qubits}. "
            "Start from a run of the same size",
            _KEY,
        )
    if ansatz.kind == "auto":
        return start.with_terms(start.shape.diagonal)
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
        start = deepen(start, ansatz, rng, layers=wanted - layers)
    return start.with_terms(shape.diagonal)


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


def _entanglers(shape: Shape) -> list[Gate]:
    return [gate for gate in shape.eigenbasis if len(gate.qubits) == 2]
