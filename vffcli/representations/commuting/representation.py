"""Hamiltonians whose terms all commute, on any number of qubits."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from vffcli.circuits.ansatz import coupling_edges
from vffcli.circuits.commuting import construct, diagonal_form, largest_commuting
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import ansatz_violation, count_cx
from vffcli.config.names import StageName
from vffcli.hamiltonians.algebra import AnticommutationGraph
from vffcli.representations.commuting.simulator import CommutingSimulator
from vffcli.representations.protocol import Forecast, Representation, Start
from vffcli.training.task import Outcome, Task

_ONE_STEP = "So does a single Trotter step, since the terms commute: compare those two sizes"


class CommutingTerms(Representation):
    """An exact circuit with no search: a Clifford W turns every term into a string of Z.

    D then rotates about each of those strings by its term's own angle.
    """

    @cached_property
    def simulator(self) -> CommutingSimulator:
        return CommutingSimulator(self.problem)

    def refusal(self) -> str | None:
        return self._refusal

    def why_not_preferred(self) -> str | None:
        return ansatz_violation(self.problem, lambda: self._constructed.shape)

    def check(self, stage: StageName) -> None:
        if stage == "fastforward":
            self.require_product_state()
        if stage == "spectrum":
            self.require_listed_levels()

    def forecast(self) -> Forecast:
        is_diagonal = all(set(p.axes) == {"Z"} for p, _ in self.problem.hamiltonian.active)
        words = "diagonal terms, which all commute" if is_diagonal else "terms that all commute"
        length = count_cx(self._constructed.shape, self.problem.config.ansatz)
        is_allowed = self.why_not_preferred() is None
        has_rival = is_allowed and not self.problem.is_periodic
        return Forecast(words, is_allowed, length, outlook=_ONE_STEP if has_rival else None)

    def train(self, task: Task) -> Outcome:
        strategy = "commuting terms, for which a single Trotter step is exact too"
        task.trace.use("commuting gates" if self.problem.is_periodic else strategy)
        task.trace.record(self.simulator.fit(self._constructed).cost, self._constructed)
        return Outcome(self._constructed)

    def starts(self) -> Iterator[Start]:
        """The circuit of the largest commuting part of H, from which a search may begin."""
        hamiltonian, config = self.problem.hamiltonian, self.problem.config
        terms, edges = (
            largest_commuting(hamiltonian),
            coupling_edges(config.ansatz, hamiltonian.qubits),
        )
        circuit = diagonal_form(terms, hamiltonian.qubits, config.evolution.dt, edges)
        yield Start("commuting terms", circuit, is_near=not self.refusal())

    @property
    def has_modes(self) -> bool:
        return self.simulator.has_modes

    @cached_property
    def _refusal(self) -> str | None:
        strings = [pauli for pauli, _ in self.problem.hamiltonian.active]
        graph = AnticommutationGraph(strings)
        for pauli in strings:
            if clashing := graph.neighbours(pauli):
                other = strings[(clashing & -clashing).bit_length() - 1]
                return f"the terms {pauli.label} and {other.label} do not commute"
        return None if strings else "it has no terms but the identity"

    @cached_property
    def _constructed(self) -> Diagonalisation:
        config = self.problem.config
        return construct(self.problem.hamiltonian, config.evolution.dt, config.ansatz)


REPRESENTATION = CommutingTerms
