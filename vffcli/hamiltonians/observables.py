"""What can be observed: a Pauli string, a sum of them that has a name, or the echo."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from vffcli.hamiltonians.pauli import Pauli, PauliSum

# The label of H itself.
ENERGY = "energy"


class NamedSum(NamedTuple):
    """An observable that is a sum of Pauli strings. Reports list it under `label`."""

    label: str
    operator: PauliSum


class Echo(NamedTuple):
    """The Loschmidt echo |⟨ψ₀|ψ(t)⟩|², which is the mean of the projector on the initial state."""

    label: str = "echo"


ECHO = Echo()
Observable = Pauli | NamedSum | Echo


def sums_among(observables: Iterable[Observable]) -> list[NamedSum]:
    return [one for one in observables if isinstance(one, NamedSum)]


def pauli_strings(observables: Iterable[Observable]) -> list[Pauli]:
    """The distinct strings from whose expectation values those of the observables follow."""
    strings: list[Pauli] = []
    for one in observables:
        if isinstance(one, Pauli):
            strings.append(one)
        elif isinstance(one, NamedSum):
            strings += [pauli for pauli, _ in one.operator.active]
    return list(dict.fromkeys(strings))
