"""Hamiltonians that are quadratic in the Majorana operators of a line of qubits."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from vffcli.circuits.ansatz import coupling_edges
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import shape_objection
from vffcli.config.schema import StageName
from vffcli.config.sections import Ansatz
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.fermion.chain import Chain, find_chain, free_part
from vffcli.representations.fermion.construct import construct
from vffcli.representations.fermion.fixed_time import fixed_time_circuits
from vffcli.representations.fermion.mesh import CX_PER_BLOCK
from vffcli.representations.fermion.simulator import FermionSimulator, wick_refusal
from vffcli.representations.fermion.training import train_chain
from vffcli.representations.protocol import FixedTime, Prospect, Representation, Start
from vffcli.representations.simulator import ForeignCircuitError
from vffcli.training.task import Outcome, Task


class FreeFermions(Representation):
    adapts = True

    @cached_property
    def _chain(self) -> Chain | str:
        return find_chain(self.problem.hamiltonian, self.problem.config.evolution)

    @cached_property
    def simulator(self) -> FermionSimulator:
        if isinstance(self._chain, str):
            raise ForeignCircuitError(f"this is no free-fermion chain, as {self._chain}", "model")
        return FermionSimulator(self.problem, self._chain)

    def refusal(self) -> str | None:
        return f"it is no free-fermion chain, since {self._chain}" if not self.has_modes else None

    def objection(self) -> str | None:
        ansatz = self.problem.config.ansatz
        if ansatz.max_cx is None and ansatz.coupling is None:
            return shape_objection(self.problem)
        return shape_objection(self.problem, self._constructed.shape)

    def check(self, stage: StageName) -> None:
        chain = self.simulator.chain
        if stage == "train" and self.registry.trainer is self:
            _check_ansatz(self.problem.config.ansatz, chain)
        refused = wick_refusal(self.problem, chain, self.problem.observables or ())
        if stage == "fastforward" and refused and not self.simulator.general:
            raise refused

    def prospect(self) -> Prospect:
        segments = self.simulator.chain.segments
        blocks = sum(len(segment) * (len(segment) - 1) // 2 for segment in segments)
        words = f"free fermions with {self.simulator.chain.sites:,} modes"
        return Prospect(words, self.objection() is None, CX_PER_BLOCK * blocks)

    def train(self, task: Task) -> Outcome:
        return train_chain(task, self.simulator)

    def starts(self) -> Iterator[Start]:
        evolution = self.problem.config.evolution
        if self.has_modes:
            yield Start("free-fermion construction", self._constructed, is_near=True)
        elif free := free_part(self.problem.hamiltonian, evolution):
            chain = find_chain(free, evolution)
            if isinstance(chain, Chain):
                circuit = construct(chain, evolution)
                yield Start("start from the free-fermion part", circuit, is_near=True)

    def fixed_time_circuits(
        self, trained: Diagonalisation, steps: float, *, with_state: bool
    ) -> Iterator[FixedTime]:
        return fixed_time_circuits(self.simulator, trained, steps, with_state=with_state)

    @property
    def has_modes(self) -> bool:
        return isinstance(self._chain, Chain)

    def magnetisations(self) -> tuple[Pauli, ...] | None:
        """On a long chain, those along its own axes, for which Wick's theorem is quickest."""
        return None if self.simulator.general else self.simulator.chain.magnetisations

    @cached_property
    def _constructed(self) -> Diagonalisation:
        return construct(self.simulator.chain, self.problem.config.evolution)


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
