"""The noiseless figures of a circuit that has to follow one initial state only."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.trotter import baseline_hamiltonian
from vffcli.config.problem import Problem
from vffcli.config.sections import COST_STEPS
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.distances import state_infidelities
from vffcli.matrices.sector import OutOfReachError
from vffcli.matrices.sparse_vectors import SparseVectors, union
from vffcli.matrices.states import state_vector
from vffcli.representations.simulator import (
    Distance,
    Errors,
    Fit,
    Phases,
    Reference,
    Simulator,
    Trajectory,
)
from vffcli.representations.state.forward import ForwardedState
from vffcli.representations.state.propagators import (
    WORK_LIMIT,
    ExactPropagator,
    Propagator,
    TrotterPropagator,
    trotter_distance,
)
from vffcli.training.horizon import Horizon, Series, find_horizon
from vffcli.training.worst_error import ErrorPerQubit, scattered_steps, worst_of_samples

# The cost cannot be left out as other figures can, so it may take longer.
_COST_WORK_LIMIT = 5 * WORK_LIMIT
# States are followed in batches of this size, which trades memory against calls.
_BATCH_AMPLITUDES = 1 << 20
# The worst error is sought at so many times, as far as their states have these amplitudes in all.
_FEWEST_SAMPLES, _MOST_SAMPLES, _SAMPLED_AMPLITUDES = 16, 4096, 1 << 22


class StateSimulator(Simulator):
    """Simulates one initial state as a vector. A figure past the limit on work is None.

    Where the levels of ψ₀ can be found, any step takes the same time. Elsewhere the state is
    advanced step by step.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._evolution = problem.config.evolution
        # Several figures of one circuit are asked for in a row, and a long W takes seconds.
        self._forwarded = lru_cache(maxsize=1)(lambda trained: ForwardedState(trained, self.start))

    @cached_property
    def start(self) -> SparseVectors:
        return SparseVectors.from_vector(state_vector(self.problem))

    @cached_property
    def exact(self) -> Propagator | None:
        """ψ₀ under the true dynamics, unless its sector is too large."""
        if self.problem.is_periodic:
            return self.trotter
        try:
            return ExactPropagator(self.problem.hamiltonian, self._evolution.dt, self.start)
        except OutOfReachError:
            return None

    @cached_property
    def trotter(self) -> Propagator | None:
        """ψ₀ under the product formula, unless its sector is too large."""
        try:
            return TrotterPropagator(
                baseline_hamiltonian(self.problem), self._evolution, self.start
            )
        except OutOfReachError:
            return None

    def followed(self) -> Propagator:
        """ψ₀ under the step that training follows; refused if even the cost is out of reach."""
        propagator = self._followed
        if propagator is None or (
            propagator.work(COST_STEPS[-1]) > _COST_WORK_LIMIT and not propagator.levels
        ):
            raise InputError(
                f"following this state for the {COST_STEPS[-1]} steps of the state cost is past "
                "the work limit; use fewer qubits, terms or substeps, a smaller dt, or an initial "
                "state in a smaller symmetry sector",
                key="training.cost",
            )
        return propagator

    def levels(self) -> tuple[Reals, Reals] | None:
        """The energies of H that ψ₀ overlaps, ascending, offset included, and their weights."""
        if self.exact is None or (levels := self.exact.levels) is None:
            return None
        return levels.energies + self.problem.hamiltonian.offset, levels.weights

    def energy_offset(self, trained: Diagonalisation) -> float:
        """What to add to D's phases over dt to get energies of H, since V lacks the global phase.

        Each level gives a value, its energy less D's. The result is their median by weight, which
        the few levels that training left out cannot shift. Where the levels are not known, it makes
        the mean energies agree.
        """
        state, hamiltonian = self._forwarded(trained), self.problem.hamiltonian
        ours = state.phases / self._evolution.dt
        levels = self._followed.levels if self._followed else None
        if levels is None or not state.can_store(levels):
            mean = sum(c * self.start.expectation(pauli)[0] for pauli, c in hamiltonian.terms)
            return float(mean - ours @ abs(state.in_eigenbasis.amplitudes[:, 0]) ** 2)
        weights = abs(state.undo(levels.parts).on(state.in_eigenbasis.states)) ** 2
        shifts = levels.energies - ours[:, None]
        median = np.quantile(shifts, 0.5, weights=weights, method="inverted_cdf")
        return float(median) + hamiltonian.offset

    def missing_phase(self, trained: Diagonalisation) -> float:
        """The global phase of one step that V lacks, as D holds only differences of energies."""
        shift = self.problem.hamiltonian.offset - self.energy_offset(trained)
        return shift * self._evolution.dt - trained.phase.per_step

    def horizon(self, trained: Diagonalisation) -> Horizon:
        state, levels = self._forwarded(trained), self.exact and self.exact.levels
        if levels and state.can_store(levels):
            return state.horizon(levels, self._evolution.dt)
        return find_horizon(lambda n: self.infidelities(trained, [n], self.exact)[0], growth=1.5)

    def error_per_qubit(self, trained: Diagonalisation) -> ErrorPerQubit:
        assert self.problem.until
        size = len(self.exact.start.states) if self.exact else _SAMPLED_AMPLITUDES
        count = min(max(_SAMPLED_AMPLITUDES // size, _FEWEST_SAMPLES), _MOST_SAMPLES)
        steps = scattered_steps(self.problem.until.steps, count)
        if self.problem.is_periodic:
            steps = np.ceil(steps).tolist()
        return worst_of_samples(self.infidelities(trained, steps, self.exact), trained.qubits)

    def exact_states(self, steps: Sequence[float]) -> Iterator[Complexes]:
        basis = np.arange(1 << self.problem.hamiltonian.qubits)
        for vectors in self.exact.follow(steps, 1) if self.exact else ():
            yield vectors.on(basis)[:, 0].astype(complex)

    def phases(self, trained: Diagonalisation) -> Phases:
        """D's phases, each with the weight that W†ψ₀ has on its basis state."""
        state = self._forwarded(trained)
        weights = np.abs(state.in_eigenbasis.amplitudes[:, 0]) ** 2
        mean = float(weights @ state.phases)
        origin = self.energy_offset(trained) + mean / self._evolution.dt
        return Phases(state.phases - mean, weights, mean, origin)

    def reference(self) -> Reference:
        """The levels are those that the initial state overlaps."""
        if (found := self.levels()) is None:
            return Reference(None)
        return Reference.of_state(*found)

    def period_phase(self, trained: Diagonalisation) -> float | None:
        """The phase between V·ψ₀ and U·ψ₀. The circuit holds for no other state."""
        ours, true = self._forwarded(trained).at([1]), next(self.followed().follow([1], 1))
        states = union(ours.states, true.states)
        return float(np.angle(np.vdot(ours.on(states), true.on(states))))

    def trotter_error(self) -> Distance:
        if self._evolution.is_true:
            return Distance(0.0, 0.0)
        return trotter_distance(self.problem.hamiltonian, self._evolution)

    def fit(self, trained: Diagonalisation) -> Fit:
        """The state cost: the mean of 1 − |⟨U^k ψ₀|V^k ψ₀⟩|² over `COST_STEPS`."""
        state = self._forwarded(trained)
        if (levels := self.followed().levels) is not None and state.can_store(levels):
            return Fit(float(state.infidelities(levels, self.followed().dt, COST_STEPS).mean()))
        pairs = zip(self._cost_states, COST_STEPS, strict=True)
        return Fit(float(np.mean([_infidelities(vectors, state.at([k])) for vectors, k in pairs])))

    def errors(self, trained: Diagonalisation, steps: Sequence[float]) -> Errors:
        """Only `cost`: one state says nothing of the average or the worst case."""
        return Errors(cost=self.infidelities(trained, steps, self._followed))

    def infidelities(
        self, trained: Diagonalisation, steps: Sequence[float], propagator: Propagator | None
    ) -> Series:
        """1 − |⟨U^N ψ₀|V^N ψ₀⟩|² for the propagator's U."""
        ordered, state = sorted(set(steps)), self._forwarded(trained)
        found: Iterable[Reals] = []
        if (
            propagator is not None
            and (levels := propagator.levels) is not None
            and state.can_store(levels)
        ):
            found = [state.infidelities(levels, propagator.dt, ordered)]
        elif propagator is not None:
            width = self._width(len(propagator.start.states), state.size)
            found = map(
                _infidelities, propagator.follow(ordered, width), state.follow(ordered, width)
            )
        return _in_order(found, steps)

    def trotter_infidelities(self, steps: Sequence[float]) -> Series:
        """1 − |⟨E^N ψ₀|T^N ψ₀⟩|² for the product formula T."""
        if self.exact is None or self.trotter is None:
            return [None] * len(steps)
        propagators = self.exact, self.trotter
        width = self._width(*(len(propagator.start.states) for propagator in propagators))
        states = (propagator.follow(sorted(set(steps)), width) for propagator in propagators)
        return _in_order(map(_infidelities, *states), steps)

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        ordered, state = sorted(set(steps)), self._forwarded(trained)
        propagators = self.exact, self.trotter
        width = self._width(
            state.size, *(len(propagator.start.states) for propagator in propagators if propagator)
        )
        streams: list[Iterator[SparseVectors]] = [
            propagator.follow(ordered, width) if propagator else iter(())
            for propagator in propagators
        ]
        forwarded = state.follow(ordered, width)
        ours: dict[Pauli, list[Reals]] = {pauli: [] for pauli in observables}
        true: dict[Pauli, list[Reals]] = {pauli: [] for pauli in observables}
        fidelity, trotter_fidelity = [], []
        for _ in range(0, len(ordered), width):
            vff, exact = next(forwarded, None), next(streams[0], None)
            for vectors, values in ((vff, ours), (exact, true)):
                if vectors is not None:
                    for pauli, batches in values.items():
                        batches.append(vectors.expectation(pauli))
            if exact and vff:
                fidelity.append(1 - _infidelities(exact, vff))
            if exact and (trotter := next(streams[1], None)):
                trotter_fidelity.append(1 - _infidelities(exact, trotter))
        return Trajectory(
            {pauli.label: _in_order(values, steps) for pauli, values in ours.items()},
            {pauli.label: _in_order(values, steps) for pauli, values in true.items()},
            _in_order(fidelity, steps),
            _in_order(trotter_fidelity, steps),
        )

    @property
    def _followed(self) -> Propagator | None:
        return self.exact if self._evolution.method == "exact" else self.trotter

    @cached_property
    def _cost_states(self) -> list[SparseVectors]:
        return list(self.followed().follow(COST_STEPS, 1, limit=np.inf))

    @staticmethod
    def _width(*sizes: int) -> int:
        """How many states of these sizes make one batch."""
        return max(1, _BATCH_AMPLITUDES // max(sizes))


def _infidelities(first: SparseVectors, second: SparseVectors) -> Reals:
    """The infidelities of as many columns as both have."""
    count = min(first.amplitudes.shape[1], second.amplitudes.shape[1])
    states = union(first.states, second.states)
    return state_infidelities(first.on(states)[:, :count], second.on(states)[:, :count])


def _in_order(batches: Iterable[Reals], steps: Sequence[float]) -> Series:
    """Put values that follow the ascending steps in the order of `steps`; None once they end."""
    values = [value for batch in batches for value in batch.tolist()]
    known = dict(zip(sorted(set(steps)), values, strict=False))
    return [known.get(step) for step in steps]
