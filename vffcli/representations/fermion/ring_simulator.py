"""Noiseless figures of a ring, from the rotations of its two sectors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.trotter import baseline_order
from vffcli.config.problem import Problem, product_string
from vffcli.errors import InputError
from vffcli.hamiltonians.correlations import Pair, strings_of
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.correlations import Correlator, wick_or_vectors
from vffcli.representations.fermion.circuit import read_circuit
from vffcli.representations.fermion.correlations import (
    Gaussian,
    WickCorrelator,
    mode_covariance,
    thermal_polarisations,
)
from vffcli.representations.fermion.eigenstates import GaussianState
from vffcli.representations.fermion.period import step_drift
from vffcli.representations.fermion.ring import SECTORS, Ring, by_sector, times_z
from vffcli.representations.fermion.simulator import FermionSimulator
from vffcli.representations.simulator import DriftSimulator, Echoes, ForeignCircuitError, Trajectory
from vffcli.training.horizon import Series

# A mode at rest is given this ⟨Z⟩, since it is divided by. The result is off by about as much.
_LEAST_POLARISATION = 1e-9
# What must be left where the terms of a thermal state cancel, for nine digits to hold.
_LEAST_SHARE = 1e-7


class RingSimulator(DriftSimulator):
    """Rotations do not know the phase between the sectors, so errors are bounded by generators."""

    def __init__(self, problem: Problem, ring: Ring) -> None:
        super().__init__(problem)
        self.ring = ring
        self.sectors = {
            sector: FermionSimulator(
                replace(problem, hamiltonian=hamiltonian, baseline_order=baseline_order(problem)),
                ring.chain(sector, hamiltonian.qubits),
            )
            for sector, hamiltonian in zip(SECTORS, ring.sectors, strict=True)
        }
        self._read = lru_cache(maxsize=1)(self._read_sectors)

    @property
    def eigenstate(self) -> GaussianState | None:
        return self.sectors[1].eigenstate

    @cached_property
    def initial_sector(self) -> int | None:
        """The value of S in ψ₀, if it has one and that sector's simulator has its covariance."""
        conserved = self.ring.conserved.qubits
        if self.eigenstate:
            is_parity = len(conserved) == self.problem.hamiltonian.qubits
            serves = is_parity and self.sectors[1].initial_covariance is not None
            return self.eigenstate.parity if serves else None
        sites = (product_string(self.problem) or "+")[: len(conserved)]
        return (-1) ** sites.count("1") if set(sites) <= set("01") else None

    def initial_vector(self) -> Complexes | None:
        return self.sectors[1].initial_vector()

    def echoes(self, trained: Diagonalisation, steps: Sequence[float]) -> Echoes:
        if self.general or not (sector := self.initial_sector):
            return super().echoes(trained, steps)
        return self.sectors[sector].echoes(self._read(trained)[0][sector], steps)

    def drift(self, trained: Diagonalisation) -> float:
        return self._read(trained)[1]

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        """In a state of both sectors, ⟨O⟩ = Σ (⟨O⟩ ± ⟨S·O⟩)/2, each evolved in its own sector."""
        sector, conserved = self.initial_sector, self.ring.conserved
        if self.general and not sector:
            return self.general.trajectory(trained, steps, observables)
        circuits = self._read(trained)[0]
        if sector:
            return self.sectors[sector].trajectory(circuits[sector], steps, observables)
        even = {p: times_z(p, conserved) for p in observables if p.commutes(conserved)}
        asked = list(dict.fromkeys([*even, *(other for other, _ in even.values())]))
        found = {s: self.sectors[s].trajectory(circuits[s], steps, asked) for s in SECTORS}

        def combine(pauli: Pauli, field: str) -> Series:
            if pauli not in even:
                return [None] * len(steps)
            other, sign = even[pauli]
            halves = (
                np.add(values[pauli.label], sector * sign * np.array(values[other.label])) / 2
                for sector, values in ((s, getattr(found[s], field)) for s in SECTORS)
            )
            return list(np.clip(sum(halves), -1, 1).tolist())

        odd = [pauli.label for pauli in observables if pauli not in even]
        return Trajectory(
            {pauli.label: combine(pauli, "observables") for pauli in observables},
            {pauli.label: combine(pauli, "exact_observables") for pauli in observables},
            warnings=tuple(
                f"{len(odd)} observables, such as {label}, are null: they join the ring's two "
                "parity sectors, and the initial state lies in both"
                for label in odd[:1]
            ),
        )

    def correlator(self, pairs: Sequence[Pair], beta: float | None) -> Correlator:
        """Wick's theorem holds within a sector, so operators and pure states must keep to one."""

        def state() -> list[Gaussian]:
            if beta is not None:
                return self._thermal(beta / self.problem.config.evolution.dt)
            assert self.initial_sector
            return [self._in_sector(self.initial_sector)]

        def by_wick() -> Correlator:
            strings = strings_of(operator for pair in pairs for operator in pair)
            is_definite = beta is not None or self.initial_sector
            if not (is_definite and all(p.commutes(self.ring.conserved) for p in strings)):
                raise InputError(
                    "on a ring this large, the operators must keep the parity of the fermions, as "
                    "those that count or move them do, and the initial state must have one "
                    "parity; an open chain has neither limit",
                    "correlations",
                )
            return WickCorrelator(pairs, self.sectors[1].chain, state)

        return wick_or_vectors(by_wick, partial(super().correlator, pairs, beta))

    def _thermal(self, beta: float) -> list[Gaussian]:
        """exp(−βH) = Σ (1 ± S)/2·exp(−βH±), over the sectors. β is per step.

        S is, up to a sign, the product of some modes' Z. So S·exp(−βH±) obeys Wick's theorem too,
        with the inverse ⟨Z⟩ for those modes, and its weight has ⟨S⟩ as a factor.
        """
        logs, terms = [], []
        in_string = slice(self.ring.conserved.qubits[0], None)
        for sector, simulator in self.sectors.items():
            modes = simulator.exact
            plain = thermal_polarisations(modes, beta)
            plain = np.copysign(np.maximum(np.abs(plain), _LEAST_POLARISATION), plain)
            inverted = plain.copy()
            inverted[in_string] = 1 / plain[in_string]
            block = modes.basis[2 * in_string.start :, 2 * in_string.start :]
            parity = np.linalg.slogdet(block)[0] * plain[in_string].prod()
            terms += [
                self._in_sector(sector, mode_covariance(modes, plain)),
                self._in_sector(sector, mode_covariance(modes, inverted))._replace(
                    weight=sector * parity
                ),
            ]
            logs += [np.logaddexp(beta * modes.gamma / 2, -beta * modes.gamma / 2).sum()] * 2
        weights = np.exp(np.subtract(logs, max(logs))) * [term.weight for term in terms]
        if weights.sum() < _LEAST_SHARE:
            raise InputError(
                "at this low a temperature, rounding hides the weights of the ring's two parity "
                "sectors; raise it, or leave it out and set `initial_state: ground`",
                "correlations.temperature",
            )
        shares = weights / weights.sum()
        return [term._replace(weight=share) for term, share in zip(terms, shares, strict=True)]

    def _in_sector(self, sector: int, covariance: Reals | None = None) -> Gaussian:
        own = self.sectors[sector]
        return own.gaussian(
            lambda circuit: own.free_modes(self._read(circuit)[0][sector]), covariance
        )

    def _read_sectors(self, trained: Diagonalisation) -> tuple[dict[int, Diagonalisation], float]:
        """The circuit in each sector, and a bound on the difference of the generators."""
        circuits, drift = by_sector(self.ring, trained) or {}, 0.0
        for sector, simulator in self.sectors.items():
            plain = circuits.get(sector)
            if plain is None or (circuit := read_circuit(simulator.chain, plain)) is None:
                raise ForeignCircuitError(
                    "the trained circuit is not made of this ring's free-fermion gates; train again"
                )
            modes = circuit.modes(plain.parameters)
            drift = max(drift, step_drift(modes, simulator.chain, self.problem.config.evolution))
        return circuits, drift
