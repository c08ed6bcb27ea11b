"""Fermionic operators as Pauli sums. Mode p is qubit p, which is 1 where the mode is occupied."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from vffcli import limits
from vffcli.hamiltonians.assembly import ROUNDING, WrittenTerm
from vffcli.hamiltonians.labels import LADDER
from vffcli.hamiltonians.pauli import Masks, Pauli
from vffcli.inputs.messages import quoted

# OpenFermion's `3^` and Qiskit Nature's `+_3` create, and `3` and `-_3` annihilate.
_FACTOR = re.compile(r"(?:([+-])_)?([0-9]{1,9})(\^?)")
# A product on k modes is up to 2^k strings. Physical terms have four modes, or six.
_MOST_MODES = 12
# What is left, relative to the largest coefficient, where strings cancel in double precision.
_CANCELLED = 1e-14


def is_fermionic(terms: Iterable[WrittenTerm]) -> bool:
    return any(LADDER.search(term.label) for term in terms)


def jordan_wigner(terms: Sequence[WrittenTerm]) -> list[WrittenTerm]:
    """The Pauli terms, in the order in which they first arise, less those that cancel."""
    sums: dict[Masks, complex] = defaultdict(complex)
    lines: dict[Masks, int | None] = {}
    largest, last = 0.0, 0
    for term in terms:
        factors = _factors(term)
        largest = max(largest, abs(term.coefficient) if factors else 0)
        last = max([last, *(mode for mode, _ in factors)])
        for masks, weight in _product(factors).items():
            sums[masks] += weight * term.coefficient
            lines.setdefault(masks, term.line)
        # Half of the strings cancel against those of the conjugate terms.
        if len(sums) > 2 * limits.TERMS:
            raise term.error(f"there are more Pauli terms than the limit of {limits.TERMS:,}")
    # The identity comes first, and names the last mode, which no string may be left to act on.
    found = [WrittenTerm(f"I{last}", sums.pop((0, 0), 0))]
    for (flips, signs), total in sums.items():
        value = total * (1, -1j, -1, 1j)[(flips & signs).bit_count() % 4]  # X·Z = −iY.
        if abs(value.real) > _CANCELLED * largest or abs(value.imag) > ROUNDING * largest:
            label = Pauli.from_masks(flips, signs).label
            found.append(WrittenTerm(label, value, lines[flips, signs]))
    return found


def _factors(term: WrittenTerm) -> list[tuple[int, bool]]:
    """Each ladder operator's mode, and whether it creates."""
    words = [] if term.label.strip().upper() == "I" else term.label.split()
    factors = [(int(f[2]), f[1] == "+" or f[3] == "^") for f in map(_FACTOR.fullmatch, words) if f]
    if len(factors) < len(words):
        raise term.error(
            f"{quoted(term.label)} stands among fermionic terms, but is no product of ladder "
            "operators such as '2^ 0'"
        )
    modes = {mode for mode, _ in factors}
    if max(modes, default=0) >= limits.QUBITS:
        raise term.error(f"mode {max(modes):,} is past the limit of {limits.QUBITS} qubits")
    if len(modes) > _MOST_MODES:
        raise term.error(f"a fermionic term may act on at most {_MOST_MODES} modes")
    return factors


def _product(factors: list[tuple[int, bool]]) -> dict[Masks, float]:
    """The weights of X^flips·Z^signs, from a†, a = Z…Z·X·(1 ± Z)/2 with a Z on each lower mode."""
    weights = {(0, 0): 1.0}
    for mode, creates in factors:
        bit = 1 << mode
        grown: dict[Masks, float] = defaultdict(float)
        for (flips, signs), weight in weights.items():
            half = -weight / 2 if signs & bit else weight / 2  # X moves past the Z's so far.
            grown[flips ^ bit, signs ^ (bit - 1)] += half
            grown[flips ^ bit, signs ^ (2 * bit - 1)] += half if creates else -half
        weights = grown
    return weights
