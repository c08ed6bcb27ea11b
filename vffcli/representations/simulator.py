"""The half of the protocol through which stages get the noiseless figures of a circuit.

U is the step that training follows, V^N is the circuit at step N, and E = exp(−iH·dt).
Where the dynamics is periodic, E, U and the product formula are all the same: one period.
"Trotter" is the product formula of the config's order, also where U is exact. None stands for
what a representation cannot give.
No method's time may grow with the size of a step number, where that can be helped.
N may be a fraction. Figures of Trotter steps then mean nothing, and the stage discards them.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple

import numpy as np
from typing_extensions import TypeVar

from vffcli import limits
from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Problem
from vffcli.errors import InputError
from vffcli.hamiltonians.correlations import Pair
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.correlations import circuit_echoes
from vffcli.matrices.states import state_vector
from vffcli.representations.correlations import Correlator, VectorCorrelator
from vffcli.representations.registry import Registry
from vffcli.training.horizon import Horizon, Series, find_horizon
from vffcli.training.worst_error import ErrorPerQubit as ErrorPerQubit
from vffcli.training.worst_error import worst_of_evolution

# A level of less weight is taken for rounding, and not listed beside a spectrum.
_LEAST_WEIGHT = 1e-9
# The share of a step at which the error still grows in proportion to time.
_FRACTION = 0.137
# An infidelity that rounding can leave.
_ROUNDING = 1e-13
# An arc of up to half a turn is at most this many times as long as its chord.
_CHORD = math.pi / 2
# Each of these times may take a product of large matrices. More would tighten a bound.
_MOST_SAMPLES = 64

# The kind of circuit that a simulator holds.
Held = TypeVar("Held", bound=TimedCircuit, default=Any)


@dataclass(frozen=True)
class Distance:
    """‖A − B‖: the operator norm, and the Hilbert–Schmidt norm divided by √d."""

    operator: float | None = None
    hilbert_schmidt: float | None = None
    operator_is_bound: bool = False


@dataclass(frozen=True)
class Fit:
    """How well V follows for one step. The distances are at the best global phase."""

    cost: float  # The one that the config trains on.
    lhst_cost: float | None = None
    hst_cost: float | None = None
    learning_error: Distance = Distance()  # V from U
    total_error: Distance = Distance()  # V from E
    eigenvalue_errors: Sequence[float] | None = None  # |Δ| of V's eigenphases, matched to U's
    are_bounds: bool = False  # Whether the costs and distances are upper bounds, not values.
    cost_uncertainty: float | None = None  # Given if the costs are estimates.


@dataclass(frozen=True)
class Errors:
    """Figures that hold for all states, one value for each N."""

    cost: Series | None = None  # C_LHST(U^N, V^N), or the state's 1 − |⟨U^N ψ|V^N ψ⟩|²
    average_fidelity: Series | None = None  # V^N against E^N
    worst_case_error: Series | None = None  # ‖V^N − E^N‖ at the best global phase
    trotter_average_fidelity: Series | None = None
    are_bounds: bool = False  # Whether V may be better than its three figures say.
    # Where the cost is an estimate: its uncertainty, and each qubit's own cost, a row for each N.
    cost_uncertainty: Series | None = None
    site_costs: Reals | None = None
    average_fidelity_uncertainty: Series | None = None  # Given if that is an estimate.


@dataclass(frozen=True)
class Trajectory:
    """The initial state's evolution, one value for each N. Observables are keyed by label."""

    observables: dict[str, Series] = field(default_factory=dict)
    exact_observables: dict[str, Series] = field(default_factory=dict)
    fidelity: Series | None = None  # |⟨E^N ψ|V^N ψ⟩|²
    trotter_fidelity: Series | None = None
    warnings: tuple[str, ...] = ()  # Why observables are None.
    # Of the two kinds of observables, where they are estimates.
    uncertainties: dict[str, Series] = field(default_factory=dict)
    exact_uncertainties: dict[str, Series] = field(default_factory=dict)


class Echoes(NamedTuple):
    """The chance of finding ψ₀ again after the circuit, and after the true evolution."""

    ours: Series
    exact: Series


@dataclass(frozen=True, eq=False)
class Phases:
    """The lines of the spectrum's series g(t) = Σ weight·exp(−i·phase·t), with t in steps.

    The phases are measured from their `mean`, and a phase of zero stands for the energy `origin`:
    V lacks the global phase that would say so. Where they `are_modes`, the lines are those of the
    single-particle energies ±ε, and not of the levels of H.
    """

    phases: Reals
    weights: Reals
    mean: float = 0.0
    origin: float = 0.0
    are_modes: bool = False

    @classmethod
    def of_modes(cls, angles: Reals, qubits: int) -> Phases:
        """g(t) = Σ cos(γt)/n, for modes that turn by γ in a step and as many at rest as fill n."""
        angles = np.pad(angles, (0, qubits - len(angles)))
        weights = np.full(2 * qubits, 0.5 / qubits)
        return cls(np.concatenate([angles, -angles]), weights, are_modes=True)

    @property
    def occupied(self) -> Reals:
        """The phases that carry a visible weight."""
        return np.extract(self.weights > 1e-4 * self.weights.max(), self.phases)


@dataclass(frozen=True, eq=False)
class Reference:
    """The standard deviation of H in the series' state, and for small systems its levels."""

    deviation: float | None
    levels: Reals | None = None  # Ascending, each as often as its multiplicity.
    weights: Reals | None = None  # Of those levels, where the series is that of one state.

    @classmethod
    def of_state(cls, energies: Reals, weights: Reals) -> Reference:
        """From the levels that one state overlaps."""
        deviation = math.sqrt(weights @ (energies - weights @ energies) ** 2)
        held = weights > _LEAST_WEIGHT
        return cls(deviation, energies[held], weights[held])


class ForeignCircuitError(InputError):
    """The circuit is not of the form that this representation can hold."""


class Simulator(ABC, Generic[Held]):
    """Computes the noiseless figures of circuits for one problem.

    Making one is cheap. What is costly, such as the levels of H, is computed when first needed and
    then kept. `Held` is the kind of circuit that it takes.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def general(self) -> Simulator | None:
        """The simulator that holds any circuit, if the problem is small enough for it."""
        general = Registry(self.problem).general
        return None if general.refusal() else general.simulator

    def trotter_error(self) -> Distance:
        """U from E, with no phase freed: zero for `method: exact`."""
        return Distance()

    def fit(self, trained: Held) -> Fit:
        """The costs and distances of one step. Only for W·D·W† do they bound all later steps."""
        raise ForeignCircuitError("this circuit is not the power of one step")

    def period_phase(self, trained: Held) -> float | None:
        """The φ for which e^{iφ}·V is nearest to a period U less its offset; None if unknown.

        Training leaves it free, and unlike that of exp(−iH·dt) it need not be zero.
        """
        return self.general.period_phase(trained) if self.general else None

    def error_per_qubit(self, trained: Held) -> ErrorPerQubit:
        """The largest −ln(F)/n at any time up to `until`, where F = |Tr E(t)†·V(t)|²/d².

        This default serves W·D·W†. It samples F at some times, and bounds it between them by how
        fast the error can grow.
        """
        assert self.problem.until
        last, qubits, fit = self.problem.until.steps, trained.qubits, self.fit(trained)

        def infidelities(steps: Sequence[float]) -> Series:
            share = 1 + math.ldexp(1.0, -qubits)
            return [share * (1 - (self.average_fidelity(trained, n) or 0.0)) for n in steps]

        # A whole step shows small errors best, and a fraction those of nearly a whole turn.
        whole = fit.total_error.hilbert_schmidt
        early = (
            0.0
            if self.problem.is_periodic
            else math.sqrt(max((infidelities([_FRACTION])[0] or 0.0) - _ROUNDING, 0.0)) / _FRACTION
        )
        spread = _CHORD * max(2.0 if whole is None else whole, early)
        found = worst_of_evolution(
            infidelities,
            spread,
            last,
            qubits,
            most_samples=_MOST_SAMPLES,
            whole=self.problem.is_periodic,
        )
        return found._replace(is_bound=found.is_bound or fit.are_bounds)

    @abstractmethod
    def errors(self, trained: Held, steps: Sequence[float]) -> Errors: ...

    @abstractmethod
    def trajectory(
        self, trained: Held, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory: ...

    def average_fidelity(self, trained: Held, steps: float) -> float | None:
        """The `average_fidelity` of `errors` at one step. Some simulators find it sooner alone."""
        return (self.errors(trained, [steps]).average_fidelity or [None])[0]

    def horizon(self, trained: Held) -> Horizon:
        """The last step up to which the average infidelity stays within the default tolerance."""

        def infidelity(steps: int) -> float | None:
            fidelity = self.average_fidelity(trained, steps)
            return None if fidelity is None else 1 - fidelity

        step, ran_out = find_horizon(infidelity, growth=10)
        return Horizon(step, ran_out or self.errors(trained, [step + 1]).are_bounds)

    def exact_states(self, steps: Sequence[float]) -> Iterator[Complexes]:
        """exp(−iHN·dt)·ψ₀ at ascending steps. They end early where the rest are out of reach."""
        if self.general:
            yield from self.general.exact_states(steps)
        elif (start := self.initial_vector()) is not None:
            vectors = Registry(replace(self.problem, initial_state=start)).state_vectors
            yield from vectors.simulator.exact_states(steps)

    def initial_vector(self) -> Complexes | None:
        """The ψ₀ that its figures are of; None if there are too many qubits for a vector."""
        is_small = self.problem.hamiltonian.qubits <= limits.STATE_QUBITS
        return state_vector(self.problem) if is_small else None

    def echoes(self, trained: Held, steps: Sequence[float]) -> Echoes:
        """|⟨ψ₀|V^N ψ₀⟩|² and |⟨ψ₀|E^N ψ₀⟩|² at ascending steps."""
        if (start := self.initial_vector()) is None:
            return Echoes([None] * len(steps), [None] * len(steps))
        ours = circuit_echoes(trained, start, steps)
        exact = (min(abs(np.vdot(start, state)) ** 2, 1.0) for state in self.exact_states(steps))
        return Echoes(*([*one, *[None] * len(steps)][: len(steps)] for one in (ours, exact)))

    def missing_phase(self, trained: Held) -> float:
        """The global phase in each step that the circuit lacks, beyond its own and H's offset.

        It is zero where D holds the energies themselves, whose mean is the offset.
        """
        return 0.0

    def correlator(self, pairs: Sequence[Pair], beta: float | None) -> Correlator:
        """⟨A(t)·B⟩ at this inverse temperature, or for None in the initial state."""
        return VectorCorrelator(self.problem, pairs, beta, self.initial_vector)

    def mode_angles(self, trained: Diagonalisation) -> Reals | None:
        """At most n angles γ whose sums Σ ±γ/2 are the circuit's phases; None if it has no such.

        They are the single-particle energies times dt. Modes at rest may be left out.
        """
        return None

    def phases(self, trained: Diagonalisation) -> Phases:
        """The eigenphases of one step, or the angles of its modes if the levels are too many."""
        if self.general:
            return self.general.phases(trained)
        if (angles := self.mode_angles(trained)) is None:
            raise InputError(
                "this circuit has too many levels to list, and they are no sums of "
                "single-particle energies; remove this stage",
                "spectrum",
            )
        return Phases.of_modes(angles, trained.shape.qubits)

    def reference(self) -> Reference:
        """What is known of the spectrum from H alone. It checks energies, and supplies none."""
        if self.general:
            return self.general.reference()
        return Reference(self.problem.hamiltonian.deviation)


class DriftSimulator(Simulator[Diagonalisation]):
    """For circuits that are exact but for rounding, where U = E.

    The drift ε is the error of one step, and N·ε bounds every error at step N.
    """

    @abstractmethod
    def drift(self, trained: Diagonalisation) -> float:
        """An ε for which ‖V^N − E^N‖ ≤ N·ε at every N. Where it is 0, the figures are values."""

    def trotter_error(self) -> Distance:
        return Distance(0.0, 0.0)

    def period_phase(self, trained: Diagonalisation) -> float | None:
        return 0.0

    def fit(self, trained: Diagonalisation) -> Fit:
        drift = min(self.drift(trained), 2.0)
        cost, distance = min(drift**2, 1.0), Distance(drift, drift, operator_is_bound=drift > 0)
        return Fit(cost, cost, cost, distance, distance, are_bounds=drift > 0)

    def errors(self, trained: Diagonalisation, steps: Sequence[float]) -> Errors:
        """C_LHST ≤ C_HST ≤ ‖V^N − E^N‖², and the average infidelity is below C_HST too."""
        drift = self.drift(trained)
        distances = [min(count * drift, 2.0) for count in steps]
        costs = [min(distance**2, 1.0) for distance in distances]
        return Errors(costs, [1 - cost for cost in costs], distances, are_bounds=drift > 0)
