"""The Hartree–Fock state of a Hamiltonian in Jordan–Wigner form, as a bitstring.

Files differ in where they put the two spins, in which end of a label is qubit 0, and in whether
orbitals are sorted by energy or by symmetry. H itself tells all three.
"""

from collections import defaultdict
from itertools import combinations

from vffcli.hamiltonians.pauli import Masks, PauliSum, qubits_of

# Relative to the largest coefficient: well above the rounding of printed digits, and well below
# any hopping or gap between orbitals that matters.
_NEGLIGIBLE = 1e-6

Strings = list[tuple[Masks, float]]


def hartree_fock_state(hamiltonian: PauliSum, modes: int, electrons: tuple[int, int]) -> str | None:
    """Fill the first orbitals, then swap the fillings of two as long as that lowers the energy.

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
