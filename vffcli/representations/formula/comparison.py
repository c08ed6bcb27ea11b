"""A formula beside exp(−iHt), on a state vector: its error, and the learning that lowers it.

For a random state ψ of d amplitudes, ⟨ψ|U†V|ψ⟩ is Tr(U†V)/d, and the error that follows from it is
off by a share of about 1/√d. A small system is given idle qubits, which makes d larger, or is
entangled with a copy of itself, which gives the trace exactly.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.representations.formula.formula import POWERS, Formula
from vffcli.representations.formula.groups import Terms
from vffcli.representations.formula.vectors import ChebyshevEvolution, Passes, as_lanes, from_lanes
from vffcli.vector_code import LANES

_KEPT_AMPLITUDES = 2**23


class ExactStates:
    """A random state of `width` qubits, evolved by terms that act on the first `qubits`.

    A given `state` of those qubits takes its place, for a circuit that need serve no other.
    """

    def __init__(
        self, terms: Terms, qubits: int, width: int, state: Complexes | None = None
    ) -> None:
        self.terms, self.qubits, self._given = terms, qubits, state
        width = width if state is None else qubits
        self.is_exact = 2 * qubits <= width or state is not None
        self.size = 1 << (2 * qubits if 2 * qubits <= width else max(qubits, width))
        self._states: dict[tuple[float, ...], list[Complexes]] = {}

    @cached_property
    def evolution(self) -> ChebyshevEvolution:
        return ChebyshevEvolution(self.terms)

    @cached_property
    def start(self) -> Complexes:
        if self._given is not None:
            return self._given.astype(complex)
        if self.is_exact:
            return np.asarray(np.eye(1 << self.qubits, dtype=complex).ravel() / self.size**0.25)
        phases = np.random.default_rng(0).uniform(0, math.tau, self.size)
        return np.asarray(np.exp(1j * phases) / math.sqrt(self.size))

    def at(self, times: Sequence[float]) -> Iterable[Complexes]:
        """The exact states. Those of a short list of times are kept, as it will be asked again."""
        if len(times) * self.size > _KEPT_AMPLITUDES:
            return self.evolution.states(self.start, times)
        if (key := tuple(times)) not in self._states:
            self._states[key] = list(self.evolution.states(self.start, times))
        return self._states[key]


class FormulaRunner:
    """Applies formulas to state vectors, for three parts that each have a `correction_table`."""

    def __init__(self, parts: Sequence[Terms], corrections: Sequence[Reals]) -> None:
        self.corrections = corrections
        self._passes = [Passes([pauli for pauli, _ in part]) for part in parts]

    def evolved(
        self, formula: Formula, times: Sequence[float], start: Complexes
    ) -> Iterator[Complexes]:
        """V(t)·start at each time."""
        polynomials = formula.polynomials(self.corrections)
        for first in range(0, len(times), LANES):
            batch = np.array(times[first : first + LANES], dtype=float)
            powers = np.resize(batch, LANES) ** POWERS[:, None]
            angles = {weight: one @ powers for weight, one in polynomials.items()}
            yield from self.run(formula, angles, start).T[: len(batch)]

    def run(self, formula: Formula, angles: dict[int, Reals], start: Complexes) -> Complexes:
        """The formula's factors on `start`, with the angles (terms, LANES) of each weight."""
        vectors, turns = as_lanes(start), {}
        for factors, count in formula.sections:
            for part, weight, backwards in factors * count:
                passes = self._passes[part]
                if len(passes.rows):
                    if weight not in turns:
                        turns[weight] = passes.turns(angles[weight])
                    passes.rotate(turns[weight], vectors, backwards=backwards)
        return from_lanes(vectors)


class Comparison(FormulaRunner):
    """Formulas against a reference."""

    def __init__(
        self, parts: Sequence[Terms], corrections: Sequence[Reals], reference: ExactStates
    ) -> None:
        super().__init__(parts, corrections)
        self.reference = reference

    def work(self, formula: Formula) -> float:
        """How many amplitudes one run of the formula visits."""
        passes = [len(one.rows) for one in self._passes]
        visits = sum(count * passes[f.part] for fs, count in formula.sections for f in fs)
        return float(visits * self.reference.size)

    def errors(self, formula: Formula, times: Sequence[float]) -> Reals:
        """−ln F at each time, where F = |Tr U†V|²/d², or |⟨Uψ|Vψ⟩|² for a given state."""
        errors = []
        for got, exact in zip(
            self.evolved(formula, times, self.reference.start),
            self.reference.at(times),
            strict=True,
        ):
            # The part of the result that is orthogonal to the exact state keeps its small digits.
            infidelity = float(np.linalg.norm(got - np.vdot(exact, got) * exact)) ** 2
            errors.append(-math.log1p(-min(infidelity, 1 - 1 / len(exact))))
        return np.array(errors)
