"""Windows: a few neighbouring qubits, evolved exactly while the rest of the chain is held still.

In a localised chain the qubits at a window's centre hardly notice that. A Pauli factor on a qubit
outside is replaced by its mean, from a fixed Bloch vector. There are windows for exp(−iHt), for the
powers of a period and for the trained circuit, and the first two make no use of W or D. States are
the columns of an array.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.frame import without_cliffords
from vffcli.circuits.gates import as_paulis
from vffcli.hamiltonians.pauli import Masks, Pauli, PauliSum
from vffcli.jit import kernel
from vffcli.matrices.levels import Levels, unitary_levels
from vffcli.representations.simulator import ForeignCircuitError

# Diagonalising a d×d unitary takes as long as so many times d³ amplitudes take in rotations.
_SCHUR_WORK = 0.5

Terms = list[tuple[Masks, float]]


class ChainTerms:
    """Pauli strings in order, each with a coefficient or an angle.

    They are indexed by qubit, so that finding those of a window does not take longer on a longer
    chain.
    """

    def __init__(self, terms: Iterable[tuple[Masks, float]]) -> None:
        self._touching = defaultdict(list)
        for place, (masks, value) in enumerate(terms):
            pauli = Pauli.from_masks(*masks)
            for qubit in pauli.qubits:
                self._touching[qubit].append((place, masks, pauli, value))

    @classmethod
    def of(cls, hamiltonian: PauliSum) -> ChainTerms:
        return cls((pauli.masks, c) for pauli, c in hamiltonian.active)

    def within(self, sites: range, outside: Reals) -> Terms:
        """The terms that touch these sites, in order, with qubits counted from the first site.

        `outside` has each qubit's ⟨X⟩, ⟨Y⟩ and ⟨Z⟩, in shape (n, 3). A factor outside the window is
        replaced by that mean.
        """
        near = sorted({term for site in sites for term in self._touching.get(site, ())})
        inside, terms = (1 << len(sites)) - 1, []
        for _, (flips, signs), pauli, value in near:
            for axis, qubit in zip(*pauli, strict=True):
                value *= 1 if qubit in sites else outside[qubit, "XYZ".index(axis)]
            if value:
                masks = flips >> sites.start & inside, signs >> sites.start & inside
                terms.append((masks, value))
        return terms


class ExactWindow:
    """exp(−iHt) on a window, from the eigenvectors of each sector that H does not leave."""

    def __init__(self, hamiltonian: ChainTerms, sites: range, outside: Reals) -> None:
        states = np.arange(1 << len(sites))
        columns: dict[int, Complexes] = {0: np.zeros(len(states), complex)}
        for masks, c in hamiltonian.within(sites, outside):
            columns[masks[0]] = columns.get(masks[0], 0) + c * phases(masks, len(sites))
        values = np.concatenate(list(columns.values()))
        places = np.concatenate([states ^ x for x in columns]), np.tile(states, len(columns))
        self._matrix = sparse.csr_array((values if values.imag.any() else values.real, places))
        self._matrix.eliminate_zeros()
        count, labels = connected_components(abs(self._matrix), directed=False)
        # Tiny sectors are gathered into blocks, since each block costs a call.
        blocks = (np.cumsum(np.bincount(labels, minlength=count)) // 32)[labels]
        self._sectors = [np.flatnonzero(blocks == block) for block in np.unique(blocks)]
        self._levels: dict[int, tuple[Reals, Complexes]] = {}

    def evolved(self, states: Complexes, times: Reals) -> Complexes:
        """States of shape (d, k) at each time, in shape (d, times, k)."""
        evolved = np.zeros((len(states), len(times), states.shape[1]), complex)
        for k, sector in enumerate(self._sectors):
            if not states[sector].any():
                continue
            if k not in self._levels:
                self._levels[k] = eigh(self._matrix[sector][:, sector].toarray(), driver="evd")
            energies, vectors = self._levels[k]
            turned = _turned(_product(vectors.conj().T, states[sector]), energies, times)
            evolved[sector] = _product(vectors, turned)
        return evolved


class ChainCircuit:
    """W as Pauli rotations in the order in which they act, and D as energies of Z strings."""

    def __init__(self, trained: Diagonalisation, dt: float) -> None:
        if trained.shape.has_overlaps:
            raise ForeignCircuitError("windows hold one W and one D, and this circuit has several")
        # A cut through a ladder of CX gates would leave nonsense; a whole rotation can be left out.
        if (rotations := without_cliffords(trained.shape.eigenbasis)) is None:
            raise ForeignCircuitError("windows cannot hold a W whose fixed gates do not cancel")
        self.rotations = ChainTerms(
            (Pauli(gate.axes, gate.qubits).masks, gate.angle(trained.parameters))
            for gate in as_paulis(rotations)
        )
        terms = zip(trained.shape.diagonal, trained.gamma.tolist(), strict=True)
        self.energies = ChainTerms(((0, sum(1 << q for q in t)), g / (2 * dt)) for t, g in terms)


class CircuitWindow:
    """The trained circuit W·D·W† on a window."""

    def __init__(self, circuit: ChainCircuit, sites: range, spins: Reals) -> None:
        """`spins` has each qubit's ⟨Z⟩ between W† and W, where it does not change."""
        width, outside = len(sites), np.outer(spins, (0, 0, 1))
        terms = circuit.energies.within(sites, outside)
        self.energies = sum((c * phases(z, width).real for z, c in terms), np.zeros(1 << width))
        self._rotated = WindowRotations(circuit.rotations, sites, outside).applied

    def evolved(self, states: Complexes, times: Reals) -> Complexes:
        """States of shape (d, k) at each time, in shape (d, times, k)."""
        return self._rotated(_turned(self._rotated(states.copy(), -1), self.energies, times), 1)

    def advanced(self, evolved: Complexes, times: Reals) -> Complexes:
        """The circuit for each time, applied in place to the states of that time."""
        self._rotated(evolved, -1)
        evolved *= np.exp(-1j * np.outer(self.energies, times))[:, :, None]
        return self._rotated(evolved, 1)


class WindowRotations:
    """A list of Pauli rotations exp(−iθP/2), as far as they lie in a window."""

    def __init__(self, rotations: ChainTerms, sites: range, outside: Reals) -> None:
        width = len(sites)
        # Neighbours with the same flips and the same parity of Y commute, and act as one.
        self.layers = [
            (flips, np.sum([angle / 2 * phases(masks, width) for masks, angle in group], axis=0))
            for (flips, _), group in groupby(
                rotations.within(sites, outside),
                key=lambda term: (term[0][0], (term[0][0] & term[0][1]).bit_count() % 2),
            )
        ]

    def applied(self, states: Complexes, power: int) -> Complexes:
        """The rotations, or with a `power` of −1 their inverse, in place along the first axis."""
        for flips, generator in self.layers[::power]:
            _exponentiate(states.reshape(len(states), -1), flips, power * generator)
        return states


def period_rotations(terms: PauliSum, dt: float) -> ChainTerms:
    """The terms c·P of a period, as rotations by the angles 2·c·dt."""
    return ChainTerms((pauli.masks, 2 * dt * c) for pauli, c in terms.active)


class PeriodWindow:
    """The powers of a period on a window.

    The period is applied again and again, unless so many are asked for that diagonalising it is
    quicker.
    """

    def __init__(self, period: ChainTerms, dt: float, sites: range, outside: Reals) -> None:
        self._period, self._dt = WindowRotations(period, sites, outside), dt
        self._levels: Levels | None = None
        self._reached: tuple[int, Complexes | None, Complexes] = 0, None, np.empty(0, complex)

    def evolved(self, states: Complexes, times: Reals) -> Complexes:
        """States of shape (d, k) after whole periods, in shape (d, times, k).

        A call with the same states as the last one continues from the time that it reached.
        """
        counts, size = np.round(times / self._dt).astype(int), len(states)
        work = np.abs(counts).max() * len(self._period.layers) * states.size
        if self._levels is None and work > _SCHUR_WORK * size**3:
            matrix = self._period.applied(np.eye(size, dtype=complex), 1)
            self._levels = unitary_levels(matrix, np.zeros_like(matrix))
        if (levels := self._levels) is not None:
            turned = _turned(levels.vectors.conj().T @ states, levels.phases, counts)
            return _product(levels.vectors, turned)
        count, start, now = self._reached
        if start is None or not np.array_equal(start, states):
            count, now = 0, np.array(states, dtype=complex, order="C")
        evolved = np.empty((size, len(times), states.shape[1]), complex)
        for k, wanted in enumerate(counts.tolist()):
            for _ in range(abs(wanted - count)):
                self._period.applied(now, 1 if wanted > count else -1)
            count, evolved[:, k] = wanted, now
        self._reached = count, states, now
        return evolved


def phases(masks: Masks, width: int) -> Complexes:
    """The factors p for which the Pauli string takes the basis state k to p[k]·|k ^ flips⟩."""
    flips, signs = masks
    parities = np.bitwise_count(np.arange(1 << width) & signs) & 1
    return np.asarray(1j ** (flips & signs).bit_count() * (1.0 - 2.0 * parities))


def applied(masks: Masks, states: Complexes) -> Complexes:
    """The Pauli string applied to states whose first axis is the basis state."""
    factors = phases(masks, len(states).bit_length() - 1).reshape(-1, *[1] * (states.ndim - 1))
    return np.asarray((factors * states)[np.arange(len(states)) ^ masks[0]])


@kernel
def _exponentiate(states: Complexes, flips: int, generator: Complexes) -> None:
    """Apply exp(−iG) in place, where G takes the state k to k ^ flips with the factor given."""
    for k in range(len(states)):
        angle, upper, lower = abs(generator[k]), states[k], states[k ^ flips]
        if not flips:
            upper *= np.exp(-1j * generator[k])
        elif k < k ^ flips and angle > 1e-15:
            cos, sin = np.cos(angle), -1j * np.sin(angle) / angle * generator[k]
            for column in range(len(upper)):
                a, b = upper[column], lower[column]
                upper[column], lower[column] = cos * a - np.conj(sin) * b, cos * b + sin * a


def _turned(states: Complexes, energies: Reals, times: Reals) -> Complexes:
    """exp(−iEt)·ψ, for states in the eigenbasis: from shape (d, k) to (d, times, k)."""
    return np.asarray(np.exp(-1j * np.outer(energies, times))[:, :, None] * states[:, None, :])


def _product(matrix: Reals | Complexes, states: Complexes) -> Complexes:
    """matrix·states, along the first axis of the states.

    A real matrix takes the real and imaginary parts as separate columns, which halves the work.
    """
    columns = states.reshape(len(states), -1).view(matrix.dtype)
    return np.asarray((matrix @ columns).view(complex).reshape(states.shape))
