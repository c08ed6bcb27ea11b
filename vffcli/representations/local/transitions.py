"""What is left off the diagonal of W†·H·W, and what that costs in time.

The strings that flip the same qubits form a *transition*. It joins each basis state to one other,
with an amplitude f and across an energy gap that both depend on the qubits nearby. Averaged over
the times up to T, such a pair of levels swaps with a probability of about

    p = f² / (gap²/2 + 2f² + 3/T²).

Each swap spoils the flipped qubits, so Σ p × (qubits flipped) is the local cost C_LHST, summed
over the qubits, to leading order. It is large at resonances, where the gap is no wider than f.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property

import numpy as np
from scipy.linalg import hadamard

from vffcli.arrays import Integers, Reals
from vffcli.jit import kernel
from vffcli.representations.local.strings import (
    BITS,
    FIELD,
    SPAN,
    PackedSum,
    count_bits,
    sign_masks,
)

# The qubits over whose values a transition is tabulated. Each further one doubles the work.
CONTROLS = 8
STATES = 1 << CONTROLS
WALSH = hadamard(STATES).astype(float)


class Transitions:
    """The transitions of an operator, as tables with a row each.

    `amplitudes` and `gaps` have the shape (transitions, `STATES`), with a column for each value of
    the row's `controls` while the first flipped qubit is 0. The controls are the other flipped
    qubits, and then the neighbours that matter most; −1 pads them. Real and imaginary amplitudes
    have separate rows. A row's entry in `names` encodes its flipped qubits and which of the two it
    is, and so identifies it from one operator to the next.
    """

    def __init__(self, operator: PackedSum, time: float) -> None:
        self.operator, self.time = operator, time
        is_diagonal = operator.is_diagonal
        self.terms = np.flatnonzero(~is_diagonal)
        strings, values = operator.strings[self.terms], operator.coefficients[self.terms]
        names, self.signs = _classify(strings)
        self.names, self.rows = np.unique(names, return_inverse=True)
        self._flipped = np.bitwise_count(self.names >> 1 & BITS)
        order = np.argsort(self.rows, kind="stable")
        ends = np.searchsorted(self.rows[order], np.arange(len(self.names) + 1))
        diagonal = np.flatnonzero(is_diagonal & (operator.coefficients != 0))
        diagonal = diagonal[np.argsort(operator.strings[diagonal])]
        self.controls, gaps, self._blur, self.columns = _tabulate(
            self.names, strings, values, order, ends,
            operator.strings[diagonal], operator.coefficients[diagonal],
        )  # fmt: skip
        self.gaps = gaps @ WALSH
        self.is_listed = self.columns >= 0
        table = np.zeros_like(gaps)
        listed = self.rows[self.is_listed], self.columns[self.is_listed]
        table[listed] = (self.signs * values)[self.is_listed]
        self.amplitudes = table @ WALSH
        # Strings that reach past the controls count with their mean square.
        self._unlisted = np.bincount(self.rows, values**2 * ~self.is_listed, len(table))

    def flips(self, row: int) -> tuple[int, ...]:
        """The qubits that this transition flips, ascending."""
        name = int(self.names[row]) >> 1
        return tuple((name >> FIELD) + k for k in range(SPAN) if name >> k & 1)

    def is_imaginary(self, row: int) -> bool:
        return bool(self.names[row] & 1)

    @cached_property
    def weights(self) -> Reals:
        """The w for which each entry adds w·f² to the local cost, in the shape of `gaps`."""
        width = self._blur / 2 + 2 * self._unlisted + 3 / self.time**2
        spread = self.gaps**2 / 2 + 2 * self.amplitudes**2 + width[:, None]
        return np.asarray(self._flipped[:, None] / STATES / spread)

    @cached_property
    def costs(self) -> Reals:
        """Each transition's share of the local cost, summed over the qubits."""
        return np.asarray(((self.amplitudes**2 + self._unlisted[:, None]) * self.weights).sum(1))

    def step_cost(self, dt: float) -> float:
        """The cost of all transitions at the one short time dt, to leading order."""
        squares = self.amplitudes**2 + self._unlisted[:, None]
        swapped = squares * (dt * np.sinc(np.sqrt(squares + self.gaps**2 / 4) * dt / np.pi)) ** 2
        return float(self._flipped @ swapped.mean(1))

    def energies(self, cutoff: float) -> dict[int, float]:
        """The Z strings of the diagonal, by their masks, with the second-order level shifts."""
        strings, coefficients = self.operator
        kept = self.operator.is_diagonal & (np.abs(coefficients) > cutoff / 4)
        terms = zip(sign_masks(strings[kept]), coefficients[kept].tolist(), strict=True)
        energies = defaultdict(float, terms)
        squares = self.amplitudes**2
        # Levels closer than about 1/T have no time to repel each other.
        width = self._blur[:, None] + 4 / self.time**2
        shifts = squares * self.gaps / (self.gaps**2 + squares + width) @ WALSH / STATES
        for row, column in np.argwhere(np.abs(shifts) > cutoff / 4).tolist():
            first, *others = self.flips(row)
            mask = self.mask(row, column)
            is_odd = (column & (1 << len(others)) - 1).bit_count() % 2
            energies[mask if is_odd else mask | 1 << first] += shifts[row, column]
        return {mask: c for mask, c in energies.items() if abs(c) > cutoff}

    def mask(self, row: int, column: int) -> int:
        """The bit mask of the controls that are 1 in this column."""
        controls = self.controls[row].tolist()
        return sum(1 << q for k, q in enumerate(controls) if column >> k & 1 and q >= 0)


@kernel
def _classify(strings: Integers) -> tuple[Integers, Reals]:
    """The name of each string's transition, and the sign that its Y factors give its amplitude."""
    names, signs = np.empty_like(strings), np.empty(len(strings))
    for k, string in enumerate(strings):
        first, flips = string >> 2 * FIELD, string >> FIELD & BITS
        ys = count_bits(flips & string)
        while not flips & 1:
            first, flips = first + 1, flips >> 1
        names[k], signs[k] = (first << FIELD | flips) << 1 | ys & 1, 1 - (ys & 2)
    return names, signs


@kernel
def _signs_from(string: int, origin: int) -> int:
    """The string's Z and Y factors as a mask in which bit 0 is the site `origin`.

    The bit at `SPAN` is the first flipped qubit. That qubit is taken as 0, so its bit is cleared.
    """
    return (string & BITS) << ((string >> 2 * FIELD) - origin) & ~(1 << SPAN)


@kernel
def _column(mask: int, places: Integers) -> int:
    """The column with these bits, or −1 if one of them is no control."""
    column = 0
    for k in range(CONTROLS):
        if places[k] >= 0 and mask >> places[k] & 1:
            column, mask = column | 1 << k, mask ^ 1 << places[k]
    return -1 if mask else column


@kernel
def _add_shares(relevance: Reals, masks: Integers, values: Reals, count: int, flips: int) -> None:
    """Add to each site's `relevance` the share of Σ value² in the strings that act on it.

    Only the first `count` strings that reach beyond the flipped qubits are counted. The most
    relevant sites become a transition's controls.
    """
    total = 1e-300
    for k in range(count):
        total += values[k] ** 2 if masks[k] & ~flips else 0.0
    for k in range(count):
        mask, place, share = masks[k] & ~flips, 0, values[k] ** 2 / total
        while mask and share > 1e-5:
            relevance[place] += share * (mask & 1)
            mask, place = mask >> 1, place + 1


@kernel
def _tabulate(
    names: Integers, strings: Integers, values: Reals, order: Integers, ends: Integers,
    diagonal: Integers, energies: Reals,
) -> tuple[Integers, Reals, Reals, Integers]:  # fmt: skip
    """Choose each transition's controls, and expand its gap in their parities.

    This gives the controls, the Walsh coefficients of each gap, the variance of the part of each
    gap that depends on other qubits, and the column of each off-diagonal string, or −1 if it
    reaches past the controls.
    """
    controls, gaps = np.full((len(names), CONTROLS), -1), np.zeros((len(names), STATES))
    blur, columns = np.zeros(len(names)), np.empty_like(strings)
    masks, parts = (
        np.empty(len(strings) + len(diagonal), np.int64),
        np.empty(len(strings) + len(diagonal)),
    )
    for row, name in enumerate(names):
        origin, flips = (name >> FIELD + 1) - SPAN, (name >> 1 & BITS) << SPAN
        relevance, places = np.zeros(3 * SPAN), np.full(CONTROLS, -1)
        own = order[ends[row] : ends[row + 1]]
        for k, term in enumerate(own):
            masks[k], parts[k] = _signs_from(strings[term], origin), values[term]
        _add_shares(relevance, masks, parts, len(own), flips)
        count = 0
        for k in range(np.searchsorted(diagonal, (origin + 1) << 2 * FIELD), len(diagonal)):
            shift = (diagonal[k] >> 2 * FIELD) - origin
            if not flips >> shift:
                break
            if count_bits((diagonal[k] & BITS) << shift & flips) & 1:
                masks[count], parts[count] = _signs_from(diagonal[k], origin), 2 * energies[k]
                count += 1
        _add_shares(relevance, masks, parts, count, flips)
        for place in range(SPAN + 1, 2 * SPAN):
            relevance[place] += (flips >> place & 1) * (100.0 - place)
        for k in range(CONTROLS):
            best = np.argmax(relevance)
            if relevance[best] > 0:
                places[k], controls[row, k], relevance[best] = best, origin + best, 0.0
        for k in range(count):
            column = _column(masks[k], places)
            if column < 0:
                blur[row] += parts[k] ** 2
            else:
                gaps[row, column] += parts[k]
        for term in own:
            columns[term] = _column(_signs_from(strings[term], origin), places)
    return controls, gaps, blur, columns
