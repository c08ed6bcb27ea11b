"""V = W·D·W†, the circuit in which only the angles of D move, in proportion to time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from vffcli.arrays import Arrays, Reals
from vffcli.circuits.gates import CX, GIVENS, Gate, gate_arrays, read_gates, shift_parameters
from vffcli.circuits.lowering import lower, lower_diagonal, lower_shape
from vffcli.circuits.native import Native, merge, undone
from vffcli.circuits.shape import Part, Shape, WalshTerms
from vffcli.circuits.timed import Phase, RepeatedGates, Rotations, TimedCircuit
from vffcli.errors import InputError


@dataclass(frozen=True, eq=False)
class Diagonalisation(TimedCircuit):
    """A `Shape` with its angles. N steps are W(θ)·D(Nγ)·W(θ)†, up to a global phase.

    `parameters` holds W's angles `theta`, and then `gamma`, one for each term of D.
    """

    shape: Shape
    parameters: Reals
    # The global phase by which a period differs from V. That of exp(−iH·dt) is H's offset alone.
    period_phase: float = 0.0

    @property
    def theta(self) -> Reals:
        return self.parameters[: self.shape.angles]

    @property
    def gamma(self) -> Reals:
        return self.parameters[self.shape.angles :]

    @property
    def qubits(self) -> int:
        return self.shape.qubits

    @property
    def phase(self) -> Phase:
        """W† undoes W exactly, and the generator of D has no trace."""
        return Phase(0.0, self.period_phase)

    @property
    def parameter_count(self) -> int:
        return self.shape.size

    def sections(self) -> list[RepeatedGates]:
        """W†, D and W, of one part after another."""
        sections, first = [], 0
        for _, gates, terms, network in self.shape.by_part():
            basis = merge(lower(gates), self.parameters)
            diagonal = [
                Native("cx", gate.qubits)
                if gate.axes == CX
                else Native("rz", gate.qubits, (gate.angle(self.gamma),))
                for gate in lower_diagonal(Shape(self.qubits, (), terms, network), first)
            ]
            sections += [
                RepeatedGates(undone(basis), 1, True),
                RepeatedGates(diagonal),
                RepeatedGates(basis, 1, True),
            ]
            first += len(terms)
        return sections

    def rotations(self) -> Rotations:
        """The circuit in W's own rotations, and not in the Euler angles of its merged `u` gates.

        The unitary is the same, but noise that depends on the rotations' axes would differ.
        """
        return Rotations(lower_shape(self.shape), self.theta, self.gamma[:, None])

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
        shape = self.shape
        terms = np.zeros((len(shape.diagonal), shape.qubits), dtype=bool)
        for row, term in zip(terms, shape.diagonal, strict=True):
            row[list(term)] = True
        arrays = {
            **gate_arrays(shape.eigenbasis),
            "diagonal_terms": terms,
            "diagonal_network": np.array(shape.network or (), dtype=np.int64).reshape(-1, 2),
            "theta": self.theta,
            "gamma": self.gamma,
        }
        if self.period_phase:
            arrays["period_phase"] = np.array(self.period_phase)
        if shape.parts:
            sizes = []
            qubits: list[int] = []
            for part in shape.parts:
                first, second, own = part.origin or (0, -1, ())
                sizes.append((*part[:4], first, second, len(own)))
                qubits += own
            arrays["part_sizes"] = np.array(sizes, dtype=np.int64)
            arrays["part_qubits"] = np.array(qubits, dtype=np.int64)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Diagonalisation:
        terms = arrays["diagonal_terms"]
        diagonal = tuple(tuple(np.flatnonzero(row).tolist()) for row in terms)
        network = tuple((a, b) for a, b in arrays["diagonal_network"].tolist()) or None
        parts = []
        if "part_sizes" in arrays:
            qubits = iter(arrays["part_qubits"].tolist())
            for *sizes, first, second, count in arrays["part_sizes"].tolist():
                origin = first, second, tuple(islice(qubits, count))
                parts.append(Part(*sizes)._replace(origin=origin if second >= 0 else None))
        shape = Shape(terms.shape[1], read_gates(arrays), diagonal, network, tuple(parts))
        parameters = np.concatenate([arrays["theta"], arrays["gamma"]])
        return cls(shape, parameters, float(arrays.get("period_phase", 0.0)))

    def check(self) -> None:
        """The compiled kernels trust their input, so a file's gates are checked on the way in."""
        shape = self.shape
        numbers = [*self.parameters, self.period_phase, *(gate.scale for gate in shape.eigenbasis)]
        if self.parameters.shape != (shape.size,) or not np.isfinite(numbers).all():
            raise ValueError("its angles do not fit its gates")
        for gate in shape.eigenbasis:
            known = gate.axes in (CX, GIVENS) or set(gate.axes) <= set("XYZ")
            width = 2 if gate.axes == GIVENS else len(gate.axes)
            if not known or len(set(gate.qubits)) != width or max(gate.qubits) >= shape.qubits:
                raise ValueError(f"{gate.axes} on qubits {gate.qubits} is no gate")
        totals = len(shape.eigenbasis), shape.angles, len(shape.diagonal), len(shape.network or ())
        if shape.parts and (np.sum([part[:4] for part in shape.parts], axis=0) != totals).any():
            raise ValueError("its parts do not fit its gates")
        for edge in shape.network or ():
            if edge[0] == edge[1] or not all(0 <= qubit < shape.qubits for qubit in edge):
                raise ValueError(f"CX on qubits {edge} is no gate")


def require_diagonalisation(circuit: TimedCircuit, need: str, key: str) -> Diagonalisation:
    """The circuit as W·D·W†, or an error on the config's `key` that begins with `need`."""
    if not isinstance(circuit, Diagonalisation):
        raise InputError(
            f"{need} a circuit of the form W·D·W†, and this one repeats a short step up to "
            "`training.target.until`, so it has no eigenbasis W and no energies D. Train without "
            "`until` for that",
            key,
        )
    return circuit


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
