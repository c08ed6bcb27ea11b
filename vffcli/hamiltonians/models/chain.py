"""Sites, bonds and couplings of one-dimensional models."""

from typing import Annotated

from pydantic import Field

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.models.model import Model
from vffcli.hamiltonians.pauli import Pauli, Term
from vffcli.inputs.fields import Boolean, Integer, Real
from vffcli.inputs.unions import by_shape

Coupling = Annotated[Real | list[Real], by_shape("a number, or a list of numbers")]
Qubits = Annotated[Integer, Field(ge=1, le=limits.QUBITS, description="The number of qubits.")]


class Chain(Model):
    """A line or a ring of sites."""

    periodic: Boolean = Field(default=False, description="Join the last site to the first.")

    def bonds(self, sites: int) -> list[tuple[int, int]]:
        """Ascending, the closing one last. Two sites share one bond even on a ring."""
        closing = [(0, sites - 1)] if self.periodic and sites > 2 else []
        return [(site, site + 1) for site in range(sites - 1)] + closing

    def spread(self, key: str, count: int, per: str) -> list[float]:
        """The coupling named `key`, with one value for each of `count` bonds or sites."""
        coupling: float | list[float] = getattr(self, key)
        if not isinstance(coupling, list):
            return [coupling] * count
        if len(coupling) != count:
            raise InputError(
                f"the list has {len(coupling)} values, but this chain needs {count}, one for each "
                f"{per}; give that many, or a single number",
                key,
            )
        return coupling

    def bond_terms(self, axes: str, key: str, sites: int, *, sign: int = 1) -> list[Term]:
        """sign · Σ coupling · axes, over the bonds."""
        bonds = self.bonds(sites)
        couplings = self.spread(key, len(bonds), "bond")
        return [(Pauli(axes, bond), sign * c) for bond, c in zip(bonds, couplings, strict=True)]

    def site_terms(self, axis: str, key: str, sites: int, *, sign: int = 1) -> list[Term]:
        """sign · Σ field · axis, over the sites."""
        fields = self.spread(key, sites, "site")
        return [(Pauli(axis, (site,)), sign * field) for site, field in enumerate(fields)]
