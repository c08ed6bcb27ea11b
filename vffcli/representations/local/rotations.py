"""The gates of W: rotations that each cancel one transition, by an angle that neighbours control.

The angle that cancels a transition depends on the neighbours' values, since its amplitude and gap
do. So the angle is expanded in products of their Z, which are called *parities*, and only those
that are worth their CX gates are kept.

In the circuit, CX gates from the first flipped qubit reduce the flip to that qubit alone. Further
CX gates add one control after another onto it, so that it holds each parity in turn, and a Y
rotation acts at each. That sequence of parities, from none and back to none, is a *tour*, and its
parities are *stops*. A parity is held as a bit mask of qubits.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vffcli.arrays import Integers, Reals
from vffcli.circuits.clifford import QUARTER_TURN, controlled_pauli
from vffcli.circuits.gates import Gate, Gates, cx, inverse
from vffcli.hamiltonians.pauli import Masks, Pauli, qubits_of
from vffcli.representations.local.strings import pack
from vffcli.representations.local.transitions import WALSH, Transitions

# A gate on more qubits than these would cost more CX than any resonance is worth.
_MOST_FLIPS = 4
# The sites that a gate spans with its controls, and its parities. More make the circuit deep.
_MOST_SITES = 9
_MOST_PARITIES = 16
# CX gates are counted for only so many of the most promising parities, since counting is slow.
_SHORTLIST = 4
# A pattern with less than this share of a gate's amplitude is taken as forbidden by a symmetry.
_FAINT = 0.03
# A rotation may move past others, to share an earlier one's CX, if they change less than this
# share of it. Training mends that much. More would undo the gates of a resonant cluster.
_PASSABLE = 0.1


@dataclass(frozen=True, eq=False)
class ControlledRotation:
    """exp(−iθσ/2) between each basis state and the one with `flips` flipped.

    σ is Y, or X if the amplitude `is_imaginary`. `patterns` lists the values of the other flipped
    qubits, when the first is 0, for which it acts; so a hop conserves the number of ones. For
    each, θ is a sum over `parities`, which are masks of controls: Σ angles[parity, pattern]·Z…Z.
    """

    flips: tuple[int, ...]
    is_imaginary: bool
    patterns: tuple[int, ...]
    parities: tuple[int, ...]
    angles: Reals

    @property
    def cx_count(self) -> int:
        """In W alone. The whole circuit has them twice."""
        return _cx_count(len(self.flips) - 1, self.parities)

    @cached_property
    def qubits(self) -> tuple[int, ...]:
        """Those that it flips, and its controls."""
        return (*self.flips, *qubits_of(reduce(or_, self.parities)))

    @cached_property
    def stops(self) -> list[int]:
        """The masks of the Z strings that multiply σ, one for each Pauli rotation."""
        others = self.flips[1:]
        subsets = [
            sum(1 << q for k, q in enumerate(others) if subset >> k & 1)
            for subset in range(1 << len(others))
        ]
        return [parity | subset for parity in self.parities for subset in subsets]

    @cached_property
    def expansion(self) -> Reals:
        """The matrix that takes the flattened `angles` to those of the stops."""
        size = 1 << len(self.flips) - 1
        return np.kron(np.eye(len(self.parities)), WALSH[:size, self.patterns] / size)

    @cached_property
    def generators(self) -> list[tuple[Masks, int]]:
        """Each stop's σ·Z…Z as a Pauli string and a sign."""
        flips, found = sum(1 << q for q in self.flips), []
        for stop in self.stops:
            is_odd = (stop & flips).bit_count() % 2
            signs = stop | (is_odd == self.is_imaginary) << self.flips[0]
            found.append(((flips, signs), 1 - ((signs & flips).bit_count() & 2)))
        return found

    def gates(self, first: int) -> Gates:
        """In CX and rotations, with the angles of the stops as the parameters from `first` on."""
        target, *others = self.flips
        if len(others) == 1 and len(self.parities) == 1:
            return self._pair_gates(first)
        frame = (Gate("Z", (target,), scale=QUARTER_TURN),) * self.is_imaginary
        frame += tuple(cx(target, q) for q in others)
        numbers = {stop: k for k, stop in enumerate(self.stops, first)}
        gates = []
        for stop, controls in legs(tour(self.stops)):
            gates += [Gate("Y", (target,), numbers[stop])] if stop in numbers else []
            gates += [cx(control, target) for control in controls]
        return (*frame, *gates, *inverse(frame))

    def _pair_gates(self, first: int) -> Gates:
        """Two rotations that share their two CX, between CZ gates from the controls."""
        target, pair = self.flips[0], []
        for k, ((flips, signs), sign) in enumerate(self.generators, first):
            pair.append(Gate(*Pauli.from_masks(flips, signs & flips), k, sign))
        controls = qubits_of(self.parities[0])
        frame = [gate for control in controls for gate in controlled_pauli(control, target, "Z")]
        return (*frame, *pair, *frame)


class Proposal(NamedTuple):
    """A rotation that could be added to W, and what adding it would gain."""

    rotation: ControlledRotation
    profit: float  # The cost that it saves, less the price of its CX.


class TransitionTable(NamedTuple):
    """The amplitude, gap and weight of one transition, for each value of the other qubits.

    The low bits of an index are the flipped qubits after the first, and the high bits are the
    controls. `masks[k]` is the mask of the controls that are 1 where those high bits are k.
    """

    flips: tuple[int, ...]
    is_imaginary: bool
    amplitudes: Reals
    gaps: Reals
    weights: Reals
    masks: list[int]


def fit_rotation(transitions: Transitions, row: int, price: float) -> Proposal | None:
    """`fit_table` for one row of `transitions`; None if it flips too many qubits."""
    if len(flips := transitions.flips(row)) > _MOST_FLIPS:
        return None
    controls = transitions.controls[row, len(flips) - 1 :]
    masks = [transitions.mask(row, k << len(flips) - 1) for k in range(1 << (controls >= 0).sum())]
    rows = (table[row] for table in (transitions.amplitudes, transitions.gaps, transitions.weights))
    amplitudes, gaps, weights = rows
    return fit_table(
        TransitionTable(flips, transitions.is_imaginary(row), amplitudes, gaps, weights, masks),
        price,
    )


def fit_table(table: TransitionTable, price: float) -> Proposal | None:
    """The rotation for one transition that saves most cost beyond the `price` of its CX gates.

    A pair of levels with the gap Δ and the amplitude f is diagonalised by an angle with the tangent
    2f/Δ. Parities are added greedily to approximate those angles. None if no rotation is worth its
    gates.
    """
    flips, is_imaginary, masks = table.flips, table.is_imaginary, table.masks
    rows = table.amplitudes, table.gaps, table.weights
    amplitudes, gaps, weights = (row.reshape(-1, 1 << len(flips) - 1) for row in rows)
    strengths = np.linalg.norm(amplitudes, axis=0)
    patterns = np.flatnonzero(strengths > _FAINT * strengths.max())
    # An angle θ leaves the cost Σ |wanted|·sin²(φ − θ), where 2φ is the argument of `wanted`.
    wanted = (weights * (gaps / 2 + (-1j if is_imaginary else 1j) * amplitudes) ** 2)[:, patterns]
    signs = WALSH[: len(wanted), : len(wanted)]
    left = [k for k, mask in enumerate(masks) if _span(mask, flips) <= _MOST_SITES]
    chosen: list[int] = []
    angles, start = np.zeros((len(wanted), len(patterns))), wanted.real.sum()
    best: Proposal | None = None
    while left and len(chosen) < _MOST_PARITIES:
        along, across = wanted.real.sum(0), signs @ wanted.imag
        gains = (np.hypot(along, across) - along).sum(1) / 2
        shortlist = sorted(left, key=lambda k: -gains[k])[:_SHORTLIST]
        counts = {k: _cx_count(len(flips) - 1, (*chosen, k)) for k in shortlist}
        new = max(shortlist, key=lambda k: gains[k] - 2 * price * counts[k])
        if chosen and gains[new] < price:
            break
        left.remove(new)
        chosen.append(new)
        for k in [new, *chosen, *chosen] if len(chosen) > 1 else chosen:
            turn = np.arctan2(signs[k] @ wanted.imag, wanted.real.sum(0))
            angles[k] += turn / 2
            wanted = wanted * np.exp(-1j * np.outer(signs[k], turn))
        # W stands twice in the circuit. A rotation with no CX must still be of some use.
        profit = (wanted.real.sum() - start) / 2 - price * max(2 * counts[new], 0.02)
        if profit > (best.profit if best else 0):
            parities = tuple(masks[k] for k in chosen)
            rotation = ControlledRotation(
                flips, is_imaginary, tuple(patterns), parities, angles[chosen]
            )
            best = Proposal(rotation, float(profit))
    return best


def joined(
    rotations: Sequence[ControlledRotation], added: Sequence[ControlledRotation]
) -> list[ControlledRotation]:
    """The `added` rotations appended, each merged into an earlier one of its kind where possible.

    Merged rotations share their CX gates. A rotation moves past the others in between only if it
    nearly commutes with them.
    """
    found: list[ControlledRotation] = []
    acting_on: dict[int, list[int]] = defaultdict(list)
    for place, rotation in enumerate((*rotations, *added)):
        near = sorted({k for qubit in rotation.qubits for k in acting_on[qubit]}, reverse=True)
        passed = 0.0
        for k in near if place >= len(rotations) else ():
            if passed < _PASSABLE and (both := _sum(found[k], rotation)):
                for qubit in set(both.qubits) - set(found[k].qubits):
                    acting_on[qubit].append(k)
                found[k] = both
                break
            passed += _disturbance(found[k], rotation)
        else:
            for qubit in rotation.qubits:
                acting_on[qubit].append(len(found))
            found.append(rotation)
    return found


def pruned(
    rotation: ControlledRotation, curvatures: Reals, price: float
) -> ControlledRotation | None:
    """The rotation with only those parities that are worth their CX gates; None if none is.

    Setting an angle θ to zero adds about curvature·θ² to the cost.
    """
    worths = (curvatures * rotation.angles**2).sum(1)
    best, most = None, 0.0
    for count in range(1, len(worths) + 1):
        kept = np.sort(np.argsort(-worths)[:count])
        parities = tuple(rotation.parities[k] for k in kept)
        shorter = replace(rotation, parities=parities, angles=rotation.angles[kept])
        profit = worths[kept].sum() - 2 * price * shorter.cx_count
        if profit > most and shorter.cx_count <= rotation.cx_count:
            best, most = shorter, profit
    return best


def pauli_rotations(
    rotations: Sequence[ControlledRotation],
) -> tuple[Integers, sparse.csr_array, Reals]:
    """The rotations as a list of rotations about single Pauli strings.

    This gives the packed strings, a sparse matrix E, and all the given angles as one vector θ. The
    strings' own angles are E·θ.
    """
    generators = [generator for rotation in rotations for generator in rotation.generators]
    signs = sparse.diags_array([float(sign) for _, sign in generators])
    expansion = signs @ sparse.block_diag([rotation.expansion for rotation in rotations], "csr")
    angles = np.concatenate([rotation.angles.ravel() for rotation in rotations])
    return pack(masks for masks, _ in generators), sparse.csr_array(expansion), angles


def detour(stops: Sequence[int], stop: int) -> tuple[int, int]:
    """The fewest further CX with which a tour takes in one more stop, and the index for it."""
    return min(
        ((a ^ stop).bit_count() + (stop ^ b).bit_count() - (a ^ b).bit_count(), place)
        for place, (a, b) in enumerate(zip(stops, [*stops[1:], 0], strict=True), 1)
    )


def tour(stops: Sequence[int]) -> list[int]:
    """An order of these parities that takes few CX gates, beginning at the empty parity 0."""
    found = [0]
    for stop in filter(None, stops):
        found.insert(detour(found, stop)[1], stop)
    return found


def legs(stops: Sequence[int]) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each stop of a tour, with the controls of the CX gates that lead on from it."""
    return ((a, qubits_of(a ^ b)) for a, b in zip(stops, [*stops[1:], 0], strict=True))


def _sum(a: ControlledRotation, b: ControlledRotation) -> ControlledRotation | None:
    """Both as one rotation, if they are of one kind and that takes no more CX."""
    if (a.flips, a.is_imaginary, a.patterns) != (b.flips, b.is_imaginary, b.patterns):
        return None
    angles = dict(zip(a.parities, a.angles, strict=True))
    for parity, row in zip(b.parities, b.angles, strict=True):
        angles[parity] = angles.get(parity, 0) + row
    both = replace(a, parities=tuple(angles), angles=np.array(list(angles.values())))
    return both if both.cx_count <= a.cx_count + b.cx_count else None


def _disturbance(earlier: ControlledRotation, moved: ControlledRotation) -> float:
    """About the share of a rotation that is changed when it moves past an earlier one."""
    sizes = np.outer(np.abs(earlier.angles).sum(1), np.abs(moved.angles).sum(1))
    if not set(earlier.flips) & set(moved.flips):
        # Two parities then commute, unless just one of them is changed by the other's flips.
        ours, theirs = (
            [sum(parity >> q & 1 for q in other.flips) % 2 for parity in one.parities]
            for one, other in ((earlier, moved), (moved, earlier))
        )
        sizes *= np.not_equal.outer(ours, theirs)
    return float(sizes.sum() / np.abs(moved.angles).sum())


@lru_cache(maxsize=2**16)
def _cx_count(others: int, parities: tuple[int, ...]) -> int:
    """Of a rotation with these parities, which flips `others` qubits beside its first."""
    if others == 1 and len(parities) == 1:
        return 2 + 2 * parities[0].bit_count()
    stops = [parity << others | subset for parity in parities for subset in range(1 << others)]
    return 2 * others + sum(len(controls) for _, controls in legs(tour(stops)))


def _span(mask: int, flips: tuple[int, ...]) -> int:
    qubits = (*qubits_of(mask), *flips)
    return max(qubits) - min(qubits) + 1
