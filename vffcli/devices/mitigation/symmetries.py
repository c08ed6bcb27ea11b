"""Quantities that H conserves, that ψ₀ has one value of, and that can be read off a shot."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vffcli.circuits.trotter import baseline_hamiltonian
from vffcli.config.problem import Problem, product_string
from vffcli.hamiltonians.algebra import Span, commuting_with
from vffcli.hamiltonians.graphs import spanning_tree
from vffcli.hamiltonians.pauli import Pauli, PauliSum, Term, qubits_of
from vffcli.matrices.states import plain_state, state_vector

# The projector is a sum of this many terms at most. Its cost grows with them, and its gain hardly.
_MOST_TERMS = 128
# Coefficients and amplitudes under this share of the largest are rounding.
_ROUNDING = 1e-10
_SITE_AXES = {"0": "Z", "1": "Z", "+": "X", "-": "X"}


class Symmetry(NamedTuple):
    """The number of ones among these qubits is `value`, modulo `modulus`.

    That is a parity if the modulus is 2, and the number itself if it exceeds that of the qubits.
    """

    qubits: tuple[int, ...]
    modulus: int
    value: int

    def holds(self, bits: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.asarray(bits[:, list(self.qubits)].sum(axis=1) % self.modulus == self.value)


def state_axes(problem: Problem) -> str:
    """For each qubit, the axis along which a product ψ₀ lies; Z for any other state."""
    if state := product_string(problem):
        return "".join(_SITE_AXES[site] for site in reversed(state))
    return "Z" * problem.hamiltonian.qubits


def find_symmetries(problem: Problem, axes: str, *, of_trotter_step: bool) -> list[Symmetry]:
    """Independent symmetries of shots that read qubit q along `axes[q]`: numbers, then parities.

    A parity commutes with every term, and so with any product formula. A number may be conserved
    by H and not by its Trotter step, which `of_trotter_step` rules out.
    """
    if plain_state(problem) is None:
        return []
    hamiltonian, outcomes = problem.hamiltonian, _initial_outcomes(problem)
    known = {q for q, axis in enumerate(state_axes(problem)) if axis == axes[q]}
    applied = (baseline_hamiltonian(problem) if of_trotter_step else hamiltonian).active
    candidates = [
        (group, len(group) + 1)
        for group in _exchanging_groups(hamiltonian, axes)
        if known.issuperset(group)
        and _conserves_number(
            applied, set(group), axes, stepwise=of_trotter_step or problem.is_periodic
        )
    ]
    strings = [Pauli(axes[q], (q,)).masks for q in sorted(known)]
    for pauli, _ in hamiltonian.active:
        strings = commuting_with(pauli.masks, strings)
    candidates += [(qubits_of(flips | signs), 2) for flips, signs in strings]

    found, span, terms = [], Span(), 1
    for qubits, modulus in candidates:
        values = set((outcomes[:, list(qubits)].sum(axis=1) % modulus).tolist())
        fits = len(values) == 1 and terms * modulus <= _MOST_TERMS
        if fits and span.add(sum(1 << qubit for qubit in qubits)):
            found.append(Symmetry(qubits, modulus, values.pop()))
            terms *= modulus
    return found


def _initial_outcomes(problem: Problem) -> NDArray[np.bool_]:
    """The outcomes that ψ₀ can give along its `state_axes`, as (outcomes, qubits)."""
    if state := product_string(problem):
        return np.array([[site in "1-" for site in reversed(state)]])
    sizes = np.abs(state_vector(problem))
    indices = np.flatnonzero(sizes > _ROUNDING * sizes.max())
    return np.asarray(indices[:, None] >> np.arange(problem.hamiltonian.qubits) & 1, dtype=bool)


def _flipped(pauli: Pauli, axes: str) -> list[int]:
    return [q for axis, q in zip(pauli.axes, pauli.qubits, strict=True) if axis != axes[q]]


def _exchanging_groups(hamiltonian: PauliSum, axes: str) -> Iterator[tuple[int, ...]]:
    """The sets of qubits that terms flip together, such as each spin's in a Hubbard model."""
    edges = {edge for pauli, _ in hamiltonian.active for edge in pairwise(_flipped(pauli, axes))}
    left = {qubit for edge in edges for qubit in edge}
    while left:
        group = spanning_tree(min(left), edges)
        left -= group.keys()
        yield tuple(sorted(group))


def _conserves_number(terms: Sequence[Term], group: set[int], axes: str, *, stepwise: bool) -> bool:
    """Whether the terms' sum commutes with the number of ones in the group.

    If `stepwise`, the terms must fall into runs that each do so and commute within themselves.
    """
    commutator: dict[Pauli, float] = defaultdict(float)
    least, run = _ROUNDING * max(abs(c) for _, c in terms), []
    for pauli, coefficient in terms:
        run.append(pauli)
        for qubit in group.intersection(_flipped(pauli, axes)):
            k = pauli.qubits.index(qubit)
            pair = pauli.axes[k] + axes[qubit]
            (third,) = set("XYZ") - set(pair)
            product = pauli._replace(axes=pauli.axes[:k] + third + pauli.axes[k + 1 :])
            commutator[product] += coefficient if pair in "XYZX" else -coefficient
            if abs(commutator[product]) <= least:
                del commutator[product]
        if stepwise and not commutator:
            if not all(a.commutes(b) for a, b in combinations(run, 2)):
                return False
            run = []
    return not commutator
