"""Hamiltonians that fall into parts that commute, or become simpler after a Clifford circuit."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from vffcli import limits
from vffcli.circuits.ansatz import coupling_edges, is_shaped
from vffcli.circuits.diagonalisation import Diagonalisation, join
from vffcli.circuits.gates import inverse
from vffcli.circuits.length import ansatz_violation, within_cap
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, count_gates, merge, renamed
from vffcli.circuits.shape import Shape
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.names import StageName
from vffcli.config.problem import Eigenstate, Problem
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.representations.parts.pieces import (
    Piece,
    are_independent,
    read_pieces,
    reductions,
    split_terms,
)
from vffcli.representations.parts.simulator import PartsSimulator
from vffcli.representations.protocol import (
    EXACT_STEP_ADVICE,
    FixedTime,
    Forecast,
    Representation,
    SolvedEigenstate,
)
from vffcli.representations.simulator import ForeignCircuitError
from vffcli.training.task import Outcome, Task

# Kinds of part that a description names; the others are only counted.
_NAMED_KINDS = 3
_EXACT_ONLY = "are solved for `evolution.method: exact` only"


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

    def why_not_preferred(self) -> str | None:
        ansatz, qubits = self.problem.config.ansatz, self.problem.hamiltonian.qubits
        if is_shaped(ansatz):
            return ansatz_violation(self.problem, lambda: Shape(qubits, (), ()))
        if self._mapped is None:
            return (
                "the exact circuit joins qubits that `ansatz.coupling` does not; leave that key out"
            )
        searched = [piece for piece, forecast in self._pieces if forecast.is_searched]
        fixed = sum(
            piece.frame_cx + (p.cx_count or 0) * (not p.is_searched) for piece, p in self._pieces
        )
        if ansatz.max_cx is not None and fixed > ansatz.max_cx:
            return f"the exact circuit takes about {fixed:,} CX gates, more than `ansatz.max_cx`"
        # Only a search on the whole can share a cap among the parts.
        is_capped = bool(searched) and ansatz.max_cx is not None
        is_whole = any(len(piece.qubits) == qubits for piece in searched)
        return self.why_search_is_better(math.inf if is_capped or is_whole else self._cx_count)

    def check(self, stage: StageName) -> None:
        if stage == "train":
            for piece, _ in self._pieces:
                _solver(piece).check(stage)
        if stage == "fastforward" and not self._follows_eigenstate():
            self.require_product_state()
        if stage == "spectrum":
            self.require_listed_levels()

    def advice(self) -> str | None:
        return EXACT_STEP_ADVICE if _EXACT_ONLY in (self.refusal() or "") else None

    def forecast(self) -> Forecast:
        kinds = Counter(
            forecast.structure + " after a Clifford circuit" * bool(piece.frame)
            for piece, forecast in self._pieces
        )
        words = next(iter(kinds))
        if len(self._pieces) > 1:
            named = [
                kind + f" ({count} times)" * (count > 1) for kind, count in kinds.most_common()
            ]
            named[_NAMED_KINDS:] = ["others"] * (len(named) > _NAMED_KINDS)
            words = f"{len(self._pieces):,} parts that commute: {'; '.join(named)}"
        return Forecast(
            words,
            self.why_not_preferred() is None,
            self._cx_count,
            any(forecast.is_searched for _, forecast in self._pieces),
            least_cx=sum(
                piece.frame_cx + ((p.cx_count or 0) if p.least_cx is None else p.least_cx)
                for piece, p in self._pieces
            ),
        )

    def train(self, task: Task) -> Outcome:
        """Equal parts are trained once, and the parts that need a search share its effort."""
        assert self._mapped is not None
        pieces, trace = self._mapped, task.trace
        trace.use("parts that commute" if pieces[1:] else "Clifford change of basis")
        searched = {
            piece.problem.hamiltonian for piece, forecast in self._pieces if forecast.is_searched
        }
        solved: dict[PauliSum, Diagonalisation] = {}
        # A part's cost is not the circuit's, so it enters neither the history nor the snapshots.
        marks, trace.marks = trace.marks, []
        for piece in pieces:
            if (hamiltonian := piece.problem.hamiltonian) not in solved:
                # Errors add as angles at worst, and a part on q qubits has C_HST ≤ q·C_LHST.
                threshold = task.threshold / (len(pieces) ** 2 * hamiltonian.qubits)
                own = Task(piece.problem, threshold, trace=trace, share=1 / max(len(searched), 1))
                found = _solver(piece).train(own).trained
                assert isinstance(found, Diagonalisation)
                solved[hamiltonian] = found
        qubits = self.problem.hamiltonian.qubits
        trained = join([piece.embed(solved[piece.problem.hamiltonian], qubits) for piece in pieces])
        trace.history, trace.marks = [], marks
        trace.record(self.registry.for_stage("train").simulator.fit(trained).cost, trained)
        is_allowed = within_cap(trained.shape, self.problem.config.ansatz)
        return Outcome(trained, converged=None if is_allowed else False)

    def eigenstate(self) -> SolvedEigenstate | None:
        is_asked = isinstance(self.problem.initial_state, Eigenstate)
        return self.simulator.eigenstate if is_asked and not self.refusal() else None

    def fixed_time_circuits(
        self, trained: TimedCircuit, steps: float, *, with_state: bool
    ) -> Iterator[FixedTime]:
        """Each part in its own shortest form, between its Clifford circuit and the inverse."""
        if not isinstance(trained, Diagonalisation):
            return
        try:
            solved = read_pieces(self.problem, trained)
        except ForeignCircuitError:
            return
        gates: list[Native] = []
        for piece, circuit in solved:
            offers = _solver(piece).fixed_time_circuits(circuit, steps, with_state=False)
            forms = [circuit.bound_gates(steps), *(o.gates for o in offers if not o.is_exact)]
            frame = lower(piece.frame)
            gates += merge(frame, np.empty(0))
            gates += renamed(min(forms, key=count_gates), piece.qubits)
            gates += merge(inverse(frame), np.empty(0))
        yield FixedTime(gates)

    @property
    def has_modes(self) -> bool:
        """Whether every level is a sum of the free parts' mode energies, each with either sign.

        That fails if a product of one part's terms is also a product of other parts' terms, since
        that ties their parities together.
        """
        is_free = all(_solver(p).has_modes and not one.is_searched for p, one in self._pieces)
        return is_free and are_independent(self.problem.hamiltonian, (p for p, _ in self._pieces))

    def magnetisations(self) -> tuple[Pauli, ...] | None:
        """The fields, where a large free part has one on each qubit, as an Ising ring does."""
        hamiltonian = self.problem.hamiltonian
        fields = sorted(
            (p for p, _ in hamiltonian.active if len(p.axes) == 1), key=lambda p: p.qubits
        )
        is_everywhere = [p.qubits[0] for p in fields] == list(range(hamiltonian.qubits))
        return tuple(fields) if is_everywhere and self.registry.general.refusal() else None

    def _follows_eigenstate(self) -> bool:
        """Whether ψ₀ is an eigenstate that a piece follows, on too many qubits for matrices."""
        if self.registry.general.refusal() and (framed := self.simulator.eigenstate):
            _solver(framed.piece).check("fastforward")
            return True
        return False

    @cached_property
    def _pieces(self) -> list[tuple[Piece, Forecast]]:
        """Each piece with its forecast, on the config's coupling map if all pieces fit that."""
        plan = [] if isinstance(self._plan, str) else self._plan
        if self.problem.config.ansatz.joins_any_pairs or not (plan and self._mapped):
            return plan
        pairs = zip(plan, self._mapped, strict=True)
        return [(piece, _solver(mapped).forecast()) for (piece, _), mapped in pairs]

    @property
    def _cx_count(self) -> int:
        return sum(piece.frame_cx + (forecast.cx_count or 0) for piece, forecast in self._pieces)

    @cached_property
    def _plan(self) -> list[tuple[Piece, Forecast]] | str:
        """Each part's form of the fewest CX, with its forecast; or why a part has no form."""
        problem, hamiltonian = self.problem, self.problem.hamiltonian
        singles, components = split_terms(hamiltonian)
        plan = []
        for terms in components:
            if forms := _solvable_forms(problem, terms):
                # With a coupling map, a frame of CX gates is of no use.
                is_mapped = not problem.config.ansatz.joins_any_pairs
                plan.append(
                    min(
                        forms,
                        key=lambda form: (
                            is_mapped and form[0].frame_cx > 0,
                            form[0].frame_cx + (form[1].cx_count or 0),
                        ),
                    )
                )
                continue
            exact = problem.config.filled(evolution=problem.config.evolution.filled(method="exact"))
            if problem.config.evolution.method == "trotter" and _solvable_forms(
                replace(problem, config=exact), terms
            ):
                return f"its free fermions {_EXACT_ONLY}"
            qubits = len({qubit for k in terms for qubit in hamiltonian.active[k][0].qubits})
            return (
                f"{len(terms):,} of its terms, on {qubits:,} qubits, are tied together by "
                "anticommutation, and no Clifford circuit was found that makes them free "
                f"fermions or fits them on {limits.SYNTHESISED_QUBITS} qubits"
            )
        if singles:
            support = sorted({qubit for k in singles for qubit in hamiltonian.active[k][0].qubits})
            rest = Piece.of(problem, singles, support)
            plan.append((rest, _solver(rest).forecast()))
        return plan

    @cached_property
    def _mapped(self) -> list[Piece] | None:
        """The pieces as they are trained; None if one cannot keep to the config's coupling map."""
        ansatz, qubits = self.problem.config.ansatz, self.problem.hamiltonian.qubits
        pieces = [] if isinstance(self._plan, str) else [piece for piece, _ in self._plan]
        if ansatz.joins_any_pairs:
            return pieces
        if not pieces[-1].is_connected:
            # The CX gates of the commuting terms may pass through any qubit.
            pieces[-1] = Piece.of(self.problem, pieces[-1].terms, range(qubits))
        mapped = [piece.on_map(coupling_edges(ansatz, qubits)) for piece in pieces]
        return None if None in mapped else list(filter(None, mapped))


def _solvable_forms(problem: Problem, terms: list[int]) -> list[tuple[Piece, Forecast]]:
    """Those `reductions` of a part for which an exact circuit is expected."""
    forms = (
        (piece, piece.solver.forecast()) for piece in reductions(problem, terms) if piece.solver
    )
    return [form for form in forms if form[1].solvable]


def _solver(piece: Piece) -> Representation:
    assert piece.solver is not None
    return piece.solver


REPRESENTATION = CommutingParts
