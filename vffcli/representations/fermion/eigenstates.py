"""Eigenstates of free fermions at any size, as covariances and as circuits.

In its modes H = Σ ε_k·Z_k/2, so an eigenstate is a choice of z_k = ±1. Its covariance is
Γ_ab = ⟨−i c_a c_b⟩ = (B·Γ₀·Bᵀ)_ab, where B holds the modes and Γ₀ has z_k at (2k, 2k + 1).
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.circuits.gates import Gate, bind
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, merge
from vffcli.config.problem import Eigenstate
from vffcli.config.sections import Evolution
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import qubits_of
from vffcli.representations.fermion.chain import FreeChain, find_chain
from vffcli.representations.fermion.mesh import Block, mesh_circuit
from vffcli.representations.fermion.modes import Modes, exact_modes
from vffcli.representations.fermion.ring import SECTORS, find_ring

# Every level below the wanted one is listed, which takes some seconds for so many.
_MOST_LEVELS = 10_000
# So many further states of a degenerate level are looked at, to choose among them by a rule.
_TIES = 64
# An entry of the covariance this small gets no gate, and leaves an infidelity of about its square.
_NEGLIGIBLE = 1e-9
# The share of Σ coefficient² that rounding may lose in a change of axes.
_ROUNDING = 1e-13


class _Level(NamedTuple):
    """An eigenstate, as the set of modes in which it differs from a reference state."""

    energy: float
    parity: int  # The product of the chain's Z over all sites.
    sector: int
    flipped: int  # The modes whose z is not the one that `_levels` starts from, as bits.


@dataclass(frozen=True, eq=False)
class GaussianState:
    """An eigenstate, with its covariance of shape (2n, 2n) in the chain's Majorana operators."""

    chain: FreeChain
    covariance: Reals
    parity: int
    energy: float
    is_degenerate: bool

    def lies_along(self, chain: FreeChain) -> bool:
        """Whether that chain has the same Majorana operators."""
        return chain.order == self.chain.order and np.array_equal(chain.axes, self.chain.axes)

    def gates(self) -> list[Native]:
        """From |0…0⟩, in at most n²/2 CX gates on neighbours, which is half of W.

        Blocks gather the first site's correlations onto its neighbour. The state is pure, so
        those two sites are then entangled with no others, and one more block frees both.
        """
        left, blocks, sites = self.covariance.copy(), [], self.chain.sites

        def turn(site: int, rotation: Reals) -> None:
            rotation[:, -1] *= np.sign(np.linalg.det(rotation))
            span = slice(2 * site, 2 * site + 4)
            left[span] = rotation.T @ left[span]
            left[:, span] = left[:, span] @ rotation
            blocks.append(Block(site, rotation))

        for first in range(sites - 1):
            own = left[:, 2 * first : 2 * first + 2]
            for site in range(sites - 2, first, -1):
                if abs(own[2 * site + 2 : 2 * site + 4]).max() > _NEGLIGIBLE:
                    turn(site, np.linalg.qr(own[2 * site : 2 * site + 4], "complete")[0])
            if abs(own[2 * first + 2 : 2 * first + 4]).max() > _NEGLIGIBLE:
                pair = np.column_stack([np.eye(4)[0], own[2 * first : 2 * first + 4, 0]])
                turn(first, np.linalg.qr(pair, "complete")[0])
        ones = np.flatnonzero(left.diagonal(1)[::2] < 0).tolist()
        filling = [Gate("X", (self.chain.order[site],), scale=math.pi) for site in ones]
        mesh = mesh_circuit(self.chain, blocks[::-1], np.zeros(sites), conserves_number=False)
        return merge(lower((*filling, *bind(mesh.shape.eigenbasis, mesh.parameters))), np.empty(0))


def gaussian_eigenstate(wanted: Eigenstate, along: FreeChain | None) -> GaussianState | None:
    """The wanted eigenstate; None unless its Hamiltonian is a free chain or ring.

    If that Hamiltonian is quadratic in the Majorana operators of the chain `along`, the state is
    given in those, so that this chain can evolve it.
    """
    if not (sectors := _sectors(wanted, along)):
        return None
    if wanted.index >= _MOST_LEVELS:
        reason = f"on this many qubits only the lowest {_MOST_LEVELS:,} eigenstates are in reach"
        raise InputError(reason, "initial_state.eigenstate")
    modes = {sector: exact_modes(chain, 1.0) for sector, chain in sectors.items()}
    chain = next(iter(sectors.values()))
    count = wanted.ones
    if count is not None:
        if not all(map(_counts_ones, sectors.values())):
            raise wanted.number_refusal()
        count = count if chain.axes[0, 2] > 0 else chain.sites - count
    ascending = heapq.merge(*(_levels(own, sector, count) for sector, own in modes.items()))
    levels = list(islice(ascending, wanted.index + 1))
    energy, resolution = levels[-1].energy, wanted.resolution
    levels += takewhile(lambda one: one.energy <= energy + resolution, islice(ascending, _TIES))
    equal = [one for one in levels if one.energy >= energy - resolution]
    equal.sort(key=lambda one: (-one.parity, one.flipped))
    level = equal[wanted.index - len(levels) + len(equal)]
    own = modes[level.sector]
    signs, order = _reference(own, count)
    signs[order[list(qubits_of(level.flipped))]] *= -1
    half = (own.basis[:, ::2] * signs) @ own.basis[:, 1::2].T
    energy += wanted.hamiltonian.offset
    return GaussianState(chain, half - half.T, level.parity, energy, len(equal) > 1)


def _sectors(wanted: Eigenstate, along: FreeChain | None) -> dict[int, FreeChain]:
    """H as a free chain for each parity ±1 of a ring, or under the key 0 for an open chain.

    Empty if H is not free.
    """
    hamiltonian = wanted.hamiltonian
    frames = [FreeChain.in_order(hamiltonian)]
    if along:
        frames.insert(0, FreeChain(hamiltonian, along.order, along.axes, termwise=False))
    for chain in frames:
        # Each quadratic term c·P stands twice in the generator, as ±2c.
        whole = 8 * hamiltonian.deviation**2
        is_quadratic = abs(np.sum(chain.generator**2) - whole) <= _ROUNDING * whole
        if is_quadratic and (wanted.ones is None or _counts_ones(chain)):
            return {0: chain}
    if isinstance(own := find_chain(hamiltonian, Evolution(method="exact")), FreeChain):
        return {0: own}
    if (ring := find_ring(hamiltonian)) and ring.sites == hamiltonian.qubits:
        return {sector: ring.chain(sector, ring.sites) for sector in SECTORS}
    return {}


def _counts_ones(chain: FreeChain) -> bool:
    """Whether the chain conserves its particles, and they are the ones or else the zeros."""
    return chain.conserves_number and abs(chain.axes[:, 2].sum()) == chain.sites


def _reference(modes: Modes, count: int | None) -> tuple[Reals, Integers]:
    """Each mode's z in the reference state, and the modes sorted by the energy to flip them.

    The reference is the ground state, or the state with no particles if their `count` is given.
    """
    signs = np.ones(len(modes.gamma)) if count is not None else -np.copysign(1, modes.gamma)
    return signs, np.argsort(-signs * modes.gamma, kind="stable")


def _levels(modes: Modes, sector: int, count: int | None) -> Iterator[_Level]:
    """The eigenstates by ascending energy, each found only when it is asked for.

    They have the parity `sector` unless that is 0, and `count` particles if that is given. Every
    state comes from a lower one, by moving one flip to the next mode in energy or by flipping the
    lowest mode too. So a heap of those neighbours always holds the next state.
    """
    signs, order = _reference(modes, count)
    costs = (-signs * modes.gamma)[order].tolist()
    even = int(np.linalg.slogdet(modes.basis)[0] * signs.prod())
    if count is not None and sector == -even * (-1) ** count:
        return
    first = (1 << (count or 0)) - 1
    waiting, seen = [(float(signs @ modes.gamma) / 2 + sum(costs[: count or 0]), first)], {first}
    while waiting:
        energy, flipped = heapq.heappop(waiting)
        if (parity := even * (-1) ** flipped.bit_count()) != -sector:
            yield _Level(energy, parity, sector, flipped)
        movable = (k for k in qubits_of(flipped & ~(flipped >> 1)) if k + 1 < len(costs))
        moves = [(costs[k + 1] - costs[k], flipped ^ 3 << k) for k in movable]
        if count is None and not flipped & 1:
            moves.append((costs[0], flipped | 1))
        for cost, other in moves:
            if other not in seen:
                seen.add(other)
                heapq.heappush(waiting, (energy + cost, other))
