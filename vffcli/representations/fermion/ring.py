"""Rings: Hamiltonians that are free fermions once the sign of one conserved string is fixed.

Here H = A + S·B, with A and B quadratic in Majorana operators. S is the total parity Z…Z, which the
bond that closes a spin ring carries, or Z on a last qubit that holds no fermion. So H is A + B in
one sector and A − B in the other, and each has modes of its own.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.frame import without_cliffords
from vffcli.circuits.gates import Gate, Gates, shift_parameters
from vffcli.circuits.lowering import lower_diagonal
from vffcli.circuits.parity import tour_network
from vffcli.circuits.shape import Shape, WalshTerms
from vffcli.config.sections import Evolution
from vffcli.hamiltonians.pauli import Pauli, PauliSum, qubits_of
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.circuit import read_circuit
from vffcli.representations.fermion.construct import factorise
from vffcli.representations.fermion.majorana import plane_of, times_diagonal
from vffcli.representations.fermion.modes import Modes, rotation_modes
from vffcli.representations.fermion.period import true_modes

SECTORS = (1, -1)
# With fewer, a string could be quadratic both with S and without.
_LEAST_SITES = 3


@dataclass(frozen=True, eq=False)
class Ring:
    """A Hamiltonian that is quadratic once the string S, which is `conserved`, is given a value.

    The first `sites` qubits hold fermions. `sectors` has the quadratic H for S = 1 and for S = −1.
    """

    sites: int
    conserved: Pauli
    sectors: tuple[PauliSum, ...]

    @property
    def signed_sites(self) -> WalshTerms:
        """For each site, the qubits of Z·S. That is the site's Z with the sign of the sector."""
        conserved = self.conserved.masks[1]
        return tuple(qubits_of(conserved ^ 1 << site) for site in range(self.sites))

    def chain(self, sector: int, sites: int) -> FreeChain:
        """The free chain on so many sites that H is where S has the value `sector`."""
        return FreeChain.in_order(PauliSum(sites, self.sectors[SECTORS.index(sector)].terms))


def find_ring(hamiltonian: PauliSum) -> Ring | None:
    """The ring, if H is one with its qubits in this order and with Z counting the fermions."""
    qubits = hamiltonian.qubits
    for sites, first in ((qubits, 0), (qubits - 1, qubits - 1)):
        conserved = Pauli("Z" * (qubits - first), tuple(range(first, qubits)))
        terms: list[tuple[Pauli, float, float]] = []
        for pauli, coefficient in hamiltonian.active if sites >= _LEAST_SITES else ():
            if _is_quadratic(pauli, sites):
                terms.append((pauli, coefficient, coefficient))
                continue
            other, sign = times_z(pauli, conserved)
            if not (sign and _is_quadratic(other, sites)):
                break
            terms.append((other, sign * coefficient, -sign * coefficient))
        if terms and len(terms) == len(hamiltonian.active):
            even = PauliSum(qubits, tuple((pauli, c) for pauli, c, _ in terms))
            odd = PauliSum(qubits, tuple((pauli, c) for pauli, _, c in terms))
            return Ring(sites, conserved, (even, odd))
    return None


def construct_ring(ring: Ring, evolution: Evolution) -> Diagonalisation:
    """W is a mesh, a rotation about Z·S on each site, and another mesh: about 4n² CX in all.

    The sectors' modes are B₊ and B₋. With B₊·B₋ᵀ = V·Λ²·Vᵀ, where Λ turns each site by itself,
    B± = V·Λ^±1·V′. So only Λ depends on the sector (as in Shende, Bullock and Markov's
    demultiplexing, arXiv:quant-ph/0406176), and D gives each site one angle for each sector.
    """
    chains = [ring.chain(sector, ring.sites) for sector in SECTORS]
    even, odd = (_proper(true_modes(chain, evolution)) for chain in chains)
    conserves = even.conserves_number and odd.conserves_number
    square = rotation_modes(even.basis @ odd.basis.T, conserves_number=conserves)
    outer = factorise(chains[0], replace(square, gamma=square.gamma / 2))
    # A mesh equals its modes only up to turns of single sites, so the rest must fit the mesh.
    circuit = read_circuit(chains[0], outer)
    assert circuit is not None
    turned = times_diagonal(circuit.modes(outer.parameters).basis, -outer.gamma)
    inner = factorise(chains[0], Modes(turned.T @ odd.basis, np.ones(ring.sites), conserves))

    qubits = ring.sectors[0].qubits
    middle = lower_diagonal(Shape(qubits, (), ring.signed_sites), inner.shape.angles)
    last = shift_parameters(outer.shape.eigenbasis, inner.shape.angles + ring.sites)
    theta = np.concatenate([inner.theta, outer.gamma, outer.theta])
    gates = inner.shape.eigenbasis + middle + last
    return ring_circuit(ring, gates, theta, inner.gamma * even.gamma, inner.gamma * odd.gamma)


def ring_circuit(
    ring: Ring, gates: Gates, theta: Reals, even: Reals, odd: Reals
) -> Diagonalisation:
    """This W, with the D that gives each site one angle where S = 1 and another where S = −1."""
    diagonal = tuple((site,) for site in range(ring.sites)) + ring.signed_sites
    shape = Shape(ring.sectors[0].qubits, gates, diagonal, tour_network(diagonal))
    return Diagonalisation(shape, np.concatenate([theta, (even + odd) / 2, (even - odd) / 2]))


def by_sector(ring: Ring, trained: Diagonalisation) -> dict[int, Diagonalisation] | None:
    """The circuit for each value of S, with that value in the place of S in its rotations.

    Each is then an ordinary free circuit. None if a gate might not commute with S.
    """
    shape, conserved = trained.shape, ring.conserved.masks[1]
    rotations = without_cliffords(shape.eigenbasis)
    if rotations is None or shape.has_overlaps:
        return None

    def site_of(string: tuple[int, ...], sector: int) -> tuple[tuple[int, ...], int]:
        if len(string) == 1:
            return string, 1
        return qubits_of(sum(1 << qubit for qubit in string) ^ conserved), sector

    def reduced(gate: Gate, sector: int) -> Gate:
        if len(gate.axes) == 1 or gate.axes.strip("Z"):
            return gate
        qubits, sign = site_of(gate.qubits, sector)
        return Gate("Z" * len(qubits), qubits, gate.parameter, sign * gate.scale)

    found = {}
    for sector in SECTORS:
        gates = tuple(reduced(gate, sector) for gate in rotations)
        if any(g.axes in ("X", "Y") or max(g.qubits, default=0) >= ring.sites for g in gates):
            return None
        terms = [site_of(term, sector) for term in shape.diagonal]
        plain = Shape(shape.qubits, gates, tuple(term for term, _ in terms))
        gamma = trained.gamma * [sign for _, sign in terms]
        found[sector] = Diagonalisation(plain, np.append(trained.theta, gamma))
    return found


def times_z(pauli: Pauli, string: Pauli) -> tuple[Pauli, int]:
    """The product with a string of Z, and its sign, which is 0 where the two anticommute."""
    (flips, signs), mask = pauli.masks, string.masks[1]
    power = (flips & ~signs & mask).bit_count() - (flips & signs & mask).bit_count()
    return Pauli.from_masks(flips, signs ^ mask), (1, 0, -1, 0)[power % 4]


def _is_quadratic(pauli: Pauli, sites: int) -> bool:
    return bool(pauli.qubits) and pauli.qubits[-1] < sites and plane_of(*pauli) is not None


def _proper(modes: Modes) -> Modes:
    """The same modes with a basis of determinant 1. Reflecting a mode negates its angle."""
    if np.linalg.slogdet(modes.basis)[0] > 0:
        return modes
    signs = np.append(-1.0, np.ones(len(modes.basis) - 1))
    return replace(modes, basis=modes.basis * signs, gamma=modes.gamma * signs[::2])
