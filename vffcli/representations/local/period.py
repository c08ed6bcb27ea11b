"""W and D for a localised chain whose step is a period, by Jacobi rotations on small windows.

A period has no local Hamiltonian to expand, since two levels resonate wherever their phases agree
modulo 2π. So M = W†·U·W is multiplied out on a window around each site. Its 2×2 block between a
basis state and the one with some qubits flipped is e^{iφ}·(a − i·b·σ). There 2·b_z plays the part
of the gap and (b_x, b_y) that of the amplitude, so a rotation is fitted to it as for a Hamiltonian,
with the same price for each CX.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.hamiltonians.pauli import PauliSum, qubits_of
from vffcli.representations.local.chain import alignment
from vffcli.representations.local.diagonal import capped_diagonal, priced_diagonal
from vffcli.representations.local.rotations import (
    ControlledRotation,
    TransitionTable,
    fit_table,
    joined,
)
from vffcli.representations.local.training import as_circuit, eigenbasis_cx
from vffcli.representations.local.transitions import WALSH
from vffcli.representations.local.windows import ChainTerms, WindowRotations, period_rotations
from vffcli.training.task import Task

# The periods that training looks ahead. More spend gates on weaker resonances.
_LOOK_AHEAD = 100
# The neighbours on either side of the flipped qubits. Each further one takes 60 times as long.
_MARGIN = 2
# For each effort, its sweeps: the most sites that a transition may span, and the window's margin.
# Wide transitions show only once the narrow ones are cancelled. The wide margin then finds the
# resonances that depend on a further qubit, as they do next to another resonance.
_NARROW, _WIDE, _FAR = (2, _MARGIN), (3, _MARGIN), (2, _MARGIN + 1)
_SWEEPS = {
    "quick": (_NARROW, _WIDE),
    "normal": (_NARROW, _WIDE, _FAR),
    "thorough": (_NARROW, _WIDE, _FAR, _WIDE, (4, _MARGIN), _FAR),
}
# The price of a CX, in local cost, at which a typical chain takes so many CX a qubit.
_PRICE, _CX = 3e-4, 30
# The most prices that are tried to fill the cap to within 10%. Each takes a whole training.
_PRICES = 3
# D is refined on this power of M, whose diagonal includes the level shifts of weak transitions.
_POWER = 16
# A Z string that turns by less than this in the time looked ahead is left out.
_NEGLIGIBLE = 0.01


class PeriodChain:
    """A period, and the axis X, Y or Z along which its qubits are best localised.

    It has the attributes of `HamiltonianChain` that the simulator reads. `periods` is the number of
    periods for which the circuit is trained to hold.
    """

    def __init__(self, terms: PauliSum, dt: float, time: float | None = None) -> None:
        self.qubits, self.time = terms.qubits, time or _LOOK_AHEAD * dt
        self.periods = self.time / dt
        self._period = period_rotations(terms, dt)
        # A few sites tell the axes apart.
        few = range(0, self.qubits, -(-self.qubits // 8))
        self.axes = min(
            (np.tile(axis, (self.qubits, 1)) for axis in np.eye(3)[::-1]),
            key=lambda axes: self._costs(axes, few).sum(),
        )

    @property
    def resonance(self) -> float:
        """The chance that a qubit has flipped, if each transition acted alone."""
        return float(self._unrotated.sum()) / self.qubits

    @cached_property
    def mixing(self) -> Reals:
        """For each bond, the amplitude with which its qubits change their state."""
        costs = self._unrotated.sum(axis=1)
        return np.asarray((costs[1:] * costs[:-1]) ** 0.25)

    def window(
        self, rotations: Sequence[ControlledRotation], low: int, high: int, margin: int = _MARGIN
    ) -> tuple[range, Complexes]:
        """The sites from `low` to `high` with a margin on both sides, and W†·U·W on them.

        W is made of the `rotations`, and the qubits outside point along their axes.
        """
        return self._window(
            self.axes, rotations, range(max(low - margin, 0), min(high + margin + 1, self.qubits))
        )

    def _window(
        self, axes: Reals, rotations: Sequence[ControlledRotation], sites: range
    ) -> tuple[range, Complexes]:
        near = (r for r in reversed(rotations) if r.flips[0] in sites)
        terms = ChainTerms(
            (masks, sign * angle)
            for one in near
            for (masks, sign), angle in zip(
                one.generators, one.expansion @ one.angles.ravel(), strict=True
            )
        )
        along_z = np.tile([0.0, 0.0, 1.0], (self.qubits, 1))
        basis = WindowRotations(terms, sites, along_z)
        matrix = basis.applied(np.eye(1 << len(sites), dtype=complex), 1)
        return sites, basis.applied(
            WindowRotations(self._period, sites, axes).applied(matrix, 1), -1
        )

    @cached_property
    def _unrotated(self) -> Reals:
        """The `_costs` of all the sites, before W has any gate but the alignment."""
        return self._costs(self.axes, range(self.qubits))

    def _costs(self, axes: Reals, sites: range) -> Reals:
        """The local cost of flipping each site alone, and with the next: shape (sites, 2)."""
        rotations, costs = list(alignment(axes)), np.zeros((len(sites), 2))
        for row, site in enumerate(sites):
            around = range(max(site - _MARGIN, 0), min(site + _MARGIN + 2, self.qubits))
            window = self._window(axes, rotations, around)
            for k, flips in enumerate(_transitions(site, self.qubits, 2)):
                tables = _tables(*window, flips, self.periods)
                costs[row, k] = sum(np.sum(one.amplitudes**2 * one.weights) for one in tables)
            # The blocks miss a flip that takes many qubits along, as a time crystal's does.
            states, bit = np.arange(len(window[1])), 1 << site - around.start
            is_flipped = (states[:, None] ^ states) & bit > 0
            costs[row, 0] = max(
                costs[row, 0], np.sum(abs(window[1][is_flipped]) ** 2) / len(states)
            )
        return costs


def train_period(task: Task, chain: PeriodChain, cap: int) -> Diagonalisation:
    """The circuit of the lowest local cost that was found with at most `cap` CX."""
    task.trace.use("Jacobi rotations on windows")
    price, found = _PRICE * (_CX / max(cap / chain.qubits, 2)) ** 2, []
    for attempt in range(_PRICES):
        task.trace.monitor.progress.update("fitting rotations", attempt, _PRICES)
        rotations = list(alignment(chain.axes))
        for reach in _SWEEPS[task.problem.config.ansatz.effort]:
            rotations = joined(rotations, _sweep(chain, rotations, reach, price, cap))
        energies, cost = _survey(chain, rotations)
        used = eigenbasis_cx(rotations)
        diagonal = capped_diagonal(energies, chain.periods, cap - used)
        found.append((cost + diagonal.cost, as_circuit(chain.qubits, rotations, diagonal, 1.0)))
        wanted = used + len(priced_diagonal(energies, chain.periods, price).network)
        if 0.9 * cap <= wanted <= 1.05 * cap:
            break
        price *= min(max(wanted / max(cap, 1), 0.4), 2.5) ** 3
    return min(found, key=lambda one: one[0])[1]


def _sweep(
    chain: PeriodChain,
    rotations: list[ControlledRotation],
    reach: tuple[int, int],
    price: float,
    cap: int,
) -> list[ControlledRotation]:
    """A new rotation for each transition where it is worth its CX, each fitted after the last.

    `reach` has the most neighbouring sites that a transition spans, and its window's margin.
    """
    widest, margin = reach
    added: list[ControlledRotation] = []
    # A D that is cut short spoils more than any rotation mends, so its share is set aside.
    room = cap - cap // 4 - eigenbasis_cx(rotations)
    for span in range(1, widest + 1):
        # Sites far apart come first, so that their gates can run side by side.
        for site in sorted(range(chain.qubits - span + 1), key=lambda q: q % (span + 1)):
            window = None
            for flips, part in product(_flips(site, span), (1, 0)):
                window = window or chain.window([*rotations, *added], site, flips[-1], margin)
                fit = fit_table(_tables(*window, flips, chain.periods)[part], price)
                if fit and 2 * fit.rotation.cx_count <= max(room, 0):
                    added.append(fit.rotation)
                    room, window = room - 2 * fit.rotation.cx_count, None
    return added


def _flips(site: int, span: int) -> list[tuple[int, ...]]:
    """Each set of qubits that begins at this site and spans so many."""
    last = site + span - 1
    return [qubits_of(mask | 1 << site | 1 << last) for mask in _subsets(range(site + 1, last))]


def _transitions(site: int, qubits: int, widest: int) -> Iterator[tuple[int, ...]]:
    spans = range(1, min(widest, qubits - site) + 1)
    return (flips for span in spans for flips in _flips(site, span))


def _tables(
    sites: range, matrix: Complexes, flips: tuple[int, ...], periods: float
) -> list[TransitionTable]:
    """The tables of one transition's real and imaginary amplitudes, from M on a window.

    The weights are those of `transitions`, with the number of periods as the time.
    """
    controls = [site for site in sites if site not in flips]
    masks, states = (
        _subsets(controls),
        np.array(_subsets([q - sites.start for q in (*flips[1:], *controls)])),
    )
    others = states ^ sum(1 << q - sites.start for q in flips)
    a, b, c, d = (matrix[entry] for entry in product((states, others), repeat=2))
    turn = 0.5j * np.exp(-0.5j * np.angle(a * d - b * c))
    x, y, z = (np.real(turn * entry) for entry in (b + c, 1j * (b - c), a - d))
    weights = len(flips) / len(states) / (2 * (x**2 + y**2 + z**2) + 3 / periods**2)
    return [TransitionTable(flips, bool(k), f, 2 * z, weights, masks) for k, f in enumerate((x, y))]


def _survey(
    chain: PeriodChain, rotations: list[ControlledRotation]
) -> tuple[dict[int, float], float]:
    """The angles c of D = Π exp(−i·c·Z…Z) by their masks, and the cost of the transitions left.

    M's diagonal gives the gap of each site for each state of the others, but only modulo 2π. Its
    large terms, the couplings to single neighbours, are therefore read from means of phase factors.
    Once they are taken out, the rest is small enough to have no such ambiguity, and a Walsh
    transform turns it into Z strings.
    """
    coarse: dict[int, float] = {}
    energies: dict[int, float] = {}
    cost = 0.0
    for site in range(chain.qubits):
        sites, matrix = chain.window(rotations, site, site, _MARGIN + 1)
        for flips in _transitions(site, chain.qubits, 3):
            cost += sum(
                np.sum(t.amplitudes**2 * t.weights)
                for t in _tables(sites, matrix, flips, chain.periods)
            )
        controls = [q for q in sites if q != site]
        states = np.array(_subsets([q - sites.start for q in controls]))
        signs = WALSH[: len(states), : len(states)]
        once, later = (
            diagonal[states] * diagonal[states | 1 << site - sites.start].conj()
            for diagonal in (matrix.diagonal(), np.linalg.matrix_power(matrix, _POWER).diagonal())
        )
        gaps = np.zeros(len(states))
        for k, other in enumerate(controls):
            up = signs[1 << k] > 0
            pair = coarse.setdefault(
                1 << site | 1 << other, float(np.angle(np.vdot(once[up], once[~up]))) / 4
            )
            gaps += 2 * pair * signs[1 << k]
        for power, turned in ((0, once), (1, once), (_POWER, later)):
            left = turned * np.exp(1j * max(power, 1) * gaps)
            gaps -= np.angle(left) / power if power else np.angle(left.sum())
        for mask, angle in zip(
            _subsets(controls), (signs @ gaps / (2 * len(gaps))).tolist(), strict=True
        ):
            # Of a string's sites, the one in the middle has it farthest from the window's ends.
            members = [q for q in sites if (mask | 1 << site) >> q & 1]
            if members[len(members) // 2] == site and abs(angle) * chain.periods > _NEGLIGIBLE:
                energies[mask | 1 << site] = angle
    return energies, cost


def _subsets(qubits: Sequence[int]) -> list[int]:
    """The mask of each subset, with bit k of its number standing for the k-th qubit."""
    masks = [0]
    for qubit in qubits:
        masks += [mask | 1 << qubit for mask in masks]
    return masks
