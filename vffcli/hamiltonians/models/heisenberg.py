"""The Heisenberg model."""

from typing import Literal

from pydantic import Field

from vffcli.hamiltonians.models.lattice import Coupling, LatticeModel, Qubits
from vffcli.hamiltonians.models.model import nonzero_sum
from vffcli.hamiltonians.pauli import PauliSum


class Heisenberg(LatticeModel):
    """H = Σ (jz ZZ + jx XX + jy YY) + h Σ Z."""

    kind: Literal["heisenberg"] = "heisenberg"
    qubits: Qubits | None = Field(default=None, description="Default: what the graph needs.")
    jx: Coupling = Field(
        default=1.0, description="The XX coupling: a number, or one for each bond."
    )
    jy: Coupling = Field(
        default=1.0, description="The YY coupling: a number, or one for each bond."
    )
    jz: Coupling = Field(
        default=1.0, description="The ZZ coupling: a number, or one for each bond."
    )
    h: Coupling = Field(default=0.0, description="The Z field: a number, or one for each site.")

    def build(self, *, seed: int) -> PauliSum:
        graph = self.graph(seed)
        return nonzero_sum(
            graph.sites,
            graph.bond_terms("ZZ", "jz")
            + graph.bond_terms("XX", "jx")
            + graph.bond_terms("YY", "jy")
            + graph.site_terms("Z", "h"),
        )
