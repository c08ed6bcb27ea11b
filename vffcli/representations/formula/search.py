"""The search for the shortest formula whose error stays within a limit up to the last time.

Each splitting is tried with each published scheme. The best of those pairs are then learned, and
shortened for as long as they stay within the limit. A rough check ranks them, and a fine one
settles the length of the winner. Effort is counted in amplitudes visited and never in seconds, so
the result does not depend on the machine's speed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Arrays
from vffcli.representations.formula.error_checks import ErrorCheck, ErrorChecks, MeasuredError
from vffcli.representations.formula.formula import SCHEMES, STRANG, Formula, Scheme
from vffcli.representations.formula.layers import LayerCompiler
from vffcli.representations.formula.learning import FormulaCost
from vffcli.representations.formula.splitting import (
    MIDDLE,
    Splitting,
    splittings,
    with_corrections,
    without_weakest,
)
from vffcli.training.descent import DescentPlan, minimise
from vffcli.training.task import Trace
from vffcli.training.worst_error import ErrorPerQubit
from vffcli.vector_code import LANES

_DESCENT = DescentPlan(goal=0, max_iterations=12, patience=1, stall=0.97)
# The amplitudes that all learning may visit at normal effort, which takes about 20 s. Twice as many
# shorten few circuits further.
_LEARNING_WORK = 3e9
# So many runs of a formula make one typical descent.
_RUNS_OF_A_DESCENT = 80
# A plain formula up to this many times as long as the best one may still win after learning.
_CONTENDER = 1.35
# The fine check lengthens a formula by about this factor. One that would then be no shorter than
# the formula in hand is passed over, which saves time and may miss a small gain.
_FINE_LENGTHENING = 1.1
# Learning begins at this share of the best plain formula's length.
_FIRST_GUESS = 0.75
# Where the error is measured, the terms left out may have these multiples of the limit as their
# Σ c²t², since most of their effect averages out. An estimate must count them in full.
_OMITTED_IF_MEASURED = (0.15, 1.0, 4.0)
_OMITTED_IF_ESTIMATED = (0.15, 0.7)
# Past this error per qubit a formula has lost track, and tells nothing of the length needed.
_LOST = 0.05


class Trial(NamedTuple):
    splitting: Splitting
    formula: Formula
    error: ErrorPerQubit

    @property
    def cx_count(self) -> int:
        return self.formula.cx_count(self.splitting)

    @property
    def length(self) -> tuple[int, int]:
        """What ranks trials that are accurate enough."""
        return self.cx_count, self.formula.cycles


class FormulaSearch:
    """For the terms of `checks`, and the error per qubit `allowed`."""

    def __init__(
        self, checks: ErrorChecks, compiler: LayerCompiler, allowed: float, effort: float
    ) -> None:
        self.checks, self._compiler, self.allowed = checks, compiler, allowed
        self._work = effort * _LEARNING_WORK
        self.trace = Trace()

    @cached_property
    def splittings(self) -> list[Splitting]:
        terms, qubits = self.checks.terms, self.checks.qubits
        is_measured = isinstance(self.checks.rough, MeasuredError)
        shares = _OMITTED_IF_MEASURED if is_measured else _OMITTED_IF_ESTIMATED
        kept = dict.fromkeys(without_weakest(terms, s * qubits * self.allowed) for s in shares)
        self._show("splitting H into groups", 0, 1)
        return [one for some in kept for one in splittings(some, qubits, self._compiler)]

    @property
    def least_cx(self) -> int:
        """Of the shortest formula of all, however large its error."""
        return min(Formula.plain(scheme, 1).cx_count(one) for one, scheme in self._pairs())

    @cached_property
    def contenders(self) -> list[Trial]:
        """The shortest plain formulas by the rough check, the best first."""
        found: list[Trial] = []
        for k, (splitting, scheme) in enumerate(pairs := self._pairs()):
            self._show("trying product formulas", k, len(pairs))
            most = _CONTENDER * min((one.cx_count for one in found), default=math.inf)
            # The first pair leaves out the fewest terms, so enough repeats are sure to serve.
            start = _repeats_within(splitting, scheme, most) if found else self.checks.cycles
            if start >= 1:
                check = self.checks.rough
                one = self._fewest_repeats(
                    splitting, scheme, check, int(start), is_most=bool(found)
                )
                found += [one] if one else []
        found.sort(key=lambda one: one.length)
        return [one for one in found if one.cx_count <= _CONTENDER * found[0].cx_count]

    @cached_property
    def best_plain(self) -> Trial:
        """The shortest plain formula, by the fine check."""
        self._show("checking the best plain formula", 0, 1)
        check = self.checks.fine
        # Weak terms that a rough check forgave may be too much for the fine one at any length.
        for splitting, formula, _ in self.contenders:
            if best := self._fewest_repeats(splitting, formula.scheme, check, formula.repeats):
                return best
        best = self._fewest_repeats(self.splittings[0], STRANG, check, formula.cycles)
        assert best
        return best

    def shortest(self) -> Trial:
        """The shortest formula found, plain or learned."""
        leaders, rough, fine = self.contenders[:1], self.checks.rough, self.checks.fine
        # The length of the winner is settled last, and a share of the effort is kept for that.
        reserve = self._work / 3
        # Strang's formula gains most from learning, so it goes first, in case the effort runs out.
        ranked = sorted(self.contenders, key=lambda one: one.formula.scheme is not STRANG)
        for k, (splitting, plain, _) in enumerate(ranked):
            self._show("learning the angles", k, len(ranked))
            if plain.scheme.order > 1 and self._work > reserve:
                corrected = with_corrections(splitting, self._compiler)
                most = leaders[-1].cx_count
                cycles = min(most - 1, _FIRST_GUESS * leaders[0].cx_count)
                start = plain.resized(int(cycles / max(1, corrected.cycle_cx)))
                leaders += filter(None, [self._fewest_cycles(corrected, start, rough, most)])
        best = self.best_plain
        # Each leader is shorter than the one before, and the first is plain. The shortest may do
        # well on small patches only, so the longer ones are checked after it.
        for leader in reversed(leaders[1:]):
            if best is self.best_plain or best.cx_count > _FINE_LENGTHENING * leader.cx_count:
                self._show("checking the learned formula", 0, 1)
                splitting, formula, _ = leader
                best = self._fewest_cycles(splitting, formula, fine, best.cx_count) or best
        return best

    def most_accurate(self, most_cx: int) -> Trial | None:
        """The formula of the least error within so many CX gates; None if none is that short."""
        rough, found = self.checks.rough, []
        for splitting, scheme in self._pairs():
            if (repeats := _repeats_within(splitting, scheme, most_cx)) >= 1:
                found.append(self._judged(splitting, Formula.plain(scheme, repeats), rough))
        found.sort(key=lambda one: one.error.value)
        for k, (splitting, plain, _) in enumerate(ranked := found.copy()):
            self._show("learning the angles", k, len(ranked))
            corrected = with_corrections(splitting, self._compiler)
            start = plain.resized(_repeats_within(corrected, STRANG, most_cx))
            if plain.scheme.order > 1 and start.cx_count(corrected) <= most_cx:
                found.append(self._judged(corrected, self._learned(corrected, start, rough), rough))
        if not found:
            return None
        splitting, formula, _ = min(found, key=lambda one: one.error.value)
        return self._judged(splitting, formula, self.checks.fine)

    def _pairs(self) -> list[tuple[Splitting, Scheme]]:
        """A network's phase is not known, and cancels only where it also runs backwards."""
        return [
            (splitting, scheme)
            for splitting in self.splittings
            for scheme in SCHEMES
            if scheme.order > 1 or not math.isnan(splitting.layers[MIDDLE].phase)
        ]

    def _fewest_repeats(
        self,
        splitting: Splitting,
        scheme: Scheme,
        check: ErrorCheck,
        start: int,
        *,
        is_most: bool = False,
    ) -> Trial | None:
        def attempt(repeats: int) -> Trial:
            return self._judged(splitting, Formula.plain(scheme, repeats), check)

        most = start if is_most else math.inf
        return _smallest(attempt, start, most, self.allowed, 2 * scheme.order)

    def _fewest_cycles(
        self, splitting: Splitting, start: Formula, check: ErrorCheck, fewer_than: int
    ) -> Trial | None:
        """The shortest learned form of `start` that has fewer CX gates than that."""
        tried: dict[int, Trial] = {}

        def attempt(cycles: int) -> Trial:
            near = min(tried.values(), key=lambda one: one.error.value).formula if tried else start
            formula = near.resized(cycles)
            if formula.cycles not in tried:
                learned = self._learned(splitting, formula, check)
                tried[formula.cycles] = self._judged(splitting, learned, check)
            return tried[formula.cycles]

        most = _repeats_within(splitting, STRANG, fewer_than - 1)
        if most < len(start.scheme.sweeps):
            return None
        power = 2 * max(4, start.scheme.order)
        best = _smallest(
            attempt, min(start.cycles, most), most, self.checks.learned_share * self.allowed, power
        )
        return best if best and best.cx_count < fewer_than else None

    def _learned(self, splitting: Splitting, start: Formula, check: ErrorCheck) -> Formula:
        """After a descent on that check, or on the rough one, as far as the effort allows."""
        teachers = (
            (check, self.checks.rough) if isinstance(check, MeasuredError) else (self.checks.rough,)
        )
        works = {one: _RUNS_OF_A_DESCENT * one.work(splitting, start) for one in teachers}
        teacher = next((one for one, work in works.items() if 0 < work <= self._work / 2), None)
        if teacher is None or self.trace.exhausted:
            return start
        plan = replace(_DESCENT, max_iterations=self.trace.allow(_DESCENT.max_iterations))

        def descend(_: Arrays | None) -> Arrays:
            weighted = teacher.weighted(splitting, start.scheme.order)
            cost = FormulaCost(weighted, start, self.checks.learned_times)
            descent = minimise(cost, np.zeros(cost.size), plan)
            runs = 1 + len(self.checks.learned_times) * math.ceil(cost.size / LANES)
            found = cost.formula(descent.parameters).parameters
            return {"parameters": found, "counts": np.array([descent.iterations, runs + 1])}

        label = f"{splitting.name}, {start.scheme.name}, {start.repeats}, {start.ends}"
        found = self.trace.monitor.journal.recall(label, descend)
        iterations, runs = found["counts"].tolist()
        self._work -= max(1, iterations) * runs * teacher.work(splitting, start)
        self.trace.iterations += iterations
        self.trace.monitor.journal.reached(self.trace.iterations)
        return start.with_parameters(found["parameters"])

    def _judged(self, splitting: Splitting, formula: Formula, check: ErrorCheck) -> Trial:
        return Trial(splitting, formula, check.worst(splitting, formula))

    def _show(self, doing: str, done: int, total: int) -> None:
        self.trace.monitor.progress.update(doing, done, total)


def _repeats_within(splitting: Splitting, scheme: Scheme, most_cx: float) -> int:
    """The most repeats of a plain formula with so many CX gates. One will do if it has none."""
    one, two = (Formula.plain(scheme, repeats).cx_count(splitting) for repeats in (1, 2))
    return 1 + math.floor((most_cx - one) / (two - one)) if two > one else int(most_cx >= 0)


def _smallest(
    attempt: Callable[[int], Trial], size: int, most: float, allowed: float, power: float
) -> Trial | None:
    """The attempt of the least size up to `most` whose error is allowed, beginning at `size`.

    The error is taken to fall as size^−power. None if it stops falling, or would need more size.
    """
    failed, passed = 0, most + 1
    best: Trial | None = None
    before = math.inf
    while True:
        trial = attempt(size)
        error = trial.error.value
        if error <= allowed:
            best, passed = trial, size
        else:
            if not best and size >= 1.5 * failed > 0 and _LOST > error > 0.9 * before:
                return None
            failed, before = size, error
        guess: float = size * min(max(error / allowed, 1e-300) ** (1 / power), 4)
        if error > max(_LOST, allowed):
            guess = max(guess, 1.5 * size)
        if passed - failed <= max(1, failed // 50) or (not best and guess > 1.03 * most):
            return best
        size = int(min(max(math.ceil(guess), failed + 1), passed - max(1, size // 50)))
