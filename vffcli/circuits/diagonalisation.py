"""V = W·D·W†: its shape, and the shape with values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vffcli.arrays import Arrays, Reals
from vffcli.circuits.gates import Gate, Gates, parameter_count

Edges = tuple[tuple[int, int], ...]
WalshTerms = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Shape:
    """The gates of W, the first listed acting first, and the terms of D = Π exp(−iγ Z…Z/2).

    A parameter vector holds W's angles θ, then one γ for each term of D. W's gates act on one
    or two qubits. `network` lists the CX gates that D is written with; the train stage chooses
    it last, and it is stored, so that a run's circuit never depends on a later search for one.
    """

    qubits: int
    eigenbasis: Gates
    diagonal: WalshTerms
    network: Edges | None = None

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

    def to_arrays(self) -> Arrays:
        """Plain arrays, as `train.npz` stores them."""
        shape, gates = self.shape, self.shape.eigenbasis
        terms = np.zeros((len(shape.diagonal), shape.qubits), dtype=bool)
        for row, term in zip(terms, shape.diagonal, strict=True):
            row[list(term)] = True
        wires = [(*gate.qubits, -1)[:2] for gate in gates]
        return {
            "gate_axes": np.array([gate.axes for gate in gates], dtype="U2"),
            "gate_qubits": np.array(wires, dtype=np.int64).reshape(-1, 2),
            "gate_parameter": np.array([gate.parameter for gate in gates], dtype=np.int64),
            "gate_scale": np.array([gate.scale for gate in gates], dtype=float),
            "diagonal_terms": terms,
            "diagonal_network": np.array(shape.network or (), dtype=np.int64).reshape(-1, 2),
            "theta": self.theta,
            "gamma": self.gamma,
        }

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
        shape = Shape(terms.shape[1], gates, diagonal, network)
        return cls(shape, np.concatenate([arrays["theta"], arrays["gamma"]]))
