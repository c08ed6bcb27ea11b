"""The Ising model, in a transverse and a longitudinal field."""

from typing import Literal

from pydantic import Field

from vffcli.hamiltonians.models.lattice import Coupling, LatticeModel, Qubits
from vffcli.hamiltonians.models.model import nonzero_sum
from vffcli.hamiltonians.pauli import PauliSum


class Ising(LatticeModel):
    """H = −j Σ ZZ − h Σ X − hz Σ Z."""

    kind: Literal["ising"] = "ising"
    qubits: Qubits | None = Field(default=None, description="Default: what the graph needs.")
    j: Coupling = Field(default=1.0, description="The ZZ coupling: a number, or one for each bond.")
    h: Coupling = Field(default=0.0, description="The X field: a number, or one for each site.")
    hz: Coupling = Field(default=0.0, description="The Z field: a number, or one for each site.")

    def build(self, *, seed: int) -> PauliSum:
        graph = self.graph(seed)
        return nonzero_sum(
            graph.sites,
            graph.bond_terms("ZZ", "j", sign=-1)
            + graph.site_terms("X", "h", sign=-1)
            + graph.site_terms("Z", "hz", sign=-1),
        )
