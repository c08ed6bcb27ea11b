"""Uniform rings, whose modes are plane waves, so that W is a fast Fourier transform of fermions.

The transform mixes modes that lie far apart. Its gates need no Z strings, because CZ gates first
change the Jordan–Wigner order to one in which those modes are neighbours. No qubit moves. Each
halving of n then costs W about 2.5n CX gates, where a mesh costs n² in all.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

import numpy as np

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.clifford import controlled_pauli
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate, Gates, cx
from vffcli.circuits.lowering import lower_diagonal
from vffcli.circuits.shape import Shape
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.fixed_time import whole_mesh
from vffcli.representations.fermion.majorana import as_real
from vffcli.representations.fermion.ring import SECTORS, Ring, ring_circuit

# Relative to the largest coupling: what rounding leaves between the plane waves of a uniform ring.
_ROUNDING = 1e-12


def construct_uniform_ring(ring: Ring, dt: float) -> Diagonalisation | None:
    """The exact W and D of a ring; None unless a phase on each site makes H uniform.

    The momenta of the two sectors differ by half their spacing, which a phase that grows along the
    ring supplies. Pairing terms couple the momenta k and −k, and a Bogoliubov rotation of each such
    pair diagonalises them.
    """
    sites = ring.sites
    couplings = [_couplings(ring.chain(sector, sites).generator) for sector in SECTORS]
    scale = max(np.abs(matrix).max() for pair in couplings for matrix in pair)
    bonds = np.angle(np.diagonal(np.roll(couplings[0][0], -1, axis=0)))
    gauge = np.cumsum(np.r_[0, bonds[:-1]] - bonds.mean())
    # The last site's phase is the same in both sectors, which saves bringing the parity to it.
    twist = np.pi * (np.arange(sites) + 1 - sites) / sites
    waves = [_waves(*pair, gauge + k * twist) for k, pair in enumerate(couplings)]
    energies = [hopping.diagonal().real.copy() for hopping, _ in waves]
    # The pairing between the momenta k and total − k, for each total in turn.
    k = np.arange(sites)
    pairings = [pairing[k, (k[:, None] - k) % sites] for _, pairing in waves]
    total = int(np.abs(pairings[0]).sum(1).argmax())
    totals = total, (total - 1) % sites
    for (hopping, _), pairing, own, joined in zip(waves, pairings, energies, totals, strict=True):
        rest = np.vstack([hopping - np.diag(own), np.delete(pairing, joined, axis=0)])
        if np.abs(rest).max() > _ROUNDING * scale:
            return None

    circuit = _Eigenbasis(ring)
    circuit.turn(range(sites), gauge, gauge + twist)
    qubit_of = np.argsort(circuit.transform())
    if max(np.abs(pairing).max() for pairing in pairings) > _ROUNDING * scale:
        # Sorted by their distance from this centre, neighbouring momenta are a pair of one sector,
        # then a pair of the other, and so on. So one Jordan–Wigner order serves both.
        centre = (2 * total - 1) / 4
        momenta = np.argsort(np.abs((k - centre + sites / 2) % sites - sites / 2))
        circuit.reorder(qubit_of[momenta].tolist())
        phases = np.zeros(sites)
        for sector, own, pairing, joined in zip(SECTORS, energies, pairings, totals, strict=True):
            u, v = np.transpose([pair for pair in pairwise(momenta) if sum(pair) % sites == joined])
            gap = pairing[joined, u] * np.exp(-1j * (phases[u] + phases[v]))
            mean, turns = (own[u] + own[v]) / 2, np.angle(gap) - np.pi / 2
            circuit.turn(qubit_of[u].tolist(), turns, turns)
            circuit.unpair(sector, qubit_of[u], qubit_of[v], -np.arctan2(np.abs(gap), mean) / 2)
            phases[u] += turns + np.pi
            own[[u, v]] += np.hypot(mean, np.abs(gap)) - mean
    gamma = (dt * own[np.argsort(qubit_of)] for own in energies)
    return ring_circuit(ring, tuple(reversed(circuit.gates)), np.array(circuit.theta), *gamma)


class _Eigenbasis:
    """A builder of W, which adds gates from its outer end inwards, towards D.

    So `gates` lists them in the reverse of the order in which they act, and `theta` has their
    angles.
    """

    def __init__(self, ring: Ring) -> None:
        self._ring, self._order = ring, list(range(ring.sites))
        self.gates: list[Gate] = []
        self.theta: list[float] = []

    def turn(self, sites: Sequence[int], even: Reals, odd: Reals) -> None:
        """Z rotations of these sites, by one angle where S = 1 and another where S = −1."""
        for site, angle in zip(sites, (even + odd) / 2, strict=True):
            self._rotate("Z", (site,), angle)
        if (differ := np.flatnonzero(even != odd)).size:
            signed, qubits = self._ring.signed_sites, self._ring.sectors[0].qubits
            strings = tuple(signed[sites[k]] for k in differ.tolist())
            self.gates += reversed(lower_diagonal(Shape(qubits, (), strings), len(self.theta)))
            self.theta += ((even - odd)[differ] / 2).tolist()

    def transform(self) -> Integers:
        """Add Cooley and Tukey's transform, and give the momentum that each qubit then holds.

        Each prime factor of n, the radix, takes one layer of small meshes.
        """
        sites = stride = self._ring.sites
        qubits, momenta = np.arange(sites), np.zeros(sites, dtype=np.int64)
        for radix in _prime_factors(sites):
            groups = np.reshape(self._order, (radix, -1)).T
            self.reorder(groups.ravel().tolist())
            small = np.fft.ifft(np.eye(radix), norm="ortho")
            mesh = whole_mesh(FreeChain.in_order(PauliSum(radix, ())), as_real(small))
            for group in groups.tolist():
                for axes, places, _, angle in reversed(mesh):
                    self._rotate(axes, tuple(group[place] for place in places), angle)
            digits = qubits * radix // stride % radix
            momenta += digits * (sites // stride)
            angles = 2 * np.pi * digits * (qubits % (stride // radix)) / stride
            self.turn(range(sites), angles, angles)
            stride //= radix
        return momenta

    def unpair(self, sector: int, firsts: Integers, seconds: Integers, angles: Reals) -> None:
        """Bogoliubov rotations in this sector alone, followed by Z on `firsts` where S = −1.

        That Z stands between two halves of each rotation, and reverses the second half.
        """
        pairs = list(zip(firsts.tolist(), seconds.tolist(), strict=True))

        def halves(sign: int) -> None:
            for pair, angle in zip(pairs, sign * angles / 2, strict=True):
                self._rotate("XY", pair, angle)
                self._rotate("YX", pair, angle)

        halves(1)
        self.turn(firsts.tolist(), np.zeros(len(pairs)), np.full(len(pairs), np.pi))
        halves(sector)

    def reorder(self, order: list[int]) -> None:
        """Change the Jordan–Wigner order, by a CZ on each pair of modes that it exchanges."""
        place = {qubit: k for k, qubit in enumerate(order)}
        runs: list[list[int]] = []
        for k in map(place.__getitem__, self._order):
            if not runs or k < runs[-1][-1]:
                runs.append([])
            runs[-1].append(k)
        while len(runs) > 1:
            for left, right in zip(runs[::2], runs[1::2], strict=False):
                gates = reversed(_merge(left, right))
                self.gates += (g._replace(qubits=tuple(order[k] for k in g.qubits)) for g in gates)
            runs = [sorted(chain(*runs[k : k + 2])) for k in range(0, len(runs), 2)]
        self._order = order

    def _rotate(self, axes: str, qubits: tuple[int, ...], angle: float) -> None:
        if angle:
            self.gates.append(Gate(axes, qubits, len(self.theta)))
            self.theta.append(float(angle))


def _merge(left: list[int], right: list[int]) -> Gates:
    """A CZ between each mode of `left` and every lower one of `right`; both lists ascend.

    A ladder of CX gates leaves on each qubit of `right` the parity of all those up to it, so one CZ
    on that qubit stands for many.
    """
    counts = [bisect(right, mode) for mode in left]
    ladder = tuple(cx(*pair) for pair in pairwise(right[: counts[-1]]))
    signs = (
        gate
        for mode, count in zip(left, counts, strict=True)
        if count
        for gate in controlled_pauli(right[count - 1], mode, "Z")
    )
    return (*ladder, *signs, *reversed(ladder))


def _couplings(generator: Reals) -> tuple[Complexes, Complexes]:
    """h and Δ, such that the generator takes the modes' amplitudes z to i·h·z + Δ·z*."""
    (xx, xy), (yx, yy) = generator.reshape(-1, 2, len(generator) // 2, 2).transpose(1, 3, 0, 2)
    return (yx - xy - 1j * (xx + yy)) / 2, (xx - yy + 1j * (yx + xy)) / 2


def _waves(hopping: Complexes, pairing: Complexes, phases: Reals) -> tuple[Complexes, Complexes]:
    """h and Δ between the plane waves that have these further phases on the sites."""
    waves = np.exp(1j * phases)[:, None] * np.fft.ifft(np.eye(len(phases)), norm="ortho")
    return waves.conj().T @ hopping @ waves, waves.conj().T @ pairing @ waves.conj()


def _prime_factors(number: int) -> Iterator[int]:
    for factor in range(2, number + 1):
        while number % factor == 0:
            number //= factor
            yield factor
