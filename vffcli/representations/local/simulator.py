"""Estimates of a long chain's figures, each qubit's from a window around it.

Every figure is worked out again in a window with one qubit less on either side. The difference is
its uncertainty. That is no bound: a resonance that reaches past both windows is missed by both.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.problem import Problem
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.states import product_state
from vffcli.representations.local.chain import HamiltonianChain
from vffcli.representations.local.period import PeriodChain
from vffcli.representations.local.windows import (
    ChainCircuit,
    ChainTerms,
    CircuitWindow,
    ExactWindow,
    PeriodWindow,
    applied,
    period_rotations,
)
from vffcli.representations.simulator import Distance, Errors, Fit, Simulator, Trajectory
from vffcli.training.horizon import TOLERANCE, Horizon, listed_horizon
from vffcli.training.worst_error import ErrorPerQubit, per_qubit, scattered_steps

# The qubits in a window. Two more take 64 times as long to diagonalise, but a circuit needs no
# diagonalising, so its windows can be wider.
_EXACT_WIDTH = 10
_CIRCUIT_WIDTH = 12
# Where the two windows disagree on whether a target is met, at most this share of the sites is
# estimated again in windows of this width, which take about a second each.
_SETTLED_SHARE, _SETTLING_WIDTH = 0.15, 12
# An observable must leave three qubits of a window on either side.
OBSERVABLE_SPAN = 4
# Times evolved together: enough to fill the processor's vector units, and few to fit its cache.
_BATCH = 16
# The random states of a window have this many amplitudes together, or are one state. A qubit's
# cost is then known to about a fifth, and the chain's average far better.
_AMPLITUDES = 512
# The horizon is sought among so many steps, up to this multiple of the time trained for.
_HORIZON_STEPS, _HORIZON_REACH = 56, 100
# A period is applied over and over, so its horizon is not sought as far.
_PERIOD_REACH = 3
# With `until`, so many steps up to it take their place. A mean over many qubits varies smoothly.
_UNTIL_STEPS = 15
# The mixing that even a bond without transitions has, since a qubit shifts its neighbours' gaps.
_LEAST_MIXING = 0.15
_BLOCH = {"0": (0, 0, 1), "1": (0, 0, -1), "+": (1, 0, 0), "-": (-1, 0, 0)}

Window = ExactWindow | PeriodWindow | CircuitWindow
_Members = dict[range, list[int]]


class LocalSimulator(Simulator):
    """It compares a window of the circuit with a window of the true dynamics, site by site."""

    def __init__(self, problem: Problem, chain: HamiltonianChain | PeriodChain) -> None:
        super().__init__(problem)
        self._chain = chain
        self._qubits, self._dt = problem.hamiltonian.qubits, problem.config.evolution.dt
        reach = _PERIOD_REACH if problem.is_periodic else _HORIZON_REACH
        last = max(reach * chain.time / self._dt, 10)
        spread = np.geomspace(1, last, _HORIZON_STEPS)
        self._horizon_steps: list[float] = sorted({round(n) for n in spread})
        if until := problem.until:
            later = scattered_steps(until.steps, _UNTIL_STEPS)
            if problem.is_periodic:
                later = sorted(set(np.ceil(later).tolist()))
            self._horizon_steps = [1, *(n for n in later if n > 1)]
        self._surveyed: dict[bytes, Errors] = {}

    @cached_property
    def _terms(self) -> ChainTerms:
        if self.problem.is_periodic:
            return period_rotations(self.problem.hamiltonian, self._dt)
        return ChainTerms.of(self.problem.hamiltonian)

    def trotter_error(self) -> Distance:
        return Distance(0.0, 0.0)

    def fit(self, trained: Diagonalisation) -> Fit:
        errors = self._survey(trained)
        assert errors.site_costs is not None
        assert errors.cost_uncertainty is not None
        cost = float(errors.site_costs[0].mean())
        return Fit(cost, cost, cost_uncertainty=errors.cost_uncertainty[0])

    def horizon(self, trained: Diagonalisation) -> Horizon:
        """The last step up to which the cost, averaged over the qubits, is within 1%."""
        horizon = listed_horizon(self._horizon_steps, self._survey(trained).cost, TOLERANCE)
        assert horizon
        return horizon

    def error_per_qubit(self, trained: Diagonalisation) -> ErrorPerQubit:
        """The worst, up to `until`, of the local cost averaged over the qubits.

        It errs on the high side, since an error that involves k qubits counts in the cost of each.
        """
        errors = self._survey(trained)
        assert errors.cost is not None
        assert errors.cost_uncertainty is not None
        cost, uncertainty = max(zip(errors.cost, errors.cost_uncertainty, strict=True))
        return ErrorPerQubit(per_qubit(cost or 0.0, 1), uncertainty)

    def errors(self, trained: Diagonalisation, steps: Sequence[float]) -> Errors:
        circuit, times = ChainCircuit(trained, self._dt), self._dt * np.array(steps, dtype=float)
        sites = [Pauli("Z", (qubit,)) for qubit in range(self._qubits)]

        def site_costs(window: range, members: list[int], draw: int) -> Reals:
            # The cost is an average over states, so the qubits outside point either way.
            rng = np.random.default_rng([draw, window.start])
            spins = rng.choice((-1.0, 1.0), self._qubits)
            pair = self._exact_window(window, spins), CircuitWindow(circuit, window, spins)
            probes = _probes(rng, len(window), [q - window.start for q in members])
            return _batched(partial(_site_costs, *pair, probes), times)

        wide, narrow = costs = np.empty((2, len(times), self._qubits))
        for k, windows in enumerate(self._windows(sites, _EXACT_WIDTH)):
            for window, members in windows.items():
                costs[k][:, members] = site_costs(window, members, k)
        doubtful = self._doubtful_sites(wide, narrow)
        for window, own in self._windows([sites[q] for q in doubtful], _SETTLING_WIDTH)[0].items():
            members = [doubtful[k] for k in own]
            narrow[:, members] = wide[:, members]
            wide[:, members] = site_costs(window, members, 2)
        return Errors(
            cost=wide.mean(1).tolist(),
            cost_uncertainty=np.abs(wide - narrow).mean(1).tolist(),
            site_costs=wide,
        )

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        circuit, times = ChainCircuit(trained, self._dt), self._dt * np.array(steps, dtype=float)
        (ours, our_spread), (exact, exact_spread) = (
            self._expectations(open_window, width, observables, times)
            for open_window, width in (
                (partial(CircuitWindow, circuit), _CIRCUIT_WIDTH),
                (self._exact_window, _EXACT_WIDTH),
            )
        )
        labels = [pauli.label for pauli in observables]

        def by_label(values: Reals) -> dict[str, Sequence[float | None]]:
            return dict(zip(labels, values.T.tolist(), strict=True))

        return Trajectory(
            by_label(ours),
            by_label(exact),
            uncertainties=by_label(our_spread),
            exact_uncertainties=by_label(exact_spread),
        )

    def _doubtful_sites(self, wide: Reals, narrow: Reals) -> list[int]:
        """The sites to estimate again in wider windows, if the target hangs on their costs.

        A window whose edge cuts through a resonance can show a large error that is not there. The
        arguments are the costs in the two windows, with the shape (times, qubits).
        """
        if (until := self.problem.until) is None or self._qubits <= _EXACT_WIDTH or not wide.size:
            return []
        least, allowed = np.minimum(wide, narrow), until.error_per_qubit
        if not least.mean(1).max() <= allowed < wide.mean(1).max():
            return []
        gaps = (wide - least).max(0)
        worst = np.argsort(-gaps, kind="stable")[: math.ceil(_SETTLED_SHARE * self._qubits)]
        return sorted(int(site) for site in worst if gaps[site] > allowed)

    def _survey(self, trained: Diagonalisation) -> Errors:
        """The errors at the steps among which the horizon is sought, the first of which is 1.

        They are kept, since the fit and the horizon both need them and diagonalising the windows is
        slow.
        """
        key = trained.parameters.tobytes()
        if key not in self._surveyed:
            self._surveyed = {key: self.errors(trained, self._horizon_steps)}
        return self._surveyed[key]

    def _expectations(
        self,
        open_window: Callable[[range, Reals], Window],
        width: int,
        observables: Sequence[Pauli],
        times: Reals,
    ) -> tuple[Reals, Reals]:
        """Values and uncertainties, with a row for each time and a column for each observable."""
        state = self.problem.initial_state
        assert isinstance(state, str)
        wide, narrow = values = np.empty((2, len(times), len(observables)))
        # Of a qubit outside, only the part along its own axis lasts.
        spins = (np.array([_BLOCH[site] for site in state[::-1]]) * self._chain.axes).sum(1)
        for k, windows in enumerate(self._windows(observables, width)):
            for window, members in windows.items():
                start = product_state(state[::-1][window.start : window.stop][::-1])
                strings = [
                    Pauli(
                        observables[m].axes, tuple(q - window.start for q in observables[m].qubits)
                    )
                    for m in members
                ]
                measure = partial(_measured, open_window(window, spins), start, strings)
                values[k][:, members] = _batched(measure, times)
        return wide, np.abs(wide - narrow)

    def _exact_window(self, sites: range, spins: Reals) -> ExactWindow | PeriodWindow:
        """The true dynamics. `spins` has each outside qubit's mean along its own axis."""
        outside = spins[:, None] * self._chain.axes
        if self.problem.is_periodic:
            return PeriodWindow(self._terms, self._dt, sites, outside)
        return ExactWindow(self._terms, sites, outside)

    def _windows(self, strings: Sequence[Pauli], width: int) -> tuple[_Members, _Members]:
        """The wide and the narrow windows, each with the numbers of the strings that it serves."""
        wide: _Members = defaultdict(list)
        narrow: _Members = defaultdict(list)
        for k, (_, qubits) in enumerate(strings):
            low, high = (qubits[0], qubits[-1]) if qubits else (0, 0)
            if low == high:  # Two neighbours share a window.
                low, high = low & ~1, min(low | 1, self._qubits - 1)
            first = self._first_site(low, high, min(width, self._qubits))
            last = min(first + width, self._qubits)
            wide[range(first, last)].append(k)
            narrow[range(first + (first > 0), last - (last < self._qubits))].append(k)
        return wide, narrow

    def _first_site(self, low: int, high: int, width: int) -> int:
        """Where a window around these sites begins, so that its ends cut through no resonance."""
        if width == self._qubits:
            return 0
        passed = np.pad(np.minimum(self._chain.mixing + _LEAST_MIXING, 0.9), 1)
        firsts = np.clip(range(high + 3 - width, low - 1), 0, self._qubits - width).tolist()
        return int(
            min(
                firsts,
                key=lambda a: passed[a : low + 1].prod() + passed[high + 1 : a + width + 1].prod(),
            )
        )


def _batched(compute: Callable[[Reals], Reals], times: Reals) -> Reals:
    return np.concatenate([compute(times[k : k + _BATCH]) for k in range(0, len(times), _BATCH)])


def _measured(window: Window, start: Complexes, strings: Sequence[Pauli], times: Reals) -> Reals:
    """⟨P⟩ of each string in the evolved state, in shape (times, strings)."""
    states = window.evolved(start[:, None], times)[:, :, 0]
    return np.array([_overlaps(states, applied(pauli.masks, states)) for pauli in strings]).T


def _probes(
    rng: np.random.Generator, width: int, sites: Sequence[int]
) -> tuple[Complexes, list[Pauli]]:
    """States ψ of random phases, followed by Pψ for X, Y and Z on each site; and those P.

    Each state covers its own share of the basis, so that for a few qubits they are all of it.
    """
    size = 1 << width
    count = min(max(_AMPLITUDES // size, 1), size)
    shares = np.arange(size)[:, None] % count == np.arange(count)
    states = shares * np.exp(2j * np.pi * rng.random((size, 1))) / np.sqrt(size)
    strings = [Pauli(axis, (site,)) for site in sites for axis in "XYZ"]
    return np.hstack([states, *(applied(pauli.masks, states) for pauli in strings)]), strings


def _site_costs(
    exact: ExactWindow | PeriodWindow,
    circuit: CircuitWindow,
    probes: tuple[Complexes, list[Pauli]],
    times: Reals,
) -> Reals:
    """C_LHST of each site, which for M = V·U† is Σ ‖MP − PM‖²/8d over its three Paulis."""
    states, strings = probes
    returned = circuit.advanced(exact.evolved(states, -times), times)
    plain, *others = np.split(returned, 1 + len(strings), axis=2)
    gaps = (one - applied(pauli.masks, plain) for pauli, one in zip(strings, others, strict=True))
    squares = np.array([_overlaps(gap, gap).sum(1) for gap in gaps])
    return np.asarray(squares.reshape(-1, 3, len(times)).sum(1).T / 8)


def _overlaps(a: Complexes, b: Complexes) -> Reals:
    """Re ⟨a|b⟩, along the first axis."""
    return np.asarray(np.einsum("i...,i...->...", a.conj(), b).real)
