"""The *sector* of ψ₀: the basis states that an evolution reaches, and its operators among them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
from scipy import sparse

from vffcli.arrays import Integers
from vffcli.circuits.gates import Gates
from vffcli.hamiltonians.pauli import Pauli, PauliSum, Term
from vffcli.matrices.sparse_vectors import Amplitudes, SparseVectors, pauli_action

# A band is a sum of terms that flip the same bits, so its matrix has one entry in each row. The
# terms may cancel on a state, as XX + YY does on 00. That is how a conserved number makes a sector
# smaller than parities alone would.
Band = Sequence[Term]

# Relative to a band's coefficients: an entry this small is a cancellation.
_CANCELLED = 1e-14
_MOST_VISITS = 2e9  # Terms times states.
# Of the sparse H, which then takes about 1 GB while it is built.
_MOST_ENTRIES = 4e7


class OutOfReachError(Exception):
    """The sector is too large to work in."""


def find_sector(start: SparseVectors, bands: Sequence[Band]) -> Integers:
    """The ascending basis states that the bands connect to those of `start`."""
    seen = np.zeros(1 << start.qubits, dtype=bool)
    seen[start.states] = True
    terms, frontier, count = sum(map(len, bands)), start.states, 0
    moving = [band for band in bands if band[0][0].masks[0]]
    while len(frontier):
        count += len(frontier)
        if count * terms > _MOST_VISITS:
            raise OutOfReachError(f"{terms:,} terms act on more than {count:,} basis states")
        found = [frontier[:0]]
        for band in moving:
            sources, entries = _band_action(band, frontier)
            fresh = sources[(entries != 0) & ~seen[sources]]
            seen[fresh] = True
            found.append(fresh)
        frontier = np.concatenate(found)
    return np.flatnonzero(seen)


def is_closed(bands: Sequence[Band], states: Integers) -> bool:
    """Whether the bands connect these basis states to no others."""
    actions = (_band_action(band, states) for band in bands)
    return all(np.isin(sources[entries != 0], states).all() for sources, entries in actions)


def hamiltonian_bands(hamiltonian: PauliSum) -> list[Band]:
    """The terms of H, less its offset, grouped by the bits that they flip."""
    bands: dict[int, list[Term]] = {}
    for term in hamiltonian.active:
        bands.setdefault(term[0].masks[0], []).append(term)
    return list(bands.values())


def circuit_bands(gates: Gates) -> list[Band]:
    """B₁, B₂, … such that fixed Pauli rotations are exp(−iB₁), then exp(−iB₂), and so on."""
    terms = [(Pauli(gate.axes, gate.qubits), gate.scale / 2) for gate in gates]
    # Strings with the same flips commute when their counts of Y have the same parity.
    runs = groupby(terms, key=lambda term: (term[0].masks[0], term[0].axes.count("Y") % 2))
    return [list(run) for _, run in runs]


def sector_matrix(bands: Iterable[Band], states: Integers) -> sparse.csr_array:
    """The sum of the bands, on states that they do not leave."""
    size = len(states)
    rows, columns, values = [np.empty(0, np.int32)], [np.empty(0, np.int32)], [np.empty(0)]
    count = 0
    for band in bands:
        sources, entries = _band_action(band, states)
        filled = np.flatnonzero(entries)
        if (count := count + len(filled)) > _MOST_ENTRIES:
            raise OutOfReachError(f"H has over {_MOST_ENTRIES:,.0f} entries in the state's sector")
        rows.append(filled.astype(np.int32))
        columns.append(np.searchsorted(states, sources[filled]).astype(np.int32))
        values.append(entries[filled])
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(values), places), shape=(size, size))


def band_exponential(band: Band, states: Integers) -> sparse.csr_array:
    """exp(−iB) = cos|B| − iB·sin|B|/|B|, in which |B| is diagonal."""
    matrix = sector_matrix([band], states)
    sizes = abs(matrix).sum(axis=1)
    turned = sparse.diags_array(-1j * np.sinc(sizes / np.pi)) @ matrix
    return sparse.csr_array(turned + sparse.diags_array(np.cos(sizes)))


def _band_action(band: Band, states: Integers) -> tuple[Integers, Amplitudes]:
    """Sources s and entries e such that (Bψ)[b] = e[b]·ψ[s[b]] for the given states b."""
    entries: Amplitudes = np.zeros(len(states))
    for pauli, coefficient in band:
        sources, factors = pauli_action(pauli, states)
        entries = entries + coefficient * factors
    entries[abs(entries) <= _CANCELLED * sum(abs(c) for _, c in band)] = 0
    return sources, entries
