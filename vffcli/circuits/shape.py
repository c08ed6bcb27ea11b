"""The gates of W and the terms of D, without their angles."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, islice
from typing import NamedTuple

from vffcli.circuits.gates import Gate, Gates, parameter_count
from vffcli.hamiltonians.graphs import Edges

WalshTerms = tuple[tuple[int, ...], ...]


# Two numbers and a list of qubits, the second number not negative.
Origin = tuple[int, int, tuple[int, ...]]


class Part(NamedTuple):
    """One of several factors W·D·W†: how many entries it has in each list of a shape.

    `origin` belongs to the representation that made the part, and is only stored for it.
    """

    gates: int
    angles: int
    terms: int
    network: int
    origin: Origin | None = None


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


def relabel(shape: Shape, place: dict[int, int], qubits: int) -> Shape:
    """The shape on so many qubits, with each of its own moved to its place."""
    move = cache(lambda wires: tuple(place[qubit] for qubit in wires))
    gates = tuple(Gate(a, move(wires), k, scale) for a, wires, k, scale in shape.eigenbasis)
    diagonal = tuple(tuple(sorted(move(term))) for term in shape.diagonal)
    network = shape.network and tuple((place[a], place[b]) for a, b in shape.network)
    return Shape(qubits, gates, diagonal, network, shape.parts)
