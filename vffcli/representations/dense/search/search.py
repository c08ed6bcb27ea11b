"""The shortest circuit that meets the threshold, and the best circuits under a cap on CX gates.

The search runs *episodes* until its budget of work is spent. An episode has these steps:

1. Move U's Pauli symmetries onto single qubits by a Clifford circuit, the *taper*.
2. Fit a random W, with a few more entanglers than it needs, to U's eigenvectors (`fit.py`).
3. Take entanglers out, and anneal the places of the rest until W fits again (`annealing.py`).
4. Make the taper a part of W, and compress that whole circuit in the same way.
5. Reorder the levels if that shortens D (`diagonal.py`), and compress once more.
"""

from __future__ import annotations

import math
from itertools import count

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX, cx, inverse
from vffcli.circuits.tapering import Taper, find_taper
from vffcli.hamiltonians.algebra import pauli_symmetries
from vffcli.matrices.cz_circuit import CzCircuit
from vffcli.matrices.levels import Levels
from vffcli.matrices.operators import apply_gates, circuit_matrix
from vffcli.representations.dense.search.annealing import (
    AnnealingPlan,
    add_entangler,
    anneal,
    draw_circuit,
    entanglers_needed,
)
from vffcli.representations.dense.search.diagonal import (
    attach_diagonal,
    cheapest_relabelling,
    column_classes,
)
from vffcli.representations.dense.search.fit import (
    Eigenspaces,
    FitPlan,
    Fitted,
    Fitter,
    iteration_seconds,
)
from vffcli.representations.dense.trainer import ROUNDED, DenseTrainer
from vffcli.training.selection import Candidate

# Nominal seconds of work on compression at normal effort, by the number of qubits.
_BUDGETS = {2: 0.1, 3: 1.5, 4: 10.0, 5: 20.0, 6: 10.0}
# A first fit takes about so many iterations. Past so many nominal seconds, the exact synthesis
# serves instead, at about half as many CX gates again.
_FIRST_ITERATIONS = 20
_FIRST_FIT = 30.0
# An episode that is unlikely to beat the rival is skipped. That uses none of the budget, so the
# number of such episodes is bounded too.
_MOST_SKIPPED = 8
_NO_TAPER = Taper((), ())
# How often a stalled first fit gets more entanglers; each time adds a tenth, and a fit.
_GROWTHS = 12
# The annealing trials before a length is given up: so many, and so many more for each entangler.
# More finish an episode with fewer gates, and leave less of the budget to other episodes.
_LEAST_TRIALS, _TRIALS = 20, 6
# The share of the budget for an episode that ignores the symmetries, and so seldom wins.
_UNTAPERED_SHARE = 0.1
# Past this many qubits, D is too small a share of the circuit to repay moving the levels.
_RELABELLED_QUBITS = 4


class Search:
    """One search: its budget, its work so far, and the best circuit that it has found."""

    def __init__(self, trainer: DenseTrainer, *, rival_cx: int | None = None) -> None:
        """`rival_cx` is the length of a circuit to be had without a search, if there is one."""
        self._rival_cx, self._skipped = rival_cx, 0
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
                w = CzCircuit.from_gates(shape.eigenbasis, seed.trained.parameters, shape.qubits)
                if len(w.entanglers) <= self._usual_length():
                    self._compress(w, _NO_TAPER, self._trainer.rng(10), most_work=self._budget / 2)
        for episode in count():
            if self.best is not None and self._is_over(episode):
                return self.best
            self._episode(self._trainer.rng(11, episode), tapered=episode % 4 != 3)
        raise AssertionError

    def within(self, most_cx: int) -> list[Diagonalisation]:
        """Circuits that divide `most_cx` CX gates between W and D in several ways."""
        qubits, edges = self._trainer.qubits, self._trainer.edges
        reserves = {min(most_cx, (2**qubits - 2) * share // 4) for share in (0, 1, 2, 3, 4)}
        sizes = sorted({(most_cx - reserve) // 2 for reserve in reserves})
        target, found = Eigenspaces(self._levels, float(np.ptp(self._levels.phases)) / 4), []
        for length in sizes:
            rng = self._trainer.rng(12, length)
            most_work = self._fitter.work + self._budget / len(sizes)
            start = draw_circuit(qubits, length, 0, edges, rng)
            fitted = anneal(
                self._fitter,
                start,
                target,
                edges,
                rng,
                AnnealingPlan(length, self._goal, 40 * length + 1, most_work),
            )
            found.append(self._circuit(fitted.w, _NO_TAPER, most_cx=most_cx - 2 * length))
        return found

    def _usual_length(self) -> int:
        """About how many entanglers an episode starts with, those of its taper included."""
        qubits, symmetries = self._trainer.qubits, len(self._symmetries)
        return entanglers_needed(qubits, (1 << symmetries) - 1, self._trainer.edges) + 2 * qubits

    def _is_over(self, episodes: int) -> bool:
        """Whether the budget is spent; or, while no circuit converges, the restarts."""
        assert self.best is not None
        if self._trainer.trace.exhausted:
            return True
        if self.best.holds:
            simplest = not any(len(g.qubits) > 1 for g in self.best.trained.shape.eigenbasis)
            is_spent = self._fitter.work >= self._budget or self._skipped > _MOST_SKIPPED
            return simplest or is_spent
        restarts = self._trainer.config.training.restarts
        return episodes > (3 if restarts is None else restarts)

    def _episode(self, rng: np.random.Generator, *, tapered: bool) -> None:
        """The steps of this module's docstring; the first only if `tapered`."""
        trainer, taper = self._trainer, _NO_TAPER
        if tapered and self._symmetries:
            taper = find_taper(self._symmetries, trainer.qubits, trainer.edges, rng)
        if not self._is_promising(taper):
            self._skipped += 1
            return
        trainer.trace.use("spectral start")
        trainer.trace.use("levels re-assigned")
        if taper.passive:
            trainer.trace.use("Pauli symmetries: " + ", ".join(p.label for p in self._symmetries))
        found = self._first_fit(taper, rng)
        self._keep(found.w, taper)
        if found.mixing > self._goal:
            return
        # Symmetries usually win, so a try without them gets only a share of the work.
        share = _UNTAPERED_SHARE if self._symmetries and not tapered else 1.0
        most_work = min(self._budget, self._fitter.work + share * self._budget)
        w = self._compress(found.w, taper, rng, most_work=most_work)
        if taper.passive:
            gates, theta = w.to_gates()
            w = CzCircuit.from_gates(gates + taper.clifford, theta, trainer.qubits)
            w = self._compress(w, _NO_TAPER, rng, most_work=most_work, persistence=0.3)
        if trainer.qubits <= _RELABELLED_QUBITS:
            self._relabel(w, rng, most_work)

    def _is_promising(self, taper: Taper) -> bool:
        """Whether a first fit is likely to end in the time allowed, and to beat the rival."""
        if self._rival_cx is None:
            return True
        qubits, symmetries = self._trainer.qubits, len(taper.passive)
        length = entanglers_needed(qubits, sum(1 << q for q in taper.passive), self._trainer.edges)
        price = iteration_seconds(qubits, 4 * length * (qubits - symmetries) // qubits, symmetries)
        work = self._fitter.work + _FIRST_ITERATIONS * price
        return 2 * length < self._rival_cx and work <= _FIRST_FIT * self._trainer.effort

    def _relabel(self, w: CzCircuit, rng: np.random.Generator, most_work: float) -> None:
        """If another order of the levels makes D shorter, take that order, and compress again."""
        trainer, circuit = self._trainer, self._circuit(w, _NO_TAPER)
        terms = zip(circuit.shape.diagonal, circuit.gamma, strict=True)
        least = 0.01 * trainer.task.threshold
        needed = {frozenset(term) for term, gamma in terms if gamma**2 > least}
        if not (pairs := cheapest_relabelling(needed, trainer.edges, trainer.network, rng)):
            return
        gates = (*(cx(*pair) for pair in pairs), *circuit.shape.eigenbasis)
        w = CzCircuit.from_gates(gates, circuit.theta, trainer.qubits)
        classes = column_classes(self._circuit(w, _NO_TAPER).shape)
        levels = self._target(_NO_TAPER).mixing(w.matrix()).levels
        barred = (classes[:, None] != classes[np.argsort(levels)]).astype(float)
        self._keep(w, _NO_TAPER, barred)
        self._compress(w, _NO_TAPER, rng, most_work=most_work, persistence=0.4, barred=barred)

    def _first_fit(self, taper: Taper, rng: np.random.Generator) -> Fitted:
        """Fit a random W, a tenth longer than it must be, and lengthen it while it stalls."""
        qubits, edges = self._trainer.qubits, self._trainer.edges
        passive, target = sum(1 << q for q in taper.passive), self._target(taper)
        length = math.ceil(1.1 * entanglers_needed(qubits, passive, edges))
        w = draw_circuit(qubits, length, passive, edges, rng)
        for _ in range(_GROWTHS):
            found = self._fitter.fit(w, target, FitPlan(self._goal, patience=8))
            if found.mixing <= self._goal or self._trainer.trace.exhausted:
                break
            if self._rival_cx and self._fitter.work > _FIRST_FIT * self._trainer.effort:
                break
            self._trainer.trace.use("growth of W")
            w = found.w
            for _ in range(2 + length // 10):
                w = add_entangler(w, edges, rng)
        return found

    def _compress(
        self,
        w: CzCircuit,
        taper: Taper,
        rng: np.random.Generator,
        *,
        most_work: float,
        persistence: float = 1.0,
        barred: Reals | float = 0.0,
    ) -> CzCircuit:
        """The shortest W that still fits, of those reached by taking entanglers out of this one.

        They go several at a time while one fit is enough to make up for them. After that they go
        singly, each with a number of annealing trials that `persistence` scales.
        """
        target, stride = self._target(taper, barred), 1 + len(w.entanglers) // 40
        while (
            len(w.entanglers) and self._fitter.work < most_work and not self._fitter.trace.exhausted
        ):
            length = max(0, len(w.entanglers) - stride)
            trials = (
                1 if stride > 1 else math.ceil(persistence * (_LEAST_TRIALS + _TRIALS * length))
            )
            found = anneal(
                self._fitter,
                w,
                target,
                self._trainer.edges,
                rng,
                AnnealingPlan(length, self._goal, trials, most_work),
            )
            if found.mixing <= self._goal:
                w = found.w
                self._trainer.trace.use("compression")
                self._keep(w, taper, barred)
            elif stride == 1:
                break
            else:
                stride //= 2
        return w

    def _target(self, taper: Taper, barred: Reals | float = 0.0) -> Eigenspaces:
        """U's eigenvectors with the taper undone, which is what the rest of W must give."""
        vectors = apply_gates(inverse(taper.clifford), np.empty(0), self._levels.vectors)
        return Eigenspaces(Levels(vectors, self._levels.phases), self._cap, barred)

    def _keep(self, w: CzCircuit, taper: Taper, barred: Reals | float = 0.0) -> None:
        """Finish W into a circuit, if it could be the shortest so far."""
        length = len(w.entanglers) + sum(gate.axes == CX for gate in taper.clifford)
        if self.lengths and 2 * length >= self.lengths[-1][1]:
            return
        # Where an exact solution is near, a few more iterations lengthen the horizon for free.
        polished = self._fitter.fit(w, self._target(taper, barred), FitPlan(ROUNDED, patience=2)).w
        self._offer(self._trainer.evaluate(self._circuit(polished, taper)))

    def _circuit(self, w: CzCircuit, taper: Taper, most_cx: int | None = None) -> Diagonalisation:
        """W and then the taper, with the D that gives each column its phase."""
        trainer = self._trainer
        gates, theta = w.to_gates()
        gates, theta = CzCircuit.from_gates(
            gates + taper.clifford, theta, trainer.qubits
        ).to_gates()
        overlaps = self._levels.vectors.conj().T @ circuit_matrix(gates, theta, trainer.qubits)
        phases = self._levels.phases @ np.abs(overlaps) ** 2
        allowance = 0.3 * trainer.task.threshold
        return attach_diagonal(
            gates, theta, phases, trainer.network, allowance=allowance, most_cx=most_cx
        )

    def _offer(self, candidate: Candidate) -> None:
        """Make it the best circuit, if it ranks before the best so far."""
        trainer = self._trainer
        if self.best is None or candidate.rank < self.best.rank:
            self.best = candidate
            trainer.trace.record(candidate.cost, candidate.trained)
            if candidate.holds:
                length = candidate.cx_count
                self.lengths.append((trainer.trace.iterations, length))
                self._fitter.detail = f"converged; shortening from {length} CX"
