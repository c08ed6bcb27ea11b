"""The XY model."""

from typing import Literal

from pydantic import Field

from vffcli.hamiltonians.models.lattice import Coupling, LatticeModel, Qubits
from vffcli.hamiltonians.models.model import nonzero_sum
from vffcli.hamiltonians.pauli import PauliSum


class XY(LatticeModel):
    """H = −j Σ (XX + YY) + h Σ Z."""

    kind: Literal["xy"] = "xy"
    qubits: Qubits | None = Field(default=None, description="Default: what the graph needs.")
    j: Coupling = Field(default=1.0, description="The hopping: a number, or one for each bond.")
    h: Coupling = Field(default=0.0, description="The Z field: a number, or one for each site.")

    def build(self, *, seed: int) -> PauliSum:
        graph = self.graph(seed)
        xx, yy = (graph.bond_terms(axes, "j", sign=-1) for axes in ("XX", "YY"))
        # With each bond's two terms adjacent, the Trotter step conserves particle number too.
        hopping = [term for bond in zip(xx, yy, strict=True) for term in bond]
        return nonzero_sum(graph.sites, hopping + graph.site_terms("Z", "h"))
