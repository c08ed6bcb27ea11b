"""Hamiltonians that are quadratic in the Majorana operators of a line of qubits, or nearly so."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

from vffcli.circuits.ansatz import coupling_edges
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import count_cx, shape_objection
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Eigenstate
from vffcli.config.sections import Ansatz
from vffcli.config.stages import StageName
from vffcli.errors import InputError
from vffcli.hamiltonians.observables import pauli_strings
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.fermion.boundary import (
    BoundaryChain,
    BoundarySimulator,
    construct_boundary,
    find_boundary_chain,
)
from vffcli.representations.fermion.chain import Chain, find_chain, free_part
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
    Prospect,
    Representation,
    Start,
)
from vffcli.representations.simulator import DriftSimulator, ForeignCircuitError
from vffcli.training.task import Outcome, Task

_EXACT_ONLY = "are solved for `evolution.method: exact` only"


class FreeFermions(Representation):
    """A chain, whose bonds may have any range; a ring; or a chain with boundary terms."""

    @property
    def adapts(self) -> bool:
        return self.has_modes

    @cached_property
    def simulator(self) -> FermionSimulator | DriftSimulator:
        if isinstance(self._model, str):
            raise ForeignCircuitError(str(self.refusal()), "model")
        if isinstance(self._model, Ring):
            return RingSimulator(self.problem, self._model)
        if isinstance(self._model, BoundaryChain):
            return BoundarySimulator(self.problem, self._model)
        return FermionSimulator(self.problem, self._model)

    def refusal(self) -> str | None:
        is_free = not isinstance(self._model, str)
        return None if is_free else f"it is no free-fermion chain, since {self._model}"

    def objection(self) -> str | None:
        if not self.has_modes and (better := self.search_objection(self._size[1])):
            return better
        return shape_objection(self.problem, lambda: self._constructed.shape)

    def check(self, stage: StageName) -> None:
        if stage == "spectrum":
            self.require_listed_levels()
        if stage == "train" and isinstance(self._model, Chain):
            _check_ansatz(self.problem.config.ansatz, self._model)
        if stage != "fastforward" or (simulator := self.simulator).general:
            return
        if isinstance(simulator, FermionSimulator):
            if refused := simulator.wick_refusal(pauli_strings(self.problem.observables or ())):
                raise refused
        elif not (isinstance(simulator, RingSimulator) and simulator.initial_sector):
            self.require_product_state()

    def advice(self) -> str | None:
        return EXACT_STEP_ADVICE if _EXACT_ONLY in (self.refusal() or "") else None

    def prospect(self) -> Prospect:
        words, length = self._size
        return Prospect(words, self.objection() is None, length)

    def train(self, task: Task) -> Outcome:
        if isinstance(self.simulator, FermionSimulator):
            return train_chain(task, self.simulator)
        task.trace.use("free-fermion construction")
        task.trace.record(self.simulator.fit(self._constructed).cost, self._constructed)
        return Outcome(self._constructed)

    def starts(self) -> Iterator[Start]:
        evolution = self.problem.config.evolution
        if self.has_modes:
            yield Start("free-fermion construction", self._constructed, is_near=True)
        elif free := free_part(self.problem.hamiltonian, evolution):
            chain = find_chain(free, evolution)
            if isinstance(chain, Chain):
                circuit = construct(chain, evolution)
                yield Start("start from the free-fermion part", circuit, is_near=True)

    def eigenstate(self) -> GaussianState | None:
        if not isinstance(state := self.problem.initial_state, Eigenstate):
            return None
        if isinstance(self._model, Chain | Ring):
            assert isinstance(self.simulator, FermionSimulator | RingSimulator)
            return self.simulator.eigenstate
        return gaussian_eigenstate(state, None)

    def fixed_time_circuits(
        self, trained: TimedCircuit, steps: float, *, with_state: bool
    ) -> Iterator[FixedTime]:
        if isinstance(self.simulator, FermionSimulator):
            yield from fixed_time_circuits(self.simulator, trained, steps, with_state=with_state)
        elif with_state and isinstance(self._model, Ring):
            yield from ring_state_circuits(self._model, self.problem, steps)

    @property
    def has_modes(self) -> bool:
        return isinstance(self._model, Chain)

    def magnetisations(self) -> tuple[Pauli, ...] | None:
        """On a long chain, those along its own axes, for which Wick's theorem is quickest."""
        if isinstance(self._model, Chain) and not self.simulator.general:
            return self._model.magnetisations
        return None

    @cached_property
    def _model(self) -> Chain | Ring | BoundaryChain | str:
        hamiltonian, evolution = self.problem.hamiltonian, self.problem.config.evolution
        chain = find_chain(hamiltonian, evolution)
        if isinstance(chain, Chain):
            return chain
        if (other := find_ring(hamiltonian) or find_boundary_chain(hamiltonian)) is None:
            return chain
        if evolution.method == "trotter":
            return f"rings and boundary terms {_EXACT_ONLY}"
        return other

    @cached_property
    def _size(self) -> tuple[str, int]:
        """The model in words, and about how many CX gates its circuit takes."""
        if isinstance(self._model, Chain):
            sizes = [len(segment) for segment in self._model.segments]
            words = f"free fermions with {self._model.sites:,} mode{'s' * (self._model.sites > 1)}"
            length = CX_PER_BLOCK * sum(math.comb(size, 2) for size in sizes)
        elif isinstance(self._model, BoundaryChain):
            sites = self._model.sites
            words = f"free fermions with {sites:,} modes and boundary terms"
            # A mesh, two rows of rotations, and the parity in D.
            length = CX_PER_BLOCK * math.comb(sites, 2) + 10 * (sites - 1)
        else:
            assert isinstance(self._model, Ring)
            sites = self._model.sites
            words = f"free fermions with {sites:,} modes, in each of two parity sectors"
            length = count_cx(self._fourier.shape, Ansatz()) if self._fourier else _ring_cx(sites)
        return words, length

    @cached_property
    def _fourier(self) -> Diagonalisation | None:
        """The circuit of a uniform ring, where it is shorter than that of any ring."""
        assert isinstance(self._model, Ring)
        if self.problem.is_periodic:
            return None
        found = construct_uniform_ring(self._model, self.problem.config.evolution.dt)
        is_shorter = found and count_cx(found.shape, Ansatz()) < _ring_cx(self._model.sites)
        return found if is_shorter else None

    @cached_property
    def _constructed(self) -> Diagonalisation:
        evolution = self.problem.config.evolution
        if isinstance(self._model, Ring):
            return self._fourier or construct_ring(self._model, evolution)
        if isinstance(self._model, BoundaryChain):
            return construct_boundary(self._model, evolution)
        assert isinstance(self._model, Chain)
        return construct(self._model, evolution)


def _ring_cx(sites: int) -> int:
    """Two meshes, and three networks that bring the parity to every site."""
    return 2 * CX_PER_BLOCK * math.comb(sites, 2) + 18 * (sites - 2)


def _check_ansatz(ansatz: Ansatz, chain: Chain) -> None:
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
