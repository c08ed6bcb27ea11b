"""A formula as a circuit: three layers of gates, stored once, and the angles of each use."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np

from vffcli.arrays import Arrays, Reals
from vffcli.circuits.clifford import turn_to_z
from vffcli.circuits.frame import without_cliffords
from vffcli.circuits.gates import CX, Gate, Gates, gate_arrays, inverse, read_gates
from vffcli.circuits.native import Native, merge, u_phase, undone
from vffcli.circuits.timed import Phase, RepeatedGates, TimedCircuit
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.formula.formula import POWERS, Factor, Formula, Scheme
from vffcli.representations.formula.layers import Layer
from vffcli.representations.formula.splitting import Splitting

_NO_PARAMETERS = np.empty(0)


@dataclass(frozen=True, eq=False)
class FormulaCircuit(TimedCircuit):
    """V(t) = W(t)·K(t)ᵐ·W(−t)†, with t in units of the last time, which is step `until`.

    `gates` and `corrections` are those of the parts F, M and L. At t = 0 the gates are
    exp(i·`phase_at_rest`) times the identity, if each one-qubit gate is exp(−iθP/2).
    """

    kind: ClassVar[str] = "formula"

    width: int
    gates_of_parts: tuple[Gates, ...]
    corrections: tuple[Reals, ...]
    formula: Formula
    until: float
    phase_at_rest: float

    @classmethod
    def of(cls, splitting: Splitting, formula: Formula, qubits: int, until: float) -> Self:
        # A layer that runs backwards has the opposite phase.
        turns = np.zeros(3)
        for factors, count in formula.sections:
            for part, _, backwards in factors:
                turns[part] += -count if backwards else count
        layers = splitting.layers
        phase = sum(k * layer.phase for k, layer in zip(turns, layers, strict=True) if k)
        gates = tuple(layer.gates for layer in layers)
        return cls(qubits, gates, tuple(splitting.corrections), formula, until, float(phase))

    @property
    def qubits(self) -> int:
        return self.width

    @property
    def last_step(self) -> float:
        return self.until

    @property
    def parameter_count(self) -> int:
        return int(np.count_nonzero(self.formula.parameters))

    @cached_property
    def phase(self) -> Phase:
        sums = [count * u_phase(gates) for gates, count, _ in self.sections()]
        return Phase(math.remainder(-self.phase_at_rest - math.fsum(sums), math.tau))

    def sections(self) -> list[RepeatedGates]:
        return self._sections

    @cached_property
    def splitting(self) -> Splitting:
        """The layers' rotations, read back from the gates, so that all figures are the gates'."""
        layers, tables = [], []
        for gates, table in zip(self.gates_of_parts, self.corrections, strict=True):
            if (rotations := without_cliffords(gates)) is None:
                raise ValueError("the gates of a layer are not Pauli rotations")
            signs = np.array([gate.scale for gate in rotations]).reshape(-1, 1)
            tables.append(signs * table[[gate.parameter for gate in rotations]])
            strings = (Pauli(gate.axes, gate.qubits) for gate in rotations)
            layers.append(Layer(tuple(zip(strings, tables[-1][:, -1].tolist(), strict=True))))
        first, middle, last = layers
        return Splitting("stored", (first, middle, last), tables)

    def to_arrays(self) -> Arrays:
        formula, gates = self.formula, [gate for part in self.gates_of_parts for gate in part]
        scheme = formula.scheme
        return {
            "formula_sizes": np.array([self.width, scheme.order, formula.repeats, formula.ends]),
            "formula_sweeps": np.array(scheme.sweeps),
            "formula_weights": formula.weights,
            "formula_multipliers": formula.multipliers,
            "formula_corrections": np.vstack(self.corrections),
            "formula_until": np.array(self.until),
            "formula_phase": np.array(self.phase_at_rest),
            "layer_sizes": np.array(
                [[len(part) for part in self.gates_of_parts], [len(t) for t in self.corrections]]
            ),
            **gate_arrays(gates),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        qubits, order, repeats, ends = arrays["formula_sizes"].tolist()
        scheme = Scheme("stored", order, tuple(arrays["formula_sweeps"].tolist()))
        weights, multipliers = arrays["formula_weights"], arrays["formula_multipliers"]
        formula = Formula(scheme, repeats, ends, weights, multipliers)
        gates, (gate_ends, row_ends) = read_gates(arrays), np.cumsum(arrays["layer_sizes"], axis=1)
        parts = tuple(gates[a:b] for a, b in pairwise([0, *gate_ends]))
        tables = tuple(np.split(arrays["formula_corrections"], row_ends[:-1]))
        until, phase = float(arrays["formula_until"]), float(arrays["formula_phase"])
        return cls(qubits, parts, tables, formula, until, phase)

    def check(self) -> None:
        formula = self.formula
        plain = Formula.plain(formula.scheme, max(1, formula.repeats), max(0, formula.ends))
        if (formula.cycles, len(formula.parameters)) != (plain.cycles, len(plain.parameters)):
            raise ValueError("the formula's weights do not belong to its scheme")
        if not (self.until > 0 and np.isfinite(formula.parameters).all()):
            raise ValueError("the formula's numbers are not finite")
        for gates, table in zip(self.gates_of_parts, self.corrections, strict=True):
            numbers = sorted(gate.parameter for gate in gates if gate.parameter >= 0)
            fits = all(qubit < self.width for gate in gates for qubit in gate.qubits)
            if not fits or numbers != list(range(len(table))):
                raise ValueError("a layer's gates do not belong to its angles")

    @cached_property
    def _sections(self) -> list[RepeatedGates]:
        polynomials = self.formula.polynomials(self.corrections)
        templates = [_template(gates) for gates in self.gates_of_parts]

        @cache
        def natives(factor: Factor) -> list[Native]:
            angles = np.zeros((len(polynomials[factor.weight]), POWERS[-1]))
            angles[:, POWERS - 1] = polynomials[factor.weight] / self.until**POWERS
            angles = angles[:, : 1 + np.flatnonzero(angles.any(axis=0)).max(initial=0)]
            # Backwards is the inverse of the layer with the opposite angles.
            angles *= -1 if factor.backwards else 1
            rows = {sign: list(map(tuple, (sign * angles).tolist())) for sign in (1.0, -1.0)}
            gates = [
                gate
                if isinstance(gate, Native)
                else Native("rz", gate.qubits, rows[gate.scale][gate.parameter])
                for gate in templates[factor.part]
            ]
            return undone(gates) if factor.backwards else gates

        return [
            RepeatedGates([gate for factor in factors for gate in natives(factor)], count)
            for factors, count in self.formula.sections
            if count
        ]


def _template(gates: Gates) -> list[Native | Gate]:
    """The layer in `cx`, fixed `u`, and Z rotations that still name their parameters."""
    template: list[Native | Gate] = []
    waiting: dict[int, Gates] = {}  # Each qubit's fixed rotations since its last other gate.
    merged = cache(lambda run: merge(run, _NO_PARAMETERS))
    for gate in gates:
        if gate.axes == CX:
            for qubit in gate.qubits:
                template += merged(waiting.pop(qubit, ()))
            template.append(Native("cx", gate.qubits))
        elif gate.parameter < 0:
            waiting[gate.qubits[0]] = (*waiting.get(gate.qubits[0], ()), gate)
        else:
            turn = turn_to_z(gate.axes, gate.qubits[0])
            template += [*merged(waiting.get(gate.qubits[0], ()) + turn), gate]
            waiting[gate.qubits[0]] = inverse(turn)
    return template + [gate for run in waiting.values() for gate in merged(run)]
