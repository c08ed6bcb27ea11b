"""Hamiltonians that are quadratic in the Majorana operators of a line of qubits, or nearly so."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Generic, NoReturn, TypeVar

from vffcli.circuits.ansatz import coupling_edges
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import ansatz_violation, count_cx
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.names import StageName
from vffcli.config.problem import Eigenstate, Problem
from vffcli.config.sections import Ansatz
from vffcli.errors import InputError
from vffcli.hamiltonians.observables import pauli_strings
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.fermion.boundary import (
    BoundaryChain,
    BoundarySimulator,
    construct_boundary,
    find_boundary_chain,
)
from vffcli.representations.fermion.chain import FreeChain, find_chain, free_part
from vffcli.representations.fermion.construct import construct
from vffcli.representations.fermion.eigenstates import GaussianState, gaussian_eigenstate
from vffcli.representations.fermion.fixed_time import fixed_time_circuits, ring_state_circuits
from vffcli.representations.fermion.fourier import construct_uniform_ring
from vffcli.representations.fermion.mesh import CX_PER_BLOCK
from vffcli.representations.fermion.ring import Ring, construct_ring, find_ring
from vffcli.representations.fermion.ring_simulator import RingSimulator
from vffcli.representations.fermion.simulator import FermionSimulator
from vffcli.representations.fermion.training import train_chain
from vffcli.representations.protocol import (
    EXACT_STEP_ADVICE,
    FixedTime,
    Forecast,
    Representation,
    Start,
)
from vffcli.representations.registry import Registry
from vffcli.representations.simulator import ForeignCircuitError
from vffcli.training.task import Outcome, Task

_EXACT_ONLY = "rings and boundary terms are solved for `evolution.method: exact` only"
_Model = TypeVar("_Model")


class FreeFermions(Representation):
    """The name `fermion` stands for an open chain, a ring, or a chain with boundary terms.

    Configs and stored runs use that one name, so `for_problem` picks the class from H.
    """

    @classmethod
    def for_problem(cls, name: str, problem: Problem, registry: Registry) -> Representation:
        hamiltonian, evolution = problem.hamiltonian, problem.config.evolution
        if isinstance(chain := find_chain(hamiltonian, evolution), FreeChain):
            return _OpenChain(name, problem, registry, chain)
        ring = find_ring(hamiltonian)
        bounded = None if ring else find_boundary_chain(hamiltonian)
        if (ring or bounded) and evolution.method == "trotter":
            return _NotFree(name, problem, registry, _EXACT_ONLY)
        if ring:
            return _Ring(name, problem, registry, ring)
        if bounded:
            return _BoundedChain(name, problem, registry, bounded)
        return _NotFree(name, problem, registry, chain)

    def starts(self) -> Iterator[Start]:
        evolution = self.problem.config.evolution
        free = free_part(self.problem.hamiltonian, evolution)
        if free and isinstance(chain := find_chain(free, evolution), FreeChain):
            circuit = construct(chain, evolution)
            yield Start("start from the free-fermion part", circuit, is_near=True)

    def eigenstate(self) -> GaussianState | None:
        """The Hamiltonian before a quench may be free, although this one is not."""
        state = self.problem.initial_state
        return gaussian_eigenstate(state, None) if isinstance(state, Eigenstate) else None


class _NotFree(FreeFermions):
    def __init__(self, name: str, problem: Problem, registry: Registry, reason: str) -> None:
        super().__init__(name, problem, registry)
        self._reason = reason

    def refusal(self) -> str:
        return f"it is no free-fermion chain, since {self._reason}"

    def advice(self) -> str | None:
        return EXACT_STEP_ADVICE if self._reason == _EXACT_ONLY else None

    @property
    def simulator(self) -> NoReturn:
        raise ForeignCircuitError(self.refusal(), "model")

    def forecast(self) -> NoReturn:
        raise InputError(self.refusal(), "model")

    def train(self, task: Task) -> NoReturn:
        raise InputError(self.refusal(), "model")


class _Constructed(FreeFermions, Generic[_Model]):
    """A model whose exact circuit is constructed, with no search."""

    def __init__(self, name: str, problem: Problem, registry: Registry, model: _Model) -> None:
        super().__init__(name, problem, registry)
        self._model = model

    @abstractmethod
    def _size(self) -> tuple[str, int]:
        """The model in words, and about how many CX gates its circuit takes."""

    @abstractmethod
    def _construct(self) -> Diagonalisation: ...

    @cached_property
    def _circuit(self) -> Diagonalisation:
        return self._construct()

    def refusal(self) -> None:
        return None

    def why_not_preferred(self) -> str | None:
        if not self.has_modes and (better := self.why_search_is_better(self._size()[1])):
            return better
        return ansatz_violation(self.problem, lambda: self._circuit.shape)

    def check(self, stage: StageName) -> None:
        if stage == "spectrum":
            self.require_listed_levels()
        if stage == "fastforward" and not self.simulator.general:
            self._check_state()

    def _check_state(self) -> None:
        """Refuse an initial state or observables that cannot be followed without matrices."""
        self.require_product_state()

    def forecast(self) -> Forecast:
        words, length = self._size()
        return Forecast(words, self.why_not_preferred() is None, length)

    def train(self, task: Task) -> Outcome:
        task.trace.use("free-fermion construction")
        task.trace.record(self.simulator.fit(self._circuit).cost, self._circuit)
        return Outcome(self._circuit)


class _OpenChain(_Constructed[FreeChain]):
    """Its bonds may have any range. Where the ansatz is too small, a shallow mesh is trained."""

    @property
    def adapts(self) -> bool:
        return True

    @property
    def has_modes(self) -> bool:
        return True

    @cached_property
    def simulator(self) -> FermionSimulator:
        return FermionSimulator(self.problem, self._model)

    def check(self, stage: StageName) -> None:
        if stage == "train":
            _check_ansatz(self.problem.config.ansatz, self._model)
        super().check(stage)

    def train(self, task: Task) -> Outcome:
        return train_chain(task, self.simulator)

    def starts(self) -> Iterator[Start]:
        yield Start("free-fermion construction", self._circuit, is_near=True)

    def eigenstate(self) -> GaussianState | None:
        return self.simulator.eigenstate

    def fixed_time_circuits(
        self, trained: TimedCircuit, steps: float, *, with_state: bool
    ) -> Iterator[FixedTime]:
        return fixed_time_circuits(self.simulator, trained, steps, with_state=with_state)

    def magnetisations(self) -> tuple[Pauli, ...] | None:
        """On a long chain, those along its own axes, for which Wick's theorem is quickest."""
        return None if self.simulator.general else self._model.magnetisations

    def _check_state(self) -> None:
        if refused := self.simulator.wick_refusal(pauli_strings(self.problem.observables or ())):
            raise refused

    def _size(self) -> tuple[str, int]:
        sites, segments = self._model.sites, self._model.segments
        length = CX_PER_BLOCK * sum(math.comb(len(segment), 2) for segment in segments)
        return f"free fermions with {sites:,} mode{'s' * (sites > 1)}", length

    def _construct(self) -> Diagonalisation:
        return construct(self._model, self.problem.config.evolution)


class _Ring(_Constructed[Ring]):
    @cached_property
    def simulator(self) -> RingSimulator:
        return RingSimulator(self.problem, self._model)

    def eigenstate(self) -> GaussianState | None:
        return self.simulator.eigenstate

    def fixed_time_circuits(
        self, trained: TimedCircuit, steps: float, *, with_state: bool
    ) -> Iterator[FixedTime]:
        if with_state:
            yield from ring_state_circuits(self._model, self.problem, steps)

    def _check_state(self) -> None:
        if not self.simulator.initial_sector:
            super()._check_state()

    def _size(self) -> tuple[str, int]:
        words = f"free fermions with {self._model.sites:,} modes, in each of two parity sectors"
        return words, count_cx(self._fourier.shape, Ansatz()) if self._fourier else self._mesh_cx

    def _construct(self) -> Diagonalisation:
        return self._fourier or construct_ring(self._model, self.problem.config.evolution)

    @property
    def _mesh_cx(self) -> int:
        """Of any ring: two meshes, and three networks that bring the parity to every site."""
        sites = self._model.sites
        return 2 * CX_PER_BLOCK * math.comb(sites, 2) + 18 * (sites - 2)

    @cached_property
    def _fourier(self) -> Diagonalisation | None:
        """The circuit of a uniform ring, where it is shorter than that of any ring."""
        if self.problem.is_periodic:
            return None
        found = construct_uniform_ring(self._model, self.problem.config.evolution.dt)
        return found if found and count_cx(found.shape, Ansatz()) < self._mesh_cx else None


class _BoundedChain(_Constructed[BoundaryChain]):
    @cached_property
    def simulator(self) -> BoundarySimulator:
        return BoundarySimulator(self.problem, self._model)

    def _size(self) -> tuple[str, int]:
        """A mesh, two rows of rotations, and the parity in D."""
        sites = self._model.sites
        length = CX_PER_BLOCK * math.comb(sites, 2) + 10 * (sites - 1)
        return f"free fermions with {sites:,} modes and boundary terms", length

    def _construct(self) -> Diagonalisation:
        return construct_boundary(self._model, self.problem.config.evolution)


def _check_ansatz(ansatz: Ansatz, chain: FreeChain) -> None:
    """Refuse a shape of W that a mesh along the chain cannot have."""
    if ansatz.kind not in ("auto", "layered"):
        raise InputError(
            f"a {ansatz.kind} ansatz leaves the free-fermion gates; use auto or layered",
            key="ansatz.kind",
        )
    if ansatz.translation_invariant:
        raise InputError(
            "the modes of an open chain need a different angle on each bond; leave this key out",
            key="ansatz.translation_invariant",
        )
    if ansatz.coupling is not None:
        missing = sorted(set(chain.bonds) - set(coupling_edges(ansatz, chain.sites)))
        if missing:
            raise InputError(
                f"a free-fermion W has gates on every bond of the chain, and the map lacks "
                f"{len(missing)} of them, the first being {list(missing[0])}; add them",
                key="ansatz.coupling",
            )


REPRESENTATION = FreeFermions
