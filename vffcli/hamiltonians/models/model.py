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
        """The model to store in a run's config, so that the run builds the same H again.

        For example, `pauli` writes out its file's terms, and `single_qubit` the axis that it drew.
        """
        return self


def nonzero_sum(qubits: int, terms: Iterable[Term]) -> PauliSum:
    """The Pauli sum of those terms whose coefficient is not zero."""
    return PauliSum.of(qubits, (term for term in terms if term[1]))
