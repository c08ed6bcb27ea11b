"""What every model provides."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Self

from vffcli.hamiltonians.pauli import PauliSum, Term
from vffcli.inputs.fields import Section


class Model(Section):
    """The `model` section of a config."""

    @abstractmethod
    def build(self, *, seed: int) -> PauliSum:
        """H, in Trotter order. An InputError's key is relative to this section."""

    def pinned(self, hamiltonian: PauliSum) -> Self:
        """The model that builds `hamiltonian` again with no file and any seed."""
        return self


def nonzero_sum(qubits: int, terms: Iterable[Term]) -> PauliSum:
    """The sum of the terms whose coupling is switched on."""
    return PauliSum.of(qubits, (term for term in terms if term[1]))
