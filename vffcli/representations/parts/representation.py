"""Hamiltonians that fall into parts that commute, or become simpler after a Clifford circuit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from vffcli import limits
from vffcli.circuits.ansatz import coupling_edges, is_shaped
from vffcli.circuits.diagonalisation import Diagonalisation, Shape, join
from vffcli.circuits.gates import inverse
from vffcli.circuits.length import shape_objection, within_cap
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, bound_gates, count_gates, merge, renamed
from vffcli.config.backends import Exact
from vffcli.config.schema import StageName
from vffcli.hamiltonians.graphs import spanning_tree
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.representations.parts.pieces import Piece, read_pieces, reductions, split_terms
from vffcli.representations.parts.simulator import PartsSimulator
from vffcli.representations.protocol import FixedTime, Prospect, Representation
from vffcli.representations.simulator import ForeignCircuitError
from vffcli.training.task import Outcome, Task

# Kinds of part that a description names; the others are only counted.
_NAMED_KINDS = 3


class CommutingParts(Representation):
    """exp(−iHt) is the product of the parts' evolutions, even where they share qubits."""

    splits = True

    @cached_property
    def simulator(self) -> PartsSimulator:
        return PartsSimulator(self.problem, lambda: [piece for piece, _ in self._pieces])

    def refusal(self) -> str | None:
        if isinstance(self._plan, str):
            return self._plan
        return None if self._plan else "it has no terms but the identity"

    def objection(self) -> str | None:
        ansatz, hamiltonian = self.problem.config.ansatz, self.problem.hamiltonian
        if is_shaped(ansatz):
            return shape_objection(self.problem, lambda: Shape(hamiltonian.qubits, (), ()))
        if ansatz.coupling not in (None, "full") and not all(
            self._keeps_to_map(p) for p, _ in self._pieces
        ):
            return (
                "its parts need CX gates that `ansatz.coupling` does not allow; leave that key out"
            )
        searched = [piece for piece, prospect in self._pieces if prospect.is_searched]
        fixed = sum(
            piece.frame_cx + (p.cx_count or 0) * (not p.is_searched) for piece, p in self._pieces
        )
        if ansatz.max_cx is not None and fixed > ansatz.max_cx:
            return f"the exact circuit takes about {fixed:,} CX gates, more than `ansatz.max_cx`"
        if self.registry.general.refusal() or self.problem.config.backend_for("train") != Exact():
            return None
        is_small = hamiltonian.qubits <= limits.SHORTEST_SEARCH_QUBITS
        is_apart = (
            sum(len(piece.qubits) + piece.frame_cx for piece, _ in self._pieces)
            <= hamiltonian.qubits
        )
        if (
            (searched and ansatz.max_cx is not None)
            or any(len(piece.qubits) == hamiltonian.qubits for piece in searched)
            or (is_small and not (is_apart and self._pieces[1:]))
        ):
            return "a search on the whole of H does better than one on its parts"
        return None

    def check(self, stage: StageName) -> None:
        if stage == "train":
            for piece, _ in self._pieces:
                _solver(piece).check(stage)
        if stage == "fastforward":
            self.require_product_state()
        if stage == "spectrum":
            self.require_listed_levels()

    def prospect(self) -> Prospect:
        kinds = Counter(
            prospect.structure + " after a Clifford circuit" * bool(piece.frame)
            for piece, prospect in self._pieces
        )
        words = next(iter(kinds))
        if len(self._pieces) > 1:
            named = [
                kind + f" ({count} times)" * (count > 1) for kind, count in kinds.most_common()
            ]
            named[_NAMED_KINDS:] = ["others"] * (len(named) > _NAMED_KINDS)
            words = f"{len(self._pieces):,} parts that commute: {'; '.join(named)}"
        return Prospect(
            words,
            self.objection() is None,
            sum(piece.frame_cx + (prospect.cx_count or 0) for piece, prospect in self._pieces),
            any(prospect.is_searched for _, prospect in self._pieces),
        )

    def train(self, task: Task) -> Outcome:
        """Equal parts are trained once, and the parts that need a search share its effort."""
        pieces, trace = self._pieces, task.trace
        trace.use("parts that commute" if pieces[1:] else "Clifford change of basis")
        searched = {piece.problem.hamiltonian for piece, prospect in pieces if prospect.is_searched}
        solved: dict[PauliSum, Diagonalisation] = {}
        # A part's cost is not the circuit's, so it enters neither the history nor the snapshots.
        marks, trace.marks = trace.marks, []
        for piece, _ in pieces:
            if (hamiltonian := piece.problem.hamiltonian) not in solved:
                # Errors add as angles at worst, and a part on q qubits has C_HST ≤ q·C_LHST.
                threshold = task.threshold / (len(pieces) ** 2 * hamiltonian.qubits)
                own = Task(piece.problem, threshold, trace=trace, share=1 / max(len(searched), 1))
                solved[hamiltonian] = _solver(piece).train(own).trained
        qubits = self.problem.hamiltonian.qubits
        trained = join(
            [piece.embed(solved[piece.problem.hamiltonian], qubits) for piece, _ in pieces]
        )
        trace.history, trace.marks = [], marks
        trace.record(self.registry.for_stage("train").simulator.fit(trained).cost, trained)
        is_allowed = within_cap(trained.shape, self.problem.config.ansatz)
        return Outcome(trained, converged=None if is_allowed else False)

    def fixed_time_circuits(
        self, trained: Diagonalisation, steps: float, *, with_state: bool
    ) -> Iterator[FixedTime]:
        """Each part in its own shortest form, between its Clifford circuit and the inverse."""
        try:
            solved = read_pieces(self.problem, trained)
        except ForeignCircuitError:
            return
        gates: list[Native] = []
        for piece, circuit in solved:
            offers = _solver(piece).fixed_time_circuits(circuit, steps, with_state=False)
            forms = [bound_gates(circuit, steps), *(o.gates for o in offers if not o.is_exact)]
            frame = lower(piece.frame)
            gates += merge(frame, np.empty(0))
            gates += renamed(min(forms, key=count_gates), piece.qubits)
            gates += merge(inverse(frame), np.empty(0))
        yield FixedTime(gates)

    @property
    def has_modes(self) -> bool:
        """Parts may be tied through their parities, which leaves each mode as it is."""
        modes = sum(len(piece.qubits) for piece, _ in self._pieces)
        is_free = all(_solver(p).has_modes and not one.is_searched for p, one in self._pieces)
        return is_free and modes <= self.problem.hamiltonian.qubits

    def magnetisations(self) -> tuple[Pauli, ...] | None:
        """The fields, where a large free part has one on each qubit, as an Ising ring does."""
        hamiltonian = self.problem.hamiltonian
        fields = sorted(
            (p for p, _ in hamiltonian.active if len(p.axes) == 1), key=lambda p: p.qubits
        )
        is_everywhere = [p.qubits[0] for p in fields] == list(range(hamiltonian.qubits))
        return tuple(fields) if is_everywhere and self.registry.general.refusal() else None

    @property
    def _pieces(self) -> list[tuple[Piece, Prospect]]:
        return [] if isinstance(self._plan, str) else self._plan

    @cached_property
    def _plan(self) -> list[tuple[Piece, Prospect]] | str:
        """The shortest form of each part with what will come of it, or why one has none."""
        hamiltonian = self.problem.hamiltonian
        singles, components = split_terms(hamiltonian)
        plan = []
        for terms in components:
            forms = [(p, p.solver.prospect()) for p in reductions(self.problem, terms) if p.solver]
            if not (forms := [form for form in forms if form[1].solvable]):
                qubits = len({qubit for k in terms for qubit in hamiltonian.active[k][0].qubits})
                return (
                    f"{len(terms):,} of its terms, on {qubits:,} qubits, are tied together by "
                    "anticommutation, and no Clifford circuit was found that makes them free "
                    f"fermions or fits them on {limits.SYNTHESISED_QUBITS} qubits"
                )
            plan.append(min(forms, key=lambda form: form[0].frame_cx + (form[1].cx_count or 0)))
        if singles:
            support = sorted({qubit for k in singles for qubit in hamiltonian.active[k][0].qubits})
            rest = Piece.of(self.problem, singles, support)
            plan.append((rest, _solver(rest).prospect()))
        return plan

    @staticmethod
    def _keeps_to_map(piece: Piece) -> bool:
        edges = coupling_edges(piece.problem.config.ansatz, len(piece.qubits))
        return not piece.frame_cx and len(spanning_tree(0, edges)) == len(piece.qubits)


def _solver(piece: Piece) -> Representation:
    assert piece.solver is not None
    return piece.solver


REPRESENTATION = CommutingParts
