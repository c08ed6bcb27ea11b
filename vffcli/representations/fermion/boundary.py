"""Chains with boundary terms: X or Y on a qubit, with Z on all the qubits to one side of it.

A longitudinal field on the end of an Ising chain is one. It is linear in Majorana operators. Add a
fictitious qubit in |+⟩ beyond each end, and an X on that qubit to each such term, and the term
becomes quadratic. The circuit acts on the real qubits alone, since its gates too have only X on the
fictitious ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import product

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX, Gate, as_paulis
from vffcli.circuits.parity import tour_network
from vffcli.circuits.shape import Shape
from vffcli.circuits.trotter import baseline_order
from vffcli.config.problem import Problem, product_string
from vffcli.config.sections import Evolution
from vffcli.hamiltonians.correlations import Operator, Pair
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.representations.correlations import Correlator, wick_or_vectors
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.construct import factorise
from vffcli.representations.fermion.correlations import Gaussian, WickCorrelator
from vffcli.representations.fermion.majorana import Plane, Turns, plane_of
from vffcli.representations.fermion.modes import Modes, pairing_modes, rotation_modes, trotter_modes
from vffcli.representations.fermion.period import step_drift, with_sign
from vffcli.representations.fermion.simulator import FermionSimulator
from vffcli.representations.simulator import DriftSimulator, Echoes, ForeignCircuitError, Trajectory


@dataclass(frozen=True, eq=False)
class BoundaryChain:
    """`extended` is the free chain whose first and last sites are the fictitious qubits."""

    extended: FreeChain

    @property
    def sites(self) -> int:
        return self.extended.sites - 2


def find_boundary_chain(hamiltonian: PauliSum) -> BoundaryChain | None:
    """The chain, if H is one with its qubits in this order and with Z counting the fermions."""
    terms = []
    for pauli, coefficient in hamiltonian.active:
        if (extended := _extend(pauli, hamiltonian.qubits)) is None:
            return None
        terms.append((extended, coefficient))
    return BoundaryChain(FreeChain.in_order(PauliSum(hamiltonian.qubits + 2, tuple(terms))))


def construct_boundary(chain: BoundaryChain, evolution: Evolution) -> Diagonalisation:
    """The exact W and D of a chain with boundary terms.

    The extended chain has one mode more than there are real qubits. Two sequences of plane
    rotations move that mode onto the fictitious qubits, and an ordinary mesh diagonalises the
    others. On the real qubits that mode is the parity Z…Z, so D has this term too.
    """
    sites, dt = chain.sites, evolution.dt
    basis, energies = _inner_modes(chain.extended, evolution)
    weakest = int(np.argmin(energies))
    others = np.delete(np.arange(len(basis)), [2 * weakest, 2 * weakest + 1])
    basis = basis[:, [2 * weakest, *others, 2 * weakest + 1]]
    # The Pauli string that turns each operator towards the next.
    strings = [Pauli("X", (0,))]
    for site in range(sites):
        strings += [Pauli("Z", (site,)), Pauli("XX", (site, site + 1))]
    strings[-1] = Pauli("X", (sites - 1,))
    rows: list[tuple[Pauli, float]] = []

    def turn(row: int, angle: float) -> None:
        cosine, sine = math.cos(angle), math.sin(angle)
        basis[row : row + 2] = np.array([[cosine, sine], [-sine, cosine]]) @ basis[row : row + 2]
        rows.insert(0, (strings[row], angle))

    for row in reversed(range(len(strings))):
        turn(row, math.atan2(basis[row + 1, 0], basis[row, 0]))
    for row in range(1, len(strings)):
        turn(row, math.atan2(-basis[row, -1], basis[row + 1, -1]))
    modes = Modes(np.ascontiguousarray(basis[1:-1, 1:-1]), dt * np.delete(energies, weakest))
    mesh = factorise(FreeChain.in_order(PauliSum(sites, ())), modes)
    gates = tuple(Gate(*pauli, k) for k, (pauli, _) in enumerate(rows, mesh.shape.angles))
    diagonal = (*mesh.shape.diagonal, tuple(range(sites)))
    shape = Shape(sites, mesh.shape.eigenbasis + gates, diagonal, tour_network(diagonal))
    parity = dt * energies[weakest] * np.sign(basis[0, 0] * basis[-1, -1])
    angles = [angle for _, angle in rows]
    return Diagonalisation(shape, np.concatenate([mesh.theta, angles, mesh.gamma, [parity]]))


class BoundarySimulator(DriftSimulator):
    """It follows the extended chain, whose fictitious qubits stay in |+⟩."""

    def __init__(self, problem: Problem, chain: BoundaryChain) -> None:
        super().__init__(problem)
        self._chain = chain
        self._modes = lru_cache(maxsize=1)(self._read_modes)

    def drift(self, trained: Diagonalisation) -> float:
        return step_drift(self._modes(trained), self._chain.extended, self.problem.config.evolution)

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        if self.general and not product_string(self.problem):
            return self.general.trajectory(trained, steps, observables)
        moved = {p.label: Pauli(p.axes, tuple(q + 1 for q in p.qubits)) for p in observables}
        found = self._extended().follow(self._modes(trained), steps, list(moved.values()))
        return replace(
            found,
            observables={label: found.observables[p.label] for label, p in moved.items()},
            exact_observables={
                label: found.exact_observables[p.label] for label, p in moved.items()
            },
        )

    def echoes(self, trained: Diagonalisation, steps: Sequence[float]) -> Echoes:
        if not product_string(self.problem):
            return super().echoes(trained, steps)
        return self._extended().echoes_of(self._modes(trained), steps)

    def _extended(self) -> FermionSimulator:
        chain, state = self._chain.extended, f"+{product_string(self.problem)}+"
        problem = replace(
            self.problem,
            hamiltonian=chain.hamiltonian,
            initial_state=state,
            baseline_order=baseline_order(self.problem),
        )
        return FermionSimulator(problem, chain)

    def correlator(self, pairs: Sequence[Pair], beta: float | None) -> Correlator:
        if beta is not None or not (state := product_string(self.problem)):
            return super().correlator(pairs, beta)
        chain = self._chain.extended
        extended = replace(self.problem, hamiltonian=chain.hamiltonian, initial_state=f"+{state}+")

        def moved(operator: Operator) -> Operator:
            return {Pauli(p.axes, tuple(q + 1 for q in p.qubits)): c for p, c in operator.items()}

        def start() -> list[Gaussian]:
            return [FermionSimulator(extended, chain).gaussian(self._modes)]

        by_wick = partial(WickCorrelator, [Pair(*map(moved, one)) for one in pairs], chain, start)
        return wick_or_vectors(by_wick, partial(super().correlator, pairs, beta))

    def _read_modes(self, trained: Diagonalisation) -> Modes:
        """The stored circuit's rotation of the extended chain's Majorana operators."""
        shape, sites = trained.shape, self._chain.sites

        @cache
        def plane(axes: str, qubits: tuple[int, ...]) -> Plane:
            extended = None if axes == CX else _extend(Pauli.of(axes, qubits), sites)
            if extended is None or shape.has_overlaps or not (found := plane_of(*extended)):
                raise ForeignCircuitError(
                    "the trained circuit is not made of this chain's free-fermion gates"
                )
            return found

        turns = Turns.of(
            [(plane(a, q), k, scale) for a, q, k, scale in as_paulis(shape.eigenbasis)]
        )
        rotation = turns.rotation(turns.angles(trained.parameters), sites + 2)
        columns = [axis for term in shape.diagonal for axis in plane("Z" * len(term), term)]
        columns += sorted(set(range(len(rotation))) - set(columns))
        gamma = np.pad(trained.gamma, (0, sites + 2 - len(trained.gamma)))
        return Modes(np.ascontiguousarray(rotation[:, columns]), gamma)


def _inner_modes(extended: FreeChain, evolution: Evolution) -> tuple[Reals, Reals]:
    """The basis and the energies of the extended chain's modes.

    Its first and last Majorana operators occur in no term, and are left out.
    """
    if not evolution.is_periodic:
        return pairing_modes(extended.generator[1:-1, 1:-1])
    rotation = trotter_modes(extended, evolution).power(1)
    inner = rotation_modes(rotation[1:-1, 1:-1], conserves_number=False)
    whole = Modes(np.pad(inner.basis, ((1, 1), (0, 0))), inner.gamma)
    return inner.basis, with_sign(whole, extended, evolution).gamma / evolution.dt


def _extend(pauli: Pauli, sites: int) -> Pauli | None:
    """The string moved up by one qubit, with X on the fictitious qubits that make it quadratic."""
    for left, right in product((0, 1), repeat=2):
        qubits = (*[0] * left, *(qubit + 1 for qubit in pauli.qubits), *[sites + 1] * right)
        if plane_of(axes := "X" * left + pauli.axes + "X" * right, qubits):
            return Pauli(axes, qubits)
    return None
