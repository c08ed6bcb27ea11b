"""What can be observed: a Pauli string, or a sum of them that has a name."""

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


Observable = Pauli | NamedSum


def sums_among(observables: Iterable[Observable]) -> list[NamedSum]:
    return [one for one in observables if isinstance(one, NamedSum)]


def pauli_strings(observables: Iterable[Observable]) -> list[Pauli]:
    """The distinct strings from whose expectation values those of the observables follow."""
    strings: list[Pauli] = []
    for one in observables:
        strings += [one] if isinstance(one, Pauli) else [p for p, _ in one.operator.active]
    return list(dict.fromkeys(strings))
