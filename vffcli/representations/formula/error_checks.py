"""The error per qubit of a formula: measured on all of H, or estimated from its patches.

Time is counted here in units of the last time, so every coefficient is multiplied by that.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from vffcli import limits
from vffcli.arrays import Complexes, Reals
from vffcli.representations.formula.comparison import Comparison, ExactStates
from vffcli.representations.formula.corrections import CORRECTIONS
from vffcli.representations.formula.formula import Formula
from vffcli.representations.formula.groups import Terms
from vffcli.representations.formula.patches import Patch, Patches
from vffcli.representations.formula.splitting import Splitting
from vffcli.training.worst_error import ErrorPerQubit

# The times at which the error is looked at. It grows as a high power of the time, so they crowd
# towards the end. Few levels make it swing, so on few qubits there are more of them.
_TIMES = (0.3, 0.5, 0.62, 0.72, 0.8, 0.88, 0.94, 1.0)
_MANY_TIMES = tuple((np.linspace(0.05, 1, 48) ** 0.5).tolist())
# Learning looks at these. With fewer, the error swells between them.
_LEARNED_TIMES = (0.55, 0.8, 1.0)
_FEW_QUBITS = 10
# A learned formula's error may peak between those times, so it keeps to this share of the limit: on
# few qubits, and on more. That costs up to 2% more CX gates.
_LEARNED_SHARES = 0.87, 0.95
# The error is measured if the exact evolution visits at most so many amplitudes, which takes about
# half a minute.
_MEASURED_WORK = 2e10
# On fewer qubits than this, a measurement's random state is widened to so many.
_MEASURED_WIDTH = 12
# A fidelity under this many times that of two unrelated states is not told apart from zero.
_UNRELATED = 4
# An estimate is the mean over patches times this, plus its standard error. On chains, grids, random
# graphs and molecules the mean alone has been up to a quarter too low.
_ALLOWANCE = 1.3
# For a search and for its result: the most patches, their most qubits, and about the amplitudes
# that one run on a patch may visit.
_ROUGH = 2, 10, 1e7
_FINE = 8, 14, 5e7
_LEAST_PATCH_QUBITS = 6
# A term's corrections are an extrapolation if their leverage on those of the patches is above this.
# A term within the patches has at most 1. So many further patches are put around such terms.
_LEVERAGE = 3.0
_UNUSUAL_PATCHES = 2
# A result is also run on a patch for each of so many kinds of term, of at most so many qubits. More
# kinds would tell more parts of an uneven H apart, and each takes a run of its own.
_KINDS, _KIND_QUBITS = 16, 10


class ErrorCheck(ABC):
    """One way to find the error of formulas for H."""

    def __init__(self, qubits: int, times: Sequence[float]) -> None:
        self.qubits, self.times = qubits, times

    @abstractmethod
    def weighted(self, splitting: Splitting, order: int) -> list[tuple[Comparison, float]]:
        """Comparisons to learn on: their −ln F times their weights add up to about the error."""

    @abstractmethod
    def errors(
        self, splitting: Splitting, formula: Formula, times: Sequence[float]
    ) -> list[ErrorPerQubit]: ...

    def worst(self, splitting: Splitting, formula: Formula) -> ErrorPerQubit:
        return max(self.errors(splitting, formula, self.times), key=lambda error: error.value)

    def resolves(self, error: float) -> bool:
        """Whether an error this large is a figure, and not just the most that the check shows."""
        return True

    def work(self, splitting: Splitting, formula: Formula) -> float:
        """The amplitudes that one run of the formula visits."""
        return sum(one.work(formula) for one, _ in self.weighted(splitting, formula.scheme.order))


class MeasuredError(ErrorCheck):
    """On a random state of all of H's qubits, and of idle ones up to `width`; or on `state`."""

    def __init__(
        self,
        terms: Terms,
        qubits: int,
        times: Sequence[float],
        width: int,
        state: Complexes | None = None,
    ) -> None:
        super().__init__(qubits, times)
        self.reference = ExactStates(terms, qubits, width, state)
        self.comparison = cache(lambda one: Comparison(one.parts, one.corrections, self.reference))

    def weighted(self, splitting: Splitting, order: int) -> list[tuple[Comparison, float]]:
        return [(self.comparison(splitting), 1 / self.qubits)]

    def errors(
        self, splitting: Splitting, formula: Formula, times: Sequence[float]
    ) -> list[ErrorPerQubit]:
        found = self.comparison(splitting).errors(formula, times) / self.qubits
        return [ErrorPerQubit(error) for error in found.tolist()]

    def resolves(self, error: float) -> bool:
        floor = 1.001 if self.reference.is_exact else _UNRELATED
        return error * self.qubits < math.log(self.reference.size / floor)


class _Sampled(NamedTuple):
    """A patch with one splitting's formulas on it. It may stand for so many `places`."""

    patch: Patch
    comparison: Comparison
    places: float = 0


class EstimatedError(ErrorCheck):
    """From `count` patches of `size` qubits. Terms that are left out add Σ c²t² at most.

    A learned formula may fail where H differs from all of those patches, as at the ends of a chain.
    So such places get patches of their own, both to learn on and to add their excess of error.

    The patches lie where the commutators are largest. In an uneven H other parts may err more, and
    above all after learning. So the terms are also sorted into so many `kinds`, each with a patch,
    and the estimate is at least the sum over those.
    """

    def __init__(
        self,
        terms: Terms,
        qubits: int,
        times: Sequence[float],
        count: int,
        size: int,
        kinds: int = 0,
    ) -> None:
        super().__init__(qubits, times)
        self._terms, self._size, self._kind_count = terms, size, kinds
        self._kinds = cache(self._patches_of_kinds)
        self._sample = cache(lambda kept: _patches(kept).sample(count, size))
        self._kept = cache(self._kept_terms)
        self._typical = cache(self._typical_patches)
        self._unusual = cache(self._unusual_patches)

    def weighted(self, splitting: Splitting, order: int) -> list[tuple[Comparison, float]]:
        found = [*self._typical(splitting), *self._unusual(splitting)]
        return [
            (one.comparison, one.patch.ratio(order) / self.qubits / len(found)) for one in found
        ]

    def errors(
        self, splitting: Splitting, formula: Formula, times: Sequence[float]
    ) -> list[ErrorPerQubit]:
        def scaled(one: _Sampled) -> Reals:
            ratio = one.patch.ratio(formula.scheme.order)
            return ratio * one.comparison.errors(formula, times) / self.qubits

        samples = np.array(list(map(scaled, self._typical(splitting))) or [np.zeros(len(times))])
        mean = samples.mean(axis=0)
        margin = (_ALLOWANCE - 1) * mean + samples.std(axis=0) / max(1, len(samples) - 1) ** 0.5
        for one in self._unusual(splitting) if formula.multipliers.any() else ():
            share = min(1, one.places / one.patch.ratio(formula.scheme.order))
            margin += share * np.maximum(0, scaled(one) - mean)
        kinds = (
            one.places * one.comparison.errors(formula, times) for one in self._kinds(splitting)
        )
        summed = sum(kinds, np.zeros(len(times))) / self.qubits
        highest, mean = np.maximum(mean + margin, _ALLOWANCE * summed), np.maximum(mean, summed)
        margin = highest - mean
        omitted = self._kept(splitting)[1]
        margin += omitted * np.square(times) / self.qubits
        pairs = zip((mean + margin).tolist(), margin.tolist(), strict=True)
        return [ErrorPerQubit(value, uncertainty) for value, uncertainty in pairs]

    def _kept_terms(self, splitting: Splitting) -> tuple[Terms, float]:
        """The terms of H that the splitting holds, and Σ c² of the others."""
        used = {pauli for part in splitting.parts for pauli, c in part if c}
        kept = tuple(term for term in self._terms if term[0] in used)
        return kept, sum(c * c for pauli, c in self._terms if pauli not in used)

    def _typical_patches(self, splitting: Splitting) -> list[_Sampled]:
        patches = self._sample(self._kept(splitting)[0])
        return [_Sampled(patch, patch.comparison(splitting)) for patch in patches]

    def _unusual_patches(self, splitting: Splitting) -> list[_Sampled]:
        """Each around the term whose corrections are least like those of the patches so far."""
        strings = [pauli for part in splitting.parts for pauli, _ in part]
        is_real = np.array([c != 0 for part in splitting.parts for _, c in part])
        rows = _scaled_corrections(splitting)
        typical, found = self._typical(splitting), list[_Sampled]()
        while typical and len(found) < _UNUSUAL_PATCHES:
            known = set().union(*(one.patch.strings for one in (*typical, *found)))
            seen = rows[[pauli in known for pauli in strings]]
            inverse = np.linalg.inv(seen.T @ seen + 1e-6 * np.eye(rows.shape[1]))
            # Single precision keeps rounding from choosing between the two ends of a chain.
            leverage = (is_real * np.sum(rows @ inverse * rows, axis=1)).astype(np.float32)
            if not (unusual := [strings[k] for k in np.flatnonzero(leverage > _LEVERAGE)]):
                break
            centre = strings[int(np.argmax(leverage))]
            patch = _patches(self._kept(splitting)[0]).around(centre, self._size)
            places = len(unusual) / len(patch.strings.intersection(unusual))
            found.append(_Sampled(patch, patch.comparison(splitting), places))
        return found

    def _patches_of_kinds(self, splitting: Splitting) -> list[_Sampled]:
        """Each next kind is that of the term whose corrections are farthest from all before."""
        if not self._kind_count:
            return []
        terms = [term for part in splitting.parts for term in part]
        rows = _scaled_corrections(splitting)
        chosen = np.flatnonzero(rows.any(axis=1) & np.array([c != 0 for _, c in terms]))
        # The root makes commutators grow as coefficients do, which keeps weak terms apart.
        places = np.cbrt(abs(rows[chosen]).round(12))
        distances, kinds = np.full(len(chosen), np.inf), np.zeros(len(chosen), dtype=int)
        for _ in range(self._kind_count):
            if distances.any():
                centre = int(np.argmax(distances))
                apart = np.linalg.norm(places - places[centre], axis=1).round(3)
                kinds[apart < distances] = chosen[centre]
                distances = np.minimum(distances, apart)
        patches, size = _patches(self._kept(splitting)[0]), min(self._size, _KIND_QUBITS)
        found = []
        for centre, count in Counter(kinds.tolist()).items():
            patch = patches.around(terms[centre][0], size, is_raised=False)
            # A patch that holds the strongest terms of H is not repeated for all its weak ones.
            copies = min(len(chosen) / len(patch.strings), patch.ratio(1))
            found.append(_Sampled(patch, patch.comparison(splitting), copies * count / len(chosen)))
        return found


def _scaled_corrections(splitting: Splitting) -> Reals:
    """A row for each term, and a column for each correction of each part, of at most 1 in size."""
    rows = block_diag(*(table[:, :CORRECTIONS] for table in splitting.corrections))
    return np.asarray(rows / np.maximum(abs(rows).max(axis=0), np.finfo(float).tiny))


class ErrorChecks:
    """The checks that suit an H: a `rough` one for the search, and a `fine` one for its result."""

    def __init__(
        self,
        terms: Terms,
        qubits: int,
        *,
        measured_qubits: int = limits.STATE_QUBITS,
        at_end_only: bool = False,
        state: Complexes | None = None,
    ) -> None:
        """Past `measured_qubits` errors are estimated. `at_end_only` ignores all earlier times.

        With a `state`, what is measured is its own error. An estimate is always of all states.
        """
        self._state = state
        self.terms, self.qubits, self._measured_qubits = terms, qubits, measured_qubits
        self._at_end_only = at_end_only
        self.learned_times = self._times(_LEARNED_TIMES)
        # One state may overlap few levels on any number of qubits.
        self._swings = qubits <= _FEW_QUBITS or state is not None
        self.learned_share = _LEARNED_SHARES[not self._swings]

    @cached_property
    def cycles(self) -> float:
        """About the fewest cycles of any formula that follows H at all."""
        return 1 + _patches(self.terms).frequency / 4

    @cached_property
    def rough(self) -> ErrorCheck:
        size = _ROUGH[1]
        # Two qubits more than a patch's cost little, and give the error itself.
        if self.qubits <= size + 2 and self.is_measured:
            return MeasuredError(self.terms, self.qubits, self._times(_TIMES), size, self._state)
        return self._estimate(*_ROUGH)

    @cached_property
    def fine(self) -> ErrorCheck:
        if self.qubits <= self._measured_qubits:
            times = self._times(_MANY_TIMES if self._swings else _TIMES)
            measurement = MeasuredError(
                self.terms, self.qubits, times, _MEASURED_WIDTH, self._state
            )
            reference = measurement.reference
            if reference.size * reference.evolution.passes(1) <= _MEASURED_WORK:
                return measurement
        return self._estimate(*_FINE, _KINDS)

    @property
    def is_measured(self) -> bool:
        return isinstance(self.fine, MeasuredError)

    def _estimate(self, count: int, size: int, work: float, kinds: int = 0) -> EstimatedError:
        """With patches of as many qubits up to `size` as that work allows."""
        rotations = 8 * self.cycles * len(self.terms) / self.qubits
        while size > _LEAST_PATCH_QUBITS and rotations * size * 2**size > work:
            size -= 1
        return EstimatedError(self.terms, self.qubits, self._times(_TIMES), count, size, kinds)

    def _times(self, times: Sequence[float]) -> Sequence[float]:
        return (1.0,) if self._at_end_only else times


_patches = lru_cache(maxsize=4)(Patches)
