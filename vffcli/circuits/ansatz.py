"""The paper's ansätze for W and D, and their growth."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, count

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import GIVENS, Gate, Gates, cx, parameter_count
from vffcli.circuits.shape import Shape, WalshTerms
from vffcli.config.sections import Ansatz, Sequency
from vffcli.hamiltonians.graphs import Edges

# The shape with which the paper solves its Hubbard model.
DEFAULT_LAYERS = 3
DEFAULT_WEIGHT = 2
_ENTANGLERS = {"zz": "ZZ", "xx": "XX", "givens": GIVENS}


def build_shape(ansatz: Ansatz, qubits: int, *, seed: int = 0, layers: int | None = None) -> Shape:
    """The shape that a config asks for; `auto` gives the layered one.

    A layer is a one-qubit sub-layer, then entanglers on the even bonds, then on the odd ones.
    `random` draws each layer's axes and bonds from the seed instead. A one-qubit layer ends W.
    """
    diagonal = walsh_terms(qubits, ansatz.diagonal)
    if ansatz.kind == "zx" or (ansatz.kind == "auto" and qubits == 1):
        return Shape(1, (Gate("X", (0,), 0), Gate("Z", (0,), 1)), diagonal)
    numbers = count()
    gates: list[Gate] = []
    for layer in range(starting_layers(ansatz) if layers is None else layers):
        gates += _layer(ansatz, qubits, numbers, np.random.default_rng([seed, layer]))
    gates += _rotations(ansatz, qubits, numbers, closing=True)
    return Shape(qubits, tuple(gates), diagonal)


def is_shaped(ansatz: Ansatz) -> bool:
    """Whether the user has asked for layers, which `auto` then only deepens."""
    given = (ansatz.layers, ansatz.max_layers, ansatz.diagonal)
    return ansatz.kind != "auto" or ansatz.translation_invariant or given != (None, None, None)


def starting_layers(ansatz: Ansatz) -> int:
    if ansatz.layers is not None:
        return ansatz.layers
    return DEFAULT_LAYERS if ansatz.max_layers is None else min(DEFAULT_LAYERS, ansatz.max_layers)


def growth_step(ansatz: Ansatz) -> int:
    """How many layers one growth adds: a CX has no angle to zero, so it comes with its undoing."""
    return 2 if ansatz.entangler == "cx" else 1


def grow(trained: Diagonalisation, ansatz: Ansatz, rng: np.random.Generator) -> Diagonalisation:
    """Add `growth_step` layers to W that are the identity, so that the cost is unchanged.

    The new block is A†·E·A, with the entanglers E at angle zero and random one-qubit rotations A.
    So the new entanglers act along other axes than the old ones, and give training new directions.
    """
    shape = trained.shape
    numbers = count(shape.angles)
    block = _layer(ansatz, shape.qubits, numbers, rng)
    turns = [gate for gate in block if len(gate.qubits) == 1]
    values = {gate.parameter: rng.uniform(-np.pi, np.pi) for gate in turns}
    if ansatz.entangler == "cx":
        fixed = [gate for gate in block if gate.parameter < 0]
        block += _rotations(ansatz, shape.qubits, numbers) + fixed[::-1]
    undoing = {parameter: next(numbers) for parameter in values}
    block += [gate._replace(parameter=undoing[gate.parameter]) for gate in reversed(turns)]
    values |= {undoing[parameter]: -value for parameter, value in values.items()}
    gates = shape.eigenbasis + tuple(block)
    added = [values.get(k, 0.0) for k in range(shape.angles, parameter_count(gates))]
    parameters = np.concatenate([trained.theta, added, trained.gamma])
    return Diagonalisation(Shape(shape.qubits, gates, shape.diagonal), parameters)


def walsh_terms(qubits: int, diagonal: int | Sequency | None) -> WalshTerms:
    """D's terms: all up to a Z-weight, or the 2^q slowest along the basis index.

    The slowest Walsh functions are the products of Z on the q most significant qubits.
    """
    if isinstance(diagonal, Sequency):
        support, weight = range(max(0, qubits - diagonal.sequency), qubits), diagonal.sequency
    else:
        support, weight = range(qubits), diagonal or DEFAULT_WEIGHT
    sizes = range(1, min(weight, qubits) + 1)
    return tuple(term for size in sizes for term in combinations(support, size))


def coupling_edges(ansatz: Ansatz, qubits: int) -> Edges:
    """The pairs that W's entanglers may join: a line, unless the config gives a map."""
    line = [(q, q + 1) for q in range(qubits - 1)]
    if ansatz.coupling == "full":
        return tuple(combinations(range(qubits), 2))
    if ansatz.coupling == "ring" and qubits > 2:
        return (*line, (0, qubits - 1))
    if isinstance(ansatz.coupling, list):
        return tuple(sorted({(min(edge), max(edge)) for edge in ansatz.coupling}))
    return tuple(line)


def bond_rounds(edges: Edges) -> list[Edges]:
    """Split edges into rounds of disjoint ones: for a line, the even bonds and the odd bonds."""
    rounds: list[list[tuple[int, int]]] = []
    for edge in edges:
        free = (r for r in rounds if not any(set(edge) & set(other) for other in r))
        if (chosen := next(free, None)) is None:
            rounds.append([edge])
        else:
            chosen.append(edge)
    return [tuple(r) for r in rounds]


def renumber(gates: Gates) -> tuple[Gates, list[int]]:
    """Number the parameters 0, 1, … in order of use; also give the old number of each."""
    old = list(dict.fromkeys(gate.parameter for gate in gates if gate.parameter >= 0))
    new = {parameter: k for k, parameter in enumerate(old)}
    return tuple(g._replace(parameter=new.get(g.parameter, -1)) for g in gates), old


def _layer(
    ansatz: Ansatz, qubits: int, numbers: Iterator[int], rng: np.random.Generator
) -> list[Gate]:
    edges = coupling_edges(ansatz, qubits)
    if ansatz.kind == "random":
        axes = ["".join(rng.permutation(list("XYZ"))[:2]) for _ in range(qubits)]
        gates = [Gate(a, (q,), next(numbers)) for q in range(qubits) for a in axes[q]]
        rounds: list[Edges] = [(edges[k],) for k in rng.permutation(len(edges))[: qubits - 1]]
    else:
        gates, rounds = _rotations(ansatz, qubits, numbers), bond_rounds(edges)
    for bonds in rounds:
        if ansatz.entangler == "cx":
            gates += [cx(*bond) for bond in bonds]
        else:
            gates += _row(ansatz, _ENTANGLERS[ansatz.entangler], bonds, numbers)
    return gates


def _rotations(
    ansatz: Ansatz, qubits: int, numbers: Iterator[int], *, closing: bool = False
) -> list[Gate]:
    """A one-qubit sub-layer. Its third Euler angle would pass through the entanglers."""
    if ansatz.entangler == "givens":
        axes = "Z"  # Givens gates and phases conserve the particle number.
    elif ansatz.entangler == "cx" or closing:
        axes = "ZXZ"
    else:
        axes = "ZX" if ansatz.entangler == "zz" else "XZ"
    sites = tuple((q,) for q in range(qubits))
    return [gate for axis in axes for gate in _row(ansatz, axis, sites, numbers)]


def _row(
    ansatz: Ansatz, axes: str, places: tuple[tuple[int, ...], ...], numbers: Iterator[int]
) -> list[Gate]:
    """One rotation on each place, which share one parameter if the ansatz is uniform."""
    if ansatz.translation_invariant:
        shared = next(numbers)
        return [Gate(axes, place, shared) for place in places]
    return [Gate(axes, place, next(numbers)) for place in places]
