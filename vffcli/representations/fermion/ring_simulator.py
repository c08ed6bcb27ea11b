"""Noiseless figures of a ring, from the rotations of its two sectors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.trotter import baseline_order
from vffcli.config.problem import Problem
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.fermion.circuit import read_circuit
from vffcli.representations.fermion.distances import generator_distance
from vffcli.representations.fermion.ring import SECTORS, Ring, by_sector, times_z
from vffcli.representations.fermion.simulator import FermionSimulator
from vffcli.representations.simulator import DriftSimulator, ForeignCircuitError, Trajectory
from vffcli.training.horizon import Series


class RingSimulator(DriftSimulator):
    """Rotations do not know the phase between the sectors, so errors are bounded by generators."""

    def __init__(self, problem: Problem, ring: Ring) -> None:
        super().__init__(problem)
        self.ring = ring
        self._sectors = {
            sector: FermionSimulator(
                replace(problem, hamiltonian=hamiltonian, baseline_order=baseline_order(problem)),
                ring.chain(sector, hamiltonian.qubits),
            )
            for sector, hamiltonian in zip(SECTORS, ring.sectors, strict=True)
        }
        self._read = lru_cache(maxsize=1)(self._read_sectors)

    def drift(self, trained: Diagonalisation) -> float:
        return self._read(trained)[1]

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        """In a state of both sectors, ⟨O⟩ = Σ (⟨O⟩ ± ⟨S·O⟩)/2, each evolved in its own sector."""
        state, conserved = self.problem.initial_state, self.ring.conserved
        sites = state[: len(conserved.qubits)] if isinstance(state, str) else "+"
        is_definite = set(sites) <= set("01")
        if self.general and not is_definite:
            return self.general.trajectory(trained, steps, observables)
        circuits = self._read(trained)[0]
        if is_definite:
            sector = (-1) ** sites.count("1")
            return self._sectors[sector].trajectory(circuits[sector], steps, observables)
        even = {p: times_z(p, conserved) for p in observables if p.commutes(conserved)}
        asked = list(dict.fromkeys([*even, *(other for other, _ in even.values())]))
        found = {s: self._sectors[s].trajectory(circuits[s], steps, asked) for s in SECTORS}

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

    def _read_sectors(self, trained: Diagonalisation) -> tuple[dict[int, Diagonalisation], float]:
        """The circuit in each sector, and a bound on the difference of the generators."""
        circuits, drift = by_sector(self.ring, trained) or {}, 0.0
        for sector, simulator in self._sectors.items():
            plain = circuits.get(sector)
            if plain is None or (circuit := read_circuit(simulator.chain, plain)) is None:
                raise ForeignCircuitError(
                    "the trained circuit is not made of this ring's free-fermion gates; train again"
                )
            modes = circuit.modes(plain.parameters)
            generator = self.problem.config.evolution.dt * simulator.chain.generator
            drift = max(drift, generator_distance(modes, generator))
        return circuits, drift
