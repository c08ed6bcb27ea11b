"""The figures of a formula's circuit: from state vectors while they fit, and else from pieces."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from vffcli import limits
from vffcli.arrays import Complexes, Reals
from vffcli.circuits.trotter import baseline_hamiltonian, trotter_step
from vffcli.config.problem import product_string
from vffcli.hamiltonians.correlations import Pair
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.operators import apply_gates
from vffcli.representations.correlations import Correlator, VectorCorrelator
from vffcli.representations.formula.circuit import FormulaCircuit
from vffcli.representations.formula.comparison import FormulaRunner
from vffcli.representations.formula.error_checks import ErrorChecks
from vffcli.representations.formula.groups import Terms
from vffcli.representations.formula.vectors import ChebyshevEvolution, expectation
from vffcli.representations.formula.windows import ProductWindow, in_windows
from vffcli.representations.simulator import (
    ErrorPerQubit,
    Errors,
    ForeignCircuitError,
    Simulator,
    Trajectory,
)
from vffcli.training.horizon import Series

# All the windows of a run may visit about so many amplitudes, which takes about a minute. More
# would make each wider, and so right for longer.
_WINDOW_WORK = 6e9
_WINDOW_QUBITS = range(10, 19)
# Trotter steps are simulated beside the circuit if they visit at most so many amplitudes.
_TROTTER_WORK = 10**9


class FormulaSimulator(Simulator[FormulaCircuit]):
    @cached_property
    def checks(self) -> ErrorChecks:
        assert self.problem.until
        terms = self.terms(self.problem.until.time)
        return ErrorChecks(terms, self.problem.hamiltonian.qubits, state=self.only_state)

    @cached_property
    def only_state(self) -> Complexes | None:
        """The initial state, if the circuit is for that alone."""
        return self.initial_vector() if self.problem.config.training.one_state else None

    def phase_error(self, trained: FormulaCircuit) -> float:
        """By how much the global phase of that state is off at the last time."""
        assert self.only_state is not None
        steps = [trained.until]
        (ours,), (exact,) = self.evolved(trained, steps, self.only_state), self.exact_states(steps)
        return abs(float(np.angle(np.vdot(exact, ours))))

    def terms(self, time: float) -> Terms:
        """H·time, without its constant."""
        return tuple((pauli, c * time) for pauli, c in self.problem.hamiltonian.active)

    def error_per_qubit(self, trained: FormulaCircuit) -> ErrorPerQubit:
        self._check(trained)
        error = self.checks.fine.worst(trained.splitting, trained.formula)
        return error if self.checks.fine.resolves(error.value) else ErrorPerQubit(math.inf)

    def errors(self, trained: FormulaCircuit, steps: Sequence[float]) -> Errors:
        times = [count / trained.until for count in steps]
        found = self.checks.fine.errors(trained.splitting, trained.formula, times)
        fidelities = [self.problem.fidelity_of(one.value) for one in found]
        if self.only_state is not None:
            return Errors(cost=[1 - fidelity for fidelity in fidelities])
        spreads = [
            self.problem.fidelity_of(one.value - one.uncertainty) - fidelity
            for one, fidelity in zip(found, fidelities, strict=True)
            if one.uncertainty is not None
        ]
        return Errors(average_fidelity=fidelities, average_fidelity_uncertainty=spreads or None)

    def trajectory(
        self, trained: FormulaCircuit, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        if (start := self.initial_vector()) is None:
            return self._in_windows(trained, steps, observables)
        ours = self.evolved(trained, steps, start)
        values, fidelities = np.zeros((2, len(observables), len(steps))), []
        for k, states in enumerate(zip(ours, self.exact_states(steps), strict=True)):
            values[..., k] = [[expectation(one, state) for one in observables] for state in states]
            fidelities.append(min(1.0, abs(complex(np.vdot(*states))) ** 2))
        labels = [pauli.label for pauli in observables]
        got, exact = (dict(zip(labels, rows.tolist(), strict=True)) for rows in values)
        return Trajectory(got, exact, fidelities, self._trotter_fidelities(start, steps))

    def evolved(
        self, trained: FormulaCircuit, steps: Sequence[float], start: Complexes
    ) -> Iterator[Complexes]:
        """V(N)·start for each N."""
        runner = FormulaRunner(trained.splitting.parts, trained.splitting.corrections)
        return runner.evolved(trained.formula, [count / trained.until for count in steps], start)

    def correlator(self, pairs: Sequence[Pair], beta: float | None) -> Correlator:
        return VectorCorrelator(self.problem, pairs, beta, self.initial_vector, self.evolved)

    def exact_states(self, steps: Sequence[float]) -> Iterator[Complexes]:
        if (start := self.initial_vector()) is not None:
            evolution = ChebyshevEvolution(self.terms(self.problem.config.evolution.dt))
            yield from evolution.states(start, steps)

    def _trotter_fidelities(self, start: Complexes, steps: Sequence[float]) -> Series | None:
        """Of the baseline's steps, taken one by one; None if that would take too long."""
        wholes, evolution = (
            sorted({n for n in steps if n == int(n) >= 0}),
            self.problem.config.evolution,
        )
        rotations = evolution.sweeps * len(self.problem.hamiltonian.active)
        if max(wholes, default=0) * rotations * max(len(start), 1000) > _TROTTER_WORK:
            return None
        step = trotter_step(
            baseline_hamiltonian(self.problem),
            evolution.dt,
            order=evolution.order,
            substeps=evolution.substeps,
        )
        found, state = {}, start
        for (before, count), exact in zip(
            pairwise([0, *wholes]), self.exact_states(wholes), strict=True
        ):
            state = apply_gates(step * int(count - before), np.empty(0), state)
            found[count] = min(1.0, abs(complex(np.vdot(exact, state))) ** 2)
        return [found.get(count) for count in steps]

    def _in_windows(
        self, trained: FormulaCircuit, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        ordered, order = np.unique(np.array(steps, dtype=float), return_inverse=True)
        times, terms, splitting = (
            (ordered / trained.until).tolist(),
            self.checks.terms,
            trained.splitting,
        )

        def circuit(window: ProductWindow) -> Iterable[Complexes]:
            parts, tables = [], []
            for part, table in zip(splitting.parts, splitting.corrections, strict=True):
                restricted = [window.restrict(pauli) for pauli, _ in part]
                means = np.array([mean for _, mean in restricted], dtype=float)
                parts.append(tuple(term for term in restricted if term[1]))
                tables.append((means.reshape(-1, 1) * table)[means != 0])
            return FormulaRunner(parts, tables).evolved(trained.formula, times, window.start)

        def exact(window: ProductWindow) -> Iterable[Complexes]:
            restricted = ((*window.restrict(pauli), c) for pauli, c in terms)
            inside = [(pauli, mean * c) for pauli, mean, c in restricted if mean]
            return ChebyshevEvolution(inside).states(window.start, times)

        state = product_string(self.problem)
        rotations = trained.formula.cycles * len(terms) / trained.qubits
        runs = len(observables) * math.ceil(len(times) / 8)
        fitting = (w for w in _WINDOW_QUBITS if runs * rotations * w * 2**w <= _WINDOW_WORK)
        width = max(fitting, default=_WINDOW_QUBITS[0])
        found = [
            in_windows(terms, state, observables, width, evolve) if state else {}
            for evolve in (circuit, exact)
        ]

        def series(values: dict[Pauli, tuple[Reals, Reals]], column: int) -> dict[str, Series]:
            return {
                one.label: values[one][column][order].tolist()
                if one in values
                else [None] * len(steps)
                for one in observables
            }

        warnings: tuple[str, ...] = ()
        if missing := [one.label for one in observables if one not in found[0]]:
            warnings = (
                f"{len(missing):,} observables, such as {missing[0]}, have no noiseless values: "
                f"past {limits.STATE_QUBITS} qubits those come from windows of a chain, which need "
                "a product state and an observable on a few neighbouring qubits. The circuit "
                "itself can still be exported, or run on a device",
            )
        return Trajectory(
            series(found[0], 0),
            series(found[1], 0),
            warnings=warnings,
            uncertainties=series(found[0], 1),
            exact_uncertainties=series(found[1], 1),
        )

    def _check(self, trained: FormulaCircuit) -> None:
        """Patches see little of a circuit, so its coefficients must be H's own everywhere."""
        totals: dict[Pauli, float] = defaultdict(float)
        for pauli, c in (term for part in trained.splitting.parts for term in part if term[1]):
            totals[pauli] += c
        wanted = dict(self.checks.terms)
        if not all(math.isclose(c, wanted.get(pauli, 0)) for pauli, c in totals.items()):
            raise ForeignCircuitError("this circuit is a product formula for another H or time")
