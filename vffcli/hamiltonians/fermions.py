"""Fermions on qubits: the Jordan–Wigner map, and the Hartree–Fock state under it.

Mode p is qubit p, which is 1 where the mode is occupied. So a†_p = Z_0 ⋯ Z_(p−1) (X_p − iY_p)/2.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations

from vffcli import limits
from vffcli.hamiltonians.assembly import ROUNDING, WrittenTerm
from vffcli.hamiltonians.labels import LADDER
from vffcli.hamiltonians.pauli import Masks, Pauli, PauliSum, qubits_of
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
    """The Pauli terms of a sum of products of ladder operators, such as `2^ 0` for a†₂ a₀.

    They come in the order in which they first arise, and those that cancel are left out.
    """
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
    # The identity is written on the last mode, so that H keeps that qubit even if all the strings
    # on it have cancelled.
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
    """Expand a product of ladder operators as Σ weight · X^flips · Z^signs.

    `flips` and `signs` are bit masks of qubits. Each factor is Z⋯Z · X · (1 ± Z)/2, with a Z on
    every lower mode, and with + for a† and − for a.
    """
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


# A change of energy, or a commutator, under this share of the largest coefficient counts as zero.
# It is well above the rounding of printed digits, and well below any hopping or gap that matters.
_NEGLIGIBLE = 1e-6

# The Pauli strings of H, each with its coefficient.
Strings = list[tuple[Masks, float]]


def hartree_fock_state(hamiltonian: PauliSum, modes: int, electrons: tuple[int, int]) -> str | None:
    """The basis state with the electrons in the lowest orbitals, as a bitstring.

    Files differ in where they put the two spins, in which end of a label is qubit 0, and in whether
    orbitals are sorted by energy. All three are found from H itself. The spins lie so that H
    conserves the number of each. The orbitals are filled from the end that gives the lower energy,
    and then the occupations of two orbitals are swapped for as long as that lowers it further.

    `electrons` are those of spin up and of spin down, on the first `modes` qubits. There is no
    such state if they do not fit, or if H does not conserve the number of ones.
    """
    strings = [(pauli.masks, c) for pauli, c in hamiltonian.active]
    tolerance = _NEGLIGIBLE * max((abs(c) for _, c in strings), default=0)
    if not _conserves(strings, range(modes), tolerance):
        return None
    half = modes // 2
    spins, counts = [range(modes)], [sum(electrons)]
    for up, down in ((range(0, modes, 2), range(1, modes, 2)), (range(half), range(half, modes))):
        if modes % 2 == 0 and _conserves(strings, up, tolerance):
            spins, counts = [up, down], list(electrons)
            break
    if not all(0 <= count <= len(spins[0]) for count in counts):
        return None
    state, mirrored = (
        sum(1 << q for spin, count in zip(spins, counts, strict=True) for q in spin[::way][:count])
        for way in (1, -1)
    )
    energies = _Energies(strings)
    if energies.change(state, state ^ mirrored) < -tolerance:
        state = mirrored
    orbitals, before = list(zip(*spins, strict=True)), None
    while state != before:
        before = state
        for first, second in combinations(orbitals, 2):
            pairs = zip(first, second, strict=True)
            swap = sum(1 << a | 1 << b for a, b in pairs if (state >> a ^ state >> b) & 1)
            if energies.change(state, swap) < -tolerance:
                state ^= swap
    return format(state, f"0{hamiltonian.qubits}b")


def _conserves(strings: Strings, qubits: range, tolerance: float) -> bool:
    """Whether H commutes with the sum of Z over these qubits."""
    commutator: dict[Masks, float] = defaultdict(float)
    for (flips, signs), c in strings:
        for qubit in qubits_of(flips):
            if qubit in qubits:  # Z turns X into Y, and Y into −X.
                commutator[flips, signs ^ 1 << qubit] += -c if signs >> qubit & 1 else c
    return all(abs(c) <= tolerance for c in commutator.values())


class _Energies:
    """⟨H⟩ in basis states, to which only the strings of Z contribute."""

    def __init__(self, strings: Strings) -> None:
        self._by_qubit: dict[int, dict[int, float]] = defaultdict(dict)
        for (flips, signs), c in strings:
            for qubit in () if flips else qubits_of(signs):
                self._by_qubit[qubit][signs] = c

    def change(self, state: int, flipped: int) -> float:
        """How much the energy rises when these bits of the state are flipped."""
        touched = {s: c for qubit in qubits_of(flipped) for s, c in self._by_qubit[qubit].items()}
        return sum(
            2 * c if (signs & state).bit_count() % 2 else -2 * c
            for signs, c in touched.items()
            if (signs & flipped).bit_count() % 2
        )
