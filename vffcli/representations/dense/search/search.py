"""The shortest circuit that meets the threshold, and the best circuits under a cap on CX gates."""

from __future__ import annotations

import math
from itertools import count

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX, cx, inverse
from vffcli.circuits.tapering import Taper, find_taper
from vffcli.hamiltonians.algebra import pauli_symmetries
from vffcli.matrices.cz_circuit import CzCircuit, from_gates
from vffcli.matrices.levels import Levels
from vffcli.matrices.operators import apply_gates, circuit_matrix
from vffcli.representations.dense.search.fit import (
    Eigenspaces,
    Fitted,
    Fitter,
    iteration_price,
    matrix_of,
)
from vffcli.representations.dense.search.moves import (
    AnnealingGoal,
    add_link,
    anneal,
    draw_layout,
    links_needed,
)
from vffcli.representations.dense.search.terms import attach_diagonal, cheaper_labels, slot_classes
from vffcli.representations.dense.trainer import ROUNDED, DenseTrainer
from vffcli.training.selection import Candidate

# Nominal seconds of work on compression at normal effort, by the number of qubits.
_BUDGETS = {2: 0.1, 3: 1.5, 4: 10.0, 5: 20.0, 6: 10.0}
# A first fit takes about so many iterations. Past so many nominal seconds, the exact synthesis
# serves instead, at about half as many CX gates again.
_FIRST_ITERATIONS = 20
_FIRST_FIT = 30.0
# Episodes that are passed over do no work, so their number is bounded too.
_MOST_PASSED_OVER = 8
_NO_TAPER = Taper((), ())
# How often a stalled first fit gets more links; each time adds a tenth, and a fit.
_GROWTHS = 12
# Of the work, for a try that ignores the symmetries and so seldom wins.
_UNTAPERED_SHARE = 0.1
# Past this, D is too small a share of the circuit to repay moving the levels.
_RELABELLED_QUBITS = 4


class Search:
    """Episodes of fitting and then removing links, first within U's symmetry sectors."""

    def __init__(self, trainer: DenseTrainer, *, rival_cx: int | None = None) -> None:
        """`rival_cx` is the length of a circuit to be had without a search, if there is one."""
        self._rival_cx, self._passed_over = rival_cx, 0
        self._trainer, self._fitter = trainer, Fitter(trainer.trace)
        self._levels = trainer.matrices.step_levels
        self._symmetries = pauli_symmetries(trainer.task.problem.hamiltonian)
        self._budget = _BUDGETS[trainer.qubits] * trainer.effort
        # Two levels a gap apart and mixed by an angle θ add about (gap·θ)² to the cost, so the
        # mixing times this bounds that, whatever the cap.
        threshold = trainer.task.threshold
        widest = min(2.0, max(float(np.ptp(self._levels.phases)), 1e-12))
        self._cap = min(300 * math.sqrt(threshold), widest)
        self._goal = 0.3 * threshold / widest**2
        if until := trainer.task.problem.until:
            # Up to step N, levels over 2/N apart and mixed by θ add at most 4θ² to 1 − F.
            self._cap = min(2 / until.steps, widest)
            self._goal = 0.3 * until.error_per_qubit * trainer.qubits
        self.best: Candidate | None = None
        self.lengths: list[tuple[int, int]] = []  # The iteration and CX count of each new best.

    def shorten(self, seed: Candidate | None) -> Candidate:
        """The shortest converged circuit found, or else the one of least cost."""
        if seed is not None:
            self._offer(seed)
            if seed.holds:
                shape = seed.trained.shape
                layout = from_gates(shape.eigenbasis, seed.trained.parameters, shape.qubits)
                if len(layout.links) <= self._usual_links():
                    self._compress(layout, _NO_TAPER, self._trainer.rng(10), until=self._budget / 2)
        for episode in count():
            if self.best is not None and self._is_over(episode):
                return self.best
            self._episode(self._trainer.rng(11, episode), tapered=episode % 4 != 3)
        raise AssertionError

    def within(self, most_cx: int) -> list[Diagonalisation]:
        """Circuits under the cap, which share it between W and D in several ways."""
        qubits, edges = self._trainer.qubits, self._trainer.edges
        reserves = {min(most_cx, (2**qubits - 2) * share // 4) for share in (0, 1, 2, 3, 4)}
        sizes = sorted({(most_cx - reserve) // 2 for reserve in reserves})
        target, found = Eigenspaces(self._levels, float(np.ptp(self._levels.phases)) / 4), []
        for links in sizes:
            rng = self._trainer.rng(12, links)
            until = self._fitter.work + self._budget / len(sizes)
            start = draw_layout(qubits, links, 0, edges, rng)
            fitted = anneal(
                self._fitter,
                start,
                target,
                edges,
                rng,
                AnnealingGoal(links, self._goal, 40 * links + 1, until),
            )
            found.append(self._circuit(fitted.layout, _NO_TAPER, most_cx=most_cx - 2 * links))
        return found

    def _usual_links(self) -> int:
        """About what an episode starts with: a W for the symmetry sectors, and their taper."""
        qubits, symmetries = self._trainer.qubits, len(self._symmetries)
        return links_needed(qubits, (1 << symmetries) - 1, self._trainer.edges) + 2 * qubits

    def _is_over(self, episodes: int) -> bool:
        assert self.best is not None
        if self._trainer.trace.exhausted:
            return True
        if self.best.holds:
            simplest = not any(len(g.qubits) > 1 for g in self.best.trained.shape.eigenbasis)
            is_spent = self._fitter.work >= self._budget or self._passed_over > _MOST_PASSED_OVER
            return simplest or is_spent
        restarts = self._trainer.config.training.restarts
        return episodes > (3 if restarts is None else restarts)

    def _episode(self, rng: np.random.Generator, *, tapered: bool) -> None:
        trainer, taper = self._trainer, _NO_TAPER
        if tapered and self._symmetries:
            taper = find_taper(self._symmetries, trainer.qubits, trainer.edges, rng)
        if not self._is_promising(taper):
            self._passed_over += 1
            return
        trainer.trace.use("spectral start")
        trainer.trace.use("levels re-assigned")
        if taper.passive:
            trainer.trace.use("Pauli symmetries: " + ", ".join(p.label for p in self._symmetries))
        found = self._first_fit(taper, rng)
        self._keep(found.layout, taper)
        if found.mixing > self._goal:
            return
        # Symmetries usually win, so a try without them gets only a share of the work.
        share = _UNTAPERED_SHARE if self._symmetries and not tapered else 1.0
        until = min(self._budget, self._fitter.work + share * self._budget)
        layout = self._compress(found.layout, taper, rng, until=until)
        if taper.passive:
            gates, theta = layout.to_gates()
            layout = from_gates(gates + taper.clifford, theta, trainer.qubits)
            layout = self._compress(layout, _NO_TAPER, rng, until=until, persistence=0.3)
        if trainer.qubits <= _RELABELLED_QUBITS:
            self._relabel(layout, rng, until)

    def _is_promising(self, taper: Taper) -> bool:
        """Whether a first fit is likely to end in the time allowed, and to beat the rival."""
        if self._rival_cx is None:
            return True
        qubits, symmetries = self._trainer.qubits, len(taper.passive)
        links = links_needed(qubits, sum(1 << q for q in taper.passive), self._trainer.edges)
        price = iteration_price(qubits, 4 * links * (qubits - symmetries) // qubits, symmetries)
        work = self._fitter.work + _FIRST_ITERATIONS * price
        return 2 * links < self._rival_cx and work <= _FIRST_FIT * self._trainer.effort

    def _relabel(self, layout: CzCircuit, rng: np.random.Generator, until: float) -> None:
        """Where other slots would make D shorter, move the levels there, and compress again."""
        trainer, circuit = self._trainer, self._circuit(layout, _NO_TAPER)
        terms = zip(circuit.shape.diagonal, circuit.gamma, strict=True)
        least = 0.01 * trainer.task.threshold
        needed = {frozenset(term) for term, gamma in terms if gamma**2 > least}
        if not (links := cheaper_labels(needed, trainer.edges, trainer.network, rng)):
            return
        gates = (*(cx(*link) for link in links), *circuit.shape.eigenbasis)
        layout = from_gates(gates, circuit.theta, trainer.qubits)
        classes = slot_classes(self._circuit(layout, _NO_TAPER).shape)
        slots = self._target(_NO_TAPER).mixing(matrix_of(layout)).slots
        barred = (classes[:, None] != classes[np.argsort(slots)]).astype(float)
        self._keep(layout, _NO_TAPER, barred)
        self._compress(layout, _NO_TAPER, rng, until=until, persistence=0.4, barred=barred)

    def _first_fit(self, taper: Taper, rng: np.random.Generator) -> Fitted:
        """With a few more links than counting asks for, and more again while it stalls."""
        qubits, edges = self._trainer.qubits, self._trainer.edges
        passive, target = sum(1 << q for q in taper.passive), self._target(taper)
        links = math.ceil(1.1 * links_needed(qubits, passive, edges))
        layout = draw_layout(qubits, links, passive, edges, rng)
        for _ in range(_GROWTHS):
            found = self._fitter.fit(layout, target, self._goal, patience=8)
            if found.mixing <= self._goal or self._trainer.trace.exhausted:
                break
            if self._rival_cx and self._fitter.work > _FIRST_FIT * self._trainer.effort:
                break
            self._trainer.trace.use("growth of W")
            layout = found.layout
            for _ in range(2 + links // 10):
                layout = add_link(layout, edges, rng)
        return found

    def _compress(
        self,
        layout: CzCircuit,
        taper: Taper,
        rng: np.random.Generator,
        *,
        until: float,
        persistence: float = 1.0,
        barred: Reals | float = 0.0,
    ) -> CzCircuit:
        """Take out links, several at a time while that goes well, until annealing cannot mend."""
        target, stride = self._target(taper, barred), 1 + len(layout.links) // 40
        while len(layout.links) and self._fitter.work < until and not self._fitter.trace.exhausted:
            links = max(0, len(layout.links) - stride)
            trials = 1 if stride > 1 else math.ceil(persistence * (20 + 6 * links))
            found = anneal(
                self._fitter,
                layout,
                target,
                self._trainer.edges,
                rng,
                AnnealingGoal(links, self._goal, trials, until),
            )
            if found.mixing <= self._goal:
                layout = found.layout
                self._trainer.trace.use("compression")
                self._keep(layout, taper, barred)
            elif stride == 1:
                break
            else:
                stride //= 2
        return layout

    def _target(self, taper: Taper, barred: Reals | float = 0.0) -> Eigenspaces:
        vectors = apply_gates(inverse(taper.clifford), np.empty(0), self._levels.vectors)
        return Eigenspaces(Levels(vectors, self._levels.phases), self._cap, barred)

    def _keep(self, layout: CzCircuit, taper: Taper, barred: Reals | float = 0.0) -> None:
        """Finish a layout into a circuit, if it could be the shortest so far."""
        links = len(layout.links) + sum(gate.axes == CX for gate in taper.clifford)
        if self.lengths and 2 * links >= self.lengths[-1][1]:
            return
        # Where an exact solution is near, a few more iterations lengthen the horizon for free.
        polished = self._fitter.fit(layout, self._target(taper, barred), ROUNDED, patience=2).layout
        self._offer(self._trainer.evaluate(self._circuit(polished, taper)))

    def _circuit(
        self, layout: CzCircuit, taper: Taper, most_cx: int | None = None
    ) -> Diagonalisation:
        trainer = self._trainer
        gates, theta = layout.to_gates()
        gates, theta = from_gates(gates + taper.clifford, theta, trainer.qubits).to_gates()
        overlaps = self._levels.vectors.conj().T @ circuit_matrix(gates, theta, trainer.qubits)
        phases = self._levels.phases @ np.abs(overlaps) ** 2
        allowance = 0.3 * trainer.task.threshold
        return attach_diagonal(
            gates, theta, phases, trainer.network, allowance=allowance, most_cx=most_cx
        )

    def _offer(self, candidate: Candidate) -> None:
        trainer = self._trainer
        if self.best is None or candidate.rank < self.best.rank:
            self.best = candidate
            trainer.trace.record(candidate.cost, candidate.trained)
            if candidate.holds:
                length = candidate.cx_count
                self.lengths.append((trainer.trace.iterations, length))
                self._fitter.detail = f"converged; shortening from {length} CX"
