"""Noiseless figures of a free chain, from 2n×2n rotations."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from vffcli import limits
from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.timed import TimedCircuit
from vffcli.circuits.trotter import baseline_hamiltonian
from vffcli.config.problem import Eigenstate, Problem
from vffcli.errors import InputError
from vffcli.hamiltonians.correlations import Pair
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.states import made_state
from vffcli.representations.correlations import Correlator, wick_or_vectors
from vffcli.representations.fermion import distances, wick
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.circuit import read_circuit
from vffcli.representations.fermion.correlations import (
    Gaussian,
    WickCorrelator,
    mode_covariance,
    thermal_polarisations,
)
from vffcli.representations.fermion.eigenstates import GaussianState, gaussian_eigenstate
from vffcli.representations.fermion.modes import Modes, exact_modes, substep_turns, trotter_modes
from vffcli.representations.fermion.period import has_sign
from vffcli.representations.simulator import (
    Distance,
    Echoes,
    Errors,
    Fit,
    ForeignCircuitError,
    Simulator,
    Trajectory,
)
from vffcli.training.horizon import Horizon, Series
from vffcli.training.horizon_bound import checked_horizon, distance_bound

# Proving the sign costs a rotation for each stride, and is given up past these limits.
_MOST_STRIDES = 2_000
_SHORTEST_STRIDE = 0.1
# What the calls for one fidelity take, in multiplications of a product of matrices.
_CALLS = 2e5


class FermionSimulator(Simulator):
    """Within the dense limit, what rotations cannot give comes from matrices."""

    def __init__(self, problem: Problem, chain: FreeChain) -> None:
        super().__init__(problem)
        self._evolution = problem.config.evolution
        self._is_exact = self._evolution.is_true
        self.chain = chain
        self._last: tuple[Diagonalisation | None, Modes | None] = None, None

    @cached_property
    def exact(self) -> Modes:
        """Of one step of the true dynamics."""
        if self._evolution.is_periodic:
            return trotter_modes(self.chain, self._evolution)
        return exact_modes(self.chain, self._evolution.dt)

    @cached_property
    def trotter(self) -> Modes | None:
        """Of the product formula, if that is free."""
        if self._evolution.is_periodic:
            return self.exact
        if not self.chain.termwise:
            return None
        chain = replace(self.chain, hamiltonian=baseline_hamiltonian(self.problem))
        return trotter_modes(chain, self._evolution)

    @cached_property
    def eigenstate(self) -> GaussianState | None:
        """ψ₀, if it is an eigenstate of free fermions, on this chain or on another."""
        state = self.problem.initial_state
        return gaussian_eigenstate(state, self.chain) if isinstance(state, Eigenstate) else None

    @cached_property
    def initial_covariance(self) -> Reals | None:
        """Of ψ₀, in the form of `wick`; None if Wick's theorem does not hold for it.

        On few qubits a degenerate level gives None, since the vector is the state that was chosen.
        """
        if state := self.eigenstate:
            serves = state.lies_along(self.chain) and not (state.is_degenerate and self.general)
            return wick.bordered(state.covariance) if serves else None
        bloch = wick.bloch_vectors(self.problem)
        return None if bloch is None else wick.covariance(self.chain, bloch)

    @property
    def step(self) -> Modes:
        """Of U."""
        return self.exact if self._is_exact else self.trotter or self.exact

    def average_fidelity(self, trained: Diagonalisation, steps: float) -> float | None:
        if (learned := self._learned(trained)) is None:
            return self._matrices.average_fidelity(trained, steps)
        return distances.average_fidelity(self.exact.power(steps), learned.power(steps))

    def horizon(self, trained: Diagonalisation) -> Horizon:
        """The infidelity is at most an eighth of the squared distance between the rotations."""
        if (learned := self._learned(trained)) is None:
            return self._matrices.horizon(trained)
        (first, own), (second, other) = self.exact.eigenpairs(), learned.eigenpairs()
        distance = distance_bound(
            np.abs(own.conj().T @ other) ** 2, first, second, frees_phase=False
        )

        def errors(steps: Sequence[int]) -> Iterator[float]:
            return (
                1 - distances.average_fidelity(self.exact.power(n), learned.power(n)) for n in steps
            )

        return checked_horizon(lambda n: distance(n) / 8, errors, 3 * len(own) ** 3 + _CALLS)

    def mode_angles(self, trained: Diagonalisation) -> Reals | None:
        learned = self._learned(trained)
        return None if learned is None else learned.gamma

    def period_phase(self, trained: Diagonalisation) -> float | None:
        if (learned := self._learned(trained)) is None:
            return super().period_phase(trained)
        return 0.0 if has_sign(learned, self.chain, self._evolution) else math.pi

    def trotter_error(self) -> Distance:
        return self._trotter_error

    def cost(self, trained: Diagonalisation) -> float:
        """The training cost alone."""
        if (learned := self._learned(trained)) is None:
            return self._matrices.fit(trained).cost
        u, v = self.step.power(1), learned.power(1)
        if self.problem.config.training.cost == "hst":
            return distances.hst_cost(distances.angles_between(u, v))
        return distances.lhst_cost(u, v)

    def fit(self, trained: Diagonalisation) -> Fit:
        if (learned := self._learned(trained)) is None:
            return self._matrices.fit(trained)
        u, v = self.step.power(1), learned.power(1)
        angles = distances.angles_between(u, v)
        local, whole = distances.lhst_cost(u, v), distances.hst_cost(angles)
        total = angles if self._is_exact else distances.angles_between(self.exact.power(1), v)
        cost = whole if self.problem.config.training.cost == "hst" else local
        return Fit(cost, local, whole, distances.distance(angles), distances.distance(total))

    def errors(self, trained: Diagonalisation, steps: Sequence[float]) -> Errors:
        learned = self._learned(trained)
        if learned is None or (self.general and self.trotter is None):
            return self._matrices.errors(trained, steps)
        costs, fidelities, worst, baseline = [], [], [], []
        for count in steps:
            v, exact = learned.power(count), self.exact.power(count)
            target = exact
            if self.trotter:
                trotter = self.trotter.power(count)
                baseline.append(distances.average_fidelity(exact, trotter))
                target = exact if self._is_exact else trotter
            costs.append(distances.lhst_cost(target, v))
            fidelities.append(distances.average_fidelity(exact, v))
            worst.append(distances.distance(distances.angles_between(exact, v)).operator)
        return Errors(costs, fidelities, worst, baseline if self.trotter else None)

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        learned = self._learned(trained)
        refused = self.wick_refusal(observables)
        if refused and not self.general:
            raise refused
        if learned is None or refused or (self.general and not self.trotter):
            return self._matrices.trajectory(trained, steps, observables)
        return self.follow(learned, steps, observables)

    def wick_refusal(self, observables: Sequence[Pauli]) -> InputError | None:
        """Why Wick's theorem does not give these observables from ψ₀, if it does not."""
        if self.initial_covariance is None:
            needs = "a product state, and this one is entangled; give one of 0 1 + - for each qubit"
            if isinstance(self.problem.initial_state, Eigenstate):
                needs = (
                    "the model before the quench to be free fermions too, with the same order of "
                    "sites and the same axis of the field"
                )
            return InputError(
                f"past {limits.DENSE_QUBITS} qubits a chain is evolved by Wick's theorem, which "
                f"needs {needs}",
                key="initial_state",
            )
        for pauli in observables:
            if (strings := wick.count_strings(self.chain, pauli)) > wick.MOST_STRINGS:
                return InputError(
                    f"on this chain's tilted axes {pauli.label} is a sum of {strings} Pauli "
                    f"strings, and the limit is {wick.MOST_STRINGS}; ask for observables on fewer "
                    "qubits",
                    key="fastforward.observables",
                )
        return None

    def initial_vector(self) -> Complexes | None:
        """An eigenstate comes from its gates, so that it is the one of the covariance."""
        is_past_matrices = not self.general and self.chain.sites <= limits.STATE_QUBITS
        if is_past_matrices and self.eigenstate:
            return made_state(self.eigenstate.gates(), self.chain.sites)
        return super().initial_vector()

    def echoes(self, trained: Diagonalisation, steps: Sequence[float]) -> Echoes:
        learned = self._learned(trained)
        if learned is None or self.initial_covariance is None:
            return super().echoes(trained, steps)
        return self.echoes_of(learned, steps)

    def echoes_of(self, learned: Modes, steps: Sequence[float]) -> Echoes:
        """Of the initial state, which must be Gaussian, under these modes and the true ones."""
        start = self.initial_covariance
        assert start is not None
        ours, exact = (
            [wick.overlap(start, wick.evolve(start, modes.power(count))) for count in steps]
            for modes in (learned, self.exact)
        )
        return Echoes(ours, exact)

    def correlator(self, pairs: Sequence[Pair], beta: float | None) -> Correlator:
        def state() -> list[Gaussian]:
            if beta is None:
                return [self.gaussian(self.free_modes)]
            polarisations = thermal_polarisations(self.exact, beta / self._evolution.dt)
            return [self.gaussian(self.free_modes, mode_covariance(self.exact, polarisations))]

        def by_wick() -> Correlator:
            if beta is None and (refused := self.wick_refusal(())):
                raise refused
            return WickCorrelator(pairs, self.chain, state)

        return wick_or_vectors(by_wick, partial(super().correlator, pairs, beta))

    def gaussian(
        self, learned: Callable[[TimedCircuit], Modes], covariance: Reals | None = None
    ) -> Gaussian:
        """The state with this covariance, or else the initial one, under this chain's modes."""
        covariance = self.initial_covariance if covariance is None else covariance
        assert covariance is not None
        return Gaussian(1.0, covariance, self.exact, learned)

    def free_modes(self, trained: TimedCircuit) -> Modes:
        learned = self._learned(trained) if isinstance(trained, Diagonalisation) else None
        if learned is None:
            raise ForeignCircuitError(
                "the trained circuit is not made of this chain's free-fermion gates"
            )
        return learned

    def follow(
        self, learned: Modes, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        """The initial state, which must be Gaussian, under these modes and under the true ones."""
        start = self.initial_covariance
        assert start is not None
        expansions = {pauli.label: wick.expand(self.chain, pauli) for pauli in observables}
        means = np.empty((2, len(expansions), len(steps)))
        fidelities, baseline = [], []
        for k, count in enumerate(steps):
            found, exact = (wick.evolve(start, m.power(count)) for m in (learned, self.exact))
            for table, state in zip(means, (found, exact), strict=True):
                table[:, k] = [wick.expectation(state, one) for one in expansions.values()]
            fidelities.append(wick.overlap(exact, found))
            if self.trotter:
                baseline.append(wick.overlap(exact, wick.evolve(start, self.trotter.power(count))))
        series: list[dict[str, Series]] = [
            dict(zip(expansions, table, strict=True)) for table in means.clip(-1, 1).tolist()
        ]
        return Trajectory(series[0], series[1], fidelities, baseline if self.trotter else None)

    @property
    def _matrices(self) -> Simulator:
        if self.general is None:
            raise ForeignCircuitError(
                "the trained circuit is not made of this chain's free-fermion gates, and past "
                f"{limits.DENSE_QUBITS} qubits no other can be simulated for all states"
            )
        return self.general

    def _learned(self, trained: Diagonalisation) -> Modes | None:
        """The circuit's modes; None if it is not free. A long W is read only once."""
        if self._last[0] is not trained:
            circuit = read_circuit(self.chain, trained)
            self._last = trained, circuit.modes(trained.parameters) if circuit else None
        return self._last[1]

    @cached_property
    def _trotter_error(self) -> Distance:
        if self._is_exact:
            return Distance(0.0, 0.0)
        error = Distance(2.0, None, operator_is_bound=True)
        if self._trotter_keeps_sign():
            angles = distances.angles_between(self.step.power(1), self.exact.power(1))
            error = distances.distance_in_phase(angles)
        return self._matrices.trotter_error() if error.operator_is_bound and self.general else error

    def _trotter_keeps_sign(self) -> bool:
        """Whether Tr(U·E†) is proven positive; a rotation fixes its unitary only up to a sign.

        The trace is d for a step of length zero, and passes through zero only where the two
        rotations are 2 apart in norm. They part no faster than the sum of all their angles, so
        the room left at one length says how far the step can be lengthened before looking again.
        """
        turns, substeps = substep_turns(self.chain, self._evolution), self._evolution.substeps
        speed = substeps * np.abs(turns.scale).sum() + np.abs(self.exact.gamma).max()
        reach = 2.0
        for _ in range(_MOST_STRIDES):
            if reach > speed:
                return True
            substep = turns.rotation(turns.scale * reach / speed, self.chain.sites)
            gap = np.linalg.matrix_power(substep, substeps) - self.exact.power(reach / speed)
            # Singular values come in pairs, so the first of these bounds the second.
            room = 2 - np.linalg.norm(gap) / math.sqrt(2)
            room = room if room > 1 else 2 - np.linalg.norm(gap, 2)
            if room < _SHORTEST_STRIDE:
                break
            reach += float(room)
        return False
