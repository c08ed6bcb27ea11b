"""Recognising an open chain that is quadratic in Majorana operators."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.gates import Gate, Gates
from vffcli.config.sections import Evolution
from vffcli.hamiltonians.graphs import Edges
from vffcli.hamiltonians.pauli import Pauli, PauliSum, Term
from vffcli.representations.fermion.layout import NotFreeError, find_axes, find_order
from vffcli.representations.fermion.majorana import Plane, pairing, plane_of

# A coefficient this far under the largest is below the rounding of the sum.
_NEGLIGIBLE = 1e-15
# Relative to the generator: pairing this small is what a change of basis leaves.
_ROUNDING = 1e-14
# What `free_part` may leave out, against what it keeps: in sum, and in the largest term.
_WEAK_SUM = 0.3
_WEAK_TERM = 0.5


@dataclass(frozen=True, eq=False)
class FreeChain:
    """A free Hamiltonian, with the order and the local bases in which it is one.

    Site j of the chain is the qubit `order[j]`, and `axes[qubit]` is the direction that plays the
    part of Z there. Where `termwise`, each term is quadratic alone, so Trotter steps are free too.
    """

    hamiltonian: PauliSum
    order: tuple[int, ...]
    axes: Reals
    termwise: bool

    @classmethod
    def in_order(cls, hamiltonian: PauliSum) -> FreeChain:
        """For terms that are quadratic as they stand, with the qubits in their own order."""
        qubits = hamiltonian.qubits
        return cls(hamiltonian, tuple(range(qubits)), np.tile([0.0, 0.0, 1.0], (qubits, 1)), True)

    @property
    def sites(self) -> int:
        return len(self.order)

    @cached_property
    def site_of(self) -> dict[int, int]:
        """Each qubit's place along the chain."""
        return {qubit: site for site, qubit in enumerate(self.order)}

    @property
    def magnetisations(self) -> tuple[Pauli, ...]:
        """For each qubit, the Pauli nearest to its axis: the one that counts its fermion."""
        return tuple(Pauli("XYZ"[k], (q,)) for q, k in enumerate(np.abs(self.axes).argmax(axis=1)))

    @cached_property
    def frames(self) -> Reals:
        """Shape (n, 3, 3): the columns of `frames[qubit]` are the chain's X, Y and Z there."""
        frames = np.empty((self.sites, 3, 3))
        for frame, (x, y, z) in zip(frames, self.axes, strict=True):
            radius = math.hypot(x, y)
            c, s = (x / radius, y / radius) if radius else (1.0, 0.0)
            frame[:] = [[c * z, -s, x], [s * z, c, y], [-radius, 0, z]]
        return frames

    @property
    def frame_gates(self) -> Gates:
        """The one-qubit gates that take the chain's bases to the qubits' own; W ends with them."""
        gates = []
        for qubit, (x, y, z) in enumerate(self.axes.tolist()):
            gates.append(Gate("Y", (qubit,), scale=math.atan2(math.hypot(x, y), z)))
            gates.append(Gate("Z", (qubit,), scale=math.atan2(y, x) if x or y else 0.0))
        return tuple(gate for gate in gates if gate.scale)

    @cached_property
    def generator(self) -> Reals:
        """The antisymmetric A, of shape (2n, 2n), for which exp(−iHt) has the rotation exp(At)."""
        half = np.zeros((2 * self.sites, 2 * self.sites))
        for pauli, coefficient in _significant(self.hamiltonian):
            for (a, b), weight in self.planes(pauli):
                half[b, a] += 2 * coefficient * weight
        return half - half.T

    @cached_property
    def conserves_number(self) -> bool:
        """Whether H does. Its Trotter step may not."""
        return bool(pairing(self.generator) <= _ROUNDING * np.abs(self.generator).max())

    @cached_property
    def segments(self) -> tuple[range, ...]:
        """The stretches of sites that nothing couples to each other."""
        joined = self.generator != 0
        if len(terms := _significant(self.hamiltonian)) > len(dict(terms)):
            # The repeats of a string in a period may cancel in the sum, and still couple.
            for pauli, _ in terms:
                for plane, _ in self.planes(pauli):
                    joined[min(plane), max(plane)] = True
        cuts = [j for j in range(1, self.sites) if not joined[: 2 * j, 2 * j :].any()]
        return tuple(range(a, b) for a, b in pairwise([0, *cuts, self.sites]))

    @property
    def bonds(self) -> Edges:
        """The pairs of qubits, each ascending, that W's gates may join."""
        pairs = (pair for s in self.segments for pair in pairwise(self.order[s.start : s.stop]))
        return tuple((min(pair), max(pair)) for pair in pairs)

    def planes(self, pauli: Pauli) -> list[tuple[Plane, float]]:
        """The quadratic part of a Pauli string, as Σ weight · (−i c_a c_b)."""
        sites = [self.site_of[qubit] for qubit in pauli.qubits]
        ends = (min(sites), max(sites)) if len(sites) > 1 else ()
        factors = [
            [(a, w) for a, w in self.components(axis, qubit) if (a != "Z") == (site in ends)]
            for axis, qubit, site in zip(pauli.axes, pauli.qubits, sites, strict=True)
        ]
        return [
            (plane, math.prod(weight for _, weight in choice))
            for choice in product(*factors)
            if (plane := plane_of("".join(axis for axis, _ in choice), sites))
        ]

    def components(self, axis: str, qubit: int) -> list[tuple[str, float]]:
        """One of a qubit's own Pauli operators as a sum of the chain's."""
        weights = self.frames[qubit, "XYZ".index(axis)].tolist()
        return [(a, w) for a, w in zip("XYZ", weights, strict=True) if abs(w) > _NEGLIGIBLE]


def free_part(hamiltonian: PauliSum, evolution: Evolution) -> PauliSum | None:
    """The largest part of H that is a free chain, for a search to start from.

    Its terms keep their order. None unless all the other terms are weak beside it.
    """
    ranked = sorted(hamiltonian.active, key=lambda term: -abs(term[1]))
    summed = evolution.method in ("exact", None)

    def is_free(terms: Sequence[Term]) -> bool:
        try:
            find_order(terms, hamiltonian.qubits)
            find_axes(terms, hamiltonian.qubits, summed=summed)
        except NotFreeError:
            return False
        return True

    # In a tilted basis, terms are free only together: so begin with the longest free run of them.
    longest = min(len(ranked), 12 * hamiltonian.qubits)
    count = next(k for k in range(longest, -1, -1) if is_free(ranked[:k]))
    kept, left_out = ranked[:count], 0.0
    for term in ranked[count:]:
        if is_free([*kept, term]):
            kept.append(term)
            continue
        left_out += abs(term[1])
        strong = abs(term[1]) > _WEAK_TERM * abs(ranked[0][1])
        if strong or left_out > _WEAK_SUM * (hamiltonian.weight - left_out):
            return None
    chosen = set(kept)
    terms = tuple(term for term in hamiltonian.terms if term in chosen or not term[0].qubits)
    return PauliSum(hamiltonian.qubits, terms)


def find_chain(hamiltonian: PauliSum, evolution: Evolution) -> FreeChain | str:
    """The chain in which H and its step are free, or a clause that says why there is none."""
    terms, qubits = _significant(hamiltonian), hamiltonian.qubits
    try:
        order = find_order(terms, qubits)
        try:
            chain = FreeChain(hamiltonian, order, find_axes(terms, qubits, summed=False), True)
        except NotFreeError:
            chain = FreeChain(hamiltonian, order, find_axes(terms, qubits, summed=True), False)
    except NotFreeError as error:
        return str(error)
    if evolution.is_periodic and not chain.termwise:
        return "its terms are free only in sum, and a period applies them one by one"
    if evolution.method == "trotter" and not chain.termwise:
        return (
            "its terms are free only in sum, so that a Trotter step is not "
            "(with evolution.method: exact the step is free)"
        )
    flipped = _flip_pairs(chain)
    return flipped if flipped.conserves_number else chain


def _flip_pairs(chain: FreeChain) -> FreeChain:
    """The chain with some axes reversed, so that it conserves its particles if it can.

    A bond such as XX − YY creates pairs of particles. With one of its two axes reversed it is XX +
    YY, which only moves them.
    """
    blocks = chain.generator.reshape(chain.sites, 2, chain.sites, 2).swapaxes(1, 2)
    handedness = np.sign(np.linalg.det(blocks))
    signs = np.zeros(chain.sites)
    for root in range(chain.sites):
        waiting = [] if signs[root] else [(root, 1.0)]
        while waiting:
            site, sign = waiting.pop()
            signs[site] = sign
            unseen = np.flatnonzero((handedness[site] != 0) & (signs == 0))
            waiting += [(int(other), sign * handedness[site, other]) for other in unseen]
    return replace(chain, axes=chain.axes * signs[np.argsort(chain.order), None])


def _significant(hamiltonian: PauliSum) -> list[Term]:
    """The terms whose coefficients are not lost in the rounding of the largest."""
    terms = hamiltonian.active
    floor = _NEGLIGIBLE * max((abs(coefficient) for _, coefficient in terms), default=0.0)
    return [term for term in terms if abs(term[1]) > floor]
