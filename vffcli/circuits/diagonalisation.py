"""V = W·D·W†: its shape, and the shape with values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Arrays, Reals
from vffcli.circuits.gates import Gate, Gates, parameter_count, shift_parameters
from vffcli.hamiltonians.graphs import Edges

WalshTerms = tuple[tuple[int, ...], ...]


class Part(NamedTuple):
    """One of several factors W·D·W†: how many entries it has in each list of a shape.

    A part that was trained as a smaller problem also says how that problem lies in H. `term` is
    the index of one of its terms among H's active ones, its qubit k is `qubits[k]`, and the last
    `frame` gates of its W are the Clifford circuit that takes it back to H's basis.
    """

    gates: int
    angles: int
    terms: int
    network: int
    frame: int = 0
    term: int = -1
    qubits: tuple[int, ...] = ()


@dataclass(frozen=True)
class Shape:
    """The gates of W, the first listed acting first, and the terms of D = Π exp(−iγ Z…Z/2).

    A parameter vector holds W's angles θ, then one γ for each term of D. W's gates act on one
    or two qubits. `network` lists the CX gates that D is written with; the train stage chooses
    it last, and it is stored, so that a run's circuit never depends on a later search for one.

    Where H is a sum of parts that commute, the lists may hold one W and D after another, as
    `parts` tells. V is then the product of the parts' W·D·W†, the first acting first.
    """

    qubits: int
    eigenbasis: Gates
    diagonal: WalshTerms
    network: Edges | None = None
    parts: tuple[Part, ...] = ()

    @cached_property
    def angles(self) -> int:
        """The number of W's parameters."""
        return parameter_count(self.eigenbasis)

    @property
    def size(self) -> int:
        return self.angles + len(self.diagonal)

    @property
    def pairs(self) -> set[tuple[int, ...]]:
        """The pairs of qubits that W joins, each ascending."""
        return {tuple(sorted(gate.qubits)) for gate in self.eigenbasis if len(gate.qubits) > 1}

    @cached_property
    def has_overlaps(self) -> bool:
        """Whether parts share qubits. If not, the lists are also one W and one D for all of V."""
        seen: set[int] = set()
        for _, gates, terms, network in self.by_part() if self.parts[1:] else ():
            own = set(chain(*(gate.qubits for gate in gates), *terms, *network or ()))
            if not seen.isdisjoint(own):
                return True
            seen |= own
        return False

    def by_part(self) -> Iterator[tuple[Part, Gates, WalshTerms, Edges | None]]:
        """Each part with its share of W's gates, of D's terms and of the network."""
        if not self.parts:
            whole = Part(len(self.eigenbasis), self.angles, len(self.diagonal), 0)
            yield whole, self.eigenbasis, self.diagonal, self.network
        gates, terms, network = iter(self.eigenbasis), iter(self.diagonal), iter(self.network or ())
        for part in self.parts:
            own = tuple(islice(gates, part.gates)), tuple(islice(terms, part.terms))
            yield part, *own, tuple(islice(network, part.network))


@dataclass(frozen=True, eq=False)
class Diagonalisation:
    """A shape with values. N steps are W·D(Nγ)·W†, up to a global phase."""

    shape: Shape
    parameters: Reals

    @property
    def theta(self) -> Reals:
        return self.parameters[: self.shape.angles]

    @property
    def gamma(self) -> Reals:
        return self.parameters[self.shape.angles :]

    def with_gamma(self, gamma: Reals) -> Diagonalisation:
        return replace(self, parameters=np.concatenate([self.theta, gamma]))

    def with_terms(self, terms: WalshTerms) -> Diagonalisation:
        """D on these terms: those it had keep their angles, and new ones start at zero."""
        angles = dict(zip(self.shape.diagonal, self.gamma, strict=True))
        shape = Shape(self.shape.qubits, self.shape.eigenbasis, terms)
        return Diagonalisation(shape, np.append(self.theta, [angles.get(t, 0.0) for t in terms]))

    def split(self) -> list[Diagonalisation]:
        """Each part as a circuit of its own. `join` undoes this."""
        if len(self.shape.parts) < 2:
            return [self]
        circuits, angles, terms = [], 0, 0
        for part, gates, diagonal, network in self.shape.by_part():
            shape = Shape(
                self.shape.qubits, shift_parameters(gates, -angles), diagonal, network, (part,)
            )
            theta, gamma = self.theta[angles:][: part.angles], self.gamma[terms:][: part.terms]
            circuits.append(Diagonalisation(shape, np.concatenate([theta, gamma])))
            angles, terms = angles + part.angles, terms + part.terms
        return circuits

    def to_arrays(self) -> Arrays:
        """Plain arrays, as `train.npz` stores them."""
        shape, gates = self.shape, self.shape.eigenbasis
        terms = np.zeros((len(shape.diagonal), shape.qubits), dtype=bool)
        for row, term in zip(terms, shape.diagonal, strict=True):
            row[list(term)] = True
        wires = [(*gate.qubits, -1)[:2] for gate in gates]
        arrays = {
            "gate_axes": np.array([gate.axes for gate in gates], dtype="U2"),
            "gate_qubits": np.array(wires, dtype=np.int64).reshape(-1, 2),
            "gate_parameter": np.array([gate.parameter for gate in gates], dtype=np.int64),
            "gate_scale": np.array([gate.scale for gate in gates], dtype=float),
            "diagonal_terms": terms,
            "diagonal_network": np.array(shape.network or (), dtype=np.int64).reshape(-1, 2),
            "theta": self.theta,
            "gamma": self.gamma,
        }
        if shape.parts:
            sizes = [(*part[:-1], len(part.qubits)) for part in shape.parts]
            qubits = [qubit for part in shape.parts for qubit in part.qubits]
            arrays["part_sizes"] = np.array(sizes, dtype=np.int64)
            arrays["part_qubits"] = np.array(qubits, dtype=np.int64)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Diagonalisation:
        names = ("gate_axes", "gate_qubits", "gate_parameter", "gate_scale")
        gates = tuple(
            Gate(axes, tuple(q for q in wires if q >= 0), parameter, scale)
            for axes, wires, parameter, scale in zip(
                *(arrays[name].tolist() for name in names), strict=True
            )
        )
        terms = arrays["diagonal_terms"]
        diagonal = tuple(tuple(np.flatnonzero(row).tolist()) for row in terms)
        network = tuple((a, b) for a, b in arrays["diagonal_network"].tolist()) or None
        parts = []
        if "part_sizes" in arrays:
            qubits = iter(arrays["part_qubits"].tolist())
            for *sizes, count in arrays["part_sizes"].tolist():
                parts.append(Part(*sizes)._replace(qubits=tuple(islice(qubits, count))))
        shape = Shape(terms.shape[1], gates, diagonal, network, tuple(parts))
        return cls(shape, np.concatenate([arrays["theta"], arrays["gamma"]]))


def join(circuits: Sequence[Diagonalisation]) -> Diagonalisation:
    """The product of circuits on the same qubits, each of which has the network of its D."""
    gates: list[Gate] = []
    parts: list[Part] = []
    angles = 0
    for shape in (circuit.shape for circuit in circuits):
        sizes = len(shape.eigenbasis), shape.angles, len(shape.diagonal), len(shape.network or ())
        parts += shape.parts or [Part(*sizes)]
        gates += shift_parameters(shape.eigenbasis, angles)
        angles += shape.angles
    diagonal = tuple(term for circuit in circuits for term in circuit.shape.diagonal)
    network = tuple(edge for circuit in circuits for edge in circuit.shape.network or ())
    shape = Shape(circuits[0].shape.qubits, tuple(gates), diagonal, network, tuple(parts))
    values = [circuit.theta for circuit in circuits] + [circuit.gamma for circuit in circuits]
    return Diagonalisation(shape, np.concatenate(values))


def relabel(shape: Shape, place: dict[int, int], qubits: int) -> Shape:
    """The shape on so many qubits, with each of its own moved to its place."""
    move = cache(lambda wires: tuple(place[qubit] for qubit in wires))
    gates = tuple(Gate(a, move(wires), k, scale) for a, wires, k, scale in shape.eigenbasis)
    diagonal = tuple(tuple(sorted(move(term))) for term in shape.diagonal)
    network = shape.network and tuple((place[a], place[b]) for a, b in shape.network)
    return Shape(qubits, gates, diagonal, network, shape.parts)
